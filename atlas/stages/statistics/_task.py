"""The task that turns one tile's tallies into its part of atlas.zarr."""

from typing import Final, NamedTuple, TypedDict

import numpy as np

from atlas._mesh import Tile
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.tally._settings import ClimateSettings
from atlas.stages.tally._years import samples_to_count
from atlas.store._location import Location
from atlas.store._receipts import Receipt
from atlas.store._results import Fields, ResultStore, gathered
from atlas.store._tallies import AIR_LAYER, TallyWindow, height_layer
from atlas.wind.climate._annual import annual_statistics, extreme_speed, ratio, std_of_years
from atlas.wind.climate._calendar import Year, needed_samples
from atlas.wind.climate._density import density_aloft
from atlas.wind.climate._distribution import distribution_statistics
from atlas.wind.climate._long_term import long_term_series, scale_tally
from atlas.wind.climate._profile import Level, shear_exponent
from atlas.wind.climate._tally import Tally, add_tallies
from atlas.wind.climate._within_bins import atlas_table

SUMMARISED: Final = ("mean_speed", "risk_std_percent", "aep")
# Few enough that their tables, as float64, stay in cache.
_CELLS_AT_ONCE = 256


class Recipe(NamedTuple):
    """What every tile's statistics share."""

    levels: tuple[Level, ...]
    years: list[Year]
    axis_years: list[int]
    """The atlas's years: the source's, or with a reference, the reference's."""
    climate: ClimateSettings
    error_percent: float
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


class TileSummary(TypedDict):
    cells_by_year: list[int]
    partial_by_year: list[int]
    without_density: int
    implausible: int
    values: dict[str, list[float]]
    """For each of ``SUMMARISED`` that has values: their count, sum, least and greatest."""


class StatisticsReceipt(Receipt):
    heights: list[TileSummary]


class _Years(NamedTuple):
    """One height's counted years: their sum, and arrays with years first."""

    total: Tally
    mean: np.ndarray
    maximum: np.ndarray
    monthly: np.ndarray
    coverage: np.ndarray
    complete: np.ndarray
    implausible: int


def _gather(task: StatisticsTask, height: float) -> _Years:
    climate, inside = task.recipe.climate, task.inside.ravel()
    total, rows, implausible = None, [], 0
    for year in task.recipe.years:
        tally = Tally(**task.tallies.read(year.year, height_layer(height)))
        valid = tally.valid
        counted = inside & (valid >= samples_to_count(year, climate))
        total = add_tallies(total, tally, counted)
        implausible += int(tally.implausible[inside].sum())
        mean = ratio(tally.month_sum.sum(axis=-1), valid * counted)
        monthly = ratio(tally.month_sum, tally.month_count * counted[:, None])
        coverage = np.where(inside, 100.0 * valid / year.expected, np.nan)
        complete = valid >= needed_samples(year.expected, climate.min_coverage_percent)
        rows.append((mean, np.where(counted, tally.maximum, np.nan), monthly, coverage, complete))
    assert total
    mean, maximum, monthly, coverage, complete = map(np.array, zip(*rows, strict=True))
    return _Years(total, mean, maximum, monthly, coverage, complete, implausible)


def _surface_air(task: StatisticsTask) -> np.ndarray:
    """Mean temperature, pressure and vapour pressure on (3, cell), over the years that count."""
    total = np.zeros((task.tile.cells, 4))
    for year in task.recipe.years:
        sums = task.tallies.read(year.year, AIR_LAYER)["sums"]
        total += sums * (sums[:, :1] >= samples_to_count(year, task.recipe.climate))
    return ratio(total[:, 1:], total[:, :1]).T


def _on_axis(recipe: Recipe, by_year: np.ndarray) -> np.ndarray:
    placed = np.full((len(recipe.axis_years), by_year.shape[1]), np.nan)
    placed[[recipe.axis_years.index(year.year) for year in recipe.years]] = by_year
    return placed


def _fields(
    recipe: Recipe, years: _Years, density: np.ndarray, reference: np.ndarray | None
) -> Fields:
    annual = _on_axis(recipe, years.mean)
    factor, fields = np.ones(len(density)), {}
    if reference is not None:
        factor, annual = long_term_series(annual, reference)
        fields["long_term_factor"] = factor
    maximum = years.maximum * factor
    fields |= annual_statistics(annual, recipe.error_percent) | {
        "annual_maximum_speed": _on_axis(recipe, maximum).T,
        "annual_coverage_percent": _on_axis(recipe, years.coverage).T,
        "monthly_std_speed": std_of_years(years.monthly) * factor[:, None],
        # A partial year may have missed its storm.
        "extreme_speed_50_year": extreme_speed(np.where(years.complete, maximum, np.nan)),
    }

    def piece(start: int) -> tuple[slice, Fields]:
        cells = slice(start, start + _CELLS_AT_ONCE)
        tally = Tally(*(array[cells] for array in years.total))
        if reference is not None:
            tally = scale_tally(tally, factor[cells], recipe.climate.cut_out_speed)
        part = distribution_statistics(tally, density[cells])
        if recipe.energy:
            probability = atlas_table(part.__getitem__).sum(axis=1)
            variability = fields["interannual_std_percent"][cells]
            part |= recipe.energy.fields(
                probability, density[cells], variability, recipe.error_percent
            )
        return cells, part

    return fields | gathered(len(density), map(piece, range(0, len(density), _CELLS_AT_ONCE)))


def _summary(years: _Years, fields: Fields) -> TileSummary:
    used = np.isfinite(years.mean)
    known = {name: fields[name][np.isfinite(fields[name])] for name in SUMMARISED if name in fields}
    return {
        "cells_by_year": used.sum(axis=1).tolist(),
        "partial_by_year": (used & ~years.complete).sum(axis=1).tolist(),
        "without_density": int((used.any(axis=0) & np.isnan(fields["air_density"])).sum()),
        "implausible": years.implausible,
        "values": {
            name: [len(v), float(v.sum(dtype=float)), float(v.min()), float(v.max())]
            for name, v in known.items()
            if len(v)
        },
    }


def compute_statistics(task: StatisticsTask) -> StatisticsReceipt:
    """Write the tile at every height, then a receipt of its files and figures, and give that."""
    recipe = task.recipe
    air = _surface_air(task) if recipe.density is None else None
    files: dict[str, int] = {}
    summaries, profile = [], {}
    for index, level in enumerate(recipe.levels):
        years = _gather(task, level.height)
        if air is None:
            density = np.full(task.tile.cells, recipe.density)
        else:
            density = density_aloft(air[0], air[1], air[2], level.height)
        reference = None if task.reference is None else task.reference[index]
        fields = _fields(recipe, years, density, reference)
        files |= task.store.write(task.tile, index, fields)
        summaries.append(_summary(years, fields))
        if level.origin == "source":
            profile[level.height] = fields["annual_mean_speed"].T
    shear = shear_exponent(list(profile), np.array(list(profile.values())))
    for index in range(len(recipe.levels)):
        files |= task.store.write(task.tile, index, {"shear_exponent": shear})
    receipt = StatisticsReceipt(files=files, heights=summaries)
    task.receipt.write_json(receipt)
    return receipt
