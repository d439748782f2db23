"""The door through which a build reads all but hourly wind, which has stamps by span instead.

Readers call ``admit`` or ``admit_file``. While a build plans, each input is digested on its way
into the release's fingerprint. Then the door is sealed: nothing new or changed gets through.
Outside a build, the door does nothing.
"""

import contextlib
import hashlib
import os
import threading
from collections.abc import Iterator

import xxhash

from atlas._errors import AtlasError
from atlas._paths import AnyPath


class _Watch(threading.local):
    inputs: "Inputs | None" = None


_watch = _Watch()


class Inputs:
    """What has passed the door: ``digests`` by path, or by a name for what is no file."""

    def __init__(self) -> None:
        self.digests: dict[str, str] = {}
        self._passed: list[str] = []
        self._stamps: dict[str, tuple[int, ...]] = {}
        self._is_sealed = False

    @contextlib.contextmanager
    def watched(self) -> Iterator["Inputs"]:
        """Record what this thread reads. Each later use admits only what the first one did."""
        _watch.inputs = self
        try:
            yield self
        finally:
            _watch.inputs, self._is_sealed = None, True

    def _add(self, name: str, digest: str) -> None:
        if name not in self.digests and self._is_sealed:
            raise RuntimeError(f"{name} is read, but is not in the release's fingerprint")
        if self.digests.setdefault(name, digest) != digest:
            raise AtlasError(f"{name} changed while it was in use. Run the command again.")
        if not self._is_sealed:
            self._passed.append(digest)

    def _add_file(self, path: str) -> None:
        status = os.stat(path)
        stamp = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if self._stamps.get(path) == stamp:
            digest = self.digests[path]
        else:
            with open(path, "rb") as file:
                digest = hashlib.file_digest(file, xxhash.xxh3_128).hexdigest()
        self._add(path, digest)
        self._stamps[path] = stamp


def is_watched() -> bool:
    return _watch.inputs is not None


def admit(name: AnyPath, content: bytes) -> None:
    """For what has been read whole."""
    if _watch.inputs:
        _watch.inputs._add(os.fspath(name), xxhash.xxh3_128_hexdigest(content))


def admit_file(path: AnyPath) -> None:
    """For a file that a library reads in parts: call it after each. It is digested only once."""
    if _watch.inputs:
        _watch.inputs._add_file(os.fspath(path))


@contextlib.contextmanager
def digests_read() -> Iterator[list[str]]:
    """A list that ends up with a digest for each read in the block, to key a stage's cache."""
    with contextlib.nullcontext(_watch.inputs) if _watch.inputs else Inputs().watched() as inputs:
        first, found = len(inputs._passed), list[str]()
        yield found
        found += inputs._passed[first:]
