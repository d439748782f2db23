"""A job's turbine, losses and air, applied to speed distributions."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas.formats.wasp._turbine import read_turbine
from atlas.stages.statistics._settings import AirSettings, EnergySettings
from atlas.store._manifest import EnergySummary
from atlas.wind.climate._annual import ratio
from atlas.wind.climate._density import (
    SEA_LEVEL_PRESSURE_HPA,
    STANDARD_DENSITY,
    air_density,
    pressure_ratio,
)
from atlas.wind.climate._within_bins import ENERGY_EDGES
from atlas.wind.energy._aep import EXCEEDANCE_LEVELS, HORIZON_YEARS, exceedance, gross_energy
from atlas.wind.energy._budget import Budget
from atlas.wind.energy._power_curve import Turbine


def fixed_density(air: AirSettings) -> float | None:
    """The density in kg/m3 that the job gives; None if it takes each cell's from the source."""
    if air.from_source:
        return None
    if air.temperature_c is None:
        return air.density or STANDARD_DENSITY
    at_elevation = SEA_LEVEL_PRESSURE_HPA * pressure_ratio(air.temperature_c, air.elevation or 0.0)
    pressure = air.pressure_hpa or at_elevation
    return float(air_density(air.temperature_c, pressure, air.vapour_pressure_hpa or 0.0))


def monthly_energy(aep: np.ndarray, power: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The year's energy, shared out by mean ``power`` on (cell, month) and the months' days.

    A cell that lacks a month is NaN in all of them.
    """
    parts = power * days
    whole = parts.sum(axis=1, keepdims=True)
    return aep[:, None] * np.where(whole == 0, 0.0, ratio(parts, whole))


class EnergyModel(NamedTuple):
    turbine: Turbine
    settings: EnergySettings

    @classmethod
    def of(cls, settings: EnergySettings | None) -> "EnergyModel | None":
        if settings is None:
            return None
        return cls(read_turbine(settings.power_curve, settings.rotor_diameter), settings)

    def describe(self) -> EnergySummary:
        """JSON with all that decides the energy, the curves included."""
        turbine, settings = self.turbine, self.settings
        curves: list[Any] = [
            {key: np.asarray(value).tolist() for key, value in asdict(curve).items()}
            for curve in turbine.curves
        ]
        return {
            "turbine": turbine.name,
            "rated_kw": turbine.rated_kw,
            "hub_height": turbine.hub_height if np.isfinite(turbine.hub_height) else None,
            "loss_percent": 100.0 * (1.0 - settings.net_share),
            "availability": settings.availability,
            "losses_percent": settings.losses_percent,
            "density_correction": settings.density_correction,
            "hours_per_year": settings.hours_per_year,
            "curves": curves,
        }

    def gross(self, probability: np.ndarray, density: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """``gross_energy`` of probability on (..., bin of ``ENERGY_EDGES``)."""
        return gross_energy(
            self.turbine,
            probability,
            ENERGY_EDGES,
            density,
            density_correction=self.settings.density_correction,
            hours_per_year=self.settings.hours_per_year,
        )

    def fields(
        self,
        probability: np.ndarray,
        density: ArrayLike,
        variability_percent: np.ndarray,
        budget: Budget,
    ) -> dict[str, np.ndarray]:
        """The energy variables by name, for ``probability`` on (cell, bin of ``ENERGY_EDGES``)."""
        hours = self.settings.hours_per_year
        gross, sensitivity = self.gross(probability, density)
        net = gross * self.settings.net_share
        levels = exceedance(net, sensitivity, variability_percent, budget)
        full_load_hours = 1000.0 * net / self.turbine.rated_kw
        return {
            "aep": net,
            "aep_gross": gross,
            "aep_loss": gross - net,
            "aep_p90": levels[:, HORIZON_YEARS.index(1), EXCEEDANCE_LEVELS.index(90)],
            "aep_exceedance": levels,
            "aep_sensitivity": sensitivity,
            "capacity_factor": 100.0 * full_load_hours / hours,
            "utilisation_hours": full_load_hours,
        }
