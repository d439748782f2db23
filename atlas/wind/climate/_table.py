"""A wind climate as a table of probability by sector and speed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind.climate import _weibull
from atlas.wind.climate._density import STANDARD_DENSITY

Period = tuple[str, int]
"""``("year", 2016)``, ``("month", 1..12)`` or ``("hour", 1..24)``, where hour h ends at h:00."""
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
PERIOD_KINDS = ("year", "month", "hour")


@dataclass(frozen=True, eq=False)
class ClimateTable:
    """Probability on (sector, bin), north first, summing to 1; all zero if there is no sample.

    Statistics come on ``1 + sectors`` values, all directions first. An empty sector gives NaN.
    """

    probability: np.ndarray
    edges: np.ndarray
    """m/s, rising and finite, one more than the bins. They may be uneven."""
    blocks: Mapping[Period, "ClimateTable"] = field(default_factory=dict)
    """The tables of single years, months and hours, with the same sectors and edges."""
    sector_moments: np.ndarray | None = None
    """Exact means of V, V^2 and V^3 on (3, sector). Without them, bin centres stand in."""
    valid_count: int | None = None
    total_count: int | None = None

    @classmethod
    def from_weibull(
        cls, frequency: ArrayLike, scale: ArrayLike, shape: ArrayLike, edges: ArrayLike
    ) -> "ClimateTable":
        """Bin each sector's distribution (scale in m/s). The last bin takes what lies above it."""
        bounds = np.asarray(edges, float)
        within = _weibull.weibull_bins(scale, shape, np.append(bounds[:-1], np.inf))
        moments = np.array([_weibull.weibull_moment(scale, shape, order) for order in (1, 2, 3)])
        weights = np.nan_to_num(np.asarray(frequency, float)[:, None] * within)
        return cls(normalised(weights), bounds, sector_moments=moments)

    @property
    def sectors(self) -> int:
        return len(self.probability)

    @property
    def sector_frequency(self) -> np.ndarray:
        return self.probability.sum(axis=1)

    @property
    def mean_speed(self) -> float:
        return float(self.moment(1)[0])

    def moment(self, order: int) -> np.ndarray:
        """``mean(V^order)`` for order 1, 2 or 3, with V in m/s."""
        frequency = self.sector_frequency
        if self.sector_moments is None:
            sums = self.probability @ ((self.edges[:-1] + self.edges[1:]) / 2) ** order
        else:
            sums = np.where(frequency > 0, frequency * self.sector_moments[order - 1], 0.0)
        with np.errstate(invalid="ignore"):
            return with_total(sums) / with_total(frequency)

    def power_density(self, density: float = STANDARD_DENSITY) -> np.ndarray:
        """``0.5 rho mean(V^3)`` in W/m2, for an air density in kg/m3."""
        return 0.5 * density * self.moment(3)

    def moment_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Weibull scale (m/s) and shape that keep the mean and the standard deviation."""
        return _weibull.moment_fit(self.moment(1), self.moment(2))

    def energy_fit(self) -> tuple[np.ndarray, np.ndarray]:
        """Weibull scale (m/s) and shape as WAsP fits them."""
        mean = self.moment(1)
        above = _weibull.share_above(with_total(self.probability), self.edges, mean)
        return _weibull.energy_fit(mean, self.moment(3), above)

    def turned(self, degrees: float) -> "ClimateTable":
        """With an angle added to every direction. Neighbouring sectors share by overlap."""
        probability, moments = _turned(self.probability, degrees), self.sector_moments
        if moments is not None:
            sums = _turned(np.nan_to_num(moments * self.sector_frequency).T, degrees).T
            with np.errstate(invalid="ignore"):
                moments = sums / probability.sum(axis=1)
        blocks = {period: block.turned(degrees) for period, block in self.blocks.items()}
        return replace(self, probability=probability, sector_moments=moments, blocks=blocks)


def with_total(by_sector: np.ndarray) -> np.ndarray:
    """The sum over sectors (first axis), followed by the sectors."""
    return np.concatenate([by_sector.sum(axis=0, keepdims=True), by_sector])


def normalised(weights: ArrayLike) -> np.ndarray:
    """Counts scaled to sum to 1. All zeros stay zeros."""
    values = np.asarray(weights, float)
    return values / (values.sum() or 1.0)


def _turned(by_sector: np.ndarray, degrees: float) -> np.ndarray:
    whole, part = divmod(degrees * len(by_sector) / 360.0, 1.0)
    near = np.roll(by_sector, int(whole), axis=0)
    return (1.0 - part) * near + part * np.roll(near, 1, axis=0)
