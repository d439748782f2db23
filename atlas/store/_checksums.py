"""Sizes and SHA-256 checksums of a folder's files."""

import hashlib

from atlas._tasks import Runner
from atlas.store._location import PARTIAL_SUFFIX, Location
from atlas.store._manifest import Checksum

Checksums = dict[str, Checksum]

_BATCH_FILES, _BATCH_BYTES = 500, 200_000_000


def _hash_files(item: tuple[Location, list[str]]) -> dict[str, str]:
    folder, names = item
    hashes = {}
    for name in names:
        with (folder / name).open() as file:
            hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def checksums(folder: Location, sizes: dict[str, int], runner: Runner) -> Checksums:
    """``size`` and ``sha256`` for each of these files, named relative to the folder."""
    batches: list[list[str]] = []
    load = _BATCH_BYTES
    for name, size in sizes.items():
        if load >= _BATCH_BYTES or len(batches[-1]) >= _BATCH_FILES:
            batches.append([])
            load = 0
        batches[-1].append(name)
        load += size
    hashes: dict[str, str] = {}
    for _, found in runner.run("Checksums", _hash_files, [(folder, names) for names in batches]):
        hashes |= found
    return {name: {"size": size, "sha256": hashes[name]} for name, size in sizes.items()}


def finished_files(folder: Location, sizes: dict[str, int]) -> dict[str, int]:
    """These files' sizes, after deleting what killed writers left half done."""
    for name in [name for name in sizes if name.endswith(PARTIAL_SUFFIX)]:
        (folder / name).remove()
        del sizes[name]
    return sizes


def faults(
    folder: Location, expected: Checksums, sizes: dict[str, int], runner: Runner
) -> list[str]:
    """How the files that are there (``sizes``) differ from those ``expected``."""
    comparable = {
        n: size for n, size in sizes.items() if n in expected and expected[n]["size"] == size
    }
    found = checksums(folder, comparable, runner)
    return [
        *(f"{folder / name} is missing" for name in expected if name not in sizes),
        *(
            f"{folder / n} has changed"
            for n in expected
            if n in sizes and found.get(n) != expected[n]
        ),
        *(f"{folder / name} was not released" for name in sizes if name not in expected),
    ]
