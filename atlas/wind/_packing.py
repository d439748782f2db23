"""Wind as a source stores it, and what the stored numbers mean."""

from typing import NamedTuple

import numpy as np


class Packing(NamedTuple):
    """``value = stored * scale + offset``, in m/s or degrees. NaN and ``fill`` mark gaps.

    Unit conversions and direction conventions are folded into ``scale`` and ``offset``.
    """

    scale: float = 1.0
    offset: float = 0.0
    fill: float = float("nan")

    def decode(self, stored: np.ndarray) -> np.ndarray:
        values = stored.astype(np.float64)
        return np.where(values == self.fill, np.nan, values * self.scale + self.offset)


class StoredWind(NamedTuple):
    """Wind at one height: two arrays on (time, y, x), of one native-endian dtype.

    They are u towards true east and v towards true north, or, if ``polar``, speed and the
    direction that the wind comes from, clockwise from true north.
    """

    first: np.ndarray
    second: np.ndarray
    first_packing: Packing = Packing()
    second_packing: Packing = Packing()
    polar: bool = False
