"""A year's sums of speed in the cells round stations."""

from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.sources.reading._reader import Reader
from atlas.wind.climate._calendar import Year
from atlas.wind.climate._profile import Level, wind_at
from atlas.wind.climate._sectors import sector_index


class Probe(NamedTuple):
    """One cell at one height."""

    row: int
    column: int
    level: Level


class YearSums(NamedTuple):
    sums: dict[Probe, tuple[list[float], int]]
    """The sums of valid speeds (m/s) by sector, and their number."""
    notes: set[str]


class StationsTask(NamedTuple):
    reader: Reader
    year: Year
    probes: tuple[Probe, ...]
    sectors: int


def sum_speeds(task: StationsTask) -> YearSums:
    rows, columns, _ = zip(*task.probes, strict=True)
    tile = Tile(min(rows), max(rows) + 1, min(columns), max(columns) + 1)
    heights = sorted({height for probe in task.probes for height in probe.level[1:]})
    sums, notes = dict.fromkeys(task.probes, ([0.0] * task.sectors, 0)), set[str]()
    for block in task.reader.blocks(task.year.start, task.year.stop, tile, heights):
        notes.update(block.notes)
        for probe in task.probes:
            cell = np.s_[:, probe.row - tile.y0, probe.column - tile.x0, None, None]
            winds = {
                height: wind._replace(first=wind.first[cell], second=wind.second[cell])
                for height, wind in block.winds.items()
            }
            speed, direction = wind_at(probe.level, winds).speed_and_direction()
            valid, (total, count) = np.isfinite(speed), sums[probe]
            sector = sector_index(np.nan_to_num(direction[valid]), task.sectors)
            added = total + np.bincount(sector, speed[valid], task.sectors)
            sums[probe] = added.tolist(), count + int(valid.sum())
    return YearSums(sums, notes)
