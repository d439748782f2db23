"""Where a climate holds, and the datum in which MASCOT's files say so."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

Datum = Literal["tokyo", "wgs84"]


@dataclass(frozen=True)
class Site:
    """Degrees in WGS 84, with 0, 0 for an unknown place; metres above ground and above the sea."""

    description: str = ""
    latitude: float = 0.0
    longitude: float = 0.0
    height: float = 0.0
    elevation: float = 0.0
    is_modelled: bool = False
    """Whether the climate is a weather model's, which saw only coarse terrain."""
    cell_size: float | None = None
    """That model's, in metres, if the file says."""

    @property
    def in_degrees(self) -> bool:
        """False where a ``.tab`` writer has put a northing and an easting in their place."""
        return abs(self.latitude) <= 90 and abs(self.longitude) <= 360

    @property
    def is_placed(self) -> bool:
        return self.in_degrees and (self.latitude, self.longitude) != (0, 0)


@functools.cache
def _tokyo_to_wgs84() -> Any:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4301", "EPSG:4326")


def _shifted(latitude: float, longitude: float, datum: Datum, way: str) -> tuple[float, float]:
    if abs(longitude) > 180:
        longitude = math.remainder(longitude, 360.0)
    if datum == "wgs84" or (latitude, longitude) == (0, 0):
        return latitude, longitude
    return _tokyo_to_wgs84().transform(latitude, longitude, direction=way)


def from_datum(latitude: float, longitude: float, datum: Datum) -> tuple[float, float]:
    """Degrees in WGS 84. The mark of an unknown place, 0, 0, stays."""
    return _shifted(latitude, longitude, datum, "FORWARD")


def in_datum(site: Site, datum: Datum) -> tuple[float, float]:
    """The site's latitude and longitude in a file's datum; 0, 0 if it has none."""
    if not site.is_placed:
        return 0.0, 0.0
    return _shifted(site.latitude, site.longitude, datum, "INVERSE")
