"""A month's wind climate, kept far smaller than a table by sector and speed would be."""

import calendar
from collections.abc import Callable, Sequence

import numpy as np

from atlas.wind.climate._annual import ratio
from atlas.wind.climate._sectors import SPEED_EDGES, share_among_sectors
from atlas.wind.climate._table import MONTH_DAYS
from atlas.wind.climate._tally import MonthTally, regrouped
from atlas.wind.climate._weibull import moment_fit, weibull_bins

MONTH_VARIABLES = (
    *("monthly_frequency", "monthly_sector_frequency"),
    *("monthly_sector_mean_speed", "monthly_sector_std_speed"),
)
# A sector with a single sample still needs a distribution.
_LEAST_SPREAD = 0.1


def month_days(years: Sequence[int]) -> np.ndarray:
    """The mean length of each month in these years; with none, in any year."""
    days = MONTH_DAYS.copy()
    if len(years):
        days[1] = 28 + np.mean([calendar.isleap(year) for year in years])
    return days


def month_statistics(tally: MonthTally) -> dict[str, np.ndarray]:
    """``MONTH_VARIABLES`` by name, cells first. Calms with no direction are shared out."""
    counts = regrouped(tally.month_counts, SPEED_EDGES[:-1])
    valid = counts.sum(axis=-1, keepdims=True)
    total, squares, own = np.moveaxis(tally.month_moments, 2, 0)
    count = share_among_sectors(valid[..., 0], own)
    mean = ratio(total, count)
    spread = np.sqrt(np.maximum(ratio(squares, count) - mean**2, 0.0))
    values = 100.0 * ratio(counts, valid), 100.0 * ratio(count, valid), mean, spread
    return dict(zip(MONTH_VARIABLES, values, strict=True))


def month_table(variable: Callable[[str], np.ndarray]) -> np.ndarray:
    """Probability on (..., sector, bin of ``SPEED_EDGES``), from ``MONTH_VARIABLES`` by name.

    The month's own histogram is shared among the sectors as their Weibull fits suggest. Scaling
    the year's table instead would miss how much steadier a single month is.
    """
    histogram, share, mean, spread = map(variable, MONTH_VARIABLES)
    fit = moment_fit(mean, mean**2 + np.maximum(spread, _LEAST_SPREAD * mean) ** 2)
    with np.errstate(over="ignore"):
        fitted = share[..., None] * (np.nan_to_num(weibull_bins(*fit, SPEED_EDGES)) + 1e-12)
    return fitted * ratio(histogram / 100.0, fitted.sum(axis=-2))[..., None, :]
