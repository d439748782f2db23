"""The outlines of cells, on every kind of mesh."""

import functools
from typing import Any, NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, with_neighbours
from atlas.wind.geometry._crs import to_degrees
from atlas.wind.geometry._locate import EARTH_RADIUS, degrees_of, near_longitude, unit_vectors

LONE_CELL_SIDE = 2000.0
"""Metres at which a site is drawn, and a cell that has no neighbour to size it."""
METRES_PER_DEGREE = float(np.radians(EARTH_RADIUS))
# Squares of this share of the distance between two sites cannot overlap.
_SITE_SHARE = 0.7
_CORNER_ROWS, _CORNER_COLUMNS = np.array([0, 0, 1, 1]), np.array([0, 1, 1, 0])


class Box(NamedTuple):
    """Outer edges. In degrees, ``west`` and ``east`` run on past 180 where the box crosses it."""

    west: float
    south: float
    east: float
    north: float

    @property
    def narrowing(self) -> float:
        """A degree of longitude at the middle, in degrees of latitude."""
        return np.cos(np.radians((self.north + self.south) / 2.0))

    @property
    def sides(self) -> tuple[float, float]:
        """Height and width, both in degrees of latitude."""
        return self.north - self.south, (self.east - self.west) * self.narrowing

    def split(self) -> list["Box"]:
        """One box within -180 to 180 degrees, or two where this one crosses that line."""
        moved = [(self.west + turn, self.east + turn) for turn in (0.0, -360.0, 360.0)]
        parts = [(max(west, -180.0), min(east, 180.0)) for west, east in moved]
        return [Box(w, self.south, e, self.north) for w, e in parts if e - w > 1e-9]


class Outlines(NamedTuple):
    """Cells' four corners in degrees, on (..., 4) and in order round the cell.

    A cell's longitudes stay near its centre's, so they pass 180 where the cell lies across it.
    """

    lat: np.ndarray
    lon: np.ndarray

    def pick(self, which: Any) -> "Outlines":
        return Outlines(self.lat[which], self.lon[which])

    def box(self) -> Box:
        """The narrowest box round all the cells."""
        west, east = self.lon.min(axis=-1).ravel(), self.lon.max(axis=-1).ravel()
        turn = np.where(west + east < 0.0, 360.0, 0.0)
        spans = [(west.min(), east.max()), ((west + turn).min(), (east + turn).max())]
        low, high = min(spans, key=lambda span: round(span[1] - span[0], 6))
        edges = low, self.lat.min(), min(high, low + 360.0), self.lat.max()
        return Box(*map(float, edges))


def _between(centres: np.ndarray) -> np.ndarray:
    """Points halfway between neighbours along the first axis, and as far beyond the two ends."""
    before, after = 2.0 * centres[:1] - centres[1:2], 2.0 * centres[-1:] - centres[-2:-1]
    padded = np.concatenate([before, centres, after])
    return (padded[:-1] + padded[1:]) / 2.0


