"""Wind against height: heights between levels, and shear."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atlas.wind._jit import kernel
from atlas.wind.climate._packing import StoredWind
from atlas.wind.climate._sectors import CALM_SPEED, EDGE_TOLERANCE, MAX_PLAUSIBLE_SPEED
from atlas.wind.climate._tally_kernel import decoded

SHEAR_REFERENCE_HEIGHT = 100.0
MAX_EXTRAPOLATION = 2.0


class Level(NamedTuple):
    """How the wind at ``height`` is made from the source's levels. All are metres above ground."""

    height: float
    lower: float
    upper: float

    @property
    def origin(self) -> str:
        if self.lower == self.upper:
            return "source"
        return "interpolated" if self.lower < self.height < self.upper else "extrapolated"


def level_for(height: float, levels: Sequence[float]) -> Level:
    """The two ascending ``levels`` (m) that give ``height``; ``ValueError`` says why none can."""
    if height in levels:
        return Level(height, height, height)
    if len(levels) < 2:
        raise ValueError(f"the source has one level, {levels[0]:g} m, and so no profile")
    if height < levels[0] / MAX_EXTRAPOLATION:
        raise ValueError(f"it is below half the lowest level, {levels[0]:g} m")
    if height > MAX_EXTRAPOLATION * levels[-1]:
        raise ValueError(f"it is more than twice the top level, {levels[-1]:g} m")
    upper = int(np.clip(np.searchsorted(levels, height), 1, len(levels) - 1))
    return Level(height, levels[upper - 1], levels[upper])


@kernel
def _add_components(
    first: np.ndarray,
    second: np.ndarray,
    first_packing: tuple,
    second_packing: tuple,
    polar: bool,
    weight: float,
    u: np.ndarray,
    v: np.ndarray,
) -> None:
    for i in range(len(u)):
        a, b = decoded(first[i], first_packing), decoded(second[i], second_packing)
        if polar:
            if a < -EDGE_TOLERANCE:
                a = b = np.nan
            elif -360.0 <= b <= 720.0:
                a, b = -a * math.sin(math.radians(b)), -a * math.cos(math.radians(b))
            else:
                a = b = 0.0 if a + EDGE_TOLERANCE < CALM_SPEED else np.nan
        # Averaging must not make a faulty sample look plausible.
        plausible = a * a + b * b < MAX_PLAUSIBLE_SPEED**2
        u[i] += weight * a if plausible else np.nan
        v[i] += weight * b


def wind_at(level: Level, winds: Mapping[float, StoredWind]) -> StoredWind:
    """The wind at a level's height, with u and v linear in log height, sample by sample.

    A sample that is invalid at either of the two source levels is NaN.
    """
    if level.lower == level.upper:
        return winds[level.height]
    weight = math.log(level.height / level.lower) / math.log(level.upper / level.lower)
    u, v = np.zeros((2, *winds[level.lower].first.shape))
    for height, share in ((level.lower, 1.0 - weight), (level.upper, weight)):
        _add_components(*winds[height].flat(), share, u.reshape(-1), v.reshape(-1))
    return StoredWind(u, v)


def shear_exponent(heights: Sequence[float], annual_means: np.ndarray) -> np.ndarray:
    """The exponent ``a`` of ``V(z) = V_r (z / z_r)^a``, from means (m/s) on (height, year, cell).

    Least squares of log mean speed on log height (m), through the height nearest 100 m, over the
    years that a cell has at every height. Negative exponents give 0; one height gives NaN.
    """
    common = np.isfinite(annual_means).all(axis=0)
    totals = np.where(common, annual_means, 0.0).sum(axis=1)
    reference = int(np.argmin(np.abs(np.subtract(heights, SHEAR_REFERENCE_HEIGHT))))
    log_height = np.log(np.divide(heights, heights[reference]))[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        log_speed = np.log(totals / totals[reference])
        slope = (log_height * log_speed).sum(axis=0) / (log_height**2).sum()
    return np.where(np.isfinite(slope), np.maximum(slope, 0.0), np.nan)
