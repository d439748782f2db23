"""Read a source's bytes from a disk or through fsspec. No error from here holds a credential."""

import contextlib
import glob
import os
import stat
import traceback
import uuid
from collections.abc import Iterator
from typing import Any

from atlas._errors import InputError, import_extra
from atlas._paths import is_folder_key
from atlas._redact import redact
from atlas._settings import is_url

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
        # fsspec's frames hold the error in a cycle, and with it every caller's arrays.
        traceback.clear_frames(error.__traceback__)
        # fsspec reports a server that cannot be reached as a file that is not there.
        cause = error.__cause__
        has_failed = isinstance(cause, OSError) or getattr(cause, "status", 404) != 404
        unreachable = protocol.startswith("http") and has_failed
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
    things = (i for i in listed if i["type"] == "directory" or not is_folder_key(i["name"]))
    return {info["name"].rstrip("/").rsplit("/", 1)[-1]: _remote_stamp(info) for info in things}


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


def read(url: str, start: int = 0, length: int | None = None) -> bytes | None:
    """The whole file or a part of it, or None if it is not there.

    A negative ``start`` counts from the end.
    """
    try:
        if not is_url(url):
            with open(url, "rb") as file:
                file.seek(start if start >= 0 else max(0, file.seek(0, os.SEEK_END) + start))
                return file.read(length)
        with remote(url) as filesystem:
            if length is None:
                return filesystem.cat_file(url)
            return filesystem.cat_file(url, start=start, end=start + length or None)
    except (FileNotFoundError, NotADirectoryError):
        return None
