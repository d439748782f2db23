"""Decode one Zarr chunk into a given buffer, without the GIL."""

import bz2
import gzip
import io
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

_BLOSC_HEADER = struct.Struct("<BBBBIII")
_BLOSC_VERSION, _BLOSC_UNCOMPRESSED = 2, 0x2
# These need no setting to decode.
_COMPRESSORS = ("blosc", "zstd", "gzip", "zlib", "lz4", "bz2")
_UNWRITTEN = 0xA7


def check_blosc_length(encoded: bytes) -> None:
    """Blosc itself trusts its header, and would read on past the end of a cut chunk."""
    if len(encoded) < _BLOSC_HEADER.size or _BLOSC_HEADER.unpack_from(encoded)[-1] > len(encoded):
        raise ValueError(f"it has only {len(encoded):,} bytes")


def _decode_blosc(encoded: bytes, out: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """Blosc compresses blocks one by one, so a frame that lists fewer of them decodes those alone.

    That spares a year the work of decoding its neighbour's part of a chunk.
    """
    from numcodecs import blosc

    blosc.use_threads = False
    check_blosc_length(encoded)
    *kind, size, block, encoded_size = _BLOSC_HEADER.unpack_from(encoded)
    if size != len(out) or not block:
        raise ValueError(f"it holds {size:,} bytes instead of {len(out):,}")
    # A frame needs one whole block, and only the last may be short.
    first, last = max(0, min(start // block, size // block - 1)), -(-stop // block)
    start, stop = first * block, min(last * block, size)
    if stop - start == size or kind[0] != _BLOSC_VERSION or kind[2] & _BLOSC_UNCOMPRESSED:
        blosc.decompress(encoded, out)
        return 0, size
    frame, table = bytearray(encoded), _BLOSC_HEADER.size
    _BLOSC_HEADER.pack_into(frame, 0, *kind, stop - start, block, encoded_size)
    frame[table : table + 4 * (last - first)] = encoded[table + 4 * first : table + 4 * last]
    blosc.decompress(frame, out[start:stop])
    return start, stop


def _inflated(codec: str, encoded: bytes, most: int) -> bytes:
    """Not through numcodecs, which sets no limit."""
    if codec != "zlib":
        # As a file, since a chunk may hold several members in a row.
        return (gzip if codec == "gzip" else bz2).open(io.BytesIO(encoded)).read(most)
    unpacker = zlib.decompressobj()
    decoded = unpacker.decompress(encoded, most)
    return decoded if unpacker.eof else b""


def is_direct(codecs: Sequence[str]) -> bool:
    """Whether ``decode_chunk`` reads this chain: a compressor and a checksum, each optional."""
    compressors = codecs[:-1] if "crc32c" in codecs[-1:] else codecs
    return len(compressors) <= 1 and set(compressors) <= set(_COMPRESSORS)


def decode_chunk(
    codecs: Sequence[str], encoded: Any, out: np.ndarray, start: int, stop: int
) -> tuple[int, int]:
    """Fill at least bytes ``start`` to ``stop`` of ``out``, and say which were filled."""
    import numcodecs

    if "crc32c" in codecs:
        encoded, codecs = memoryview(numcodecs.CRC32C().decode(encoded)), codecs[:-1]
    codec = codecs[0] if codecs else None
    if codec == "blosc":
        return _decode_blosc(encoded, out, start, stop)
    if codec in ("zstd", "lz4"):
        # These refuse a chunk that is too long for the buffer, but not one that is too short.
        library, out[-1] = numcodecs.get_codec({"id": codec}), _UNWRITTEN
        library.decode(encoded, out)
        if out[-1] == _UNWRITTEN and len(library.decode(encoded)) != len(out):
            raise ValueError(f"it does not hold {len(out):,} bytes")
        return 0, len(out)
    decoded = _inflated(codec, encoded, len(out) + 1) if codec else encoded
    if len(decoded) != len(out):
        raise ValueError(f"it does not hold {len(out):,} bytes")
    out[start:stop] = np.frombuffer(decoded, np.uint8)[start:stop]
    return start, stop
