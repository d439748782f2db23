"""A single file, unpacked if it is compressed."""

import bz2
import gzip
import io
import itertools
import lzma
import zipfile
import zlib
from typing import IO, Any

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._unpacking import unpacked_pieces
from atlas.formats.text._files import read_bytes
from atlas.formats.text._workbook import is_workbook

_STREAMS: dict[tuple[bytes, ...], Any] = {
    (b"\x1f\x8b",): gzip.open,
    (b"\xfd7zXZ\x00",): lzma.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
}
# What macOS adds to an archive, and what the DWD packs with a series.
_BESIDE_THE_DATA = ("__MACOSX/", "Metadaten_")
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, lzma.LZMAError, zlib.error)


def read_unpacked(path: AnyPath, max_bytes: int) -> bytes:
    """A file's content. Gzip, xz, bzip2 and a ZIP of one file are told by their first bytes."""
    content = read_bytes(path, max_bytes)
    packed = io.BytesIO(content)
    try:
        if (stream := _open_packed(content, packed, path)) is None:
            return content
        with stream:
            # Measured first, so that what is refused is never held.
            sizes = itertools.accumulate(map(len, unpacked_pieces(stream, packed, path)))
            if all(size <= max_bytes for size in sizes):
                stream.seek(0)
                return stream.read()
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be unpacked: {error}. It may be cut short; copy it again."
        ) from None
    raise InputError(
        f"{path} unpacks to more than {max_bytes / 1e6:,.0f} MB, the limit for this kind of file. "
        "Cut it down."
    )


def _open_packed(content: bytes, packed: IO[bytes], path: AnyPath) -> IO[bytes] | None:
    for signatures, opener in _STREAMS.items():
        if content.startswith(signatures):
            return opener(packed)
    if not content.startswith(b"PK\x03\x04") or is_workbook(content):
        return None
    archive = zipfile.ZipFile(packed)
    names = [n for n in archive.namelist() if not n.endswith(("/", ".DS_Store"))]
    names = [name for name in names if not name.startswith(_BESIDE_THE_DATA)]
    if len(names) != 1:
        raise InputError(
            f"{path} holds {len(names)} files ({', '.join(names[:5])}). Unpack it, and give one."
        )
    return archive.open(names[0])
