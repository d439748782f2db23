"""One flat KMZ of mean speed, within the limits of Google Earth on the web."""

import math
from functools import partial

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas.formats._deflate import Bytes
from atlas.formats.gis._kml import Document, html_text
from atlas.formats.text._template import numbers
from atlas.publish._climates import ComparedClimate
from atlas.publish._edition import Edition, Task
from atlas.publish._geometry import Outlines, border_outlines, cell_outlines
from atlas.publish._layers import LAYERS, Scale, scale_for
from atlas.publish._names import OVERVIEW_KMZ
from atlas.publish._resample import CellFinder, coloured_png, picture_canvas
from atlas.publish._stores import MappedStore, StoreReader
from atlas.publish.kml._balloon import FIGURES, TABLES, balloon_frame, balloons, place_names
from atlas.publish.kml._cells import OPACITY, Polygons, add_cell_styles, look_at, middle_cells
from atlas.publish.kml._climates import add_climates
from atlas.publish.kml._legend import LEGEND_FILE, scale_legend
from atlas.wind.geometry._locate import near_longitude

MOST_POLYGONS = 9_990
"""Google Earth on the web takes 10,000 features, folders and overlays included."""
_MOST_AREAS, _MOST_CLIMATES, _FEATURES_AN_AREA = 50, 2000, 3
_MOST_PICTURE_PIXELS = 2048
_LAYER = LAYERS["mean_speed"]


def _block_side(known: np.ndarray, most: int) -> int:
    """Of the smallest squares of cells of which few enough hold a value."""
    rows, columns = np.nonzero(known)
    side = max(math.floor(math.sqrt(len(rows) / most)), 1)
    while len(np.unique(rows // side * known.shape[1] + columns // side)) > most:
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


class _Overview:
    def __init__(self, document: Document, has_areas: bool) -> None:
        self.document, self._has_areas = document, has_areas
        self.pictures: dict[str, bytes] = {}
        self.slots: list[Bytes] = []

    def add_legend(self, scale: Scale, height: float, caveats: tuple[str, ...]) -> None:
        is_second = LEGEND_FILE in self.pictures
        name = "second_" * is_second + LEGEND_FILE
        self.pictures[name] = scale_legend(_LAYER, scale, height, () if is_second else caveats)
        self.document.legend("Legend", name, right=is_second)

    def add_grid(
        self, edition: Edition, store: StoreReader, level: int, scale: Scale, most: int
    ) -> None:
        """A polygon for each cell; or if they are over ``most``, a picture with blocks to click.

        Polygons hide any picture, so grids that lie on one another are all pictures.
        """
        mesh, height, speed = store.mesh, store.heights[level], store.array(_LAYER.variable, level)
        side, number = _block_side(np.isfinite(speed), most), len(self.slots)
        remark, prefix = _remark(mesh, side), f"g{number}_" if number else ""
        frame = balloon_frame(edition, remark)
        add_cell_styles(self.document, scale, frame, mesh.is_scattered, f"{prefix}c")
        rows, columns = middle_cells(np.isfinite(speed), side)
        fields = store.cells(FIGURES + TABLES, level, rows * mesh.shape[1] + columns)
        classes = scale.classify(fields[_LAYER.variable])
        area = store.dataset.attrs.get("area")
        if remark or (self._has_areas and not mesh.is_scattered):
            classes[:], finder = len(scale.colours), CellFinder(mesh)
            pixels = (
                min(_MOST_PICTURE_PIXELS, 16 * max(mesh.shape)) if area else _MOST_PICTURE_PIXELS
            )
            for half, part in enumerate(border_outlines(mesh).box().split()):
                name = f"{prefix}map{half}.png"
                cells = finder.cells_of(picture_canvas(part, pixels))
                self.pictures[name] = coloured_png(speed, scale, cells)
                opacity, order = (1.0, _MOST_AREAS - number) if area else (OPACITY, None)
                self.document.overlay(_LAYER.english, name, part, opacity=opacity, order=order)
        label = f"Terrain grid {area}" if area else "Cells"
        self.document.folder(f"{label} at {height:g} m").slot()
        names = place_names(mesh.lat[rows, columns], mesh.lon[rows, columns])
        data = {n: numbers(fields[n], LAYERS[n].decimals + 1) for n in FIGURES if n in fields}
        polygons = Polygons.of(_block_outlines(mesh, rows, columns, side))
        html = balloons(fields, names, height, full=not area)
        self.slots.append(polygons.placemarks(names, classes, html, data, f"{prefix}c"))


def write_overview(
    edition: Edition, grids: list[tuple[Edition, int]], climates: list[ComparedClimate]
) -> None:
    """``grids`` are the stores, finest first, each with its level. Equal heights share a scale."""
    opened = [(own, own.open(), level) for own, level in grids]
    lead, store, level = opened[0]
    about = f"{_LAYER.english} at {store.heights[level]:g} m. Click a cell for its figures."
    document = Document(edition.title, html_text(f"{about} {lead.notes}"))
    look_at(document, border_outlines(store.mesh).box())
    overview, scales = _Overview(document, len(grids) > 1), {}
    for height in dict.fromkeys(store.heights[level] for _, store, level in opened):
        alike = [
            s.array(_LAYER.variable, n).ravel() for _, s, n in opened if s.heights[n] == height
        ]
        scale = scale_for(_LAYER, np.concatenate(alike), edition.min_speed)
        assert scale
        scales[height] = scale
        overview.add_legend(scale, height, lead.caveats)
    most = (MOST_POLYGONS - len(climates) - _FEATURES_AN_AREA * (len(grids) - 1)) // len(grids)
    for own, store, level in opened:
        overview.add_grid(own, store, level, scales[store.heights[level]], most)
    add_climates(document, climates, None)
    content = document.kmz(*overview.slots, pictures=overview.pictures)
    (edition.folder / OVERVIEW_KMZ).write_bytes(content)


def overview_task(
    edition: Edition, stores: list[tuple[MappedStore, int]], climates: list[ComparedClimate]
) -> Task:
    """At the first store's main height: the areas that have it, and the atlas as near as it can."""
    height = stores[0][0].heights[stores[0][1]]
    grids = []
    for number, (store, level) in enumerate(stores):
        same = [n for n in store.filled_levels if store.heights[n] == height]
        if not store.area or (same and number < _MOST_AREAS):
            grids.append((edition.for_store(store), [*same, level][0]))
    return partial(write_overview, edition, grids, climates[:_MOST_CLIMATES])
