"""The reference's annual means, from its tallies."""

from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas._tasks import LazyItems, Runner
from atlas.stages.tally._reference import Reference
from atlas.stages.tally._years import samples_to_count
from atlas.store._tallies import TallyWindow, height_layer
from atlas.wind.climate._annual import ratio


class _Task(NamedTuple):
    tallies: TallyWindow
    heights: list[float]
    needed: dict[int, int]
    """By year, the valid samples with which a cell counts."""


def _tile_means(task: _Task) -> np.ndarray:
    means = np.empty((len(task.heights), len(task.needed), *task.tallies.tile.shape))
    for level, height in enumerate(task.heights):
        for index, (year, needed) in enumerate(task.needed.items()):
            tally = task.tallies.read(year, height_layer(height))
            valid = tally["month_count"].sum(axis=-1)
            means[level, index].flat = ratio(
                tally["month_sum"].sum(axis=-1), valid * (valid >= needed)
            )
    return means


def annual_means(reference: Reference, runner: Runner) -> np.ndarray:
    """On (height, year, y, x) of the reference's own mesh."""
    tallies, years = reference.tallies, reference.tallies.choice().used
    needed = {year.year: samples_to_count(year, tallies.climate) for year in years}
    values = np.full((len(reference.heights), len(years), *tallies.mesh.shape), np.nan)

    def make(tile: Tile) -> _Task:
        return _Task(tallies.window(tile, years), reference.heights, needed)

    for task, means in runner.run("Reference means", _tile_means, LazyItems(make, tallies.tiles)):
        values[..., *task.tallies.tile.relative_to(tallies.region.window).slices] = means
    return values
