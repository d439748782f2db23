"""One flat KMZ of mean speed, within the limits of Google Earth on the web."""

import itertools
import math

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas.formats.gis._kml import Document, html_text, kmz
from atlas.formats.text._template import numbers
from atlas.publish._edition import Edition
from atlas.publish._geometry import (
    Outlines,
    border_outlines,
    cell_outlines,
    is_scattered,
    near_longitude,
)
from atlas.publish._layers import LAYERS, scale_for
from atlas.publish._names import OVERVIEW_KMZ
from atlas.publish._resample import CellFinder, coloured_png, picture_raster, take
from atlas.publish.kml._balloon import FIGURES, TABLES, balloon_frame, balloons, place_names
from atlas.publish.kml._cells import OPACITY, Polygons, add_cell_styles, look_at, middle_cells
from atlas.publish.kml._legend import LEGEND_FILE, scale_legend

MOST_POLYGONS = 9_990
"""Google Earth on the web takes 10,000 features, folders and overlays included."""
_MOST_PICTURE_PIXELS = 2048
_LAYER = LAYERS["mean_speed"]


def _block_shape(known: np.ndarray) -> tuple[int, int]:
    """The smallest blocks of cells of which few enough hold a value."""
    rows, columns = np.nonzero(known)
    start = math.sqrt(len(rows) / MOST_POLYGONS)
    return next(
        (side, side)
        for side in itertools.count(max(math.floor(start), 1))
        if len(np.unique(rows // side * known.shape[1] + columns // side)) <= MOST_POLYGONS
    )


def _block_outlines(
    mesh: Mesh, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> Outlines:
    """Of the blocks that hold these cells, which come in order of their blocks."""
    shape = (1, 1) if is_scattered(mesh) else shape
    parts = []
    for y0 in np.unique(rows - rows % shape[0]):
        band = Tile(y0, min(y0 + shape[0], mesh.shape[0]), 0, mesh.shape[1])
        own = columns[(rows >= band.y0) & (rows < band.y1)]
        first = own - own % shape[1]
        last = np.minimum(first + shape[1], mesh.shape[1]) - 1
        corners = [0, 0, -1, -1], np.column_stack([first, last, last, first]), [0, 1, 2, 3]
        parts.append(cell_outlines(mesh, band).pick(corners))
    lat, lon = map(np.concatenate, zip(*parts, strict=True))
    return Outlines(lat, near_longitude(lon, lon[:, :1]))


def _remark(mesh: Mesh, shape: tuple[int, int]) -> str:
    if shape == (1, 1):
        return ""
    if is_scattered(mesh):
        return f"One site in {shape[1]} can be clicked; the tiled KML has them all."
    return (
        f"Each block of {shape[0]} x {shape[1]} cells shows the figures of the one cell nearest "
        "its middle; the tiled KML has every cell."
    )


def write_overview(edition: Edition, level: int) -> None:
    """A polygon for each cell; or if there are too many, a picture with blocks to click on it."""
    results = edition.open()
    mesh, height = results.mesh, results.heights[level]
    speed, box = results.array(_LAYER.variable, level), border_outlines(mesh).box()
    scale, shape = scale_for(_LAYER, speed, edition.min_speed), _block_shape(np.isfinite(speed))
    assert scale
    remark = _remark(mesh, shape)
    about = (
        f"{_LAYER.english} at {height:g} m. Click a cell for its figures. {remark} {edition.notes}"
    )
    document = Document(edition.title, html_text(about))
    look_at(document, box)
    add_cell_styles(document, scale, balloon_frame(edition, remark), is_scattered(mesh))
    document.legend("Legend", LEGEND_FILE)
    pictures = {LEGEND_FILE: scale_legend(_LAYER, scale, height, edition.caveats)}

    rows, columns = middle_cells(np.isfinite(speed), shape)
    fields = results.cells(FIGURES + TABLES, level, rows * mesh.shape[1] + columns)
    classes = scale.classify(fields[_LAYER.variable])
    if remark:
        classes[:], finder = len(scale.colours), CellFinder(mesh)
        for number, part in enumerate(box.split()):
            cells = finder.cells_of(picture_raster(part, _MOST_PICTURE_PIXELS))
            pictures[f"map{number}.png"] = coloured_png(take(speed, cells), scale)
            document.overlay(_LAYER.english, f"map{number}.png", part, opacity=OPACITY)
    document.folder(f"Cells at {height:g} m").slot()
    names = place_names(mesh.lat[rows, columns], mesh.lon[rows, columns])
    data = {n: numbers(fields[n], LAYERS[n].decimals + 1) for n in FIGURES if n in fields}
    polygons = Polygons.of(_block_outlines(mesh, rows, columns, shape))
    marks = polygons.placemarks(names, classes, balloons(fields, names, height, full=True), data)
    (edition.folder / OVERVIEW_KMZ).write_bytes(kmz(document.kml(marks), pictures))
