"""Decode one Zarr chunk into a given buffer, without the GIL."""

import struct
from typing import Any

import numpy as np

_BLOSC_HEADER = struct.Struct("<BBBBIII")
_BLOSC_VERSION, _BLOSC_UNCOMPRESSED = 2, 0x2
DIRECT_CODECS = ("blosc", "zstd", "gzip", "zlib", "lz4", "bz2")
"""Compressors that need no setting to decode."""


def _decode_blosc(encoded: bytes, out: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """Blosc compresses blocks one by one, so a frame that lists fewer of them decodes those alone.

    That spares a year the work of decoding its neighbour's part of a chunk.
    """
    from numcodecs import blosc

    blosc.use_threads = False
    if len(encoded) < _BLOSC_HEADER.size:
        raise ValueError(f"it has only {len(encoded)} bytes")
    *kind, size, block, encoded_size = _BLOSC_HEADER.unpack_from(encoded)
    if encoded_size > len(encoded) or size != len(out) or not block:
        raise ValueError(f"it has {len(encoded):,} bytes and its header says {encoded_size:,}")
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


def decode_chunk(
    codec: str | None, encoded: bytes, out: np.ndarray, start: int, stop: int
) -> tuple[int, int]:
    """Fill at least bytes ``start`` to ``stop`` of ``out``, and say which were filled."""
    if codec == "blosc":
        return _decode_blosc(encoded, out, start, stop)
    decoded: Any = encoded
    if codec:
        import numcodecs

        # Given a buffer, a codec would not tell that the chunk is too short for it.
        decoded = numcodecs.get_codec({"id": codec}).decode(encoded)
    if len(decoded) != len(out):
        raise ValueError(f"it holds {len(decoded):,} bytes instead of {len(out):,}")
    out[start:stop] = np.frombuffer(decoded, np.uint8)[start:stop]
    return start, stop
