"""Find the variables that place a wind variable's cells."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import coordinate
from atlas.sources.containers._limits import check_size
from atlas.sources.recognition._projection import crs_attributes, crs_of_grib_keys
from atlas.sources.recognition._units import metres_per

_STATIONARY_DEGREES = 1e-4
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(e-\d+)?")
_AXES = ("y", "x")
# Standard name, units and name.
_CLUES = {
    "latitude": (
        r"latitude",
        r"degrees?_?n(orth)?",
        r"([xcr]|nav_|grid_?|g\d_|(station|stn|site|point)_?)?lat(itude)?s?(_?\d|_m|cell)?",
    ),
    "longitude": (
        r"longitude",
        r"degrees?_?e(ast)?",
        r"([xcr]|nav_|grid_?|g\d_|(station|stn|site|point)_?)?(lon(g|gitude)?s?|lng)(_?\d|_m|cell)?",
    ),
    "y": (r"projection_y_coordinate|grid_latitude", r"(?!)", r"yc?|rlat|northing|south_north"),
    "x": (r"projection_x_coordinate|grid_longitude", r"(?!)", r"xc?|rlon|easting|west_east"),
}


class Axis(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    units: str = ""


class Coordinates(NamedTuple):
    latitude: Axis | None
    longitude: Axis | None
    y: Axis | None
    x: Axis | None
    crs: dict[str, Any]
    declared_kind: str
    """The kind of mesh, where the file states it."""


def _is_cosmos(variable: Variable) -> bool:
    return variable.name.lower() in ("rlat", "rlon")


def _evidence(variable: Variable, role: str) -> tuple[bool, ...]:
    standard, units, name = _CLUES[role]
    standard_name, long_name = variable.text("standard_name"), variable.text("long_name")
    # COSMO's maps RLAT and RLON hold true degrees, and its axes rlat and rlon rotated ones.
    is_rotated = (_is_cosmos(variable) and len(variable.dims) < 2) or "rotated" in long_name
    if role not in _AXES and (is_rotated or standard_name.startswith(("grid_l", "projection_"))):
        return (False,)
    return (
        bool(re.fullmatch(name, variable.name, re.I)) or variable.text("axis").lower() == role,
        bool(re.fullmatch(standard, standard_name or long_name, re.I)),
        bool(re.fullmatch(units, variable.text("units"), re.I)),
    )


def _read(container: Container, variable: Variable, time_dim: str | None) -> Axis:
    def at(step: int) -> np.ndarray:
        return coordinate(container, variable.name, variable.at({time_dim: step}))

    values, steps = at(0), variable.sizes.get(time_dim or "", 1)
    for step in {steps // 4, steps // 2, steps - 1} - {0}:
        if not np.allclose(at(step), values, rtol=0, atol=_STATIONARY_DEGREES, equal_nan=True):
            raise InputError(
                f"{variable.name} changes with time, as in a moving nest. A wind climate needs "
                "cells that stay in place: use a fixed domain."
            )
    if not np.isfinite(values).all():
        raise InputError(f"{variable.name} has missing values. Every cell needs a position.")
    return Axis(tuple(d for d in variable.dims if d != time_dim), values, variable.text("units"))


def _in_degrees(variable: Variable, axis: Axis) -> Axis:
    # MPAS has always given latCell and lonCell in radians, and often does not say so.
    is_implied = "radian" in variable.text("long_name") or variable.name.endswith("Cell")
    if axis.units.lower().startswith("rad") or (is_implied and not axis.units):
        return Axis(axis.dims, np.degrees(axis.values.astype(np.float64)).round(9), "degrees")
    if metres_per(axis.units):
        raise InputError(
            f"{variable.name} is in '{axis.units}', so it holds no degrees. Name the right ones "
            "with [source] latitude and longitude, or call the axes y and x and set crs."
        )
    return axis


def list_of_positions(container: Container, role: str, cells: int) -> Axis | None:
    """The latitudes or longitudes of so many cells, from a file that describes a grid."""
    lists = [v for v in container.variables.values() if v.shape == (cells,) and v.dtype.kind == "f"]
    found = [v for v in lists if v.dims != (v.name,) and any(_evidence(v, role))]
    best = max(found, key=lambda variable: _evidence(variable, role), default=None)
    return _in_degrees(best, _read(container, best, None)) if best else None


def _degrees(
    container: Container, found: Variable | Axis | None, time_dim: str | None
) -> Axis | None:
    if not isinstance(found, Variable):
        return found
    axis = _in_degrees(found, _read(container, found, time_dim))
    # A rotated axis may have been spread out into a map.
    is_spread = _is_cosmos(found) and axis.values.ndim == 2 and min(axis.values.shape) > 1
    is_spread = is_spread and any(not np.ptp(axis.values, axis=n).any() for n in (0, 1))
    return None if is_spread else axis


def _from_attributes(container: Container, role: str) -> Axis | None:
    """A single point may be placed by the file's attributes."""
    for name, value in container.attrs.items():
        if re.fullmatch(_CLUES[role][2], name, re.I) and _NUMBER.fullmatch(str(value).strip()):
            return Axis((), np.array(float(str(value))))
    return None


def find_coordinates(
    container: Container, wind: Variable, time_dim: str | None, settings: SourceSettings
) -> Coordinates:
    within = [
        variable
        for variable in container.variables.values()
        if set(variable.dims) <= set(wind.dims) and variable.dtype.kind in "iuf"
    ]
    # A single point's position may lie on a dimension of its own.
    apart = [v for v in container.variables.values() if v.shape == (1,) and v.dtype.kind in "iuf"]

    def rank(variable: Variable, role: str) -> tuple:
        """A dimension's own coordinate spares reading maps; a scalar may be a mere centre."""
        is_spatial = bool(set(variable.dims) - {time_dim})
        return variable.dims == (variable.name,), is_spatial, sum(_evidence(variable, role))

    def fits(variable: Variable, role: str) -> bool:
        evidence = _evidence(variable, role)
        if role in _AXES:
            return any(evidence) and len(variable.dims) <= 1 and time_dim not in variable.dims
        # A wind direction may be in "degrees north" too.
        return any(evidence[:2] if time_dim in variable.dims else evidence)

    def find(role: str) -> Variable | Axis | None:
        name = getattr(settings, role, None)
        found, lone = (
            [v for v in group if (v.name == name if name else fits(v, role))]
            for group in (within, apart)
        )
        if lone and not found and role not in _AXES:
            axis = _in_degrees(lone[0], _read(container, lone[0], time_dim))
            return Axis((), axis.values.reshape(()))
        if name and not found:
            raise InputError(f"[source] {role} is '{name}', and {wind.name} has no such axis.")
        if not found:
            return None if role in _AXES else _from_attributes(container, role)
        return max(found, key=lambda v: rank(v, role))

    every = [find(role) for role in _CLUES]
    sizes = {dim: n for v in every if isinstance(v, Variable) for dim, n in v.sizes.items()}
    check_size(wind.name, math.prod(n for dim, n in sizes.items() if dim != time_dim), "cells")
    latitude, longitude = (_degrees(container, each, time_dim) for each in every[:2])
    y, x = (_read(container, v, time_dim) if isinstance(v, Variable) else v for v in every[2:])
    crs = crs_attributes(container, wind, settings, metres_per(x.units if x else ""))
    if latitude and longitude and latitude.dims == longitude.dims and len(latitude.dims) < 2:
        crs = crs or crs_of_grib_keys(wind)
    return Coordinates(latitude, longitude, y, x, crs, str(container.attrs.get("mesh_kind", "")))
