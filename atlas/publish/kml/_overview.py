"""One flat KMZ of mean speed, within the limits of Google Earth on the web."""

import math

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas.formats.gis._kml import Document, html_text, kmz
from atlas.formats.text._template import numbers
from atlas.publish._edition import Edition
from atlas.publish._geometry import Outlines, border_outlines, cell_outlines
from atlas.publish._layers import LAYERS, scale_for
from atlas.publish._names import OVERVIEW_KMZ
from atlas.publish._resample import CellFinder, coloured_png, picture_canvas, take
from atlas.publish.kml._balloon import FIGURES, TABLES, balloon_frame, balloons, place_names
from atlas.publish.kml._cells import OPACITY, Polygons, add_cell_styles, look_at, middle_cells
from atlas.publish.kml._legend import LEGEND_FILE, scale_legend
from atlas.wind.geometry._locate import near_longitude

MOST_POLYGONS = 9_990
"""Google Earth on the web takes 10,000 features, folders and overlays included."""
_MOST_PICTURE_PIXELS = 2048
_LAYER = LAYERS["mean_speed"]


def _block_side(known: np.ndarray) -> int:
    """Of the smallest squares of cells of which few enough hold a value."""
    rows, columns = np.nonzero(known)
    side = max(math.floor(math.sqrt(len(rows) / MOST_POLYGONS)), 1)
    while len(np.unique(rows // side * known.shape[1] + columns // side)) > MOST_POLYGONS:
        side += 1
    return side


def _block_outlines(mesh: Mesh, rows: np.ndarray, columns: np.ndarray, side: int) -> Outlines:
    """Of the blocks that hold these cells, which come in order of their blocks."""
    side = 1 if mesh.is_scattered else side
    parts = []
    for y0 in np.unique(rows - rows % side):
        band = Tile(y0, min(y0 + side, mesh.shape[0]), 0, mesh.shape[1])
        own = columns[(rows >= band.y0) & (rows < band.y1)]
        first = own - own % side
        last = np.minimum(first + side, mesh.shape[1]) - 1
        corners = [0, 0, -1, -1], np.column_stack([first, last, last, first]), [0, 1, 2, 3]
        parts.append(cell_outlines(mesh, band).pick(corners))
    lat, lon = map(np.concatenate, zip(*parts, strict=True))
    return Outlines(lat, near_longitude(lon, lon[:, :1]))


def _remark(mesh: Mesh, side: int) -> str:
    if side == 1:
        return ""
    if mesh.is_scattered:
        return f"One site in {side} can be clicked; the tiled KML has them all."
    return (
        f"Each block of {side} x {side} cells shows the figures of the one cell nearest "
        "its middle; the tiled KML has every cell."
    )


def write_overview(edition: Edition, level: int) -> None:
    """A polygon for each cell; or if there are too many, a picture with blocks to click on it."""
    store = edition.open()
    mesh, height = store.mesh, store.heights[level]
    speed, box = store.array(_LAYER.variable, level), border_outlines(mesh).box()
    scale, side = scale_for(_LAYER, speed, edition.min_speed), _block_side(np.isfinite(speed))
    assert scale
    remark = _remark(mesh, side)
    about = (
        f"{_LAYER.english} at {height:g} m. Click a cell for its figures. {remark} {edition.notes}"
    )
    document = Document(edition.title, html_text(about))
    look_at(document, box)
    add_cell_styles(document, scale, balloon_frame(edition, remark), mesh.is_scattered)
    document.legend("Legend", LEGEND_FILE)
    pictures = {LEGEND_FILE: scale_legend(_LAYER, scale, height, edition.caveats)}

    rows, columns = middle_cells(np.isfinite(speed), side)
    fields = store.cells(FIGURES + TABLES, level, rows * mesh.shape[1] + columns)
    classes = scale.classify(fields[_LAYER.variable])
    if remark:
        classes[:], finder = len(scale.colours), CellFinder(mesh)
        for number, part in enumerate(box.split()):
            cells = finder.cells_of(picture_canvas(part, _MOST_PICTURE_PIXELS))
            pictures[f"map{number}.png"] = coloured_png(take(speed, cells), scale)
            document.overlay(_LAYER.english, f"map{number}.png", part, opacity=OPACITY)
    document.folder(f"Cells at {height:g} m").slot()
    names = place_names(mesh.lat[rows, columns], mesh.lon[rows, columns])
    data = {n: numbers(fields[n], LAYERS[n].decimals + 1) for n in FIGURES if n in fields}
    polygons = Polygons.of(_block_outlines(mesh, rows, columns, side))
    marks = polygons.placemarks(names, classes, balloons(fields, names, height, full=True), data)
    (edition.folder / OVERVIEW_KMZ).write_bytes(kmz(document.kml(marks), pictures))
