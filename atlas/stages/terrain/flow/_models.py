"""Where flow fields come from. A further solver joins by being one more ``FlowModel``."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from atlas.stages.terrain.flow._pending import Pending
from atlas.stages.terrain.ground._surface import Surface
from atlas.store._location import Location
from atlas.wind.flow._linear import bands_for, linear_flow
from atlas.wind.geometry._grid import Grid

Arrays = Mapping[str, np.ndarray]
Solver = Callable[[Arrays], Arrays]
"""Gives speed_ratio and turning on (sector, height, y, x), from grid north; NaN where unknown.

It may add turbulence_intensity and inclination, and ``unsettled``: how far each sector that has
not converged still moves.
"""
FLOW_VERSION = 3
"""Raise it when the same inputs give another flow, so that no cache outlives the change."""

_MOST_REFINEMENT = 16
# Waves shorter than two such steps have faded to under 2 % at the lowest height.
_STEP_PER_HEIGHT = 0.75


class FlowModel(Protocol):
    """The two halves of the work are apart because only the caller's machine has the files."""

    heights: tuple[float, ...]
    directions: tuple[float, ...]
    lattice: Grid
    """Any grid with its step and through its points is solved without interpolation."""

    def pending(self, grids: Sequence[Grid], reference: float, cache: Location) -> list[Pending]:
        """The long work that the cache lacks, before ``inputs`` can be had on these grids.

        ``reference`` is the roughness of the flat ground that ratios are against.
        """
        return []

    def inputs(self, grid: Grid) -> Arrays:
        """All that the solver needs from files, to find the flow on a tile."""
        ...

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        """It must pickle small: it runs in a task."""
        ...


def as_posed(inputs: Arrays) -> Arrays:
    """The solver of a model whose inputs are its result."""
    return inputs


def model_lattice(grid: Grid, heights: tuple[float, ...], resolution: float) -> Grid:
    """The grid, refined until it shows all of the terrain that the lowest wind can feel."""
    wanted = max(resolution, _STEP_PER_HEIGHT * min(heights))
    return grid.refined(min(math.ceil(grid.step / wanted - 0.05) or 1, _MOST_REFINEMENT))


@dataclass
class LinearModel(FlowModel):
    elevation: Surface
    log_roughness: Surface
    heights: tuple[float, ...]
    directions: tuple[float, ...]
    lattice: Grid

    def _refinement(self, grid: Grid) -> int:
        return round(grid.step / self.lattice.step)

    def inputs(self, grid: Grid) -> Arrays:
        return {
            f"band{number}": np.array(
                [self.elevation.sample(band.grid), self.log_roughness.sample(band.grid)]
            )
            for number, band in enumerate(bands_for(grid.refined(self._refinement(grid))))
        }

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        settings = self._refinement(grid), self.heights, self.directions, reference_roughness
        return functools.partial(_solve_linear, grid, *settings)

    def solve(self, grid: Grid, reference_roughness: float) -> Arrays:
        """Both halves, on this machine."""
        return self.solver(grid, reference_roughness)(self.inputs(grid))


def _solve_linear(
    grid: Grid,
    refinement: int,
    heights: tuple[float, ...],
    directions: tuple[float, ...],
    reference: float,
    inputs: Arrays,
) -> Arrays:
    ground = [inputs[f"band{number}"] for number in range(len(inputs))]
    ratio, turning = linear_flow(grid, refinement, ground, heights, directions, reference)
    return {"speed_ratio": ratio, "turning": turning}
