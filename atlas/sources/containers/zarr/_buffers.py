"""Byte buffers that a thread uses again, since fresh memory costs as much as decoding into it."""

import threading

import numpy as np

_SMALLEST_KEPT, _KEPT_BYTES = 1 << 16, 64_000_000


class _Spares(threading.local):
    def __init__(self) -> None:
        self.buffers: list[np.ndarray] = []


_spares = _Spares()


def borrow(size: int) -> np.ndarray:
    for position, buffer in enumerate(_spares.buffers):
        if len(buffer) == size:
            return _spares.buffers.pop(position)
    return np.empty(size, np.uint8)


def give_back(buffer: np.ndarray) -> None:
    spares = _spares.buffers
    if len(buffer) >= _SMALLEST_KEPT:
        spares.append(buffer)
    while sum(map(len, spares)) > _KEPT_BYTES:
        del spares[0]