def axis_edges(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Cell edges along y and x of a geographic or projected mesh. One row borrows x's step."""
    steps = [abs(axis[1] - axis[0]) for axis in (mesh.y, mesh.x) if len(axis) > 1]
    lone = LONE_CELL_SIDE / (METRES_PER_DEGREE if mesh.kind == "geographic" else 1.0)
    half = np.array([-0.5, 0.5]) * (steps[0] if steps else lone)
    y, x = (_between(a.astype(float)) if len(a) > 1 else a[0] + half for a in (mesh.y, mesh.x))
    return (np.clip(y, -90.0, 90.0) if mesh.kind == "geographic" else y), x


@functools.lru_cache(maxsize=2)
def site_sides(mesh: Mesh) -> np.ndarray:
    """The side in metres of the square that stands for each site, on (y, x)."""
    from scipy.spatial import KDTree

    points = unit_vectors(mesh.lat, mesh.lon).reshape(-1, 3)
    gap = KDTree(points).query(points, k=2)[0][:, 1] * EARTH_RADIUS
    return np.clip(_SITE_SHARE * gap, 10.0, LONE_CELL_SIDE).reshape(mesh.shape)


def _site_outlines(mesh: Mesh, tile: Tile) -> Outlines:
    lat, lon = mesh.lat[tile.slices][..., None], mesh.lon[tile.slices][..., None]
    side = site_sides(mesh)[tile.slices][..., None] / METRES_PER_DEGREE
    width = side / np.maximum(np.cos(np.radians(lat)), 0.01)
    north = np.clip(lat + (_CORNER_ROWS - 0.5) * side, -90.0, 90.0)
    return Outlines(north, lon + (_CORNER_COLUMNS - 0.5) * width)


def _nodes(mesh: Mesh, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude where the tile's cells meet, on (rows + 1, columns + 1)."""
    if mesh.kind == "curvilinear":
        wider = with_neighbours(tile, mesh)
        centres = unit_vectors(mesh.lat[wider.slices], mesh.lon[wider.slices])
        nodes = _between(_between(centres).swapaxes(0, 1)).swapaxes(0, 1)
        own = tile.relative_to(wider)
        return degrees_of(nodes[own.y0 : own.y1 + 1, own.x0 : own.x1 + 1])
    y_edges, x_edges = axis_edges(mesh)
    x, y = np.meshgrid(x_edges[tile.x0 : tile.x1 + 1], y_edges[tile.y0 : tile.y1 + 1])
    if mesh.kind == "projected":
        return to_degrees(mesh.crs, x, y)
    return y, x


def cell_outlines(mesh: Mesh, tile: Tile | None = None) -> Outlines:
    """The corners of a tile's cells, or of all, on (y, x, 4). A site gets a small square."""
    tile = tile or mesh.whole
    if mesh.is_scattered:
        return _site_outlines(mesh, tile)
    rows, columns = np.ogrid[: tile.shape[0], : tile.shape[1]]
    corners = rows[..., None] + _CORNER_ROWS, columns[..., None] + _CORNER_COLUMNS
    lat, lon = (nodes[corners] for nodes in _nodes(mesh, tile))
    return Outlines(lat, near_longitude(lon, mesh.lon[tile.slices][..., None]))


def border_outlines(mesh: Mesh, tile: Tile | None = None) -> Outlines:
    """On (cell, 4), for the cells that bound a tile or the mesh: far fewer than all."""
    y0, y1, x0, x1 = tile = tile or mesh.whole
    # A mesh round a pole reaches furthest inside itself.
    row = y0 + int(np.abs(mesh.lat[tile.slices]).argmax()) // tile.shape[1]
    sides = [Tile(y, y + 1, x0, x1) for y in (y0, row, y1 - 1)]
    sides += [Tile(y0, y1, x, x + 1) for x in (x0, x1 - 1)]
    parts = [cell_outlines(mesh, side) for side in dict.fromkeys(sides)]
    lat = np.concatenate([part.lat.reshape(-1, 4) for part in parts])
    return Outlines(lat, np.concatenate([part.lon.reshape(-1, 4) for part in parts]))


def cell_metres(mesh: Mesh) -> tuple[float, float]:
    """The typical shorter and longer side of the middle row's cells."""
    rows, columns = mesh.shape
    return cell_sides(cell_outlines(mesh, Tile(rows // 2, rows // 2 + 1, 0, columns)))


def cell_sides(outlines: Outlines) -> tuple[float, float]:
    """The typical shorter and longer side of the cells, in metres."""
    lat, lon = (corners.reshape(-1, 4) for corners in outlines)
    some = slice(None, None, max(1, len(lat) // 10_000))
    points = unit_vectors(lat[some], lon[some])
    sides = np.linalg.norm(points - np.roll(points, 1, axis=1), axis=-1) * EARTH_RADIUS
    short, long = sorted(np.median((sides[:, :2] + sides[:, 2:]) / 2.0, axis=0))
    return float(short), float(long)
