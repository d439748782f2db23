"""The projection that a job or a file states."""

import contextlib
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.wind.geometry._crs import DEGREES, Places

_EARTH_SIZES = ("earth_radius", "semi_major_axis", "semi_minor_axis")
_LARGEST_METRES = 7e7
_FROM_JOB = "from the job"
_CRS_TEXTS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "pyproj_srs", "crs")


def _in_metres(mapping: dict[str, Any], axis_metres: float | None) -> dict[str, Any]:
    """CF gives a false origin in the unit of the axes, and some writers the Earth's size in km."""
    changed = {}
    for key in set(mapping) & {"false_easting", "false_northing", *_EARTH_SIZES}:
        with contextlib.suppress(TypeError, ValueError):
            value = float(np.ravel(mapping[key])[0])
            metres = value * (1000 if key in _EARTH_SIZES else axis_metres or 1)
            # What would be larger than the Earth is in metres already.
            changed[key] = metres if abs(metres) < _LARGEST_METRES else value
    return mapping | changed


def crs_of_grib_keys(wind: Variable) -> dict[str, Any]:
    """The axes of a Lambert grid as cfgrib records them, for points that were cut out of one."""
    keys = [f"GRIB_{key}InDegrees" for key in ("Latin1", "Latin2", "LoV")]
    if not set(keys) <= set(wind.attrs):
        return {}
    cone = "+proj=lcc +lat_0={0} +lat_1={0} +lat_2={1} +lon_0={2} +R=6371229"
    return {"proj4": cone.format(*map(wind.text, keys))}


def crs_attributes(
    container: Container, wind: Variable, settings: SourceSettings, axis_metres: float | None
) -> dict[str, Any]:
    """What the job or the file says of the projection; empty if nothing."""
    if settings.crs:
        return {"crs": settings.crs, _FROM_JOB: True}
    variables = container.variables
    named = wind.text("grid_mapping").split(":")[0]
    mappings = [v for v in variables.values() if {"grid_mapping_name", "crs_wkt"} & set(v.attrs)]
    mappings = [variables[named]] if named in variables else mappings
    if len(mappings) == 1 or "crs" in variables:
        mapping = mappings[0] if len(mappings) == 1 else variables["crs"]
        return _in_metres(mapping.attrs, axis_metres)
    return {k: v for k, v in (container.attrs | wind.attrs).items() if k in _CRS_TEXTS}


def read_crs(attrs: dict[str, Any]) -> Any:
    """A ``pyproj.CRS``, or None if the attributes state none."""
    if not attrs:
        return None
    import pyproj

    try:
        if "grid_mapping_name" in attrs:
            return pyproj.CRS.from_cf(attrs)
        text = next((attrs[key] for key in (*_CRS_TEXTS, "epsg_code") if key in attrs), None)
        return None if text is None else pyproj.CRS(text)
    except (pyproj.exceptions.CRSError, KeyError, ValueError) as error:
        raise InputError(
            f"The projection cannot be read ({error}). Set [source] crs, as in 'EPSG:32654'."
        ) from None


def read_spare_crs(attrs: dict[str, Any]) -> Any:
    """As ``read_crs``, for cells that latitudes place: a file's unreadable CRS is then no loss."""
    try:
        return read_crs(attrs)
    except InputError:
        if _FROM_JOB in attrs:
            raise
        return None


def is_rotated_pole(crs: Any) -> bool:
    return crs is not None and crs.is_geographic and crs.is_derived


def along_axes(crs: Any, lat: np.ndarray, lon: np.ndarray) -> Places:
    """x and y in the CRS's own unit.

    ``to_degrees`` is run backwards. ``to_metres`` differs from that in the last digits, which
    would move the meshes of existing outputs.
    """
    import pyproj

    transformer = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
    x, y = transformer.transform(lon, lat, direction="INVERSE")
    return np.asarray(x), np.asarray(y)
