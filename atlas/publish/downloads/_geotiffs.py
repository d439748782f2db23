"""A cloud-optimised GeoTIFF for each layer."""

import math

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas.formats.gis._geotiff import write_geotiff
from atlas.publish._edition import Edition
from atlas.publish._geometry import METRES_PER_DEGREE, Box, axis_edges, border_outlines, cell_sides
from atlas.publish._layers import BEST_TURBINE, DIRECTION, layers_in
from atlas.publish._names import geotiff_file
from atlas.publish._resample import Canvas, CellFinder, picture_canvas, take
from atlas.wind.geometry._crs import DEGREES

_UNEVEN_SHARE = 0.1
_PIXELS_A_CELL = 3
_MOST_PIXELS_A_CELL, _AFFORDABLE_SIDE = 16, 1024


def _is_even(edges: np.ndarray) -> bool:
    even, step = np.linspace(edges[0], edges[-1], len(edges), retstep=True)
    return bool(np.abs(edges - even).max() <= _UNEVEN_SHARE * step)


def _own_box(mesh: Mesh) -> Box | None:
    """In the mesh's own units, if it is so regular that each cell can be a pixel."""
    if mesh.kind not in ("geographic", "projected"):
        return None
    edges = []
    for centres, own in zip((mesh.y, mesh.x), axis_edges(mesh), strict=True):
        if len(centres) > 1 and not _is_even(centres):
            return None
        # Not cut off at a pole, as the cells' own edges are: that would shift every row.
        half = (np.ptp(centres) / (len(centres) - 1) if len(centres) > 1 else np.ptp(own)) / 2.0
        edges.append((float(centres[0] - half), float(centres[-1] + half)))
    (south, north), (west, east) = edges
    return Box(west, south, east, north)


def _fine_canvas(mesh: Mesh) -> Canvas:
    """Fine enough that the pixel at a cell's centre lies within that cell."""
    border = border_outlines(mesh)
    box, pixel = border.box(), cell_sides(border)[0] / METRES_PER_DEGREE / _PIXELS_A_CELL
    most = max(_AFFORDABLE_SIDE, math.sqrt(_MOST_PIXELS_A_CELL * mesh.lat.size))
    return picture_canvas(box, math.ceil(min(max(box.sides) / pixel, most)))


def write_geotiffs(edition: Edition, level: int) -> None:
    store = edition.open()
    mesh, height = store.mesh, store.heights[level]
    box, shape, crs, cells = _own_box(mesh), mesh.shape, mesh.crs, None
    if box is None:
        canvas = _fine_canvas(mesh)
        box, shape, crs = canvas.box, canvas.shape, DEGREES
        cells = CellFinder(mesh).cells_of(canvas)
    tags = {"title": edition.title, "comment": edition.notes, "height": f"{height:g}"}
    for name in [*(layer.variable for layer in layers_in(store.dataset)), DIRECTION]:
        field, attrs = store.array(name, level), store.dataset[name].attrs

        def read(tile: Tile, field: np.ndarray = field) -> np.ndarray:
            return field[tile.slices] if cells is None else take(field, cells[tile.slices])

        with (edition.folder / geotiff_file(name, height)).writing() as path:
            write_geotiff(
                path,
                shape,
                box,
                crs,
                read,
                [attrs["long_name"]],
                units=attrs["units"],
                tags=tags,
                averaged=name not in (DIRECTION, BEST_TURBINE),
            )
