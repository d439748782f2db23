"""Direction sectors, and the speed bins of the atlas. Speeds are in m/s."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

CALM_SPEED = 0.3
PREVAILING_SPEED = 5.5
# No wind averaged over a minute or more has reached this, so a larger value is a marker or a fault.
MAX_PLAUSIBLE_SPEED = 99.0

SPEED_BINS = 51
SPEED_EDGES = np.arange(SPEED_BINS + 1.0)
"""Bins of 1 m/s. The last is open above, whatever its nominal upper edge."""
CLASS_EDGES = (CALM_SPEED, 4.0, 6.0, 9.0, 12.0, 15.0)
"""Lower edges of the six published speed classes."""

# Decoding may leave a value that lies on an edge a rounding error below it.
EDGE_TOLERANCE = 1e-9


def sector_centres(sectors: int) -> np.ndarray:
    """Degrees clockwise from north, north first."""
    return np.arange(sectors) * (360.0 / sectors)


def is_all_round(directions: Sequence[float]) -> bool:
    """Whether they are the centres of four or more sectors, north first."""
    return len(directions) >= 4 and np.allclose(directions, sector_centres(len(directions)))


def sector_index(direction: ArrayLike, sectors: int) -> np.ndarray:
    """The sector of each finite direction (degrees): centred on north, lower edge included."""
    position = (np.asarray(direction, float) + EDGE_TOLERANCE) * (sectors / 360.0) + 0.5
    return np.floor(position).astype(np.intp) % sectors


def share_among_sectors(amount: ArrayLike, sector_totals: np.ndarray) -> np.ndarray:
    """Split what has no direction over sectors (last axis), in proportion to their totals.

    Where every total is zero, the split is even.
    """
    total = sector_totals.sum(axis=-1, keepdims=True)
    even = np.full(sector_totals.shape, 1.0 / sector_totals.shape[-1])
    return np.asarray(amount)[..., None] * np.divide(sector_totals, total, even, where=total > 0)
