"""The task that turns one tile's tallies into its part of atlas.zarr."""

from typing import NamedTuple, TypedDict

import numpy as np

from atlas._mesh import Tile
from atlas.stages.statistics._energy import EnergyModel, best_of, monthly_energy, take_by_turbine
from atlas.stages.statistics._ranges import Sums, sums_of
from atlas.stages.statistics._years import Years, add_years
from atlas.stages.tally._settings import ClimateSettings
from atlas.stages.tally._years import samples_to_count
from atlas.store._location import Location
from atlas.store._receipts import Receipt
from atlas.store._results import Fields, ResultStore, gathered
from atlas.store._tallies import AIR_LAYER, TallyWindow
from atlas.wind.climate._annual import annual_statistics, extreme_speed, ratio, std_of_years
from atlas.wind.climate._calendar import Year
from atlas.wind.climate._density import density_aloft
from atlas.wind.climate._distribution import distribution_statistics
from atlas.wind.climate._long_term import long_term_series, scale_months, scale_tally
from atlas.wind.climate._months import month_days, month_statistics
from atlas.wind.climate._profile import Level, shear_exponent
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._tally import MonthTally, Tally
from atlas.wind.climate._within_bins import ENERGY_EDGES, atlas_table, rebinned
from atlas.wind.energy._budget import Budget

# Few enough that their tables, as float64, stay in cache.
_CELLS_AT_ONCE = 256


class Recipe(NamedTuple):
    """What every tile's statistics share."""

    levels: tuple[Level, ...]
    years: list[Year]
    axis_years: list[int]
    """The atlas's years: the source's, or with a reference, the reference's."""
    climate: ClimateSettings
    budget: Budget
    density: float | None
    """None to take it from the tallies."""
    energy: EnergyModel | None


class StatisticsTask(NamedTuple):
    store: ResultStore
    tile: Tile
    receipt: Location
    tallies: TallyWindow
    inside: np.ndarray
    recipe: Recipe
    reference: np.ndarray | None
    """Annual means on (height, year, cell)."""
    calibration: np.ndarray | None
    """Each cell's factor."""


class TileSummary(TypedDict):
    cells_by_year: list[int]
    partial_by_year: list[int]
    without_density: int
    implausible: int
    values: Sums


class StatisticsReceipt(Receipt):
    heights: list[TileSummary]


def _surface_air(task: StatisticsTask) -> np.ndarray:
    """Mean temperature, pressure and vapour pressure on (3, cell), over the years that count."""
    total = np.zeros((task.tile.cells, 4))
    for year in task.recipe.years:
        sums = task.tallies.read(year.year, AIR_LAYER)["sums"]
        total += sums * (sums[:, :1] >= samples_to_count(year, task.recipe.climate))
    return ratio(total[:, 1:], total[:, :1]).T


def _on_axis(recipe: Recipe, by_year: np.ndarray) -> np.ndarray:
    """From (year, cell, ...) of the source's years to (cell, year, ...) of the atlas's."""
    placed = np.full((len(recipe.axis_years), *by_year.shape[1:]), np.nan, by_year.dtype)
    placed[[recipe.axis_years.index(year.year) for year in recipe.years]] = by_year
    return placed.swapaxes(0, 1)


def _energy(
    recipe: Recipe, height: float, part: Fields, density: np.ndarray, variability: np.ndarray
) -> Fields:
    if not (energy := recipe.energy):
        return {}
    table = atlas_table(part.__getitem__)
    fields = energy.fields(height, table.sum(axis=1), density, variability, recipe.budget)
    fields["sector_aep_gross"] = energy.gross(table, density[:, None])[0]
    if "monthly_frequency" in part:
        months = rebinned(part["monthly_frequency"], SPEED_EDGES, ENERGY_EDGES)
        power, days = energy.gross(months, density[:, None])[0], month_days(recipe.axis_years)
        fields["monthly_aep"] = monthly_energy(fields["aep"], power, days)
    return fields


