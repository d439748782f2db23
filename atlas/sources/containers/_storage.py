"""Read a source's bytes from a disk or through fsspec. No error from here holds a credential."""

import atexit
import contextlib
import glob
import gzip
import os
import shutil
import stat
import tempfile
import threading
import uuid
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, Any

from atlas._errors import AtlasError, InputError, import_extra
from atlas._redact import redact
from atlas._settings import is_url

_KEPT_COPY_BYTES = 2_000_000_000
_UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    KeyError,
    RuntimeError,
)
_VERSION_KEYS = ("ETag", "etag", "generation", "LastModified", "Last-Modified", "mtime", "created")


@contextlib.contextmanager
def remote(url: str) -> Iterator[Any]:
    """The URL's file system, with its errors turned into an ``OSError`` that is safe to print."""
    import fsspec

    protocol = url.split("://")[0]
    if protocol in ("s3", "s3a"):
        import_extra("s3fs", "s3", f"{redact(url)}: S3")
        if redact(url) != url:
            raise InputError(
                f"{redact(url)}: an S3 address must not hold credentials or a query. Set "
                "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY in the environment."
            )
    try:
        filesystem = fsspec.filesystem(protocol, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise InputError(f"{redact(url)}: this kind of URL cannot be opened: {error}") from None
    try:
        yield filesystem
    except Exception as error:
        # fsspec reports a server that cannot be reached as a file that is not there.
        cause = error.__cause__
        unreachable = protocol.startswith("http") and getattr(cause, "status", 404) != 404
        unreachable |= protocol.startswith("http") and isinstance(cause, OSError)
        if isinstance(error, FileNotFoundError) and not unreachable:
            raise FileNotFoundError(2, "No such file", redact(url)) from None
        reason = redact(str(cause if unreachable else error))
        raise OSError(f"{redact(url)} cannot be read: {reason}") from None


def child(url: str, name: str) -> str:
    base, mark, query = url.partition("?") if is_url(url) else (url, "", "")
    return f"{base.rstrip('/')}/{name}{mark}{query}"


def _local_stamp(status: os.stat_result) -> str | None:
    if stat.S_ISDIR(status.st_mode):
        return None
    return f"{status.st_size} {status.st_mtime_ns}|{status.st_ctime_ns}"


def _remote_stamp(info: dict[str, Any]) -> str | None:
    if info["type"] == "directory":
        return None
    version = next((info[key] for key in _VERSION_KEYS if info.get(key)), None)
    # With no version from the server, a change can never be ruled out.
    return f"{info.get('size')} {version or '?' + uuid.uuid4().hex}"


def stamp(url: str) -> str | None:
    """Text that changes when the file does, or None for a folder."""
    if not is_url(url):
        return _local_stamp(os.stat(url))
    with remote(url) as filesystem:
        return _remote_stamp(filesystem.info(url))


def has_changed(url: str, earlier: str) -> bool:
    """Whether the content is known to differ from when it had that stamp."""
    # A file's time of change of status differs between machines, and moves with its permissions.
    before, now = (text.split("|")[0].split("?")[0] for text in (earlier, stamp(url) or ""))
    return before != now


def exists(url: str) -> bool:
    try:
        stamp(url)
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def entries(folder: str) -> dict[str, str | None]:
    """The stamp of each thing directly in a folder, by name."""
    if not is_url(folder):
        with os.scandir(folder) as found:
            # A hidden link may dangle; any other must not go unnoticed.
            return {e.name: "" if e.name[0] == "." else _local_stamp(e.stat()) for e in found}
    with remote(folder) as filesystem:
        listed = filesystem.ls(folder, detail=True)
    return {info["name"].rstrip("/").rsplit("/", 1)[-1]: _remote_stamp(info) for info in listed}


def stamps_below(folder: str) -> dict[str, str | None]:
    """The stamp of every object below a remote folder, from one listing."""
    with remote(folder) as filesystem:
        root = filesystem._strip_protocol(folder).rstrip("/")
        found = filesystem.find(folder, detail=True)
    return {path[len(root) + 1 :]: _remote_stamp(info) for path, info in found.items()}


def matching(pattern: str) -> list[str]:
    if not is_url(pattern):
        # The folder that a job lies in may have brackets in its name.
        folder = os.path.dirname(pattern)
        while folder and not os.path.isdir(folder):
            folder = os.path.dirname(folder)
        return sorted(glob.glob(glob.escape(folder) + pattern[len(folder) :], recursive=True))
    with remote(pattern) as filesystem:
        return sorted(filesystem.unstrip_protocol(path) for path in filesystem.glob(pattern))


def read(url: str) -> bytes | None:
    """The whole file, or None if it is not there."""
    try:
        if not is_url(url):
            with open(url, "rb", buffering=0) as file:
                return file.read()
        with remote(url) as filesystem:
            return filesystem.cat_file(url)
    except (FileNotFoundError, NotADirectoryError):
        return None


def stream_opener(path: str) -> Callable[[str], Any] | None:
    """What opens a local gzip or bzip2 file; None for any other."""
    with open(path, "rb") as file:
        head = file.read(3)
    if head == b"BZh":
        import bz2

        return bz2.open
    return gzip.open if head == b"\x1f\x8b\x08" else None


@contextlib.contextmanager
def _unpacking(path: str, member: str) -> Iterator[IO[bytes]]:
    if opener := stream_opener(path):
        with opener(path) as packed:
            yield packed
    else:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed:
            yield packed


class _Copies:
    """Downloaded and unzipped files, kept for the next tile until they take too much room."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._paths: dict[tuple, str] = {}
        self._users: Counter[tuple] = Counter()
        self._folder = ""

    def _make(self, url: str, version: str | None, member: str | None) -> str:
        if not self._folder:
            self._folder = tempfile.mkdtemp(prefix="windatlas-")
            atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        path = os.path.join(self._folder, uuid.uuid4().hex)
        if member is None:
            with remote(url) as filesystem:
                filesystem.get_file(url, path)
            return path
        try:
            with (
                local_copy(url, version) as whole,
                _unpacking(whole, member) as packed,
                open(path, "wb") as unpacked,
            ):
                shutil.copyfileobj(packed, unpacked)
        except _UNPACKING_ERRORS as error:
            raise AtlasError(
                f"{redact(url)}: {member} cannot be unzipped ({error}). Fetch the file again."
            ) from None
        return path

    def _trim(self) -> None:
        size = sum(map(os.path.getsize, self._paths.values()))
        for key in [key for key in self._paths if not self._users[key]]:
            if size > _KEPT_COPY_BYTES:
                size -= os.path.getsize(self._paths[key])
                os.unlink(self._paths.pop(key))

    @contextlib.contextmanager
    def using(self, url: str, version: str | None, member: str | None) -> Iterator[str]:
        key = url, version, member
        with self._lock:
            if key not in self._paths:
                self._trim()
                self._paths[key] = self._make(*key)
            self._users[key] += 1
        try:
            yield self._paths[key]
        finally:
            with self._lock:
                self._users[key] -= 1


_copies = _Copies()


def local_copy(
    url: str, version: str | None, member: str | None = None
) -> contextlib.AbstractContextManager[str]:
    """A path on this machine, for libraries that read nothing else."""
    if member is None and not is_url(url):
        return contextlib.nullcontext(url)
    return _copies.using(url, version, member)
