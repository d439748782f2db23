"""Local copies of remote and compressed files."""

import atexit
import contextlib
import gzip
import os
import shutil
import tempfile
import threading
import uuid
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from atlas._errors import AtlasError
from atlas._redact import redact
from atlas._settings import is_url
from atlas._unpacking import unpacked_pieces
from atlas.sources.containers._storage import remote

_KEPT_COPY_BYTES = 2_000_000_000
UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    KeyError,
    RuntimeError,
)


def stream_opener(path: str) -> Callable[[IO[bytes]], Any] | None:
    """What opens a local gzip or bzip2 file; None for any other."""
    with open(path, "rb") as file:
        head = file.read(3)
    if head == b"BZh":
        import bz2

        return bz2.open
    return gzip.open if head == b"\x1f\x8b\x08" else None


def _unpack(path: str, member: str, name: str, target: IO[bytes]) -> None:
    opener = stream_opener(path)
    with (
        open(path, "rb") as packed,
        opener(packed) if opener else zipfile.ZipFile(packed).open(member) as stream,
    ):
        target.writelines(unpacked_pieces(stream, packed, name))


class _Copies:
    """Downloaded and unzipped files, kept for the next tile until they take too much room."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._paths: dict[tuple, str] = {}
        self._users: Counter[tuple] = Counter()
        self._folder = ""

    def _make(self, url: str, stamp: str | None, member: str | None) -> str:
        if not self._folder:
            self._folder = tempfile.mkdtemp(prefix="windatlas-")
            atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        path = os.path.join(self._folder, uuid.uuid4().hex)
        try:
            self._fetch(url, stamp, member, path)
        except BaseException:
            Path(path).unlink(missing_ok=True)
            raise
        return path

    def _fetch(self, url: str, stamp: str | None, member: str | None, path: str) -> None:
        if member is None:
            with remote(url) as filesystem:
                filesystem.get_file(url, path)
            return
        try:
            with local_copy(url, stamp) as whole, open(path, "wb") as unpacked:
                _unpack(whole, member, redact(url), unpacked)
        except UNPACKING_ERRORS as error:
            raise AtlasError(
                f"{redact(url)}: {member} cannot be unzipped ({error}). Fetch the file again."
            ) from None

    def trim(self, kept_bytes: int) -> None:
        with self._lock:
            size = sum(map(os.path.getsize, self._paths.values()))
            for key in [key for key in self._paths if not self._users[key]]:
                if size > kept_bytes:
                    size -= os.path.getsize(self._paths[key])
                    os.unlink(self._paths.pop(key))

    @contextlib.contextmanager
    def using(self, url: str, stamp: str | None, member: str | None) -> Iterator[str]:
        key = url, stamp, member
        with self._lock:
            if key not in self._paths:
                self.trim(_KEPT_COPY_BYTES)
                self._paths[key] = self._make(*key)
            self._users[key] += 1
        try:
            yield self._paths[key]
        finally:
            with self._lock:
                self._users[key] -= 1


_copies = _Copies()


def forget_copies() -> None:
    _copies.trim(-1)


def local_copy(
    url: str, stamp: str | None, member: str | None = None
) -> contextlib.AbstractContextManager[str]:
    """A path on this machine, for libraries that read nothing else."""
    if member is None and not is_url(url):
        return contextlib.nullcontext(url)
    return _copies.using(url, stamp, member)
