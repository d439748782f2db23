"""From the land that remains in each cell of wind to each area's capacity, energy and tables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atlas.publish._stores import StoreReader
from atlas.stages.statistics._energy import EnergyModel
from atlas.store._manifest import PotentialFigures
from atlas.store._potential import AreaResult, ExclusionRow, Part, SpeedRow, SupplyRow, TurbineRow
from atlas.store._results import Fields
from atlas.wind.climate._annual import ratio, std_of_years
from atlas.wind.energy._aep import EXCEEDANCE_LEVELS, HORIZON_YEARS, exceedance
from atlas.wind.energy._budget import Budget

_SPEED_STEP, _SPEED_CLASSES, _FACTOR_CLASSES = 0.5, 61, 101
_OF_THE_WIND = "mean_speed", "annual_mean_speed", "interannual_std_percent"


class Terms(NamedTuple):
    """What all areas share."""

    density: float
    energy: EnergyModel | None
    budget: Budget
    years: int
    """How many the annual series have; none without an atlas."""


def _best(store: StoreReader, first_hub: float, cells: np.ndarray, energy: EnergyModel) -> Fields:
    """The best turbine's figures at each cell, with the wind at its hub."""
    if not energy.others:
        names = *_OF_THE_WIND, "capacity_factor", "aep_sensitivity"
        return store.cells(names, store.heights.index(first_hub), cells) | {"turbine": 0 * cells}
    each = store.cells(
        ["best_turbine", "turbine_capacity_factor", "turbine_aep_sensitivity"], 0, cells
    )
    best, places = each.pop("best_turbine").astype(int) - 1, np.arange(len(cells))
    hubs, which = np.unique(energy.hub_heights, return_inverse=True)
    winds = [store.cells(_OF_THE_WIND, store.heights.index(hub), cells) for hub in hubs]
    fields = {
        name: np.array([one[name] for one in winds])[which[best], places] for name in winds[0]
    }
    fields |= {name.removeprefix("turbine_"): own[places, best] for name, own in each.items()}
    return fields | {"turbine": best}


