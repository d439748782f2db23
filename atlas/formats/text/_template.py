"""Fill one text template for many rows at once.

A block holds one text for each element: UTF-8 bytes on (..., width), padded anywhere with NUL.
Own code, since ``str.format`` takes nine times as long, and ``DataFrame.to_csv`` fifty.
"""

import functools
import string
from collections.abc import Sequence

import numpy as np

from atlas.formats.text._fixed import fixed

_LOOKUP_REACH, _LOOKUP_WIDTH, _LOOKUP_DECIMALS = 100_000, 8, 4


def choices(texts: Sequence[str]) -> np.ndarray:
    """A block with a row for each text. Index it to choose among them."""
    encoded = np.array([text.encode() for text in texts], "S")
    return encoded.view(np.uint8).reshape(len(texts), encoded.itemsize)


def _formatted(values: np.ndarray, width: int, decimals: int) -> np.ndarray:
    block = fixed(values, width, decimals or None, "number")
    return block * (block != ord(" "))


@functools.cache
def _lookup(decimals: int) -> np.ndarray:
    """Each text as one word, for every number within ``_LOOKUP_REACH`` last digits of zero."""
    steps = np.arange(-_LOOKUP_REACH, _LOOKUP_REACH + 1)
    return _formatted(steps / 10.0**decimals, _LOOKUP_WIDTH, decimals).view(np.uint64).ravel()


def numbers(values: np.ndarray, decimals: int = 0, missing: str = "") -> np.ndarray:
    """A block of rounded numbers, with ``missing`` for NaN."""
    known = np.isfinite(values)
    unit, mark = 10.0**decimals, missing.encode()
    steps = np.rint(np.multiply(np.where(known, values, 0), unit, dtype=float, order="C"))
    low, high = steps.min(initial=0), steps.max(initial=0)
    width = max(len(mark), *(len(f"{end / unit:.{decimals}f}") for end in (low, high)))
    if decimals <= _LOOKUP_DECIMALS and width <= _LOOKUP_WIDTH and max(-low, high) <= _LOOKUP_REACH:
        words = _lookup(decimals).take(steps.astype(np.intp) + _LOOKUP_REACH)
        block = words.view(np.uint8).reshape(*values.shape, _LOOKUP_WIDTH)[..., -width:]
    else:
        block = _formatted(steps / unit, width, decimals)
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
