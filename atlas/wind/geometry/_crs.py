"""Move places between coordinate systems. A CRS is any text that pyproj reads."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DEGREES = "EPSG:4326"
Places = tuple[np.ndarray, np.ndarray]
_STEP_DEGREES = 1e-3


@functools.lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    from pyproj import CRS, Transformer

    same = CRS(source).equals(CRS(target), ignore_axis_order=True)
    return None if same else Transformer.from_crs(source, target, always_xy=True)


def same_crs(first: str | None, second: str | None) -> bool:
    return first == second or bool(first and second and _transformer(first, second) is None)


@functools.lru_cache(maxsize=32)
def in_degrees(crs: str | None) -> bool:
    from pyproj import CRS

    return crs is not None and CRS(crs).is_geographic


def transform(source: str | None, target: str | None, x: ArrayLike, y: ArrayLike) -> Places:
    """Easting or longitude first; infinite where a projection does not reach."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if same_crs(source, target):
        return x, y
    # Lists of one point would be taken for scalars.
    moved = _transformer(source, target).transform(np.append(x, 0.0), np.append(y, 0.0))
    return moved[0][:-1].reshape(x.shape), moved[1][:-1].reshape(x.shape)


def to_metres(crs: str, lat: ArrayLike, lon: ArrayLike) -> Places:
    """x and y in a projection, of places in degrees."""
    return transform(DEGREES, crs, lon, lat)


def to_degrees(crs: str, x: ArrayLike, y: ArrayLike) -> Places:
    """Latitude and longitude (degrees) of places in a projection."""
    lon, lat = transform(crs, DEGREES, x, y)
    return lat, lon


def true_north(crs: str, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Degrees to add to a direction from true north, to count it from the grid's north."""
    (x0, y0), (x1, y1) = (
        to_metres(crs, np.clip(lat + step, -90.0, 90.0), lon)
        for step in (-_STEP_DEGREES, _STEP_DEGREES)
    )
    return np.degrees(np.arctan2(x1 - x0, y1 - y0))


def utm_crs(lat: float, lon: float) -> str:
    """The WGS 84 UTM zone that holds a place in degrees."""
    return f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180.0) // 6) % 60}"
