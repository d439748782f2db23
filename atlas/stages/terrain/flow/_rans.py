"""The k-epsilon solver as a flow model, on overlapping tiles that are blended."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from atlas._mesh import Tile
from atlas.stages.terrain.flow._models import Arrays, FlowModel, Solver, as_posed
from atlas.stages.terrain.flow._pending import Pending, load_solution
from atlas.stages.terrain.ground._surface import Surface
from atlas.store._location import Location
from atlas.wind.flow.rans._layout import Layout, margin_for, survey
from atlas.wind.flow.rans._solve import Problem, Section, wind_fields
from atlas.wind.geometry._grid import Bounds, Grid

MAX_RANS_POINTS = 10_000_000
TILE_SIDE, _OVERLAP = 160, 16
"""In points. The side bounds a task's memory."""


class DirectionReport(TypedDict):
    direction: float
    cells: int
    """Of all its tiles."""
    iterations: int
    """The most that a tile took."""
    converged: bool
    movement: float
    """The most that the speed ratio moved between the last two checks."""


def _spans(size: int) -> list[tuple[int, int]]:
    count = max(math.ceil((size - _OVERLAP) / (TILE_SIDE - _OVERLAP)), 1)
    starts = np.linspace(0, size - _OVERLAP, count + 1).round().astype(int).tolist()
    return [(start, following + _OVERLAP) for start, following in itertools.pairwise(starts)]


def _weights(tile: Tile) -> np.ndarray:
    """Falling to nothing across the overlap."""
    ramps = (np.minimum(np.arange(size), np.arange(size)[::-1]) + 1 for size in tile.shape)
    return np.outer(*(np.minimum(ramp, _OVERLAP + 1) for ramp in ramps))


@dataclass
class RansModel(FlowModel):
    """Its lattice is the mesh's cell size, and holds ``bounds``."""

    elevation: Surface
    log_roughness: Surface
    heights: tuple[float, ...]
    directions: tuple[float, ...]
    lattice: Grid
    bounds: Bounds
    origin: tuple[float, float]
    _files: dict[Tile, list[Location]] = field(default_factory=dict)
    """By direction, for the tiles that ``pending`` was asked about."""

    @functools.cached_property
    def margin(self) -> float:
        return margin_for(self.elevation.sample, self.bounds, self.lattice.step, max(self.heights))

    def _window(self, grid: Grid) -> Tile:
        lattice = self.lattice
        row, column = (
            round(gap / grid.step) for gap in (grid.y0 - lattice.y0, grid.x0 - lattice.x0)
        )
        return Tile(0, grid.ny, 0, grid.nx).moved(row, column)

    def _problem(self, layout: Layout) -> Problem:
        columns = layout.columns(self.elevation.sample, self.log_roughness.sample)
        return Problem(layout, columns, self.heights)

    def pending(self, grids: Sequence[Grid], reference: float, cache: Location) -> list[Pending]:
        windows = list(map(self._window, grids))
        for rows, columns in itertools.product(*map(_spans, self.lattice.shape)):
            if any(map((tile := Tile(*rows, *columns)).overlap, windows)):
                self._files[tile] = [cache / f"{tile.name}-{d!r}.npz" for d in self.directions]
        kept = set(cache.names())
        missing = [
            (tile, direction, file)
            for tile, files in self._files.items()
            for direction, file in zip(self.directions, files, strict=True)
            if file.name not in kept
        ]
        if not missing:
            return []
        site = survey(
            self.elevation.sample,
            self.bounds,
            self.origin,
            self.margin,
            min(self.heights),
            reference,
        )
        layouts = [(Layout(site, self.lattice.crop(t), d), file) for t, d, file in missing]
        return [
            Pending(one.cells, file, functools.partial(self._problem, one)) for one, file in layouts
        ]

    def inputs(self, grid: Grid) -> Arrays:
        window, unsettled = self._window(grid), np.zeros(len(self.directions))
        wind = np.zeros((4, len(self.directions), len(self.heights), *grid.shape), np.float32)
        total = np.zeros(grid.shape, np.float32)
        for tile, files in self._files.items():
            if not (shared := tile.overlap(window)):
                continue
            own, wanted = shared.relative_to(tile).slices, shared.relative_to(window).slices
            total[wanted] += (weights := _weights(tile)[own])
            for index, solution in enumerate(map(load_solution, files)):
                wind[:, index, :, *wanted] += weights * solution.wind[..., *own]
                if not solution.converged:
                    unsettled[index] = max(unsettled[index], solution.movement)
        return wind_fields(wind / total) | {"unsettled": unsettled}

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        return as_posed

    def reports(self) -> list[DirectionReport]:
        reports = []
        for index, direction in enumerate(self.directions):
            facts = [load_solution(files[index])[2:] for files in self._files.values()]
            cells, iterations, movement, converged = zip(*facts, strict=True)
            reports.append(
                DirectionReport(
                    direction=direction,
                    cells=sum(cells),
                    iterations=max(iterations),
                    converged=all(converged),
                    movement=round(max(movement), 4),
                )
            )
        return reports

    def section(self, index: int) -> Section:
        """Of a direction: that of the tile with the most reversed flow, or the highest ground."""
        sections = (load_solution(files[index]).section for files in self._files.values())
        return max(sections, key=lambda one: ((one.forward < 0).sum(), one.ground.max()))
