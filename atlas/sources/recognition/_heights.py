"""Find the heights above ground that a variable is given at."""

import re
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import coordinate
from atlas.sources.recognition._quantities import level_in_name, words_about
from atlas.sources.recognition._units import conversion, metres_per

_HEIGHT_NAME = re.compile(r"(hub_?|wind_?)?heights?(_?above_?ground|_?agl)?_?\d*|z|zlev|agl", re.I)
_PRESSURE_NAME = re.compile(r"plev\d*|isobaric\w*|pressure(_level)?", re.I)
_IN_METRES = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ -]?(?:m|meters?|metres?)\b(?![ ]?(/|s\b|per))")
_HEIGHT_ATTRS = ("height", "height_above_ground", "hub_height", "height_m", "measurement_height")
# In a name, these bare numbers are more often hectopascals than metres.
_STANDARD_PRESSURES = (250, 300, 400, 500, 600, 700, 800, 850, 900, 925, 950, 975, 1000)


class UnusableWind(InputError):
    """The variable cannot be placed in height or time. Others in its file may still serve."""


def _on_pressure_levels(variable: Variable) -> UnusableWind:
    return UnusableWind(
        f"{variable.name} is on pressure levels, whose height above ground is unknown and "
        "changes with the weather, so it cannot give a wind climate. Use wind at fixed heights, "
        "such as 10 m and 100 m. If its level is in metres, set [source] height."
    )


def _is_pressure(axis: Variable) -> bool:
    return bool(conversion("pressure", axis.text("units")) or _PRESSURE_NAME.fullmatch(axis.name))


def _metres(container: Container, axis: Variable) -> np.ndarray | None:
    """The values of a coordinate that is a height above ground."""
    words = f"{axis.name.lower()} {words_about(axis)}"
    units, is_named = axis.text("units"), _HEIGHT_NAME.fullmatch(axis.name)
    factor = metres_per(units or ("m" if is_named else ""))
    is_below = axis.text("positive") == "down" or "depth" in words
    is_ground = re.search(r"terrain|orograph|elevation|surface altitude|layer|hybrid", words)
    is_other = is_ground and not re.search(r"above (the )?(ground|terrain|surface)", words)
    if not factor or is_below or is_other or axis.dtype.kind not in "iuf":
        return None
    values = np.round(coordinate(container, axis.name).ravel() * factor, 3)
    if re.search(r"altitude|sea level|\b[am]+sl\b", words) and "ground" not in words:
        return values if values.tolist() == [10.0] else None  # The standard height at sea.
    is_height = axis.dims or is_named or re.search(r"height|level", words)
    return values if is_height and np.isfinite(values).all() else None


def along_dimension(container: Container, variable: Variable, dim: str) -> np.ndarray | None:
    """The height of each position along a dimension, or None if it is no height."""
    axes = [axis for axis in container.variables.values() if axis.dims == (dim,)]
    for axis in sorted(axes, key=lambda axis: axis.name != dim):
        if (heights := _metres(container, axis)) is not None:
            return heights
    if any(map(_is_pressure, axes)):
        raise _on_pressure_levels(variable)
    return None


def _from_name(variable: Variable) -> float | None:
    words = words_about(variable)
    number, unit = level_in_name(variable) or (None, "")
    in_metres = {float(match[1]) for match in _IN_METRES.finditer(words)}
    is_isobaric = re.search(r"\d ?(hpa|mb|mbar)\b|isobaric|pressure (level|surface)", words)
    if unit in ("hpa", "mb") or is_isobaric or "isobaric" in variable.text("GRIB_typeOfLevel"):
        raise _on_pressure_levels(variable)
    if number in _STANDARD_PRESSURES and not unit and number not in in_metres:
        raise _on_pressure_levels(variable)
    if number is not None and (unit or number in in_metres or not (in_metres or number > 1000)):
        return number
    return in_metres.pop() if len(in_metres) == 1 else None


def _from_attribute(attrs: dict[str, Any]) -> float | None:
    if match := re.fullmatch(r"(\d+\.?\d*) m above ground", str(attrs.get("level", ""))):
        return float(match[1])
    for name in _HEIGHT_ATTRS:
        match = re.fullmatch(r"(\d+\.?\d*) ?(m|meters?|metres?)?", str(attrs.get(name, "")).strip())
        if match:
            return float(match[1])
    return None


def _from_scalar(container: Container, variable: Variable) -> float | None:
    scalars = [axis for axis in container.variables.values() if not axis.dims]
    listed = [axis for axis in scalars if axis.name in variable.text("coordinates").split()]
    for axes in (listed, [axis for axis in scalars if _HEIGHT_NAME.fullmatch(axis.name)]):
        found = {float(h[0]) for axis in axes if (h := _metres(container, axis)) is not None}
        if len(found) == 1:
            return found.pop()
        if any(map(_is_pressure, axes)):
            raise _on_pressure_levels(variable)
    return None


def single_height(container: Container, variable: Variable) -> float | None:
    """The name comes first: merging files gives every variable every scalar coordinate."""
    return (
        _from_name(variable)
        or _from_attribute(variable.attrs)
        or _from_scalar(container, variable)
        or _from_attribute(container.attrs)
    )
