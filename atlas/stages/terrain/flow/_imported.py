"""Flow that another solver has found, as a flow model."""

from dataclasses import dataclass

import numpy as np

from atlas._errors import InputError
from atlas.formats.gis._flow_file import FlowFile
from atlas.stages.terrain.flow._models import Arrays, Solver
from atlas.stages.terrain.ground._flow_grids import checked_flow
from atlas.stages.terrain.ground._surface import Footprint, centre_of
from atlas.wind.geometry._grid import Grid, bilinear

_LEAST_RATIO = 0.01


def _as_posed(inputs: Arrays) -> tuple[np.ndarray, np.ndarray]:
    return inputs["speed_ratio"], inputs["turning"]


@dataclass(frozen=True)
class ImportedModel:
    """Bilinear between the file's points, and linear in log height between its levels."""

    flow: FlowFile
    footprint: Footprint
    heights: tuple[float, ...]

    def __post_init__(self) -> None:
        own = self.flow.heights
        for height in self.heights:
            if not own[0] - 0.01 <= height <= own[-1] + 0.01:
                raise InputError(
                    f"{self.flow.layout.name} has no flow at {height:g} m: its heights are "
                    f"{', '.join(f'{h:g}' for h in own)} m. Ask for one of them or a height "
                    "between, or compute the flow at this one too."
                )

    @property
    def sectors(self) -> int:
        return self.flow.sectors

    @property
    def lattice(self) -> Grid:
        x, y = self.footprint.places(np.array(0), np.array(0))
        return Grid(
            float(x), float(y), self.footprint.cell_sides(*centre_of(self.flow.layout))[0], 1, 1
        )

    def _level(self, grid: Grid, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The ratio, and the turning as a point on the unit circle, which has no jump at 180."""
        tile, (row, column) = self.footprint.window(grid.bounds), self.footprint.grid_indices(grid)
        ratio, turning = checked_flow(self.flow.read(tile, level), self.flow.layout.name)
        at = row - tile.y0, column - tile.x0
        return bilinear(ratio, *at), bilinear(np.exp(1j * np.radians(turning)), *at)

    def inputs(self, grid: Grid) -> Arrays:
        ratio, turning = np.zeros((2, self.sectors, len(self.heights), *grid.shape), np.float32)
        own = np.log(self.flow.heights)
        positions = np.interp(np.log(self.heights), own, np.arange(len(own))).round(4)
        for index, position in enumerate(positions):
            heading = np.zeros((self.sectors, *grid.shape), complex)
            for level in {int(np.floor(position)), int(np.ceil(position))}:
                share = 1 - abs(position - level)
                own_ratio, own_heading = self._level(grid, level)
                ratio[:, index] += share * own_ratio
                heading += share * own_heading
            turning[:, index] = np.angle(heading, deg=True)
        return {"speed_ratio": np.maximum(ratio, _LEAST_RATIO), "turning": turning}

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        return _as_posed
