"""Lay a mesh onto a regular raster. A pixel takes the cell that holds its centre, unblended."""

import io
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh
from atlas.publish._geometry import (
    METRES_PER_DEGREE,
    Box,
    axis_edges,
    is_scattered,
    near_longitude,
    site_sides,
    unit_vectors,
)
from atlas.publish._layers import Scale
from atlas.wind.geometry._crs import DEGREES, to_degrees, to_metres

OUTSIDE = -1
_PIXELS_AT_ONCE = 1 << 18


class Raster(NamedTuple):
    """Equal pixels within ``box``, which is in the units of ``crs``. Rows run northwards."""

    box: Box
    shape: tuple[int, int]
    crs: str = DEGREES

    @property
    def y(self) -> np.ndarray:
        return _centres(self.box.south, self.box.north, self.shape[0])

    @property
    def x(self) -> np.ndarray:
        return _centres(self.box.west, self.box.east, self.shape[1])


def _centres(low: float, high: float, count: int) -> np.ndarray:
    return low + (np.arange(count) + 0.5) * ((high - low) / count)


def picture_raster(box: Box, pixels: int) -> Raster:
    """A raster in degrees with that many pixels on its longer side, each about square."""
    height = box.north - box.south
    width = (box.east - box.west) * np.cos(np.radians((box.north + box.south) / 2.0))
    rows, columns = (max(1, round(pixels * side / max(height, width))) for side in (height, width))
    return Raster(box, (rows, columns))


class CellFinder:
    """Says which cell holds a place, as ``row * columns + column``, or ``OUTSIDE``."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        if mesh.kind in ("geographic", "projected"):
            self._edges = axis_edges(mesh)
            return
        from scipy.spatial import KDTree

        centres = unit_vectors(mesh.lat, mesh.lon)
        self._tree = KDTree(centres.reshape(-1, 3))
        if is_scattered(mesh):
            self._half_sides = site_sides(mesh).ravel() / METRES_PER_DEGREE / 2.0
            return
        # Rows of the inverse of (step in y, step in x, up) turn a shift into rows and columns.
        along_y, along_x = np.gradient(centres, axis=(0, 1))
        duals = np.stack([np.cross(along_x, centres), np.cross(centres, along_y)], axis=-2)
        with np.errstate(divide="ignore", invalid="ignore"):
            duals /= (duals[..., 0, :] * along_y).sum(axis=-1)[..., None, None]
        self._duals = duals.reshape(-1, 2, 3)
        self._reach = np.linalg.norm(np.abs(along_y) + np.abs(along_x), axis=-1).max()

    def _flat(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        rows, columns = self._mesh.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, row * columns + column, OUTSIDE).astype(np.int32)

    def _on_axes(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        y_edges, x_edges = self._edges
        if self._mesh.kind == "projected":
            x, y = to_metres(self._mesh.crs, lat, lon)
        else:
            x, y = x_edges[0] + (lon - x_edges[0]) % 360.0, lat
        return self._flat(
            np.searchsorted(y_edges, y, "right") - 1, np.searchsorted(x_edges, x, "right") - 1
        )

    def _among_sites(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        nearest = self._tree.query(unit_vectors(lat, lon))[1]
        site_lat, site_lon = self._mesh.lat.ravel()[nearest], self._mesh.lon.ravel()[nearest]
        east = near_longitude(lon - site_lon, 0.0) * np.cos(np.radians(site_lat))
        inside = np.maximum(np.abs(east), np.abs(lat - site_lat)) <= self._half_sides[nearest]
        return np.where(inside, nearest, OUTSIDE).astype(np.int32)

    def _on_curves(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        places = unit_vectors(lat, lon)
        gap, nearest = self._tree.query(places, distance_upper_bound=self._reach)
        nearest = np.where(np.isfinite(gap), nearest, 0)
        shift = np.rint(np.einsum("...ij,...j->i...", self._duals[nearest], places))
        row, column = np.divmod(nearest, self._mesh.shape[1])
        return self._flat(np.where(np.isfinite(gap), row + shift[0], -1), column + shift[1])

    def find(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """For places in degrees, as arrays that broadcast together."""
        known = np.isfinite(lat + lon)
        if not known.all():
            lat, lon = np.where(known, lat, 0.0), np.where(known, lon, 0.0)
        if self._mesh.kind in ("geographic", "projected"):
            found = self._on_axes(lat, lon)
        else:
            search = self._among_sites if is_scattered(self._mesh) else self._on_curves
            found = search(*np.broadcast_arrays(lat, lon))
        return np.where(known, found, OUTSIDE)

    def cells_of(self, raster: Raster) -> np.ndarray:
        """The cell of each pixel. A site always gets the pixel that it lies in."""
        cells = np.empty(raster.shape, np.int32)
        stride = max(1, _PIXELS_AT_ONCE // raster.shape[1])
        for rows in (slice(start, start + stride) for start in range(0, len(cells), stride)):
            x, y = raster.x[None, :], raster.y[rows, None]
            places = (y, x) if raster.crs == DEGREES else to_degrees(raster.crs, x, y)
            cells[rows] = self.find(*places)
        if is_scattered(self._mesh):
            self._mark_sites(cells, raster)
        return cells

    def _mark_sites(self, cells: np.ndarray, raster: Raster) -> None:
        box, x, y = raster.box, self._mesh.lon.ravel(), self._mesh.lat.ravel()
        if raster.crs == DEGREES:
            x = near_longitude(x, (box.west + box.east) / 2.0)
        else:
            x, y = to_metres(raster.crs, y, x)
        up, across = (
            (y - box.south) / (box.north - box.south),
            (x - box.west) / (box.east - box.west),
        )
        sites = np.flatnonzero((up >= 0) & (up < 1) & (across >= 0) & (across < 1))
        rows, columns = up[sites] * raster.shape[0], across[sites] * raster.shape[1]
        cells[rows.astype(int), columns.astype(int)] = sites


def take(field: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A field on (y, x) at a ``CellFinder``'s cells; NaN outside the mesh."""
    return np.where(cells == OUTSIDE, np.nan, field.ravel()[cells])


def coloured_png(values: np.ndarray, scale: Scale) -> bytes:
    """A picture of values whose rows run northwards. NaN is transparent."""
    from PIL import Image

    image = Image.fromarray(scale.classify(values)[::-1])
    image.putpalette(bytes.fromhex("".join(scale.colours).replace("#", "") + "808080"))
    file = io.BytesIO()
    image.save(file, "png", transparency=len(scale.colours))
    return file.getvalue()
