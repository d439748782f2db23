"""Turbulence intensity at a mast, and the turbine class of IEC 61400-1 that it suggests."""

from typing import NamedTuple

import numpy as np

from atlas.wind.climate._annual import ratio

WIND_CLASSES = {"III": 7.5, "II": 8.5, "I": 10.0}
"""The annual mean speed (m/s) that each is designed for."""
CATEGORIES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}
"""Each one's reference intensity."""
SPECIAL = "S"
_DEVIATIONS = 1.28
_FEWEST_ROWS = 30


class Intensity(NamedTuple):
    """By group. Intensities are shares, and NaN where a group is empty."""

    rows: np.ndarray
    mean: np.ndarray
    representative: np.ndarray
    """The mean plus 1.28 standard deviations, which nine intervals in ten stay below."""


def intensity_by(group: np.ndarray, groups: int, speed: np.ndarray, std: np.ndarray) -> Intensity:
    """``std / speed``, both in m/s and without NaN, gathered by each row's group number."""
    rows, total, squares = (np.bincount(group, (std / speed) ** n, groups) for n in range(3))
    mean = ratio(total, rows)
    spread = np.sqrt(np.maximum(ratio(squares, rows) - mean**2, 0.0))
    return Intensity(rows.astype(int), mean, mean + _DEVIATIONS * spread)


def normal_turbulence(reference: float, speed: np.ndarray) -> np.ndarray:
    """The intensity that a turbine is designed for, at speeds in m/s."""
    return reference * (0.75 * speed + 5.6) / speed


def wind_class(mean_speed: float) -> str:
    return next((name for name, most in WIND_CLASSES.items() if mean_speed <= most), SPECIAL)


def turbulence_category(mean_speed: float, speeds: np.ndarray, by_speed: Intensity) -> str | None:
    """The lowest that covers every bin from the class's mean speed to twice that.

    Bins with few rows are passed over; with none left, there is no answer.
    """
    low = WIND_CLASSES.get(wind_class(mean_speed), mean_speed)
    judged = (speeds >= low) & (speeds <= 2 * low) & (by_speed.rows >= _FEWEST_ROWS)
    if not judged.any():
        return None
    needed = (by_speed.representative[judged] / normal_turbulence(1.0, speeds[judged])).max()
    return next((name for name, most in CATEGORIES.items() if needed <= most), SPECIAL)
