"""The projected metres in which an area's grid, its flow and its grid north are given."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError

DEGREES = "EPSG:4326"
_MOST_DISTORTION = 0.01
Places = tuple[np.ndarray, np.ndarray]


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


def project(source: str | None, target: str | None, x: ArrayLike, y: ArrayLike) -> Places:
    """Easting or longitude first. None is local metres, which go with nothing else."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if same_crs(source, target):
        return x, y
    if source is None or target is None:
        raise InputError(
            "The terrain files state no CRS, so they have no place on the earth. "
            'Give crs (--crs), such as "EPSG:32654", or put a .prj beside them.'
        )
    # Lists of one point would be taken for scalars.
    moved = _transformer(source, target).transform(np.append(x, x.flat[0]), np.append(y, y.flat[0]))
    return moved[0][:-1].reshape(x.shape), moved[1][:-1].reshape(x.shape)


class Frame(NamedTuple):
    crs: str | None
    """WKT, or None for local metres, where grid north counts as true north."""

    @classmethod
    def for_place(cls, crs: str | None, x: float, y: float) -> "Frame":
        """The CRS itself if its units are true metres round x, y; else the place's UTM zone."""
        from pyproj import CRS

        if crs is None:
            return cls(None)
        lon, lat = map(float, project(crs, DEGREES, x, y))
        if not abs(lat) <= 90:
            raise InputError(
                f"x, y = {x:.10g}, {y:.10g} is no place in {CRS(crs).name}. Check the terrain "
                "files' CRS, and that bounds are in the DEM's coordinates."
            )
        if not in_degrees(crs) and cls(crs)._distortion(lat, lon) < _MOST_DISTORTION:
            return cls(crs)
        zone = int((lon + 180) % 360 // 6) + 1
        return cls(CRS((32600 if lat >= 0 else 32700) + zone).to_wkt())

    def _distortion(self, lat: float, lon: float) -> float:
        from pyproj import Geod

        lons, lats, _ = Geod(ellps="WGS84").fwd([lon] * 3, [lat] * 3, [0, 90, 0], [0, 100, 100])
        x, y = self.from_degrees(lats, lons)
        east, north = (x[1:] - x[0] + 1j * (y[1:] - y[0])) / 100
        return float(max(abs(abs(east) - 1), abs(north - 1j * east)))

    def from_crs(self, crs: str | None, x: ArrayLike, y: ArrayLike) -> Places:
        return project(crs, self.crs, x, y)

    def from_degrees(self, lat: ArrayLike, lon: ArrayLike) -> Places:
        return project(DEGREES, self.crs, lon, lat)

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> Places:
        lon, lat = project(self.crs, DEGREES, x, y)
        return lat, (lon + 180) % 360 - 180

    def true_north(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Degrees clockwise from grid north: add it to a true direction to get the grid's."""
        if self.crs is None:
            return np.zeros(np.shape(x))
        lat, lon = self.to_degrees(x, y)
        (x0, y0), (x1, y1) = (
            self.from_degrees(np.clip(lat + step, -90, 90), lon) for step in (-1e-3, 1e-3)
        )
        return np.degrees(np.arctan2(x1 - x0, y1 - y0))
