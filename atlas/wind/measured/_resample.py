"""Bring a series to other time intervals."""

import numpy as np

from atlas.wind.measured._series import QUANTITIES, WindSeries

MIN_COVERAGE = 0.8
"""The share of an interval that values must cover to give its mean."""
_MAX_LAG_SECONDS = 15 * 3600
_LAG_STRIDE_SECONDS = 1800


def regular_starts(series: WindSeries) -> np.ndarray:
    """Unbroken intervals from the series' first to its last, in the phase that most of it has."""
    phases, counts = np.unique(series.starts % series.step, return_counts=True)
    phase = phases[counts.argmax()]
    first, last = np.round((series.starts[[0, -1]] - phase) / series.step).astype(np.int64)
    return phase + np.arange(first, last + 1) * series.step


def nearest_slots(starts: np.ndarray, onto: np.ndarray, step: int) -> np.ndarray:
    """The index into regular intervals of the one nearest each start. It may lie outside them."""
    return np.round((starts - onto[0]) / step).astype(np.int64)


def placed(series: WindSeries, onto: np.ndarray) -> WindSeries:
    """Each value, unchanged, in the nearest of regular intervals of the same length."""
    slots = nearest_slots(series.starts, onto, series.step)
    inside = (slots >= 0) & (slots < len(onto))
    columns = np.full((len(QUANTITIES), len(onto)), np.nan)
    for column, quantity in zip(columns, QUANTITIES, strict=True):
        column[slots[inside]] = series.values(quantity)[inside]
    return WindSeries(onto, series.step, *columns)


def _averaged(series: WindSeries, values: np.ndarray, onto: np.ndarray, step: int) -> np.ndarray:
    """Means weighted by the time that each value overlaps an interval."""
    ends = np.minimum(series.starts + series.step, np.append(series.starts[1:], np.inf))
    seconds = (ends - series.starts) * np.isfinite(values)
    knots = np.column_stack([series.starts, ends]).ravel()

    def integral(amounts: np.ndarray) -> np.ndarray:
        totals = np.cumsum(np.column_stack([np.zeros(len(amounts)), amounts]))
        return np.interp(onto + step, knots, totals) - np.interp(onto, knots, totals)

    covered = integral(seconds)
    enough = covered >= MIN_COVERAGE * step - 1e-6
    return integral(np.nan_to_num(values) * seconds) / np.where(enough, covered, np.nan)


def _interpolated(
    series: WindSeries, values: np.ndarray, onto: np.ndarray, step: int
) -> np.ndarray:
    """Linear between neighbouring intervals' centres; beside a gap, an interval's own value."""
    valid = np.isfinite(values)
    if not valid.any():
        return np.full(len(onto), np.nan)
    centres, values, at = series.centres[valid], values[valid], onto + step / 2
    after = np.minimum(np.searchsorted(centres, at), len(centres) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(at - centres[before] < centres[after] - at, before, after)
    neighbours = centres[after] - centres[before] <= 1.5 * series.step
    result = np.where(neighbours, np.interp(at, centres, values), values[nearest])
    within = neighbours & (centres[before] <= at) & (at <= centres[after])
    return np.where(within | (np.abs(at - centres[nearest]) <= series.step / 2), result, np.nan)


def resampling(series: WindSeries, onto: np.ndarray, step: int) -> str:
    """What ``resample`` does: ``matched``, ``averaged`` or ``interpolated``."""
    if series.step != step:
        return "averaged" if series.step < step else "interpolated"
    offsets = series.starts - onto[0] - nearest_slots(series.starts, onto, step) * step
    return "matched" if np.abs(offsets).max() <= step / 20 else "interpolated"


def resample(series: WindSeries, onto: np.ndarray, step: int) -> WindSeries:
    """The series on regular intervals of ``step`` seconds whose starts are ``onto``.

    Speed is treated as a scalar, and direction as a unit vector. An average's standard deviation
    includes the spread between the means that it joins. Gaps are not bridged: they stay NaN.
    """
    how = resampling(series, onto, step)
    if how == "matched":
        return placed(series, onto)
    method = _averaged if how == "averaged" else _interpolated

    def moved(values: np.ndarray) -> np.ndarray:
        return method(series, values, onto, step)

    angle = np.radians(series.direction)
    direction = np.degrees(np.arctan2(moved(np.sin(angle)), moved(np.cos(angle))))
    if how == "averaged":
        paired = np.where(np.isfinite(series.std), series.speed, np.nan)
        std = np.sqrt(np.maximum(moved(series.std**2 + paired**2) - moved(paired) ** 2, 0.0))
    else:
        std = moved(series.std)
    speed = np.maximum(moved(series.speed), 0.0)
    return WindSeries(onto, step, speed, direction.round(9) % 360.0, std)


def best_lag(target: WindSeries, reference: WindSeries) -> tuple[int, float]:
    """The delay (s) of the reference that best fits the target's speeds, and the gain in R2.

    Both are on the same regular intervals.
    """
    known = np.flatnonzero(np.isfinite(target.speed))
    stride = max(1, round(_LAG_STRIDE_SECONDS / target.step))
    most = min(_MAX_LAG_SECONDS // target.step, len(known) // 10) // stride
    fits = {}
    for shift in range(-most * stride, most * stride + 1, stride):
        rows = known[(known >= shift) & (known - shift < len(target.speed))]
        x, y = reference.speed[rows - shift], target.speed[rows]
        x, y = x[np.isfinite(x)], y[np.isfinite(x)]
        if len(x) > 2 and np.ptp(x) > 0 and np.ptp(y) > 0:
            fits[shift] = max(float(np.corrcoef(x, y)[0, 1]), 0.0) ** 2
    best = max(fits, key=lambda shift: (fits[shift], -abs(shift)), default=0)
    return best * target.step, fits.get(best, 0.0) - fits.get(0, 0.0)
