"""Find places on a mesh."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from atlas._mesh import Mesh
from atlas.wind.geometry._crs import to_metres

EARTH_RADIUS = 6_371_000.0
LONE_CELL_REACH = 50_000.0
"""Metres within which a place belongs to a site, or to a cell that has no neighbour to size it."""


class Corners(NamedTuple):
    """The four cells round each place, on a last axis, with their bilinear weights."""

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    """NaN for a place outside the mesh."""

    def interpolate(self, field: np.ndarray) -> np.ndarray:
        """A field on (..., y, x) at the places. NaN in a cell that has weight gives NaN."""
        values = np.where(self.weights == 0.0, 0.0, field[..., self.rows, self.columns])
        return (values * self.weights).sum(axis=-1)


def on_sphere(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Metres from the earth's centre along three axes (last axis), for places in degrees."""
    phi, lam = np.radians(lat), np.radians(lon)
    unit = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
    return EARTH_RADIUS * np.stack(np.broadcast_arrays(*unit), axis=-1)


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """As ``on_sphere``, of length 1. They have no seam at 180 degrees and none at a pole."""
    return on_sphere(lat, lon) / EARTH_RADIUS


def degrees_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude at which vectors point."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


_Angles = TypeVar("_Angles", float, np.ndarray)


def wrapped(degrees: _Angles) -> _Angles:
    """The same angles, from -180 up to 180."""
    return (degrees + 180) % 360 - 180


def near_longitude(lon: np.ndarray, centre: np.ndarray | float) -> np.ndarray:
    """The same longitudes, within 180 degrees of ``centre``."""
    return lon - 360.0 * np.round((lon - centre) / 360.0)


def distance(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> np.ndarray:
    """Metres along a great circle, between places in degrees."""
    chord = np.linalg.norm(on_sphere(lat, lon) - on_sphere(to_lat, to_lon), axis=-1)
    return 2.0 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2.0 * EARTH_RADIUS), 1.0))


def _along_axis(axis: np.ndarray, values: np.ndarray, lone_reach: float) -> np.ndarray:
    """The fractional index of values on an ascending axis; NaN beyond its outer cells' edges."""
    steps = np.diff(axis)[[0, -1]] / 2.0 if len(axis) > 1 else [lone_reach, lone_reach]
    inside = (values >= axis[0] - steps[0]) & (values <= axis[-1] + steps[1])
    return np.where(inside, np.interp(values, axis, np.arange(len(axis))), np.nan)


def _on_scattered(mesh: Mesh, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    centres, places = on_sphere(mesh.lat, mesh.lon), on_sphere(lat, lon)
    gap, nearest = KDTree(centres.reshape(-1, 3)).query(places)
    row, column = np.unravel_index(nearest, mesh.shape)
    if mesh.is_scattered:
        return np.where(gap <= LONE_CELL_REACH, row, np.nan), column.astype(float)
    # Near its nearest cell, the mesh is as good as a parallelogram grid.
    axes = np.stack([np.gradient(centres, axis=axis)[row, column] for axis in (0, 1)], axis=-1)
    shift = (np.linalg.pinv(axes) @ (places - centres[row, column])[..., None])[..., 0]
    near = gap <= np.linalg.norm(axes, axis=-2).sum(axis=-1)
    rows = _along_axis(np.arange(mesh.shape[0]), np.where(near, row + shift[..., 0], np.nan), 0.0)
    return rows, _along_axis(np.arange(mesh.shape[1]), column + shift[..., 1], 0.0)


def locate(mesh: Mesh, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The fractional row and column of places in degrees; both NaN outside the mesh's cells.

    In the outer half of a border cell, the place counts as on the cell's centre line.
    """
    lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
    if mesh.kind == "geographic":
        middle = (mesh.x[0] + mesh.x[-1]) / 2.0
        reach = np.degrees(LONE_CELL_REACH / EARTH_RADIUS)
        row = _along_axis(mesh.y, lat, reach)
        column = _along_axis(mesh.x, near_longitude(lon, middle), reach)
    elif mesh.kind == "projected":
        x, y = to_metres(mesh.crs, lat, lon)
        row = _along_axis(mesh.y, y, LONE_CELL_REACH)
        column = _along_axis(mesh.x, x, LONE_CELL_REACH)
    else:
        row, column = _on_scattered(mesh, lat, lon)
    outside = np.isnan(row) | np.isnan(column)
    return np.where(outside, np.nan, row), np.where(outside, np.nan, column)


def corners(mesh: Mesh, lat: ArrayLike, lon: ArrayLike) -> Corners:
    """What bilinear interpolation to places in degrees needs. Among sites, the nearest is taken."""
    indices, weights = [], []
    for position, size in zip(locate(mesh, lat, lon), mesh.shape, strict=True):
        position = np.round(position, 9)
        low = np.floor(np.nan_to_num(position)).astype(np.intp)
        indices.append(np.stack([low, np.minimum(low + 1, size - 1)], axis=-1))
        weights.append(np.stack([low + 1 - position, position - low], axis=-1))
    by_row, by_column = [0, 0, 1, 1], [0, 1, 0, 1]
    weight = weights[0][..., by_row] * weights[1][..., by_column]
    return Corners(indices[0][..., by_row], indices[1][..., by_column], weight)