class Sums:
    """By area, on a first axis. Land is in km2 and energy in GWh a year."""

    def __init__(self, areas: int, terms: Terms) -> None:
        self._terms, turbines = terms, len(terms.energy.each) if terms.energy else 0
        self.by_speed = np.zeros((areas, _SPEED_CLASSES, 2))
        self.by_factor = np.zeros((areas, _FACTOR_CLASSES, 2))
        self.by_turbine = np.zeros((areas, turbines, 2))
        """These three have land and energy."""
        self.land = np.zeros((areas, 2))
        """That on terrain grids, and land times its mean speed."""
        self.response = np.zeros((areas, 2))
        """Energy times its sensitivity to speed, and that times the cells' own variability."""
        self.by_year = np.zeros((areas, 2, terms.years))
        """The response times a year's anomaly, and the response of the cells that have the year."""

    def add(self, store: StoreReader, height: float, hub: float, rows: np.ndarray) -> None:
        """Rows of ``CELL_ROW``, in the order given, so that rounding is the same in every run."""
        cells, areas, km2 = rows["cell"], rows["area"], rows["km2"]
        density, energy, _, years = self._terms
        speed = store.cells(["mean_speed"], store.heights.index(height), cells)["mean_speed"]
        on_terrain, gwh = "area" in store.dataset.attrs, np.zeros(len(cells))
        np.add.at(self.land, areas, np.column_stack([km2 * on_terrain, km2 * speed]))
        if energy:
            best = _best(store, hub, cells, energy)
            gwh = km2 * density * best["capacity_factor"] * energy.settings.hours_per_year / 1e5
            factors = best["capacity_factor"].astype(int).clip(0, _FACTOR_CLASSES - 1)
            np.add.at(self.by_factor, (areas, factors), np.column_stack([km2, gwh]))
            np.add.at(self.by_turbine, (areas, best["turbine"]), np.column_stack([km2, gwh]))
            response = gwh * best["aep_sensitivity"]
            spread = np.where(response == 0, 0, response * best["interannual_std_percent"])
            np.add.at(self.response, areas, np.column_stack([response, spread]))
            if years and "annual_mean_speed" in best:
                anomaly = ratio(best["annual_mean_speed"], best["mean_speed"][:, None]) - 1
                terms = np.stack([np.nan_to_num(anomaly), np.isfinite(anomaly)], axis=1)
                np.add.at(self.by_year, areas, response[:, None, None] * terms)
        classes = np.minimum(speed // _SPEED_STEP, _SPEED_CLASSES - 1).astype(int)
        np.add.at(self.by_speed, (areas, classes), np.column_stack([km2, gwh]))

    def _part(self, km2: float, gwh: float) -> Part:
        energy = float(gwh) if self._terms.energy else None
        return Part(available_km2=float(km2), capacity_mw=km2 * self._terms.density, aep_gwh=energy)

    def _exceeded(self, which: slice, gwh: float) -> tuple[float, float, float]:
        """P90 of one year and of twenty, and the variability of the annual energy in %."""
        if not gwh:
            return (0.0, 0.0, math.nan) if self._terms.energy else (math.nan,) * 3
        (response, spread), (anomalies, known) = (
            a[which].sum(0) for a in (self.response, self.by_year)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            of_speed = 100 * std_of_years(anomalies / known)
            # Without a series, the cells are taken to have their good years together.
            of_speed = spread / response if np.isnan(of_speed) else of_speed
        one = [np.array([value]) for value in (gwh, response / gwh, of_speed)]
        p90 = exceedance(one[0], one[1], one[2], self._terms.budget)[
            0, :, EXCEEDANCE_LEVELS.index(90)
        ]
        return (
            p90[HORIZON_YEARS.index(1)],
            p90[HORIZON_YEARS.index(20)],
            abs(of_speed * response / gwh),
        )

    def _figures(self, name: str, which: slice, land: np.ndarray) -> PotentialFigures:
        area, excluded, uncovered = land.tolist()
        km2, gwh = self.by_speed[which].sum(axis=(0, 1))
        (on_terrain, speeds), energy = self.land[which].sum(axis=0), self._terms.energy
        mw = km2 * self._terms.density
        hours = energy.settings.hours_per_year if energy else math.nan
        p90, p90_long, variability = self._exceeded(which, gwh)

        def known(value: float | np.ndarray) -> float | None:
            return float(value) if np.isfinite(value) and (km2 or not uncovered) else None

        return {
            "area": name,
            "area_km2": area,
            "excluded_km2": excluded,
            "uncovered_km2": uncovered,
            "available_km2": known(km2),
            "on_terrain_km2": known(on_terrain),
            "capacity_mw": known(mw),
            "aep_gwh": known(gwh if energy else math.nan),
            "aep_p90_gwh": known(p90),
            "aep_p90_20_years_gwh": known(p90_long),
            "mean_speed": known(ratio(speeds, km2)),
            "capacity_factor_percent": known(ratio(1e5 * gwh / hours, mw)),
            "variability_percent": known(variability),
        }

    def _speeds(self, which: slice) -> Iterator[SpeedRow]:
        for n, (km2, gwh) in enumerate(self.by_speed[which].sum(axis=0).tolist()):
            if km2:
                top = (n + 1) * _SPEED_STEP if n + 1 < _SPEED_CLASSES else None
                yield {"speed_from": n * _SPEED_STEP, "speed_below": top, **self._part(km2, gwh)}

    def _supply(self, which: slice) -> Iterator[SupplyRow]:
        classes = self.by_factor[which].sum(axis=0)[::-1]
        for n, (km2, gwh) in enumerate(classes.cumsum(axis=0).tolist()):
            if classes[n, 0]:
                yield {"capacity_factor_from": _FACTOR_CLASSES - 1 - n, **self._part(km2, gwh)}

    def _turbines(self, which: slice) -> Iterator[TurbineRow]:
        each = self._terms.energy.each if self._terms.energy else []
        for n, (km2, gwh) in enumerate(self.by_turbine[which].sum(axis=0).tolist()):
            yield {"turbine_number": n + 1, "turbine": each[n].turbine.name, **self._part(km2, gwh)}

    def result(
        self, name: str, which: slice, land: np.ndarray, exclusions: list[ExclusionRow]
    ) -> AreaResult:
        """Of some areas together. ``land`` is theirs in all, excluded and uncovered."""
        return {
            "figures": self._figures(name, which, land),
            "exclusions": exclusions,
            "speeds": list(self._speeds(which)),
            "supply": list(self._supply(which)),
            "turbines": list(self._turbines(which)),
        }
