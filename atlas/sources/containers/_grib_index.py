"""Where each message of a GRIB file lies. It is kept, since a scan decodes every header."""

import contextlib
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import xxhash
from pydantic import TypeAdapter

from atlas._version import __version__


class Message(NamedTuple):
    second: int
    member: int
    is_early: bool
    offset: int
    """The byte at which it starts."""
    field: int
    """Which of the fields that start there it is."""
    lead: int


class Parameter(NamedTuple):
    attrs: dict[str, str | int | None]
    mesh_digest: str
    messages: list[Message]


class GribIndex(NamedTuple):
    parameters: dict[str, Parameter]
    meshes: dict[str, Message]
    """The first message on each."""
    centre: str


_JSON = TypeAdapter(GribIndex)
_SUFFIX = ".grib-index"


def _folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "windatlas")
    return Path(os.environ.get("WINDATLAS_CACHE") or usual, "grib")


def _checksum(identity: object, text: bytes) -> bytes:
    return xxhash.xxh3_128_hexdigest(ascii((identity, __version__)).encode() + text).encode()


def kept_index(name: str, identity: object, scan: Callable[[], GribIndex]) -> GribIndex:
    """One is kept for each ``name``, and holds while ``identity`` stays the same.

    An index that cannot be read or kept only costs time.
    """
    file = _folder() / (xxhash.xxh3_128_hexdigest(ascii(name).encode()) + _SUFFIX)
    with contextlib.suppress(OSError, ValueError):
        checksum, text = file.read_bytes().split(b"\n", 1)
        if checksum == _checksum(identity, text):
            return _JSON.validate_json(text)
    index, partial = scan(), file.with_stem(uuid.uuid4().hex)
    text = _JSON.dump_json(index)
    with contextlib.suppress(OSError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            partial.write_bytes(_checksum(identity, text) + b"\n" + text)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
    return index


def forget_indexes() -> None:
    """The user chooses the folder, so it may hold other files."""
    for file in _folder().glob(f"*{_SUFFIX}"):
        with contextlib.suppress(OSError):
            file.unlink()
