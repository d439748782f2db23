"""Upstream climates, and their way from a few origins to the places between them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atlas.wind.flow._ira import Flow
from atlas.wind.flow._transfer import Climates, sector_gains
from atlas.wind.geometry._locate import Corners

# With temperature falling by 6.5 K a kilometre, density falls by e over this many metres.
_DENSITY_SCALE_HEIGHT = 10_200.0
PLACES_AT_ONCE = 512


class Blend:
    """``weights`` of the ``origins`` that each place draws on, both on (place, origin)."""

    def __init__(self, origins: np.ndarray, weights: np.ndarray, filled: np.ndarray) -> None:
        from scipy.sparse import csr_array

        places, nearest = np.arange(len(origins)), weights.argmax(axis=1)
        weights = weights * filled[origins]
        total = weights.sum(axis=1, keepdims=True)
        self.reached = total[:, 0] > 0
        self.borrowed = self.reached & ~filled[origins[places, nearest]]
        self.weights = np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)
        # An empty origin holds NaN, which even a weight of zero would pass on.
        self.origins = np.where(weights > 0, origins, origins[places, weights.argmax(1), None])
        entries = self.weights.ravel(), (places.repeat(origins.shape[1]), self.origins.ravel())
        self._matrix = csr_array(entries, (len(origins), len(filled)))

    @classmethod
    def bilinear(cls, found: Corners, columns: int, filled: np.ndarray) -> "Blend":
        return cls(found.rows * columns + found.columns, found.weights, filled)

    def __call__(self, values: np.ndarray, places: slice = slice(None)) -> np.ndarray:
        """Values on (origin, ...) at some of the places; NaN at those that none reaches."""
        blended = self._matrix[places] @ values.reshape(len(values), -1)
        blended[~self.reached[places]] = np.nan
        return blended.reshape(-1, *values.shape[1:])


def pieces(count: int) -> list[slice]:
    return [slice(start, start + PLACES_AT_ONCE) for start in range(0, count, PLACES_AT_ONCE)]


class Traits(NamedTuple):
    """What passes from atlas cells to the places between them without the flow."""

    variability_percent: np.ndarray
    density: np.ndarray
    altitude: np.ndarray
    """Metres above the sea at which that density holds."""
    annual_factor: np.ndarray
    """The mean of annual means over the mean of all samples."""
    above_offset: np.ndarray
    """The share of samples above the mean in the atlas's energy fit, less that in the table."""

    def density_at(self, altitude: np.ndarray) -> np.ndarray:
        """Unchanged where either altitude is unknown."""
        rise = np.nan_to_num(altitude - self.altitude)
        return self.density * np.exp(-rise / _DENSITY_SCALE_HEIGHT)


class Periods(NamedTuple):
    """Years or months. They count only against their whole, so they may be of another height."""

    run: np.ndarray
    """Sums of ``p V`` on (origin, period, sector), after those of the whole."""
    blend: Blend
    table: Callable[[int], np.ndarray] | None = None
    """Gives a month's probability on (origin, sector, bin of ``ENERGY_EDGES``), from month 0."""

    def means(self, flow: Flow) -> np.ndarray:
        """The mean speeds on the terrain, on (place, the whole and each period)."""
        gains = sector_gains(flow, self.run.shape[-1])
        parts = ((self.blend(self.run, some), gains[some]) for some in pieces(len(gains)))
        return np.concatenate([np.einsum("cps,cs->cp", *part) for part in parts])


class Upstream(NamedTuple):
    """One height's idealized climates at their origins."""

    climates: Climates
    residual: float
    blend: Blend
    traits: Traits
    """At the places."""
    years: Periods | None
    months: Periods | None

    def at(self, places: slice = slice(None)) -> Climates:
        table, edges, sums = self.climates
        return Climates(self.blend(table, places), edges, self.blend(sums, places))
