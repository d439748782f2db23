"""Which north the wind follows, and the angle from true north to that in which rows rise."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.recognition._mesh import StoredMesh
from atlas.sources.recognition._producers import grid_relative_producer, was_grib, was_turned
from atlas.sources.recognition._projection import along_axes, is_rotated_pole
from atlas.sources.recognition._quantities import stated_grid_relative
from atlas.sources.recognition._static import first_map, rotation_variables
from atlas.wind.geometry._crs import to_degrees
from atlas.wind.geometry._locate import unit_vectors, wrapped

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


def widest_angle(container: Container, stored: StoredMesh) -> float:
    """Between the two norths anywhere on the mesh, in degrees; 0 if it is unknown."""
    with contextlib.suppress(InputError):
        return float(np.abs(wrapped(find_north(container, stored))).max())
    return 0.0


class North(NamedTuple):
    is_grid_relative: bool
    assumption: str = ""
    is_in_doubt: bool = False


def _guessed(is_grid_relative: bool, reason: str = "") -> North:
    assumption = (
        "The wind does not state which north it follows, and is taken to follow "
        f"{'the grid' if is_grid_relative else 'true north'}{reason}. "
        f"Set [source] grid_relative = {str(not is_grid_relative).lower()} if it does not."
    )
    return North(is_grid_relative, assumption, is_in_doubt=not reason)


def north_of(
    container: Container,
    variable: Variable,
    role: str,
    stored: StoredMesh,
    settings: SourceSettings,
) -> North:
    """Whether the values must be turned to true north."""
    has_angles = rotation_variables(container) is not None
    if role not in ("u", "v", "direction") or (stored.is_aligned and not has_angles):
        return North(False)
    is_component, stated = role != "direction", settings.grid_relative
    if stated is None and is_component and was_turned(container, variable):
        stated = False
    # GRIB's flag speaks of components alone, though converters copy it to every variable.
    if stated is None and is_component and "GRIB_uvRelativeToGrid" in variable.attrs:
        stated = variable.text("GRIB_uvRelativeToGrid") == "1"
    named = stated_grid_relative(variable, role)
    is_converted = is_component and was_grib(container, variable)
    if stated is None and (named or not is_converted):
        stated = named
    can_turn = has_angles or stored.crs is not None or stored.mesh.kind == "curvilinear"
    if stated and not can_turn:
        raise InputError(
            f"{variable.name} follows the axes of a grid whose projection is not given, so it "
            "cannot be turned to true north. Keep the file's rotation fields or projection, or "
            "set [source] grid_relative = false if the wind is already turned."
        )
    if stated is not None or not can_turn:
        return North(bool(stated))
    if is_converted and (producer := grid_relative_producer(container, variable)):
        return _guessed(True, f", as in the GRIB files of {producer}")
    is_likely = has_angles or is_converted or is_rotated_pole(stored.crs)
    return _guessed(is_component and named is None and is_likely)
