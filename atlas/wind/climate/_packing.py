"""Wind as a source stores it, and what the stored numbers mean."""

from typing import NamedTuple

import numpy as np

from atlas.wind.climate._sectors import CALM_SPEED, EDGE_TOLERANCE, MAX_PLAUSIBLE_SPEED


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

    def flat(self) -> tuple[np.ndarray, np.ndarray, tuple, tuple, bool]:
        """The fields as kernels take them, typed so that one compilation serves each dtype."""
        first, second = (np.ascontiguousarray(a).reshape(-1) for a in self[:2])
        first.flags.writeable = second.flags.writeable = False
        first_packing, second_packing = (tuple(map(float, packing)) for packing in self[2:4])
        return first, second, first_packing, second_packing, bool(self.polar)

    def steps(self, start: int, stop: int) -> "StoredWind":
        return self._replace(first=self.first[start:stop], second=self.second[start:stop])

    def decoded(self) -> tuple[np.ndarray, np.ndarray]:
        """Both arrays in float64, in m/s or degrees, with NaN for gaps."""
        return self.first_packing.decode(self.first), self.second_packing.decode(self.second)

    def speed_and_direction(self) -> tuple[np.ndarray, np.ndarray]:
        """In m/s and degrees, by the tally's rules. NaN marks what is invalid or undirected."""
        first, second = self.decoded()
        if self.polar:
            speed = np.where(np.abs(first) < EDGE_TOLERANCE, 0.0, first)
            direction = np.where((second >= -360.0) & (second <= 720.0), second, np.nan)
        else:
            speed = np.sqrt(first * first + second * second)
            direction = np.degrees(np.arctan2(-first, -second))
        valid = (speed >= 0.0) & (speed < MAX_PLAUSIBLE_SPEED)
        valid &= np.isfinite(direction) | (speed + EDGE_TOLERANCE < CALM_SPEED)
        direction = np.where(valid & (speed > 0.0), direction % 360.0, np.nan)
        return np.where(valid, speed, np.nan), direction
