"""Measure, correlate, predict: after Enoki and Ishihara (2023)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from atlas.wind.climate._sectors import CALM_SPEED, sector_centres, sector_index
from atlas.wind.measured._series import QUANTITIES, WindSeries

MIN_PAIRS = 10
"""A sector with fewer takes the fit of all directions; with fewer in all there is no fit."""
MEASURED, GAP = 0, -1
"""Origins of a value, beside the number, from 1, of the reference that filled it."""

Line = tuple[float, float]
Fitter = Callable[[np.ndarray, np.ndarray], Line]


def least_squares(x: np.ndarray, y: np.ndarray) -> Line:
    """Slope and offset of y on x; NaN if x does not vary."""
    slope = np.mean((x - x.mean()) * (y - y.mean())) / x.var() if np.ptp(x) > 1e-9 else np.nan
    return float(slope), float(y.mean() - slope * x.mean())


def variance_ratio(x: np.ndarray, y: np.ndarray) -> Line:
    """The line that gives x the mean and the standard deviation of y; NaN if x does not vary."""
    slope = y.std() / x.std() if np.ptp(x) > 1e-9 else np.nan
    return float(slope), float(y.mean() - slope * x.mean())


def through_origin(x: np.ndarray, y: np.ndarray) -> Line:
    """Least squares with no offset; NaN if x is all zero."""
    return float(x @ y / (x @ x)) if x.any() else np.nan, 0.0


def _mean_veer(x: np.ndarray, y: np.ndarray) -> Line:
    return 1.0, float(np.degrees(np.angle(np.exp(1j * np.radians(y - x)).mean())))


METHODS: dict[str, Fitter] = {
    "regression": least_squares,
    "variance-ratio": variance_ratio,
    "through-origin": through_origin,
}


class SectorLines(NamedTuple):
    """``y = slope x + offset`` for each sector of the reference's direction, north first."""

    slope: np.ndarray
    offset: np.ndarray
    pairs: np.ndarray
    overall: Line

    def at(self, direction: np.ndarray, circular: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients linear between sector centres; the overall ones where direction is NaN."""
        centres = np.append(sector_centres(len(self.slope)), 360.0)
        slopes, offsets = (np.append(values, values[0]) for values in self[:2])
        offsets = np.unwrap(offsets, period=360.0) if circular else offsets
        known = np.isfinite(direction)
        return (
            np.where(known, np.interp(direction, centres, slopes), self.overall[0]),
            np.where(known, np.interp(direction, centres, offsets), self.overall[1]),
        )


def fit_sectors(
    x: np.ndarray, y: np.ndarray, direction: np.ndarray, sectors: int, fitter: Fitter
) -> SectorLines | None:
    """Fit the pairs that hold no NaN. None if they are too few, or x does not vary."""
    paired = np.isfinite(x) & np.isfinite(y)
    x, y, direction = x[paired], y[paired], direction[paired]
    if len(x) < MIN_PAIRS or np.isnan((overall := fitter(x, y))[0]):
        return None
    sector = np.where(np.isnan(direction), -1, sector_index(np.nan_to_num(direction), sectors))
    lines, counts = np.tile(overall, (sectors, 1)), np.zeros(sectors, int)
    for index in range(sectors):
        rows = sector == index
        counts[index] = rows.sum()
        if counts[index] >= MIN_PAIRS and np.isfinite((line := fitter(x[rows], y[rows]))[0]):
            lines[index] = line
    return SectorLines(lines[:, 0], lines[:, 1], counts, overall)


class Prediction(NamedTuple):
    """One reference's account of the target, at every time that the reference covers."""

    wind: WindSeries
    fits: dict[str, SectorLines | None]
    std_from: str
    """The reference's quantity behind the standard deviation: ``std``, or else ``speed``."""


def predict(
    target: WindSeries, reference: WindSeries, sectors: int = 16, method: str = "regression"
) -> Prediction:
    """Fit and predict, on series that share their intervals. NaN in the reference gives NaN.

    By sector of the reference's direction ``d``: ``speed = a U + b`` by ``method``,
    ``std = c s + e`` by matching mean and spread, and ``direction = d + mean veer``. Speeds and
    deviations (m/s) are cut off at zero.
    """
    std_from = "std" if np.isfinite(reference.std + target.std).sum() >= MIN_PAIRS else "speed"
    fits, values = {}, {}
    for quantity, x, fitter in (
        ("speed", reference.speed, METHODS[method]),
        ("direction", reference.direction, _mean_veer),
        ("std", reference.values(std_from), variance_ratio),
    ):
        circular = quantity == "direction"
        fit = fit_sectors(x, target.values(quantity), reference.direction, sectors, fitter)
        slope, offset = fit.at(reference.direction, circular) if fit else (np.nan, np.nan)
        line = slope * x + offset
        fits[quantity], values[quantity] = fit, line % 360.0 if circular else np.maximum(line, 0.0)
    return Prediction(WindSeries(target.starts, target.step, **values), fits, std_from)


def fill(
    target: WindSeries, predictions: Sequence[WindSeries]
) -> tuple[WindSeries, dict[str, np.ndarray]]:
    """Keep what was measured, and give each gap to the first prediction that has a value.

    Also gives each value's origin, by quantity. A measured calm lacks no direction.
    """
    values, origins = {}, {}
    for quantity in QUANTITIES:
        merged = target.values(quantity).copy()
        measured = np.isfinite(merged) | ((target.speed < CALM_SPEED) & (quantity == "direction"))
        origin = np.where(measured, MEASURED, GAP)
        for number, prediction in enumerate(predictions, 1):
            rows = (origin == GAP) & np.isfinite(prediction.values(quantity))
            merged[rows], origin[rows] = prediction.values(quantity)[rows], number
        values[quantity], origins[quantity] = merged, origin
    return WindSeries(target.starts, target.step, **values), origins
