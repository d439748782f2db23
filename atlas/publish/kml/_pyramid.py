"""The tiles of one map in KML: pictures from afar, and a polygon for each cell close up.

A branch is a document that holds, for each of its 4 x 4 parts, a picture and a link with the same
Region. The picture shows up to a size on the screen and the link from that size on, so that one
hands over to the other exactly. A link leads to a smaller branch, or to a KMZ of cells.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles, with_neighbours
from atlas.formats._deflate import Bytes
from atlas.formats.gis._kml import Document, Region, html_text
from atlas.formats.text._template import numbers
from atlas.publish._edition import Edition, Task
from atlas.publish._geometry import Box, border_outlines, cell_outlines, cell_sides
from atlas.publish._layers import DIRECTION, LAYERS, Scale
from atlas.publish._names import tile_shape
from atlas.publish._resample import CellFinder, coloured_png, picture_canvas
from atlas.publish._stores import pick
from atlas.publish.kml._balloon import FIGURES, TABLES, balloon_frame, balloons, place_names
from atlas.publish.kml._cells import (
    OPACITY,
    Polygons,
    add_arrow_style,
    add_cell_styles,
    arrows,
    middle_cells,
)
from atlas.publish.kml._legend import LEGEND_FILE, arrow_legend, scale_legend
from atlas.store._results import Fields
from atlas.wind.climate._sectors import PREVAILING_SPEED

ROOT_FILE = "layer.kml"
_PARTS_A_SIDE = 4
_CELL_PIXELS = 12
"""How large cells are on the screen when polygons take over."""
_PICTURE_PIXELS = 256
_ARROW_SHARE = 0.75
_BRIEF_REMARK = "The layer of mean wind speed has this cell's wind rose and table."


class Pyramid(NamedTuple):
    """The layers of one store at one height. Each has a folder in ``edition.folder``."""

    edition: Edition
    level: int
    height: float
    scales: dict[str, Scale]
    has_arrows: bool
    with_tables: tuple[str, ...]
    """The layers whose balloons have the wind rose and the table."""


class _BranchPart(NamedTuple):
    """A tile within a branch, and its values on (y, x, ...)."""

    tile: Tile
    depth: int
    """0 for a tile of polygons, and one more for each branch above."""
    fields: Fields
    boxes: list[Box]
    cell_metres: float

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.fields["mean_speed"])

    @property
    def file(self) -> str:
        return f"{self.depth}/{self.tile.name}.kml" if self.depth else f"0/{self.tile.name}.kmz"

    def regions(self, box: Box) -> tuple[Region, Region]:
        """For the view from afar, and for the link."""
        pixels = math.ceil(_CELL_PIXELS * math.sqrt(self.tile.cells) / _PARTS_A_SIDE**self.depth)
        return Region(box, 0, pixels), Region(box, pixels)


def _shape_at(mesh_shape: tuple[int, int], depth: int) -> tuple[int, int]:
    rows, columns = tile_shape(mesh_shape)
    return rows * _PARTS_A_SIDE**depth, columns * _PARTS_A_SIDE**depth


def _pixel_cells(mesh: Mesh, tile: Tile, boxes: list[Box]) -> list[np.ndarray]:
    """For each box's picture, the tile's own flat cell numbers."""
    wider = with_neighbours(tile, mesh)
    numbering = np.full(wider.shape, -1)
    numbering[tile.relative_to(wider).slices] = np.arange(tile.cells).reshape(tile.shape)
    finder = CellFinder(mesh.crop(wider))
    found = (finder.cells_of(picture_canvas(box, _PICTURE_PIXELS)) for box in boxes)
    return [np.append(numbering, -1)[cells] for cells in found]


class _Branch:
    """Writes one branch of every layer, and the KMZ files of cells directly below it."""

    def __init__(self, pyramid: Pyramid, tile: Tile, depth: int) -> None:
        store = pyramid.edition.open()
        self._pyramid, self._edition, self._mesh = pyramid, pyramid.edition, store.mesh
        self._is_root = tile.shape == self._mesh.shape
        self._file = ROOT_FILE if self._is_root else f"{depth}/{tile.name}.kml"
        self._up = "" if self._is_root else "../"
        names = [*pyramid.scales, DIRECTION]
        if depth == 1:
            names += FIGURES + TABLES if pyramid.with_tables else FIGURES
        fields = store.fields(dict.fromkeys(names), pyramid.level, tile)
        self._parts = []
        for own in regular_tiles(tile.shape, _shape_at(self._mesh.shape, depth - 1)):
            if np.isfinite(fields["mean_speed"][own.slices]).any():
                moved = own.moved(tile.y0, tile.x0)
                border = border_outlines(self._mesh, moved)
                place = border.box().split(), cell_sides(border)[0]
                self._parts.append(_BranchPart(moved, depth - 1, pick(fields, own.slices), *place))

    def _document(self, label: str) -> Document:
        return Document(f"{label} at {self._pyramid.height:g} m", html_text(self._edition.notes))

    def write_pictures(self) -> None:
        pixels = [_pixel_cells(self._mesh, part.tile, part.boxes) for part in self._parts]
        for name, scale in self._pyramid.scales.items():
            layer, folder = LAYERS[name], self._edition.folder / name
            document = self._document(layer.english)
            if self._is_root:
                legend = scale_legend(layer, scale, self._pyramid.height, self._edition.caveats)
                (folder / LEGEND_FILE).write_bytes(legend)
                document.legend("Legend", LEGEND_FILE)
            for part, cells in zip(self._parts, pixels, strict=True):
                for side, box in enumerate(part.boxes):
                    file = f"{part.depth}/{part.tile.name}{'_east' * side}.png"
                    (folder / file).write_bytes(coloured_png(part.fields[name], scale, cells[side]))
                    far, near = part.regions(box)
                    document.overlay(
                        part.tile.name, self._up + file, box, opacity=OPACITY, region=far
                    )
                    document.link(part.tile.name, self._up + part.file, region=near)
            (folder / self._file).write_bytes(document.kml())

    def _arrow_document(self) -> Document:
        document = self._document("Prevailing direction")
        add_arrow_style(document, balloon_frame(self._edition))
        return document

    def _arrows(self, part: _BranchPart, spacing: int) -> Bytes:
        cells = middle_cells(part.known, spacing)
        lat, lon = self._mesh.lat[part.tile.slices][cells], self._mesh.lon[part.tile.slices][cells]
        metres = _ARROW_SHARE * part.cell_metres * (1 if self._mesh.is_scattered else spacing)
        return arrows(lat, lon, part.fields[DIRECTION][cells], metres)

    def write_arrows(self) -> None:
        """From afar, the arrows of a few cells, drawn longer."""
        document, folder, slots = self._arrow_document(), self._edition.folder / DIRECTION, []
        if self._is_root:
            (folder / LEGEND_FILE).write_bytes(arrow_legend(self._pyramid.height, PREVAILING_SPEED))
            document.legend("Legend", LEGEND_FILE, right=True)
        close_up = self._arrow_document()
        close_up.slot()
        for part in self._parts:
            if not part.depth:
                (folder / part.file).write_bytes(close_up.kmz(self._arrows(part, 1)))
            for box in part.boxes:
                far, near = part.regions(box)
                document.folder(part.tile.name, region=far).slot()
                slots.append(self._arrows(part, _PARTS_A_SIDE ** (part.depth + 1)))
                document.link(part.tile.name, self._up + part.file, region=near)
        (folder / self._file).write_bytes(document.kml(*slots))

    def _cell_document(self, name: str) -> Document:
        pyramid, document = self._pyramid, self._document(LAYERS[name].english)
        elsewhere = pyramid.with_tables and name not in pyramid.with_tables
        frame = balloon_frame(self._edition, _BRIEF_REMARK if elsewhere else "")
        add_cell_styles(document, pyramid.scales[name], frame, self._mesh.is_scattered)
        document.slot()
        return document

    def write_cells(self) -> None:
        pyramid, mesh, folder = self._pyramid, self._mesh, self._edition.folder
        documents = {name: self._cell_document(name) for name in pyramid.scales}
        kinds = {name in pyramid.with_tables for name in pyramid.scales}
        for part in self._parts:
            known, slices = part.known, part.tile.slices
            fields = pick(part.fields, known)
            names = place_names(mesh.lat[slices][known], mesh.lon[slices][known])
            polygons = Polygons.of(cell_outlines(mesh, part.tile).pick(known))
            html = {full: balloons(fields, names, pyramid.height, full=full) for full in kinds}
            for name, scale in pyramid.scales.items():
                data = {name: numbers(fields[name], LAYERS[name].decimals + 1)}
                own_html = html[name in pyramid.with_tables]
                marks = polygons.placemarks(names, scale.classify(fields[name]), own_html, data)
                (folder / name / part.file).write_bytes(documents[name].kmz(marks))


def _write_branch(pyramid: Pyramid, tile: Tile, depth: int) -> None:
    branch = _Branch(pyramid, tile, depth)
    branch.write_pictures()
    if pyramid.has_arrows:
        branch.write_arrows()
    if depth == 1:
        branch.write_cells()


def pyramid_tasks(pyramid: Pyramid, known: np.ndarray) -> list[Task]:
    """A task for each branch. ``known`` marks the cells that have a mean speed."""
    tasks: list[Task] = []
    for depth in itertools.count(1):
        tiles = regular_tiles(known.shape, _shape_at(known.shape, depth))
        tasks += [
            functools.partial(_write_branch, pyramid, tile, depth)
            for tile in tiles
            if known[tile.slices].any()
        ]
        if len(tiles) == 1:
            break
    return tasks