def _fields(task: StatisticsTask, level: int, years: Years, density: np.ndarray) -> Fields:
    recipe, annual = task.recipe, _on_axis(task.recipe, years.each.mean).T
    factor, fields = np.ones(len(density)), {}
    if task.reference is not None:
        factor, annual = long_term_series(annual, task.reference[level])
        fields["long_term_factor"] = factor
    if task.calibration is not None:
        factor, annual = factor * task.calibration, annual * task.calibration
        fields["calibration_factor"] = np.where(years.total.valid > 0, task.calibration, np.nan)
    is_scaled, maximum = bool(fields), years.each.highest * factor
    fields |= annual_statistics(annual, recipe.budget.model or 0.0) | {
        "annual_maximum_speed": _on_axis(recipe, maximum),
        "annual_coverage_percent": _on_axis(recipe, years.each.coverage),
        "monthly_std_speed": std_of_years(years.each.monthly) * factor[:, None],
        "monthly_mean_speed_by_year": _on_axis(recipe, years.each.monthly * factor[:, None]),
        # A partial year may have missed its storm.
        "extreme_speed_50_year": extreme_speed(np.where(years.each.complete, maximum, np.nan)),
    }
    if years.months:
        fields["annual_sector_run_percent"] = _on_axis(recipe, years.each.sector_run)

    def piece(start: int) -> tuple[slice, Fields]:
        cells = slice(start, start + _CELLS_AT_ONCE)
        tally = Tally._make(array[cells] for array in years.total)
        if is_scaled:
            tally = scale_tally(tally, factor[cells], recipe.climate.cut_out_speed)
        part = distribution_statistics(tally, density[cells])
        if years.months:
            months = MonthTally._make(array[cells] for array in years.months)
            part |= month_statistics(scale_months(months, factor[cells]) if is_scaled else months)
        height, variability = recipe.levels[level].height, fields["interannual_std_percent"][cells]
        return cells, part | _energy(recipe, height, part, density[cells], variability)

    return fields | gathered(len(density), map(piece, range(0, len(density), _CELLS_AT_ONCE)))


def _summary(years: Years, fields: Fields) -> TileSummary:
    used = np.isfinite(years.each.mean)
    return {
        "cells_by_year": used.sum(axis=1).tolist(),
        "partial_by_year": (used & ~years.each.complete).sum(axis=1).tolist(),
        "without_density": int((used.any(axis=0) & np.isnan(fields["air_density"])).sum()),
        "implausible": int(years.each.left_out.sum()),
        "values": sums_of(fields),
    }


def compute_statistics(task: StatisticsTask) -> StatisticsReceipt:
    """Write the tile at every height, then a receipt of its files and figures, and give that."""
    recipe = task.recipe
    air = _surface_air(task) if recipe.density is None else None
    files: dict[str, int] = {}
    inside = task.inside.ravel()
    summaries, by_turbine, profile = [], [], {}
    for index, level in enumerate(recipe.levels):
        years = add_years(task.tallies, level.height, recipe.years, inside, recipe.climate)
        if air is None:
            density = np.full(task.tile.cells, recipe.density)
        else:
            density = density_aloft(air[0], air[1], air[2], level.height)
        fields = _fields(task, index, years, density)
        by_turbine.append(take_by_turbine(fields))
        files |= task.store.write(task.tile, index, fields)
        summaries.append(_summary(years, fields))
        if level.origin == "source":
            profile[level.height] = fields["annual_mean_speed"].T
    shear = shear_exponent(list(profile), np.array(list(profile.values())))
    of_all_heights = {"shear_exponent": shear, **best_of(by_turbine)}
    for index in range(len(recipe.levels)):
        files |= task.store.write(task.tile, index, of_all_heights)
    receipt = StatisticsReceipt(files=files, heights=summaries)
    task.receipt.write_json(receipt)
    return receipt
