"""Read the hours of the cells that some sites follow, and add up their power."""

from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas._tasks import LazyItems, Runner
from atlas.sites.production._sites import WAKE_SECTORS, Site
from atlas.sources.reading._reader import Reader
from atlas.sources.reading._source import Source
from atlas.wind.climate._profile import Level, level_for, wind_at
from atlas.wind.climate._sectors import sector_index
from atlas.wind.climate._within_bins import ENERGY_EDGES

_TILE_SIDE, _SITES_A_TASK = 24, 256
_UNIT = 1e-6
"""Sums are whole numbers of this, so that they are the same in any order."""


class Sums(NamedTuple):
    """Before losses, over the sites that have wind at a step."""

    free_kw: np.ndarray
    waked_kw: np.ndarray
    weight: np.ndarray
    """Of those sites: what their climates promise."""
    speed: np.ndarray
    """Their hubs' speeds, each times its weight."""
    by_site: np.ndarray
    """On (site, free kW | waked kW | steps), for one turbine."""


class _Task(NamedTuple):
    reader: Reader
    year: int
    start: int
    stop: int
    numbers: list[int]
    sites: list[Site]
    places: np.ndarray
    """Rows and columns in the source, on (2, site)."""
    level: Level


def weight_of(site: Site) -> float:
    return round(site.units * max(site.mean_kw, 1.0) / _UNIT) * _UNIT


def _winds(task: _Task) -> np.ndarray:
    """Speed and direction on (2, site, step)."""
    (rows, columns), heights = task.places, sorted({*task.level[1:]})
    tile = Tile(*map(int, (rows.min(), rows.max() + 1, columns.min(), columns.max() + 1)))
    at = np.s_[:, None, rows - tile.y0, columns - tile.x0]
    found = np.full((2, len(rows), task.stop - task.start), np.nan)
    for block in task.reader.blocks(task.start, task.stop, tile, heights):
        own = {
            h: w._replace(first=w.first[at], second=w.second[at]) for h, w in block.winds.items()
        }
        wind = np.array(wind_at(task.level, own).speed_and_direction())
        first = block.start - task.start
        found[..., first : first + wind.shape[1]] = wind[:, :, 0].swapaxes(1, 2)
    return found


def _sum_power(task: _Task) -> tuple[np.ndarray, np.ndarray]:
    totals = np.zeros((4, task.stop - task.start), np.int64)
    by_site = np.zeros((len(task.sites), 3))
    for n, (site, (speed, direction)) in enumerate(
        zip(task.sites, _winds(task).swapaxes(0, 1), strict=True)
    ):
        valid = np.isfinite(speed) & (task.year in site.years)
        direction = np.nan_to_num(direction[valid])
        sector = sector_index(direction, len(site.gains))
        speed = speed[valid] * site.gains[sector]
        waked = free = site.curve.power(speed)
        if site.wake_kw is not None:
            bins = np.searchsorted(ENERGY_EDGES[1:-1], speed, "right")
            lost = site.wake_kw[sector_index(direction + site.turning[sector], WAKE_SECTORS), bins]
            waked = np.clip(free - lost, 0.0, site.curve.power_kw.max())
        parts = site.units * free, site.units * waked, weight_of(site), weight_of(site) * speed
        totals[:, valid] += np.rint(np.divide(np.broadcast_arrays(*parts), _UNIT)).astype(np.int64)
        by_site[n] = free.sum(), waked.sum(), len(free)
    return totals, np.rint(by_site / _UNIT).astype(np.int64)


def sum_power(
    source: Source,
    window: Tile,
    years: dict[int, tuple[int, int]],
    sites: list[Site],
    runner: Runner,
) -> Sums:
    """``window`` is the atlas's in the source, and ``years`` have their ranges of steps."""
    places = (
        np.divmod([site.cell for site in sites], window.shape[1]) + np.c_[[window.y0, window.x0]]
    )
    # Sites go together only if they share a stored chunk, so that no other chunk is read.
    chunks = [
        np.searchsorted(e, at, "right") for e, at in zip(source.chunk_edges, places, strict=True)
    ]
    groups: dict[tuple[float, ...], list[int]] = {}
    for number, key in enumerate(np.vstack([chunks, places // _TILE_SIDE]).T.tolist()):
        groups.setdefault((sites[number].height, *key), []).append(number)
    batches = [
        own[n : n + _SITES_A_TASK]
        for own in groups.values()
        for n in range(0, len(own), _SITES_A_TASK)
    ]
    readers = {year: source.reader(*steps) for year, steps in years.items()}

    def make(key: tuple[int, list[int]]) -> _Task:
        year, numbers = key
        own = [sites[n] for n in numbers]
        level = level_for(sites[numbers[0]].height, source.heights)
        return _Task(readers[year], year, *years[year], numbers, own, places[:, numbers], level)

    steps = np.concatenate([np.arange(*own) for own in years.values()])
    totals, by_site = np.zeros((4, len(steps)), np.int64), np.zeros((len(sites), 3), np.int64)
    tasks = LazyItems(make, [(year, numbers) for year in years for numbers in batches])
    for task, (part, own) in runner.run("Production", _sum_power, tasks):
        first = np.searchsorted(steps, task.start)
        totals[:, first : first + part.shape[1]] += part
        by_site[task.numbers] += own
    return Sums._make([*(totals * _UNIT), by_site * _UNIT])
