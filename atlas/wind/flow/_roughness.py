"""Surface roughness: what it does to neutral wind, and its length (m) for land cover."""

import numpy as np
from numpy.typing import ArrayLike

DEFAULT_ROUGHNESS, MAX_ROUGHNESS = 0.03, 5.0
WATER_ROUGHNESS = 0.0002
KARMAN = 0.4
# The ratios below depend only weakly on these three, so typical values serve everywhere.
_GEOSTROPHIC_SPEED, _CORIOLIS, _TYPICAL_ROUGHNESS = 10.0, 1e-4, 0.1
DRAG_A, DRAG_B = 1.8, 4.5
_ADJUSTMENT_LENGTH = 10_000.0

_JAPAN = {
    1: 0.03,  # paddy
    2: 0.1,  # field
    3: 0.2,  # orchard
    4: 0.1,  # other tree crops
    5: 0.8,  # forest
    6: 0.03,  # wasteland
    7: 1.0,  # dense buildings
    8: 0.4,  # other buildings
    9: 0.1,  # trunk roads
    10: 0.03,  # other land
    11: WATER_ROUGHNESS,  # lake
    12: 0.001,  # river bed
    13: 0.001,  # river bed in use
    14: 0.03,  # beach
    15: WATER_ROUGHNESS,  # sea
    16: 0.03,  # golf course
}
LAND_COVER_TABLES: dict[str, dict[int, float]] = {
    # Editions of the national land-use mesh count in ones, tens or hundreds. Where those meet, at
    # 10 and 100, the lengths agree. Newer ones part roads from railways.
    "japan": {code * factor: z0 for factor in (1, 10, 100) for code, z0 in _JAPAN.items()}
    | dict.fromkeys((91, 92, 901, 902), _JAPAN[9]),
    # ESA WorldCover, with the length of the nearest Japanese class where there is one.
    "worldcover": {
        10: 0.8,  # tree cover
        20: 0.2,  # shrubland
        30: 0.03,  # grassland
        40: 0.1,  # cropland
        50: 1.0,  # built-up
        60: 0.005,  # bare or sparse
        70: 0.001,  # snow and ice
        80: WATER_ROUGHNESS,  # permanent water
        90: 0.03,  # herbaceous wetland
        95: 0.8,  # mangroves
        100: 0.01,  # moss and lichen
    },
}
FOREST_CLASSES = {"japan": (5, 50, 500), "worldcover": (10, 95)}


def log_profile(height: ArrayLike, roughness: ArrayLike) -> np.ndarray:
    """``ln(1 + z / z0)``, both in metres: the log law, kept positive down among the obstacles."""
    return np.log1p(np.divide(height, roughness))


def _friction_speed(roughness: ArrayLike) -> np.ndarray:
    """u* (m/s) by the drag law, ``G = (u* / kappa) sqrt((ln(u* / (f z0)) - A)^2 + B^2)``."""
    speed = np.full(np.shape(roughness), 0.4)
    for _ in range(10):
        rossby = np.log(speed / _CORIOLIS / np.asarray(roughness))
        speed = KARMAN * _GEOSTROPHIC_SPEED / np.hypot(rossby - DRAG_A, DRAG_B)
    return speed


def settled_log_ratio(log_roughness: np.ndarray, height: float, reference: float) -> np.ndarray:
    """ln of the speed over endless ground of each ln z0, over that at the ``reference`` z0.

    The geostrophic wind is the same above both. Lengths are in metres, and NaN gives NaN.
    """
    nodes = np.log(reference) + 0.05 * np.arange(-300, 301)
    speeds = np.log(_friction_speed(np.exp(nodes)) * log_profile(height, np.exp(nodes)))
    return np.interp(log_roughness, nodes, speeds - speeds[300])


def adjusted_share(fetch: np.ndarray, height: float) -> np.ndarray:
    """The share of a change of roughness that wind at a height (m) has felt, ``fetch`` m on.

    An internal boundary layer grows as ``h (ln(h / z0) - 1) = 0.9 x``. The new profile holds below
    0.09 h and the old above 0.3 h. What that leaves of the settled change fades over 10 km.
    """
    z0 = _TYPICAL_ROUGHNESS
    depths = z0 * np.exp(np.linspace(1.0, 14.0, 500))
    depth = np.interp(fetch, depths * (np.log(depths / z0) - 1) / 0.9, depths)
    # Changes of ln V for a small change of ln z0.
    inner = 1 / log_profile(depth, z0) - 1 / log_profile(np.minimum(height, 0.09 * depth), z0)
    blend = np.clip(np.log(0.3 * depth / height) / np.log(0.3 / 0.09), 0.0, 1.0)
    settled = settled_log_ratio(np.log(z0) + np.array(0.05), height, z0) / 0.05
    return 1 - (1 - inner * blend / settled) * np.exp(-fetch / _ADJUSTMENT_LENGTH)
