"""Fill one text template for many rows at once.

A block holds one text for each element: UTF-8 bytes on (..., width), padded anywhere with NUL.
"""

import string
from collections.abc import Sequence

import numpy as np

from atlas.formats._columns import fixed


def choices(texts: Sequence[str]) -> np.ndarray:
    """A block with a row for each text. Index it to choose among them."""
    encoded = np.array([text.encode() for text in texts], "S")
    return encoded.view(np.uint8).reshape(len(texts), encoded.itemsize)


def numbers(values: np.ndarray, decimals: int = 0, missing: str = "") -> np.ndarray:
    """A block of rounded numbers, with ``missing`` for NaN."""
    known = np.isfinite(values)
    plain = np.where(known, values, 0)
    ends = (plain.min(initial=0), plain.max(initial=0))
    mark = missing.encode()
    width = max(len(mark), *(len(f"{end:.{decimals}f}") for end in ends)) + 1
    block = fixed(plain, width, decimals or None, "number")
    block *= block != ord(" ")
    block[~known] = np.frombuffer(mark.ljust(width, b"\0"), np.uint8)
    return block


def fill(template: str, /, **fields: np.ndarray) -> np.ndarray:
    """A block of the template, with each ``{field}`` taken from blocks that broadcast together."""
    parts = []
    for literal, name, _, _ in string.Formatter().parse(template):
        parts.append(np.frombuffer(literal.encode(), np.uint8))
        if name:
            parts.append(fields[name])
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*shape, p.shape[-1])) for p in parts], axis=-1)


def run_together(block: np.ndarray) -> np.ndarray:
    """Join the texts along the block's last axis of elements."""
    return block.reshape(*block.shape[:-2], block.shape[-2] * block.shape[-1])


def block_bytes(block: np.ndarray) -> bytes:
    """All the texts, one after another."""
    return block.tobytes().translate(None, b"\0")
