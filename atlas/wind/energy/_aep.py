"""Annual energy from a speed distribution and a power curve, and its exceedance levels."""

from dataclasses import replace
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind.energy._budget import Budget
from atlas.wind.energy._power_curve import PowerCurve, Turbine

DensityCorrection = Literal["speed", "power", "none"]

HOURS_PER_YEAR = 8760.0
EXCEEDANCE_LEVELS = (50, 75, 90, 99)
HORIZON_YEARS = (1, 10, 20)
_CELLS_AT_ONCE = 1024


def _density_factors(
    curve: PowerCurve, density: np.ndarray, correction: DensityCorrection
) -> tuple[np.ndarray, np.ndarray]:
    """``(s, g)`` such that the power at a density is ``g P(s V)``."""
    ratio = density / curve.density
    one = np.ones_like(ratio)
    return {"speed": (np.cbrt(ratio), one), "power": (one, ratio), "none": (one, one)}[correction]


def curve_at_density(
    turbine: Turbine, density: float, density_correction: DensityCorrection = "speed"
) -> PowerCurve:
    """The curve that ``gross_energy`` uses at an air density (kg/m3)."""
    curve = turbine.nearest_curve(density)
    stretch, gain = _density_factors(curve, np.asarray(density, float), density_correction)
    return replace(
        curve, speeds=curve.speeds / stretch, power_kw=curve.power_kw * gain, density=density
    )


def _bin_weights(
    curve: PowerCurve, edges: np.ndarray, density: np.ndarray, correction: DensityCorrection
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's mean power (kW) and its derivative by ln V, on (density, bin)."""
    stretch, gain = _density_factors(curve, density[:, None], correction)
    speeds = edges * stretch
    at_edges = curve.power(speeds)
    # A jump that lies on an edge belongs half to each of the two bins.
    at_edges[(speeds == curve.cut_in) | (speeds == curve.cut_out)] /= 2
    mean = curve.bin_power(speeds)
    return gain * mean, gain * (np.diff(edges * at_edges) / np.diff(edges) - mean)


def gross_energy(
    turbine: Turbine,
    probability: ArrayLike,
    edges: ArrayLike,
    density: ArrayLike,
    *,
    density_correction: DensityCorrection = "speed",
    hours_per_year: float = HOURS_PER_YEAR,
) -> tuple[np.ndarray, np.ndarray]:
    """Gross energy (MWh a year) and its sensitivity ``dlnAEP/dlnV``, for each cell.

    ``AEP = hours * sum(P f)``, where f is ``probability`` on (..., bins), summing to 1, and P is
    the curve averaged between ``edges`` (m/s, finite, one longer), which should be ``fine_edges``.
    ``density`` (kg/m3) is one value or one for each cell.

    The nearest of the turbine's curves is taken and the remainder corrected:
    "speed" multiplies the curve's speeds by ``(rho_curve / rho)^(1/3)`` (IEC 61400-12-1), and
    "power" multiplies its power by ``rho / rho_curve``.

    NaN in a cell's probability or density gives NaN. With no energy, the sensitivity is 0.
    """
    table, bounds = np.asarray(probability), np.asarray(edges, float)
    rows = table.reshape(-1, table.shape[-1])
    densities = np.broadcast_to(np.asarray(density, float), table.shape[:-1]).ravel()
    sums = np.full((2, len(rows)), np.nan)
    nearest = np.where(np.isfinite(densities), turbine.nearest_index(densities), -1)
    for index, curve in enumerate(turbine.curves):
        members = np.flatnonzero(nearest == index)
        for start in range(0, len(members), _CELLS_AT_ONCE):
            cells = members[start : start + _CELLS_AT_ONCE]
            distinct, which = np.unique(densities[cells], return_inverse=True)
            shares = rows[cells].astype(float, copy=False)
            weights = _bin_weights(curve, bounds, distinct, density_correction)
            sums[:, cells] = [np.einsum("cb,cb->c", shares, part[which]) for part in weights]
    power, change = sums.reshape(2, *table.shape[:-1])
    sensitivity = np.divide(change, power, out=np.zeros(table.shape[:-1]), where=power != 0)
    return power * (hours_per_year / 1000.0), sensitivity


def exceedance(
    p50: np.ndarray, sensitivity: np.ndarray, variability_percent: np.ndarray, budget: Budget
) -> np.ndarray:
    """The mean yearly energy that is exceeded, on (place, ``HORIZON_YEARS``, level).

    ``P50 (1 - z sigma)``, never below zero, with z the normal quantile (1.2816 for P90) and
    ``sigma^2 = sensitivity^2 (variability^2 / years + of_speed^2) + of_energy^2``, all in %.
    """
    z = np.array([NormalDist().inv_cdf(level / 100.0) for level in EXCEEDANCE_LEVELS])
    of_speed = np.square(variability_percent)[:, None] / HORIZON_YEARS + budget.of_speed**2
    sigma = np.sqrt(np.square(sensitivity)[:, None] * of_speed + budget.of_energy**2) / 100.0
    # The median needs no spread, so it is known even from a single year.
    return p50[:, None, None] * np.where(z == 0, 1.0, np.maximum(1.0 - z * sigma[..., None], 0.0))
