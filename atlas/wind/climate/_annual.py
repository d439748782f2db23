"""Statistics between years. Arrays have years first, with NaN for a year that does not count."""

import numpy as np

MIN_EXTREME_YEARS = 10
RETURN_PERIOD_YEARS = 50


def ratio(numerator: np.ndarray | float, denominator: np.ndarray) -> np.ndarray:
    """The quotient, or NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def mean_of_years(annual: np.ndarray) -> np.ndarray:
    return ratio(np.nansum(annual, axis=0), np.isfinite(annual).sum(axis=0))


def std_of_years(annual: np.ndarray) -> np.ndarray:
    """The population standard deviation. With fewer than two years it is unknown: NaN."""
    spread = np.sqrt(mean_of_years((annual - mean_of_years(annual)) ** 2))
    return np.where(np.isfinite(annual).sum(axis=0) > 1, spread, np.nan)


def annual_statistics(
    annual_mean: np.ndarray, simulation_error_percent: float
) -> dict[str, np.ndarray]:
    """What follows from annual mean speeds (m/s) on (year, cell), by variable name, cells first.

    ``risk = sqrt(variability^2 + simulation_error^2)``, all in % of the mean of the annual means.
    """
    mean = mean_of_years(annual_mean)
    variability = 100.0 * ratio(std_of_years(annual_mean), mean)
    return {
        "mean_speed": mean,
        "annual_mean_speed": annual_mean.T,
        "annual_anomaly_percent": 100.0 * ratio(annual_mean - mean, mean).T,
        "highest_annual_mean": np.fmax.reduce(annual_mean),
        "lowest_annual_mean": np.fmin.reduce(annual_mean),
        "interannual_std_percent": variability,
        "risk_std_percent": np.hypot(variability, simulation_error_percent),
    }


def extreme_speed(annual_maximum: np.ndarray) -> np.ndarray:
    """The speed (m/s) exceeded once in 50 years, from annual maxima (m/s) on (year, cell).

    A Gumbel fit by probability-weighted moments: with ``b1`` the mean of the ascending maxima
    weighted by ``(i - 1) / (n - 1)``, ``scale = (2 b1 - mean) / ln 2``, ``mode = mean - 0.5772
    scale`` and ``V = mode - scale ln(-ln(1 - 1/50))``. Fewer than ten years give NaN.
    """
    ascending = np.sort(annual_maximum, axis=0)
    years = np.isfinite(ascending).sum(axis=0)
    rank = np.arange(len(ascending))[:, None]
    mean = mean_of_years(ascending)
    scale = (2.0 * mean_of_years(ascending * ratio(rank, years - 1)) - mean) / np.log(2.0)
    reduced = -np.log(-np.log(1.0 - 1.0 / RETURN_PERIOD_YEARS))
    return np.where(years >= MIN_EXTREME_YEARS, mean + scale * (reduced - np.euler_gamma), np.nan)
