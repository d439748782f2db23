"""Non-linear fine flow, made to agree with the linear coarse step on the coarse terrain.

IRA divides by the linear flow over the terrain that the weather model saw. So the fine flow is
multiplied by linear over non-linear flow on that same terrain. Where the DEM holds nothing more,
the atlas then comes back as it is, and not with the difference between two models.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from atlas.stages.terrain.flow._models import Arrays, FlowModel, LinearModel, Solver, as_posed
from atlas.stages.terrain.flow._pending import Pending
from atlas.stages.terrain.flow._rans import RansModel
from atlas.stages.terrain.ground._surface import Surface
from atlas.store._location import Location
from atlas.wind.geometry._grid import Grid

_STEPS_A_CELL, _STEPS_A_MARGIN = 4, 25
_MOST_FACTOR = 2.0
"""If even the coarse terrain stalls the wind, a ratio of two models there means little."""


class AlignedModel(FlowModel):
    """``seen`` gives elevation and ln z0 round a grid, as cells of ``cell_size`` m see them."""

    def __init__(
        self, fine: RansModel, seen: Callable[[Grid], tuple[Surface, Surface]], cell_size: float
    ) -> None:
        self._fine, self._seen, self._cell_size = fine, seen, cell_size
        self.heights, self.directions, self.lattice = fine.heights, fine.directions, fine.lattice

    @functools.cached_property
    def _coarse(self) -> RansModel:
        fine = self._fine
        step = min(self._cell_size / _STEPS_A_CELL, fine.margin / _STEPS_A_MARGIN)
        lattice = Grid.covering(fine.lattice.bounds, max(step, fine.lattice.step))
        elevation, log_roughness = self._seen(lattice)
        model = RansModel(
            elevation,
            log_roughness,
            self.heights,
            self.directions,
            lattice,
            fine.bounds,
            fine.origin,
        )
        model.margin = fine.margin
        return model

    def _round(self, grid: Grid) -> Grid:
        return Grid.covering(grid.bounds, self._coarse.lattice.step)

    def pending(self, grids: Sequence[Grid], reference: float, cache: Location) -> list[Pending]:
        self._reference = reference
        coarse = self._coarse.pending(list(map(self._round, grids)), reference, cache / "coarse")
        return self._fine.pending(grids, reference, cache) + coarse

    def inputs(self, grid: Grid) -> Arrays:
        coarse, around, fields = self._coarse, self._round(grid), dict(self._fine.inputs(grid))
        model = LinearModel(
            coarse.elevation, coarse.log_roughness, self.heights, self.directions, coarse.lattice
        )
        linear, own = model.solve(around, self._reference), coarse.inputs(around)
        factor = np.clip(linear["speed_ratio"] / own["speed_ratio"], 1 / _MOST_FACTOR, _MOST_FACTOR)
        turn = np.exp(1j * np.radians(linear["turning"] - own["turning"]))
        fields["speed_ratio"] *= around.interpolate(factor, *grid.points())
        fields["turning"] += np.angle(around.interpolate(turn, *grid.points()), deg=True)
        return fields | {"unsettled": np.maximum(fields["unsettled"], own["unsettled"])}

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        return as_posed
