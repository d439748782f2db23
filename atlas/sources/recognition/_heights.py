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
_MODEL_LEVEL = re.compile(
    r"generali[sz]ed|general ?vertical|model ?level|level (number|index)|hybrid|sigma|\beta\b", re.I
)
_ABOVE_GROUND = re.compile(r"above[ _]?(the )?(ground|terrain|surface)|(\b|_)agl\b")
_GROUP_HEIGHT = re.compile(r"(?:^|/)(?:[a-z]+_?)?(\d+(?:\.\d+)?)_?m(?:_above_ground|_?agl)?(?=/|$)")

Vouched = list[float] | None
"""The heights that the job asks for, and so says that they are heights."""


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


def _look_like_metres(values: np.ndarray) -> bool:
    """Level numbers lie close together, and pressures are known. Heights are round or far apart."""
    is_round = bool(((values % 10 == 0) | (values == 2)).all())
    is_spread = len(values) > 1 and np.diff(np.sort(values)).min() >= 8
    could_be_pressures = np.isin(values, (*_STANDARD_PRESSURES, 200)).all() or 850 in values
    return bool((is_round or is_spread) and values.min() >= 2 and not could_be_pressures)


def _metres(container: Container, axis: Variable, vouched: Vouched) -> np.ndarray | None:
    """The values of a coordinate that is a height above ground."""
    words = f"{axis.name.lower()} {words_about(axis)}"
    units, is_named = axis.text("units"), _HEIGHT_NAME.fullmatch(axis.name)
    factor = metres_per(units or ("m" if is_named else ""))
    is_below = axis.text("positive") == "down" or "depth" in words
    is_ground = re.search(r"terrain|orograph|elevation|surface altitude|layer", words)
    is_other = (is_ground or _MODEL_LEVEL.search(words)) and not _ABOVE_GROUND.search(words)
    if not factor or is_below or is_other or axis.dtype.kind not in "iuf":
        return None
    values = np.round(coordinate(container, axis.name).ravel() * factor, 3)
    if re.search(r"altitude|geopotential|sea level|\b[am]+sl\b", words) and "ground" not in words:
        return values if values.tolist() == [10.0] else None  # The standard height at sea.
    is_stated = units or _ABOVE_GROUND.search(words) or re.search(r"hub|\bm\b|met(er|re)", words)
    if not (is_stated or np.isin(values, vouched or ()).any() or _look_like_metres(values)):
        return None
    is_height = axis.dims or is_named or re.search(r"height|level", words)
    return values if is_height and np.isfinite(values).all() else None


def along_dimension(
    container: Container, variable: Variable, dim: str, vouched: Vouched
) -> np.ndarray | None:
    """The height of each position along a dimension, or None if it is no height."""
    axes = [axis for axis in container.variables.values() if axis.dims == (dim,)]
    is_aloft = any(map(_is_pressure, axes)) or "isobaric" in variable.text("GRIB_typeOfLevel")
    for axis in sorted(axes, key=lambda axis: axis.name != dim):
        # Beside pressures, a column of heights is that of a standard atmosphere.
        if not is_aloft and (heights := _metres(container, axis, vouched)) is not None:
            return heights
    if is_aloft and axes:
        raise _on_pressure_levels(variable)
    return None


def _is_in_hectopascals(container: Container, variable: Variable, number: float) -> bool:
    """Whether a bare number in the variable's name is a pressure."""
    single = (axis for axis in container.variables.values() if axis.shape in ((), (1,)))
    levels = (axis for axis in single if axis.dtype.kind in "iuf" and _is_pressure(axis))
    if any(coordinate(container, axis.name).item() in (number, 100 * number) for axis in levels):
        return True
    # CMIP and CORDEX write ua100m for a height, and ua100 for a pressure.
    if number in _STANDARD_PRESSURES or re.fullmatch(r"[uv]a\d+", variable.name):
        return True
    others = (level_in_name(other) for other in container.variables.values())
    return number == 200 and not any(level and 10 < level[0] < 200 for level in others)


def _from_name(
    container: Container, variable: Variable, stated: list[float | None]
) -> float | None:
    """``stated`` are heights that are given elsewhere, which a bare number may confirm."""
    words, level_type = words_about(variable), variable.text("GRIB_typeOfLevel")
    number, unit = level_in_name(variable) or (None, "")
    in_metres = {float(match[1]) for match in _IN_METRES.finditer(words)}
    is_isobaric = re.search(r"\d ?(hpa|mb|mbar)\b|isobaric|pressure (level|surface)", words)
    if unit in ("hpa", "mb") or is_isobaric or "isobaric" in level_type:
        raise _on_pressure_levels(variable)
    if number is not None and (unit or number in in_metres or number in stated):
        return number
    if number is not None and _is_in_hectopascals(container, variable, number):
        raise _on_pressure_levels(variable)
    if number is not None and not (in_metres or number > 1000):
        return None if _MODEL_LEVEL.search(f"{words} {level_type}") else number
    return in_metres.pop() if len(in_metres) == 1 else None


def _from_attribute(attrs: dict[str, Any]) -> float | None:
    if match := re.fullmatch(r"(\d+\.?\d*) m above ground", str(attrs.get("level", ""))):
        return float(match[1])
    for name in _HEIGHT_ATTRS:
        match = re.fullmatch(r"(\d+\.?\d*) ?(m|meters?|metres?)?", str(attrs.get(name, "")).strip())
        if match:
            return float(match[1])
    return None


def _scalars(container: Container, variable: Variable) -> list[list[Variable]]:
    """Those that the variable lists as its coordinates, and those named like a height."""
    scalars = [axis for axis in container.variables.values() if not axis.dims]
    listed = [axis for axis in scalars if axis.name in variable.text("coordinates").split()]
    return [listed, [axis for axis in scalars if _HEIGHT_NAME.fullmatch(axis.name)]]


def _heights_in(container: Container, axes: list[Variable], vouched: Vouched) -> set[float]:
    return {float(h[0]) for axis in axes if (h := _metres(container, axis, vouched)) is not None}


def _from_scalar(container: Container, variable: Variable, vouched: Vouched) -> float | None:
    for axes in _scalars(container, variable):
        if len(found := _heights_in(container, axes, vouched)) == 1:
            return found.pop()
        if any(map(_is_pressure, axes)):
            raise _on_pressure_levels(variable)
    return None


def _from_group(container: Container) -> float | None:
    found = _GROUP_HEIGHT.findall(container.file.group.lower())
    return float(found[-1]) if found else None


def single_height(container: Container, variable: Variable, vouched: Vouched) -> float | None:
    """The name comes first: merging files gives every variable every scalar coordinate."""
    own = _from_attribute(variable.attrs)
    scalars = [axis for axes in _scalars(container, variable) for axis in axes]
    stated = [own, *_heights_in(container, scalars, vouched)]
    if vouched and not any(map(_is_pressure, scalars)):
        stated += vouched
    return (
        _from_name(container, variable, stated)
        or own
        or _from_scalar(container, variable, vouched)
        or _from_group(container)
        or _from_attribute(container.attrs)
    )
