"""A job's turbines, losses and air, applied to speed distributions."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas.formats.text._safe import one_line
from atlas.formats.wasp._turbine import read_turbine
from atlas.stages.statistics._settings import AirSettings, EnergySettings, TurbineSettings
from atlas.store._manifest import EnergySummary
from atlas.store._results import Fields
from atlas.store._variables import TURBINE_VARIABLES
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

_BY_TURBINE = ("aep", "aep_p90", "aep_sensitivity", "capacity_factor")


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


def _read(settings: TurbineSettings, is_compared: bool) -> Turbine:
    assert settings.power_curve
    turbine = read_turbine(settings.power_curve, settings.rotor_diameter)
    hub = settings.hub_height or turbine.hub_height
    if is_compared and not 2 <= hub <= 500:
        raise InputError(
            f"{settings.power_curve} gives no hub height from 2 to 500 m, and turbines are "
            "compared at their own. Give it a hub_height in [energy] or [[energy.turbines]]."
        )
    return replace(turbine, hub_height=hub, name=one_line(settings.name or "") or turbine.name)


def best_of(by_height: Sequence[Fields]) -> Fields:
    """The ``TURBINE_VARIABLES``, from ``fields`` at every height. A tie goes to the first."""
    fields = {name: np.fmax.reduce([one[name] for one in by_height]) for name in by_height[0]}
    if fields:
        factors = fields["turbine_capacity_factor"]
        # A turbine without a figure may be the best, so then none is.
        best = fields["best_capacity_factor"] = factors.max(axis=1)
        fields["best_turbine"] = np.where(np.isnan(best), np.nan, factors.argmax(axis=1) + 1.0)
    return fields


def take_by_turbine(fields: Fields) -> Fields:
    """Move the figures by turbine out of a height's fields."""
    return {name: fields.pop(name) for name in TURBINE_VARIABLES if name in fields}


class EnergyModel(NamedTuple):
    turbine: Turbine
    """The first, which all but the ``TURBINE_VARIABLES`` describe."""
    settings: EnergySettings
    others: tuple[Turbine, ...] = ()

    @classmethod
    def of(cls, settings: EnergySettings | None) -> "EnergyModel | None":
        if settings is None:
            return None
        every = settings.every_turbine
        first, *others = (_read(one, len(every) > 1) for one in every)
        return cls(first, settings, tuple(others))

    @property
    def each(self) -> list["EnergyModel"]:
        return [EnergyModel(turbine, self.settings) for turbine in (self.turbine, *self.others)]

    @property
    def hub_heights(self) -> list[float]:
        """Those that every grid must have. A lone turbine's file only suggests one."""
        is_asked = self.others or self.settings.every_turbine[0].hub_height
        return [one.turbine.hub_height for one in self.each] if is_asked else []

    @property
    def axes(self) -> dict[str, np.ndarray]:
        return {
            "horizon": np.array(HORIZON_YEARS, np.int32),
            "exceedance": np.array(EXCEEDANCE_LEVELS, np.int32),
            "turbine_number": np.arange(1, len(self.others) + 2, dtype=np.int32),
        }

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
            "rotor_diameter": rotor if np.isfinite(rotor := turbine.rotor_diameter) else None,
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

    def _of_first(
        self,
        probability: np.ndarray,
        density: ArrayLike,
        variability_percent: np.ndarray,
        budget: Budget,
    ) -> Fields:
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

    def fields(
        self,
        height: float,
        probability: np.ndarray,
        density: ArrayLike,
        variability_percent: np.ndarray,
        budget: Budget,
    ) -> Fields:
        """The energy variables by name, for ``probability`` on (cell, bin of ``ENERGY_EDGES``).

        If there are several turbines, their figures are on (cell, turbine), and NaN off their hubs.
        """
        given = probability, density, variability_percent, budget
        first = self._of_first(*given)
        if not self.others:
            return first
        found = np.full((len(_BY_TURBINE), len(probability), len(self.each)), np.nan)
        for number, one in enumerate(self.each):
            if one.turbine.hub_height == height:
                own = one._of_first(*given) if number else first
                found[..., number] = [own[name] for name in _BY_TURBINE]
        return first | {f"turbine_{n}": own for n, own in zip(_BY_TURBINE, found, strict=True)}
