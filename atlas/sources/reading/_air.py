"""Vapour pressure from whatever measure of humidity a source has."""

import numpy as np

from atlas.sources._model import AirBlock

_WATER_TO_AIR = 0.622


def _saturation_pressure(temperature_c: np.ndarray) -> np.ndarray:
    """Over water, in hPa: Magnus's ``6.112 exp(17.62 t / (243.12 + t))``. NaN gives NaN."""
    return 6.112 * np.exp(17.62 * temperature_c / (243.12 + temperature_c))


def air_block(values: dict[str, np.ndarray]) -> AirBlock:
    """From deg C, hPa and fractions by role. What no air at the ground has becomes NaN."""
    temperature, pressure = values["temperature"], values["pressure"]
    temperature[np.abs(temperature) > 100] = np.nan
    pressure[(pressure < 250) | (pressure > 1150)] = np.nan
    vapour = values.get("vapour_pressure")
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if "dew_point" in values:
            vapour = _saturation_pressure(values["dew_point"])
        elif (q := values.get("specific_humidity")) is not None:
            vapour = q * pressure / (_WATER_TO_AIR + (1 - _WATER_TO_AIR) * q)
        elif (r := values.get("mixing_ratio")) is not None:
            vapour = r * pressure / (_WATER_TO_AIR + r)
        elif "relative_humidity" in values:
            vapour = values["relative_humidity"] * _saturation_pressure(temperature)
    if vapour is not None:
        vapour[(vapour < -1) | (vapour > 120)] = np.nan
    return AirBlock(temperature, pressure, vapour)
