"""Unpack a stream, and stop early if it is one that would fill the memory or the disk."""

from collections.abc import Iterator
from typing import IO

from atlas._errors import InputError

# Wind packs to a twentieth at best, and a file of one repeated byte to a thousandth or less.
_MOST_RATIO, _FREE_BYTES = 200, 200_000_000
_PIECE_BYTES = 1 << 20


def unpacked_pieces(stream: IO[bytes], packed: IO[bytes], name: object) -> Iterator[bytes]:
    """``stream`` unpacks ``packed``, by whose position the ratio is judged."""
    size, start = 0, packed.tell()
    while piece := stream.read(_PIECE_BYTES):
        size += len(piece)
        if size > _FREE_BYTES + _MOST_RATIO * (packed.tell() - start):
            raise InputError(
                f"{name} unpacks to over {_FREE_BYTES // 10**6} MB and {_MOST_RATIO} times its "
                "size, which is the limit. If it is the right file, unpack it yourself."
            )
        yield piece
