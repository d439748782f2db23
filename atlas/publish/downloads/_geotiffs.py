"""A cloud-optimised GeoTIFF for each layer."""

import math

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas.formats.gis._geotiff import write_geotiff
from atlas.publish._edition import Edition
from atlas.publish._geometry import METRES_PER_DEGREE, Box, axis_edges, border_outlines, cell_sides
from atlas.publish._layers import layers_in
from atlas.publish._names import geotiff_file
from atlas.publish._resample import CellFinder, Raster, picture_raster, take

_DIRECTION = "prevailing_direction"
_UNEVEN_SHARE = 0.1
_PIXELS_A_CELL = 3
_MOST_PIXELS_A_CELL, _AFFORDABLE_SIDE = 16, 1024


def _is_even(edges: np.ndarray) -> bool:
    even, step = np.linspace(edges[0], edges[-1], len(edges), retstep=True)
    return bool(np.abs(edges - even).max() <= _UNEVEN_SHARE * step)


def _own_raster(mesh: Mesh) -> Raster | None:
    """One pixel for each cell, if the mesh is a regular grid."""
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
    return Raster(Box(west, south, east, north), mesh.shape, mesh.crs)


def _fine_raster(mesh: Mesh) -> Raster:
    """In degrees, and fine enough that the pixel at a cell's centre lies within that cell."""
    border = border_outlines(mesh)
    box, pixel = border.box(), cell_sides(border)[0] / METRES_PER_DEGREE / _PIXELS_A_CELL
    width = (box.east - box.west) * math.cos(math.radians((box.north + box.south) / 2.0))
    most = max(_AFFORDABLE_SIDE, math.sqrt(_MOST_PIXELS_A_CELL * mesh.lat.size))
    return picture_raster(box, math.ceil(min(max(width, box.north - box.south) / pixel, most)))


def write_geotiffs(edition: Edition, level: int) -> None:
    results = edition.open()
    mesh, height = results.mesh, results.heights[level]
    raster, cells = _own_raster(mesh), None
    if raster is None:
        raster = _fine_raster(mesh)
        cells = CellFinder(mesh).cells_of(raster)
    tags = {"title": edition.title, "comment": edition.notes, "height": f"{height:g}"}
    for name in [*(layer.variable for layer in layers_in(results.dataset)), _DIRECTION]:
        field, attrs = results.array(name, level), results.dataset[name].attrs

        def read(tile: Tile, field: np.ndarray = field) -> np.ndarray:
            return field[tile.slices] if cells is None else take(field, cells[tile.slices])

        with (edition.folder / geotiff_file(name, height)).writing() as path:
            write_geotiff(
                path,
                raster.shape,
                raster.box,
                raster.crs,
                read,
                [attrs["long_name"]],
                units=attrs["units"],
                tags=tags,
                averaged=name != _DIRECTION,
            )
