"""Flow that another solver has found, as a flow model."""

from dataclasses import dataclass

import numpy as np

from atlas._errors import InputError
from atlas.formats.gis._flow_file import FlowFile
from atlas.stages.terrain.flow._models import Arrays, FlowModel, Solver, as_posed
from atlas.stages.terrain.ground._flow_grids import checked_flow
from atlas.stages.terrain.ground._surface import Footprint, centre_of
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.geometry._grid import Grid, bilinear

_LEAST_RATIO = 0.01


@dataclass
class ImportedModel(FlowModel):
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
        self.directions = tuple(sector_centres(self.flow.sectors).tolist())
        x, y = self.footprint.places(np.array(0), np.array(0))
        step = self.footprint.cell_sides(*centre_of(self.flow.layout))[0]
        self.lattice = Grid(float(x), float(y), step, 1, 1)

    def _level(self, grid: Grid, level: int) -> list[np.ndarray]:
        """The file's fields. Turning is a point on the unit circle, which has no jump at 180."""
        tile, (row, column) = self.footprint.window(grid.bounds), self.footprint.grid_indices(grid)
        ratio, turning, *more = checked_flow(self.flow.read(tile, level), self.flow.layout.name)
        fields = ratio, np.exp(1j * np.radians(turning)), *more
        return [bilinear(field, row - tile.y0, column - tile.x0) for field in fields]

    def _at_height(self, grid: Grid, height: float) -> np.ndarray:
        own = np.log(self.flow.heights)
        position = np.interp(np.log(height), own, np.arange(len(own))).round(4)
        levels = {int(np.floor(position)), int(np.ceil(position))}
        parts = [
            [(1 - abs(position - n)) * field for field in self._level(grid, n)] for n in levels
        ]
        ratio, heading, *more = map(sum, zip(*parts, strict=True))
        return np.array(
            [np.maximum(ratio, _LEAST_RATIO), np.angle(heading, deg=True), *more], np.float32
        )

    def inputs(self, grid: Grid) -> Arrays:
        fields = np.stack([self._at_height(grid, height) for height in self.heights], axis=2)
        return dict(
            zip(self.flow.fields, fields, strict=True), unsettled=np.array(self.flow.unsettled)
        )

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        return as_posed
