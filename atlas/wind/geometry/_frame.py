"""The projected metres in which an area's grid, its flow and its grid north are given."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas.wind.geometry._crs import DEGREES, Places, in_degrees, transform, true_north, utm_crs
from atlas.wind.geometry._locate import wrapped

_MOST_DISTORTION = 0.01


def project(source: str | None, target: str | None, x: ArrayLike, y: ArrayLike) -> Places:
    """Easting or longitude first. None is local metres, which go with nothing else."""
    if (source is None) != (target is None):
        raise InputError(
            "The terrain files state no CRS, so they have no place on the earth. "
            'Give crs (--crs), such as "EPSG:32654", or put a .prj beside them.'
        )
    return transform(source, target, x, y)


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
        return cls(CRS(utm_crs(lat, lon)).to_wkt())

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
        return lat, wrapped(lon)

    def true_north(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Degrees clockwise from grid north: add it to a true direction to get the grid's."""
        if self.crs is None:
            return np.zeros(np.shape(x))
        return true_north(self.crs, *self.to_degrees(x, y))
