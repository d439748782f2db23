"""Map projections, and the angle between a grid's north and true north."""

from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.wind.geometry._locate import EARTH_RADIUS, on_sphere

_FROM_JOB = "from the job"
_CRS_TEXTS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj4text", "pyproj_srs", "crs")


def crs_attributes(
    container: Container, wind: Variable, settings: SourceSettings
) -> dict[str, Any]:
    """What the job or the file says of the projection; empty if nothing."""
    if settings.crs:
        return {"crs": settings.crs, _FROM_JOB: True}
    variables = container.variables
    named = wind.text("grid_mapping").split(":")[0]
    mappings = [v for v in variables.values() if {"grid_mapping_name", "crs_wkt"} & set(v.attrs)]
    mappings = [variables[named]] if named in variables else mappings
    if len(mappings) == 1 or "crs" in variables:
        return mappings[0].attrs if len(mappings) == 1 else variables["crs"].attrs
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


def _to_degrees(crs: Any) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def unproject(crs: Any, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of points given in the CRS's own unit."""
    lon, lat = _to_degrees(crs).transform(x, y)
    return np.asarray(lat), np.asarray(lon)


def project(crs: Any, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = _to_degrees(crs).transform(lon, lat, direction="INVERSE")
    return np.asarray(x), np.asarray(y)


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Points on a sphere, on (3, ...). They have no seam at 180 degrees and none at a pole."""
    return np.moveaxis(on_sphere(lat, lon), -1, 0) / EARTH_RADIUS


def _bearing(lat: np.ndarray, lon: np.ndarray, along: np.ndarray, flattened: bool) -> np.ndarray:
    east = (along * unit_vectors(np.zeros_like(lat), lon + 90)).sum(axis=0)
    north = (along * unit_vectors(lat + 90, lon)).sum(axis=0)
    if flattened:  # A degree of latitude is shorter on the WGS 84 ellipsoid than on a sphere.
        north *= (1 - 0.00669438) / (1 - 0.00669438 * np.sin(np.radians(lat)) ** 2)
    return np.degrees(np.arctan2(east, north))


def north_from_crs(crs: Any, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The bearing of the CRS's y axis at each point, in degrees clockwise from true north."""
    x, y = project(crs, lat, lon)
    step = 1e-4 if crs.is_geographic else 10.0
    ahead, behind = (unit_vectors(*unproject(crs, x, y + shift)) for shift in (step, -step))
    flattened = crs.is_projected and bool(crs.ellipsoid.inverse_flattening)
    return _bearing(lat, lon, ahead - behind, flattened)


def north_from_cells(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The bearing in which row numbers rise, for a mesh of at least two cells."""
    axis = 0 if len(lat) > 1 else 1
    order: Any = 2 if lat.shape[axis] > 2 else 1
    along = np.gradient(unit_vectors(lat, lon), axis=axis + 1, edge_order=order)
    return _bearing(lat, lon, along, flattened=False) - 90 * axis
