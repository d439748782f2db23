"""Maps that do not change with time: the model's ground height, and the grid's rotation."""

import numpy as np

from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import decoded
from atlas.sources.recognition._mesh import StoredMesh
from atlas.sources.recognition._units import metres_per

_GRAVITY = 9.80665
_OROGRAPHY_NAMES = ("orography", "orog", "hgt", "hgt_m", "hsurf", "elevation", "terrain", "topo")
_GEOPOTENTIAL_NAMES = ("z", "phis", "surface_geopotential")
_ROTATION_NAMES = (("sinalpha", "cosalpha"), ("sina", "cosa"), ("sin_alpha", "cos_alpha"))


def _metres_per_unit(variable: Variable) -> float | None:
    name, units = variable.name.lower(), variable.text("units")
    if name in _OROGRAPHY_NAMES or variable.text("standard_name") == "surface_altitude":
        return metres_per(units or "m")
    is_geopotential = name in _GEOPOTENTIAL_NAMES and units.count("2") == 2
    is_aloft = len(variable.dims) > 3 and "expver" not in variable.dims
    is_aloft |= "isobaric" in variable.text("GRIB_typeOfLevel")
    return 1 / _GRAVITY if is_geopotential and not is_aloft else None


def orography_variable(container: Container) -> Variable | None:
    variables = container.variables.values()
    return next((v for v in variables if v.dtype.kind in "iuf" and _metres_per_unit(v)), None)


def rotation_variables(container: Container) -> list[Variable] | None:
    """The sine and cosine of the angle by which true north lies clockwise of the grid's."""
    by_name = {name.lower(): variable for name, variable in container.variables.items()}
    pairs = (pair for pair in _ROTATION_NAMES if set(pair) <= set(by_name))
    return next(([by_name[name] for name in pair] for pair in pairs), None)


def first_map(container: Container, variable: Variable, stored: StoredMesh) -> np.ndarray | None:
    """The variable's first map in mesh order, or None if it is not on the mesh."""
    dims = tuple(dim for dim in variable.dims if dim in stored.dims)
    if set(dims) != set(stored.dims) - {None}:
        return None
    container.check_chunks(variable)
    index = variable.at({dim: 0 for dim in variable.dims if dim not in dims})
    return stored.arrange(decoded(container, variable.name, index), dims)


def read_orography(
    container: Container, variable: Variable, stored: StoredMesh
) -> np.ndarray | None:
    values = first_map(container, variable, stored)
    return None if values is None else values * (_metres_per_unit(variable) or 1.0)
