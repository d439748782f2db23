"""The angle between grid north, in which a mesh's rows rise, and true north."""

from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas.sources.containers._container import Container
from atlas.sources.recognition._mesh import StoredMesh
from atlas.sources.recognition._projection import along_axes
from atlas.sources.recognition._static import first_map, rotation_variables
from atlas.wind.geometry._crs import to_degrees
from atlas.wind.geometry._locate import unit_vectors

_E2 = 0.00669438  # The WGS 84 ellipsoid's eccentricity, squared.


def _bearing(lat: np.ndarray, lon: np.ndarray, along: np.ndarray, flattened: bool) -> np.ndarray:
    east = (along * unit_vectors(np.zeros_like(lat), lon + 90)).sum(axis=-1)
    north = (along * unit_vectors(lat + 90, lon)).sum(axis=-1)
    if flattened:  # A degree of latitude is shorter on the ellipsoid than on a sphere.
        north *= (1 - _E2) / (1 - _E2 * np.sin(np.radians(lat)) ** 2)
    return np.degrees(np.arctan2(east, north))


def _from_crs(crs: Any, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    x, y = along_axes(crs, lat, lon)
    step = 1e-4 if crs.is_geographic else 10.0
    ahead, behind = (unit_vectors(*to_degrees(crs.srs, x, y + shift)) for shift in (step, -step))
    flattened = crs.is_projected and bool(crs.ellipsoid.inverse_flattening)
    return _bearing(lat, lon, ahead - behind, flattened)


def _from_cells(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    axis = 0 if len(lat) > 1 else 1
    order: Any = 2 if lat.shape[axis] > 2 else 1
    along = np.gradient(unit_vectors(lat, lon), axis=axis, edge_order=order)
    return _bearing(lat, lon, along, flattened=False) - 90 * axis


def find_north(container: Container, stored: StoredMesh) -> np.ndarray:
    """The bearing of grid north in each cell, in degrees clockwise from true north."""
    if rotation := rotation_variables(container):
        sine, cosine = (first_map(container, variable, stored) for variable in rotation)
        # Some writers leave the rotation fields empty.
        if (
            sine is not None
            and cosine is not None
            and np.allclose(np.hypot(sine, cosine), 1, atol=0.01)
        ):
            return -np.degrees(np.arctan2(sine, cosine))
    if stored.crs is not None:
        return _from_crs(stored.crs, stored.mesh.lat, stored.mesh.lon)
    if stored.mesh.lat.size == 1:
        raise InputError(
            f"{container.file}: the wind follows the axes of a grid, and a single cell does not "
            "tell how they lie. Keep the file's rotation fields or projection, or set [source] "
            "grid_relative = false if the wind is already turned."
        )
    return _from_cells(stored.mesh.lat, stored.mesh.lon)
