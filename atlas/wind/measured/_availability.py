"""How good a filled series is, given how much of it was measured: Enoki and Ishihara (2023)."""

import math
from typing import NamedTuple

import numpy as np

from atlas.wind.geometry._locate import wrapped
from atlas.wind.measured._mcp import least_squares, through_origin

RELIABLE_AVAILABILITY = 0.6

# Carbon Trust's criteria, best first: the most that slope may differ from 1 and offset (degrees)
# from 0, and what R2 must exceed.
_ACCURACY = {
    "speed": {"best practice": (0.02, math.inf, 0.98), "minimum": (0.03, math.inf, 0.97)},
    "direction": {"best practice": (0.03, 5.0, 0.97), "minimum": (0.05, 10.0, 0.95)},
}
# The least monthly and overall availability, in %.
_RELIABILITY = {
    "post_processed": {"commercial": (85.0, 90.0), "pre-commercial": (80.0, 85.0)},
    "system": {"commercial": (95.0, 97.0), "pre-commercial": (90.0, 95.0)},
}
NOT_MET, UNKNOWN = "not met", "unknown"
_ROUNDING = 1e-9


class Agreement(NamedTuple):
    """Of the line ``true = slope * predicted + offset``."""

    r2: float
    slope: float
    offset: float
    slope_through_origin: float = math.nan
    """Of the line with no offset."""


def paired(
    true: np.ndarray, predicted: np.ndarray, circular: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs without NaN. A true direction is unwrapped to within 180 degrees of its pair."""
    both = np.isfinite(true) & np.isfinite(predicted)
    true, predicted = true[both], predicted[both]
    return (predicted + wrapped(true - predicted) if circular else true), predicted


def agreement(true: np.ndarray, predicted: np.ndarray, circular: bool = False) -> Agreement:
    """Regress true on predicted values, leaving NaN out. NaN if either does not vary."""
    y, x = paired(true, predicted, circular)
    if len(x) < 2 or not np.ptp(y) > 1e-9:
        return Agreement(math.nan, math.nan, math.nan)
    slope, offset = least_squares(x, y)
    return Agreement(float(slope**2 * x.var() / y.var()), slope, offset, through_origin(x, y)[0])


def estimated_agreement(availability: float, mcp: Agreement) -> Agreement:
    """The filled series against the truth, with a share ``z`` measured.

    ``R2 = 1 - (1 - z) (1 - R2_mcp)``, ``slope = 1 - (1 - z) (1 - slope_mcp)`` and
    ``offset = (1 - z) offset_mcp``. With nothing filled, the prediction does not matter.
    """
    missing = 1.0 - availability
    if missing == 0:
        return Agreement(1.0, 1.0, 0.0, 1.0)
    r2, slope, plain = (
        1 - missing * (1 - v) for v in (mcp.r2, mcp.slope, mcp.slope_through_origin)
    )
    return Agreement(r2, slope, missing * mcp.offset, plain)


def combined_moments(measured: np.ndarray, filled: np.ndarray) -> tuple[float, float]:
    """The mean and the variance of two parts together, from those of each. No NaN is allowed.

    ``mean = z m + (1 - z) m'`` and ``variance = z s^2 + (1 - z) s'^2 + z (1 - z) (m - m')^2``.
    """
    if not len(filled):
        return float(measured.mean()), float(measured.var())
    z = len(measured) / (len(measured) + len(filled))
    between = z * (1 - z) * (measured.mean() - filled.mean()) ** 2
    return (
        float(z * measured.mean() + (1 - z) * filled.mean()),
        float(z * measured.var() + (1 - z) * filled.var() + between),
    )


def accuracy_level(quantity: str, figures: Agreement) -> str:
    """The best Carbon Trust level that the ``speed`` or ``direction`` meets."""
    if any(map(math.isnan, figures[:3])):
        return UNKNOWN
    for level, (slope, offset, r2) in _ACCURACY[quantity].items():
        near = abs(figures.slope - 1) <= slope + _ROUNDING and abs(figures.offset) <= offset
        if near and figures.r2 > r2:
            return level
    return NOT_MET


def reliability_stage(kind: str, lowest_month_percent: float, overall_percent: float) -> str:
    """The best Carbon Trust stage that ``post_processed`` or ``system`` availability meets."""
    for stage, (monthly, overall) in _RELIABILITY[kind].items():
        if lowest_month_percent + _ROUNDING >= monthly and overall_percent + _ROUNDING >= overall:
            return stage
    return NOT_MET
