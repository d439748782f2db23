"""Mean speeds over an area, by year and by month, and their trend."""

from typing import NamedTuple

import numpy as np

from atlas.wind.climate._annual import ratio

_CONFIDENCE = 0.95


def regional_sums(speeds: np.ndarray, mean: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What a set of cells adds to a regional series, on (3, 1 + period). Sums of sets add.

    ``speeds`` (m/s) are on (period, cell), the long-term ``mean`` (m/s) and the ``weights`` (any
    unit of area) on (cell). A cell counts in a period if neither its speed nor its mean is NaN.
    """
    counted = np.isfinite(mean)
    mean, weights = mean[counted].astype(float), weights[counted]
    speeds = np.concatenate([mean[None], speeds[:, counted]])
    known = np.isfinite(speeds)
    speeds[~known] = 0.0
    terms = (speeds, weights), (known, mean * weights), (known, weights)
    return np.array([np.einsum("pc,c->p", *term) for term in terms])


class RegionalSeries(NamedTuple):
    mean: float
    """The area-weighted long-term mean, in m/s."""
    normalised: np.ndarray
    covered: np.ndarray
    """The share of the area that has a value in each period."""

    @property
    def speeds(self) -> np.ndarray:
        return self.mean * self.normalised


def regional_series(sums: np.ndarray) -> RegionalSeries:
    """The series from ``regional_sums``: ``normalised = sum(w V_period) / sum(w V_mean)``.

    Both sums run over the cells that have the period, so that a windy cell's missing year does not
    pass for a calm year. With no gaps, this is the area-weighted mean over its long-term mean.
    A period that no cell has is NaN.
    """
    speed, mean, area = sums
    return RegionalSeries(
        float(ratio(speed[0], area[0])), ratio(speed[1:], mean[1:]), ratio(area[1:], area[0])
    )


class Trend(NamedTuple):
    slope: float
    """Per year, in the unit of the series."""
    intercept: float
    margin: float
    """Half the slope's 95 % confidence interval."""


def linear_trend(years: np.ndarray, series: np.ndarray) -> Trend:
    """Least squares of ``series = intercept + slope * year``, leaving out NaN.

    The margin is Student's t times the slope's standard error, with years taken as independent.
    A slope needs two years and a margin three; with fewer they are NaN.
    """
    from scipy.special import stdtrit

    known = np.isfinite(series)
    x, y = np.asarray(years, float)[known], series[known]
    if len(x) < 2:
        return Trend(np.nan, np.nan, np.nan)
    spread = ((x - x.mean()) ** 2).sum()
    slope = ((x - x.mean()) * y).sum() / spread
    intercept, margin = y.mean() - slope * x.mean(), np.nan
    if freedom := len(x) - 2:
        variance = ((y - intercept - slope * x) ** 2).sum() / freedom
        margin = stdtrit(freedom, (1.0 + _CONFIDENCE) / 2.0) * np.sqrt(variance / spread)
    return Trend(float(slope), float(intercept), float(margin))
