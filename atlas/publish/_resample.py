"""Lay a mesh onto a canvas of pixels. A pixel takes the cell that holds its centre, unblended."""

import io
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh
from atlas.publish._geometry import METRES_PER_DEGREE, Box, axis_edges, site_sides
from atlas.publish._layers import Scale
from atlas.wind.geometry._crs import Places, to_metres
from atlas.wind.geometry._locate import near_longitude, unit_vectors

OUTSIDE = -1
_PIXELS_AT_ONCE = 1 << 18
# Over so short a stretch, a parallel bends by a few centimetres in a projection.
_STRAIGHT_DEGREES = 0.01


class Canvas(NamedTuple):
    """Equal pixels within a box in degrees. Rows run northwards."""

    box: Box
    shape: tuple[int, int]


def _centres(low: float, high: float, count: int) -> np.ndarray:
    return low + (np.arange(count) + 0.5) * ((high - low) / count)


def picture_canvas(box: Box, pixels: int) -> Canvas:
    """A canvas with that many pixels on its longer side, each about square."""
    rows, columns = (max(1, round(pixels * side / max(box.sides))) for side in box.sides)
    return Canvas(box, (rows, columns))


def _along_parallels(crs: str, lat: np.ndarray, lon: np.ndarray) -> Places:
    """As ``to_metres`` for a column of latitudes and rising longitudes, projecting only a few."""
    knots = np.linspace(lon[0], lon[-1], int((lon[-1] - lon[0]) / _STRAIGHT_DEGREES) + 2)
    if len(knots) >= len(lon):
        return to_metres(crs, lat, lon)
    position = np.interp(lon, knots, np.arange(len(knots)))
    before = position.astype(int).clip(max=len(knots) - 2)
    x, y = (
        at.take(before, axis=1) + np.diff(at).take(before, axis=1) * (position - before)
        for at in to_metres(crs, lat, knots)
    )
    return x, y


class CellFinder:
    """Says which cell holds a place, as ``row * columns + column``, or ``OUTSIDE``.

    Unlike ``locate``, it keeps to the outlines that are drawn, and prepares once for many pixels.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        if mesh.kind in ("geographic", "projected"):
            self._edges = axis_edges(mesh)
            return
        from scipy.spatial import KDTree

        centres = unit_vectors(mesh.lat, mesh.lon)
        self._tree = KDTree(centres.reshape(-1, 3))
        if mesh.is_scattered:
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

    def _on_axes(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        y_edges, x_edges = self._edges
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
        if self._mesh.kind == "projected":
            found = self._on_axes(*to_metres(self._mesh.crs, lat, lon))
        elif self._mesh.kind == "geographic":
            west = self._edges[1][0]
            found = self._on_axes(west + (lon - west) % 360.0, lat)
        else:
            search = self._among_sites if self._mesh.is_scattered else self._on_curves
            found = search(*np.broadcast_arrays(lat, lon))
        return np.where(known, found, OUTSIDE)

    def find_across(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """On (lat, lon), for every pair of the two. A band at a time, to save memory."""
        stride = max(1, _PIXELS_AT_ONCE // len(lon))
        bands = (lat[start : start + stride, None] for start in range(0, len(lat), stride))
        if self._mesh.kind != "projected":
            return np.concatenate([self.find(band, lon[None, :]) for band in bands])
        places = (_along_parallels(self._mesh.crs, band, lon) for band in bands)
        return np.concatenate([self._on_axes(x, y) for x, y in places])

    def cells_of(self, canvas: Canvas) -> np.ndarray:
        """The cell of each pixel. A site always gets the pixel that it lies in."""
        (west, south, east, north), (rows, columns) = canvas
        cells = self.find_across(_centres(south, north, rows), _centres(west, east, columns))
        if self._mesh.is_scattered:
            lon = near_longitude(self._mesh.lon.ravel(), (west + east) / 2.0)
            up = (self._mesh.lat.ravel() - south) / (north - south)
            mark_sites(cells, up, (lon - west) / (east - west))
        return cells


def mark_sites(cells: np.ndarray, row: np.ndarray, column: np.ndarray) -> None:
    """Give each site the pixel that it lies in. Its place is in shares of the picture's sides."""
    sites = np.flatnonzero((row >= 0) & (row < 1) & (column >= 0) & (column < 1))
    rows, columns = row[sites] * cells.shape[0], column[sites] * cells.shape[1]
    cells[rows.astype(int), columns.astype(int)] = sites


def grown(cells: np.ndarray, radius: float) -> np.ndarray:
    """The cell of each pixel, once sites have grown into dots of that many pixels."""
    from scipy.ndimage import distance_transform_edt

    gap, nearest = distance_transform_edt(cells == OUTSIDE, return_indices=True)
    return np.where(gap <= radius, cells[tuple(nearest)], OUTSIDE)


def take(field: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A field on (y, x) at a ``CellFinder``'s cells; NaN outside the mesh."""
    return np.where(cells == OUTSIDE, np.nan, field.ravel()[cells])


def coloured_png(values: np.ndarray, scale: Scale, cells: np.ndarray | None = None) -> bytes:
    """A picture of values, or of those at ``cells``. Rows run northwards; NaN is transparent."""
    from PIL import Image

    classes = scale.classify(values)
    if cells is not None:
        classes = np.append(classes, scale.classify(np.array([np.nan]))).take(cells)
    image = Image.fromarray(classes[::-1])
    image.putpalette(bytes.fromhex("".join(scale.colours).replace("#", "") + "808080"))
    file = io.BytesIO()
    image.save(file, "png", transparency=len(scale.colours))
    return file.getvalue()
