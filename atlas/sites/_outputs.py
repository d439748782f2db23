"""The files that a site command writes: checked before any work, and written after all of it."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from atlas._errors import InputError
from atlas._paths import OUTPUT_MARKER, AnyPath, same_file, suffix_of
from atlas.store._location import Location


def _is_in_release(file: Location) -> bool:
    url = file.real.url
    outputs = (Location(url[: found.start()]) for found in re.finditer(r"/releases(?=/)", url))
    return any((output / OUTPUT_MARKER).exists() for output in outputs)


def check_destination(destination: AnyPath, inputs: Iterable[AnyPath | None]) -> None:
    """Refuse, before any work, a file that cannot be written, or whose writing loses something."""
    file = Location.of(destination)
    if _is_in_release(file):
        raise InputError(f"{destination} is inside a release, which never changes. Name another.")
    if not file.is_local:
        _ = file.filesystem  # Refuses a kind of URL that cannot be opened.
        return
    path = file.url
    if os.path.isdir(path):
        raise InputError(f"{destination} is a folder. Name a file to write.")
    if any(source is not None and same_file(source, path) for source in inputs):
        raise InputError(f"{destination} is an input, and would be lost. Name another output.")
    while not os.path.exists(path := os.path.dirname(path)):
        pass
    if not os.path.isdir(path):
        raise InputError(f"{destination} cannot be written: {path} is not a folder. Name another.")


def check_outputs(
    outputs: Iterable[AnyPath], suffixes: Collection[str], inputs: Sequence[AnyPath | None]
) -> None:
    for path in outputs:
        check_destination(path, inputs)
        if suffix_of(path) not in suffixes:
            raise InputError(
                f"{path}: the suffix says what to write. Use one of {', '.join(suffixes)}."
            )


def write_files(contents: Mapping[AnyPath, bytes]) -> list[str]:
    """Everything is made before anything is written, so a failure leaves no part behind."""
    located = {Location.of(path): content for path, content in contents.items()}
    for location, content in located.items():
        location.write_bytes(content)
    return [str(location) for location in located]
