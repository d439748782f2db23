"""The ruggedness index (RIX): where slopes are steep enough for the flow to separate."""

import math

import numpy as np

from atlas.wind.geometry._grid import Convolver

CRITICAL_SLOPE = 0.3
RADIUS = 3500.0  # m


def is_steep(elevation: np.ndarray, step: float) -> np.ndarray:
    """Whether the slope exceeds 0.3, at all but the outermost points. Metres in; NaN gives no."""
    east = elevation[1:-1, 2:] - elevation[1:-1, :-2]
    north = elevation[2:, 1:-1] - elevation[:-2, 1:-1]
    return np.hypot(east, north) > CRITICAL_SLOPE * 2 * step


def radius_in_cells(step: float) -> int:
    return math.ceil(RADIUS / step)


def ruggedness_index(steep: np.ndarray, mapped: np.ndarray, step: float) -> np.ndarray:
    """The steep share (%) of the mapped ground within 3.5 km; NaN where none is mapped.

    Both arrays give shares of cells ``step`` metres wide, and have a margin of ``radius_in_cells``.
    """
    halo = radius_in_cells(step)
    offsets = np.arange(-halo, halo + 1)
    disc = np.clip(RADIUS / step + 0.5 - np.hypot(offsets, offsets[:, None]), 0.0, 1.0)
    part, whole = Convolver(steep, halo)(disc), Convolver(mapped, halo)(disc)
    share = np.divide(part, whole, out=np.full(whole.shape, np.nan), where=whole > 1e-6)
    return 100 * np.clip(share.round(9), 0.0, 1.0)
