"""How far a model's annual means lie from those observed at stations."""

import math
from typing import NamedTuple

import numpy as np

_MOST_BINS = 16
_MIN_YEARS_BESIDE_JUMP = 3
_JUMP_PERCENT = 8.0
_JUMP_DEVIATIONS = 3.0


class ErrorHistogram(NamedTuple):
    edges: np.ndarray
    counts: np.ndarray
    normal_counts: np.ndarray
    """What a normal distribution of the same mean and deviation puts in each bin."""


def relative_errors(simulated: np.ndarray, observed: np.ndarray, long_term: float) -> np.ndarray:
    """``100 (simulated - observed) / long_term`` in %, from speeds in m/s. NaN gives NaN."""
    return 100.0 * (simulated - observed) / long_term


def error_histogram(errors: np.ndarray) -> ErrorHistogram:
    """Bins of a round width (%) that hold every error, and three deviations on either side."""
    mean, spread = float(errors.mean()), float(errors.std())
    low, high = min(errors.min(), mean - 3 * spread), max(errors.max(), mean + 3 * spread)
    least = max((high - low) / _MOST_BINS, 0.1)
    decade = 10.0 ** math.floor(math.log10(least))
    width = next(decade * each for each in (1, 2, 2.5, 5, 10) if decade * each >= least)
    edges = np.round(np.arange(math.floor(low / width), math.floor(high / width) + 2) * width, 9)
    bins = np.clip(np.searchsorted(edges, errors, "right") - 1, 0, len(edges) - 2)
    counts = np.bincount(bins, minlength=len(edges) - 1)
    if spread < 1e-9:
        return ErrorHistogram(edges, counts, counts.astype(float))
    below = [0.5 * math.erf((edge - mean) / (spread * math.sqrt(2))) for edge in edges]
    return ErrorHistogram(edges, counts, len(errors) * np.diff(below))


def find_jump(errors: np.ndarray) -> tuple[int, float] | None:
    """Where a station's errors (%, by year) step to a new level, and by how much.

    A step counts from 8 points, and three times the scatter about the two levels.
    """
    splits = range(_MIN_YEARS_BESIDE_JUMP, len(errors) - _MIN_YEARS_BESIDE_JUMP + 1)
    scatter = {at: at * errors[:at].var() + len(errors[at:]) * errors[at:].var() for at in splits}
    if not scatter:
        return None
    at = min(scatter, key=scatter.__getitem__)
    step = float(errors[at:].mean() - errors[:at].mean())
    least = max(_JUMP_PERCENT, _JUMP_DEVIATIONS * math.sqrt(scatter[at] / (len(errors) - 2)))
    return (at, step) if abs(step) >= least else None
