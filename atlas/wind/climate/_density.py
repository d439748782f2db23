"""Air density."""

import numpy as np
from numpy.typing import ArrayLike

from atlas._units import ZERO_CELSIUS

STANDARD_DENSITY = 1.225  # kg/m3
SEA_LEVEL_PRESSURE_HPA = 1013.0
LAPSE_RATE = 0.0065  # K/m
_BAROMETRIC_EXPONENT = 5.257


def air_density(
    temperature_c: ArrayLike, pressure_hpa: ArrayLike, vapour_pressure_hpa: ArrayLike = 0.0
) -> np.ndarray:
    """``1.293 / (1 + 0.00367 t) * (P / 1013) * (1 - 0.378 e / P)`` in kg/m3. NaN gives NaN."""
    t, pressure = np.asarray(temperature_c, float), np.asarray(pressure_hpa, float)
    moisture = 1.0 - 0.378 * np.asarray(vapour_pressure_hpa) / pressure
    return 1.293 / (1.0 + 0.00367 * t) * (pressure / SEA_LEVEL_PRESSURE_HPA) * moisture


def pressure_ratio(temperature_c: ArrayLike, rise: ArrayLike) -> np.ndarray:
    """Pressure after rising ``rise`` metres over that before, from the temperature at the top.

    The air cools by 6.5 K a kilometre. NaN gives NaN.
    """
    top = np.asarray(temperature_c, float) + ZERO_CELSIUS
    return (top / (top + LAPSE_RATE * np.asarray(rise))) ** _BAROMETRIC_EXPONENT


def density_aloft(
    temperature_c: ArrayLike, pressure_hpa: ArrayLike, vapour_pressure_hpa: ArrayLike, height: float
) -> np.ndarray:
    """Density (kg/m3) at ``height`` metres above ground, from values at the ground."""
    cooled = np.asarray(temperature_c, float) - LAPSE_RATE * height
    ratio = pressure_ratio(cooled, height)
    return air_density(cooled, ratio * pressure_hpa, ratio * vapour_pressure_hpa)
