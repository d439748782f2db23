"""Each layer as a whole: its colour scale, and the raster that the map paints from afar.

The raster holds values and not colours, so that several regions can share one scale.
"""

from typing import Any, NamedTuple

import numpy as np

from atlas._mesh import Mesh
from atlas.publish._geometry import METRES_PER_DEGREE, Box, is_scattered
from atlas.publish._grids import MERCATOR_LIMIT, Grid, grown
from atlas.publish._layers import Layer, Scale, scale_for
from atlas.publish._resample import OUTSIDE, CellFinder
from atlas.publish._stores import Results
from atlas.publish.webmap._packing import pack, write_fields
from atlas.store._location import Location

# A grid of no more tiles is always painted cell by cell.
_FEW_TILES = 9
_PIXELS_PER_CELL, _SITE_PIXELS, _MOST_PIXELS = 3, 4, 1536
_QUANTILES, _QUANTILE_CELLS = 100, 20_000


def _mercator(lat: Any) -> Any:
    return np.arcsinh(np.tan(np.radians(lat)))


class Overview(NamedTuple):
    """Pixels that are equal in Web Mercator, within a box in degrees. Rows run southwards."""

    box: Box
    shape: tuple[int, int]

    def cells(self, mesh: Mesh) -> np.ndarray:
        """The flat index of each pixel's cell."""
        if is_scattered(mesh):
            return self._sites(mesh)
        box, (rows, columns), finder = self.box, self.shape, CellFinder(mesh)
        top, bottom = _mercator(box.north), _mercator(box.south)
        lat = np.degrees(np.arctan(np.sinh(top + (np.arange(rows) + 0.5) / rows * (bottom - top))))
        lon = box.west + (np.arange(columns) + 0.5) / columns * (box.east - box.west)
        bands = np.array_split(lat, -(-rows // 128))
        return np.concatenate([finder.find(band[:, None], lon[None, :]) for band in bands])

    def _sites(self, mesh: Mesh) -> np.ndarray:
        """A site may be far smaller than a pixel, so it takes its own and those round it."""
        box, cells = self.box, np.full(self.shape, OUTSIDE, np.int32)
        top, bottom = _mercator(box.north), _mercator(box.south)
        down = (top - _mercator(mesh.lat.ravel())) / (top - bottom)
        across = (mesh.lon.ravel() - box.west) % 360.0 / (box.east - box.west)
        sites = np.flatnonzero((down >= 0) & (down < 1) & (across < 1))
        rows, columns = (np.array([down, across])[:, sites].T * self.shape).T.astype(int)
        cells[rows, columns] = sites
        return grown(cells, _SITE_PIXELS)


def plan_overview(grid: Grid, box: Box, tile_count: int) -> Overview | None:
    """None where the cells are few."""
    box = box._replace(south=max(box.south, -MERCATOR_LIMIT), north=min(box.north, MERCATOR_LIMIT))
    if tile_count <= _FEW_TILES or box.north <= box.south:
        return None
    sides = np.array([np.degrees(_mercator(box.north) - _mercator(box.south)), box.east - box.west])
    metres = sides * METRES_PER_DEGREE * np.cos(np.radians((box.north + box.south) / 2.0))
    pixels = min(_PIXELS_PER_CELL * metres.max() / grid.cell_metres[0], _MOST_PIXELS)
    rows, columns = np.ceil(pixels * sides / sides.max()).astype(int).tolist()
    return Overview(box, (rows, columns))


class LevelTask(NamedTuple):
    store: Location
    folder: Location
    release: str
    level: int
    layers: list[Layer]
    min_speed: float
    overview: Overview | None


class Level(NamedTuple):
    """One height of one grid."""

    scales: dict[str, Scale]
    """Of the layers that have values."""
    cells: int
    windiest: int
    """A cell's flat index."""


def _floors(known: np.ndarray, scale: Scale) -> np.ndarray:
    """Lower edges of steps that no break of the scale cuts, and that are fine enough for others."""
    sample = np.sort(known[:: -(-len(known) // _QUANTILE_CELLS)])
    quantiles = sample[:: -(-len(sample) // _QUANTILES)]
    return np.unique(np.array([known.min(), *quantiles, *scale.breaks], np.float32))


def write_level(task: LevelTask) -> Level:
    results, scales = Results(task.store), {}
    cells = task.overview.cells(results.mesh) if task.overview else None
    for layer in task.layers:
        field = results.array(layer.variable, task.level).ravel()
        known = np.isfinite(field)
        if layer.variable == "mean_speed":
            count, windiest = int(known.sum()), int(np.where(known, field, -1.0).argmax())
        if not (scale := scale_for(layer, field, task.min_speed)):
            continue
        scales[layer.variable] = scale
        if cells is not None:
            floors = _floors(field[known], scale)
            steps = np.where(known, np.searchsorted(floors, field, "right") - 1, -1).astype("i1")
            raster = np.where(cells == OUTSIDE, np.int8(-1), steps[cells])
            fields = {"floors": pack(floors), "step": pack(raster, 0)}
            write_fields(task.folder / f"overview/{layer.variable}.js", task.release, fields)
    return Level(scales, count, windiest)
