"""Flow that another solver has found: from NetCDF, or from a grid for each sector."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas.formats.gis._flow_file import FlowFile
from atlas.formats.gis._map_file import read_raster
from atlas.formats.gis._raster import Raster
from atlas.formats.wasp._sector_files import in_sector_order
from atlas.stages.terrain._settings import FlowGrids
from atlas.stages.terrain.flow._models import Arrays, Solver
from atlas.stages.terrain.ground._surface import Footprint, centre_of
from atlas.wind.geometry._grid import Grid, bilinear

_LEAST_RATIO, _MOST_RATIO = 0.01, 10.0
_PROBE_SIDE = 256


def _sector_rasters(patterns: Sequence[str], sectors: int) -> list[Raster]:
    paths: list[str] = []
    for pattern in patterns:
        folder, name = os.path.split(pattern)
        # The job's own folder may have brackets in its name.
        wanted = os.path.join(glob.escape(folder), name) if os.path.isdir(folder) else pattern
        found = [] if os.path.exists(pattern) else glob.glob(wanted)
        if len(found) > 1 and len(patterns) > 1:
            raise InputError(f"{pattern} matches several files. Give one glob, or list each file.")
        paths += in_sector_order(found, pattern) if len(found) == sectors else found or [pattern]
    rasters = [read_raster(path) for path in paths]
    if len(set(paths)) != sectors or len(paths) != sectors:
        raise InputError(
            f"{patterns[0]}: there are {len(set(paths))} different grids for {sectors} sectors. "
            "Give one for each sector, north first, or correct the number of sectors."
        )
    return rasters


def open_flow_grids(given: Sequence[FlowGrids]) -> FlowFile:
    """Grids that all share one layout. Where no turning is given, there is none."""
    levels = sorted(given, key=lambda grids: grids.height)
    heights, sectors = tuple(grids.height for grids in levels), levels[0].sectors
    if len(set(heights)) < len(heights) or any(grids.sectors != sectors for grids in levels):
        raise InputError("flow_grids must differ in height and agree in sectors. Correct them.")
    rasters = [
        [_sector_rasters(paths, sectors) for paths in (grids.speed_ratio, grids.turning) if paths]
        for grids in levels
    ]
    every = [raster for level in rasters for kind in level for raster in kind]
    first = every[0]
    for other in every:
        if other.shape != first.shape or not other.transform.almost_equals(first.transform, 0.01):
            raise InputError(
                f"{other.name} and {first.name} lie on different grids. Export both again."
            )

    def read(tile: Tile, level: int) -> np.ndarray:
        values = np.zeros((2, sectors, *tile.shape), np.float32)
        values[: len(rasters[level])] = [[r.read(tile) for r in kind] for kind in rasters[level]]
        return values

    files = tuple(file for raster in every for file in raster.files)
    return FlowFile(replace(first, files=files), False, heights, sectors, read)


def _checked(values: np.ndarray, name: str) -> np.ndarray:
    ratio, turning = values
    if (wrong := (ratio < 0) | (ratio > _MOST_RATIO) | (np.abs(turning) > 360)).any():
        raise InputError(
            f"{name}: the flow holds a speed ratio of {ratio[wrong][0]:g} with a turning of "
            f"{turning[wrong][0]:g}. Give ratios, where 1 is no change (not a speed-up in %), "
            "turning in degrees, and holes as the file's no-data value."
        )
    return values


def check_flow_values(flow: FlowFile) -> None:
    """Refuse speeds or speed-ups in place of ratios, by a look at the middle of the field."""
    y, x = (max(size - _PROBE_SIDE, 0) // 2 for size in flow.layout.shape)
    rows, columns = np.minimum(flow.layout.shape, _PROBE_SIDE)
    for level in range(len(flow.heights)):
        ratio = _checked(flow.read(Tile(y, y + rows, x, x + columns), level), flow.layout.name)[0]
        if np.isfinite(ratio).any() and not 0.25 < (middle := np.nanmedian(ratio)) < 3:
            raise InputError(
                f"{flow.layout.name}: a typical speed ratio is {middle:g}, where 1 is no change. "
                "Export the speed divided by the upstream speed at the same height."
            )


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
        ratio, turning = _checked(self.flow.read(tile, level), self.flow.layout.name)
        at = row - tile.y0, column - tile.x0
        return bilinear(ratio, *at), bilinear(np.exp(1j * np.radians(turning)), *at)

    def inputs(self, grid: Grid) -> Arrays:
        ratio, turning = np.zeros((2, self.sectors, len(self.heights), *grid.shape), np.float32)
        own = np.log(self.flow.heights)
        positions = np.interp(np.log(self.heights), own, np.arange(len(own))).round(4)
        for index, position in enumerate(positions):
            heading = np.zeros((self.sectors, *grid.shape), complex)
            for level in {int(np.floor(position)), int(np.ceil(position))}:
                share, (own_ratio, own_heading) = (
                    1 - abs(position - level),
                    self._level(grid, level),
                )
                ratio[:, index] += share * own_ratio
                heading += share * own_heading
            turning[:, index] = np.angle(heading, deg=True)
        return {"speed_ratio": np.maximum(ratio, _LEAST_RATIO), "turning": turning}

    def solver(self, grid: Grid, reference_roughness: float) -> Solver:
        return _as_posed
