"""Deflate with ISA-L, which packs as tightly as zlib's first level in a fifth of the time."""

from typing import Any

from isal import isal_zlib

Bytes = bytes | memoryview

_ZLIB_HEADER, _STORED_BYTE_HEADER = b"\x78\x01", b"\x00\x01\x00\xfe\xff"


class Deflater:
    """Like ``zlib.compressobj`` for a raw stream, and the same input always gives the same bytes.

    At the start of a stream, ISA-L hashes an address of its own, so its output would now and then
    differ. Here the first byte is stored plainly, and ISA-L goes on from there.
    """

    def __init__(self) -> None:
        self._rest: Any = None

    def compress(self, content: Bytes) -> bytes:
        if self._rest:
            return self._rest.compress(content)
        if not (first := bytes(content[:1])):
            return b""
        self._rest = isal_zlib.compressobj(1, wbits=-15, zdict=first)
        return _STORED_BYTE_HEADER + first + self._rest.compress(memoryview(content)[1:])

    def flush(self) -> bytes:
        return (self._rest or isal_zlib.compressobj(1, wbits=-15)).flush()


def zlib_compressed(content: Bytes) -> bytes:
    flat, deflater = memoryview(content).cast("B"), Deflater()
    checksum = isal_zlib.adler32(flat).to_bytes(4)
    return b"".join([_ZLIB_HEADER, deflater.compress(flat), deflater.flush(), checksum])
