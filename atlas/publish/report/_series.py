"""The report's figures: area-weighted means, regional series and data coverage."""

import functools
import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas._tasks import LazyItems, Runner
from atlas.formats.gis._polygons import Feature
from atlas.formats.text._safe import csv_lines, csv_number, csv_text
from atlas.publish._geometry import cell_outlines
from atlas.publish._stores import StoreReader, blocks_of
from atlas.store._location import Location
from atlas.wind.climate._annual import ratio
from atlas.wind.climate._regional import (
    RegionalSeries,
    Trend,
    linear_trend,
    regional_series,
    regional_sums,
)
from atlas.wind.geometry._locate import unit_vectors

_SUMMARISED = ("mean_speed", "risk_std_percent", "power_density", "aep", "capacity_factor")
_MONTHS = 12
_HEADINGS = "area,height,year,month,mean_speed,normalised,covered_share,trend_per_year\n"


class AreaSeries(NamedTuple):
    name: str | None
    """None for the whole mesh."""
    cells: int
    years: RegionalSeries
    months: RegionalSeries
    trend: Trend
    by_year_and_month: RegionalSeries
    """Year after year. It is empty for a release of the first version."""

    @property
    def months_across_years(self) -> np.ndarray:
        """Against the long-term mean, on (year, month)."""
        return self.by_year_and_month.normalised.reshape(-1, _MONTHS)


class HeightFigures(NamedTuple):
    series: list[AreaSeries]
    """The whole mesh's first."""
    means: dict[str | int, float]
    lowest: dict[str | int, float]
    highest: dict[str | int, float]
    """Of the summarised variables; of coverage by year too, under each year."""


class _SumsTask(NamedTuple):
    store: Location
    block: Tile
    weights: np.ndarray
    members: dict[int, np.ndarray]
    """The cells of each area that has some here, by the area's number."""


class _Sums(NamedTuple):
    """What some cells add to one height's figures."""

    series: dict[int, np.ndarray]
    """By area: ``regional_sums`` of the years, the months, and each year's months."""
    counts: Counter[int]
    """By area: the cells that have values."""
    totals: np.ndarray
    """Of the summarised variables, then each year's coverage: the weighted sum, and the weight."""
    extremes: np.ndarray
    """Of the same: the highest of their negatives, and their highest."""


def cell_weights(mesh: Mesh, block: Tile) -> np.ndarray:
    """Cells' areas, in any unit. Sites count equally."""
    if mesh.is_scattered:
        return np.ones(block.cells)
    corners = unit_vectors(*cell_outlines(mesh, block)).reshape(-1, 4, 3)
    diagonals = corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]
    return np.linalg.norm(np.cross(*diagonals), axis=-1)


def _sum_level(task: _SumsTask, store: StoreReader, level: int) -> _Sums:
    def read(*names: str) -> np.ndarray:
        arrays = (store.array(name, level, task.block) for name in names if name in store)
        return np.concatenate([array.reshape(-1, task.block.cells) for array in arrays])

    speeds = read("annual_mean_speed", "monthly_mean_speed", "monthly_mean_speed_by_year")
    figures = read(*_SUMMARISED, "annual_coverage_percent")
    mean, weights = figures[0].copy(), task.weights
    figures[:, np.isnan(mean)] = np.nan
    members = task.members.items()
    return _Sums(
        {area: regional_sums(speeds[:, at], mean[at], weights[at]) for area, at in members},
        Counter({area: int(np.isfinite(mean[at]).sum()) for area, at in members}),
        regional_sums(figures, mean, weights)[::2, 1:],
        np.fmax.reduce([-figures, figures], axis=-1),
    )


def _sum_block(task: _SumsTask) -> list[_Sums]:
    store = StoreReader(task.store)
    return [_sum_level(task, store, level) for level in range(len(store.heights))]


def _added(first: _Sums, second: _Sums) -> _Sums:
    series = first.series | {n: first.series.get(n, 0) + sums for n, sums in second.series.items()}
    extremes = np.fmax(first.extremes, second.extremes)
    return _Sums(series, first.counts + second.counts, first.totals + second.totals, extremes)


def _figures(sums: _Sums, store: StoreReader, names: list[str | None]) -> HeightFigures:
    years, series = store.dataset["year"].values, []
    for number, name in enumerate(names):
        own = sums.series.get(number, np.zeros_like(sums.series[0]))
        parts = np.split(own[:, 1:], [len(years), len(years) + _MONTHS], axis=1)
        annual, monthly, each = (regional_series(np.hstack([own[:, :1], one])) for one in parts)
        trend = linear_trend(years, annual.normalised)
        series.append(AreaSeries(name, sums.counts[number], annual, monthly, trend, each))
    keys = [*(name for name in _SUMMARISED if name in store.dataset), *years.tolist()]
    rows = ratio(*sums.totals), -sums.extremes[0], sums.extremes[1]
    return HeightFigures(series, *(dict(zip(keys, row.tolist(), strict=True)) for row in rows))


def regional_figures(
    store: StoreReader, areas: dict[str, Feature], runner: Runner
) -> list[HeightFigures]:
    """For each height. A cell belongs to the areas that hold its centre."""

    def make(block: Tile) -> _SumsTask:
        lat, lon = (degrees[block.slices].ravel() for degrees in (store.mesh.lat, store.mesh.lon))
        inside = [np.ones(block.cells, bool), *(area.covers(lat, lon) for area in areas.values())]
        members = {number: np.flatnonzero(at) for number, at in enumerate(inside) if at.any()}
        return _SumsTask(store.location, block, cell_weights(store.mesh, block), members)

    # Small blocks, since a task holds every month of every year as float64.
    tasks = LazyItems(make, blocks_of(store.shape, 2))
    parts = {task.block: sums for task, sums in runner.run("Regional series", _sum_block, tasks)}
    # In a fixed order, so that rounding is the same from run to run.
    by_height = zip(*(parts[block] for block in sorted(parts)), strict=True)
    return [_figures(functools.reduce(_added, sums), store, [None, *areas]) for sums in by_height]


def _rows(series: RegionalSeries, slope: float) -> list[list[str]]:
    table = np.column_stack([series.speeds, series.normalised, series.covered])
    return [[csv_number(value, ".6f") for value in (*row, slope)] for row in table]


def regional_csv(store: StoreReader, figures: list[HeightFigures], *, both: bool = False) -> bytes:
    """A row for each area, height, and year or month, or with ``both``, month of a year."""
    table = []
    years, months = store.dataset["year"].values.tolist(), range(1, _MONTHS + 1)
    periods: list[tuple[object, object]] = [*((y, "") for y in years), *(("", m) for m in months)]
    periods = list(itertools.product(years, months)) if both else periods
    for height, level in zip(store.heights, figures, strict=True):
        for area in (area for area in level.series if area.cells):
            rows = _rows(area.years, area.trend.slope) + _rows(area.months, np.nan)
            rows = _rows(area.by_year_and_month, np.nan) if both else rows
            for period, row in zip(periods, rows, strict=True):
                table.append([csv_text(area.name or ""), f"{height:g}", *period, *row])
    return (_HEADINGS + csv_lines(table)).encode("utf-8-sig", "replace")
