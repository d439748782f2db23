"""The map projections of layouts and resource files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas.formats._text import AnyPath, read_text

_MAX_PRJ_BYTES = 1_000_000
_STEP_DEGREES = 1e-4


@dataclass(frozen=True)
class Projection:
    """A projected CRS in metres, with x to the east whatever its own order of axes."""

    crs: Any

    @classmethod
    def of(cls, text: str, origin: object) -> "Projection":
        import pyproj

        try:
            crs = pyproj.CRS(int(text) if text.strip().isdecimal() else text)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"{origin}: {text[:60]!r} is no coordinate system. Give one such as EPSG:32654."
            ) from None
        if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
            raise InputError(
                f"{origin}: {crs.name} is not a projection in metres. Give one, such as the site's "
                "UTM zone. Latitude and longitude in a layout need none."
            )
        return cls(crs)

    @classmethod
    def beside(cls, path: AnyPath) -> "Projection | None":
        """What the ``.prj`` beside a file says."""
        for prj in (Path(path).with_suffix(suffix) for suffix in (".prj", ".PRJ")):
            if prj.exists():
                return cls.of(read_text(prj, max_bytes=_MAX_PRJ_BYTES), prj)
        return None

    @classmethod
    def utm(cls, latitude: float, longitude: float) -> "Projection":
        zone = int((longitude + 180) // 6) % 60 + 1
        return cls.of(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}", "UTM")

    @classmethod
    def centred(cls, latitude: float, longitude: float) -> "Projection":
        """True distances from a place, with y to true north there."""
        return cls.of(f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84", "layout")

    @cached_property
    def _transformer(self) -> Any:
        from pyproj import Transformer

        return Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)

    @property
    def prj(self) -> str:
        return self.crs.to_wkt("WKT1_ESRI") or self.crs.to_wkt()

    def _transform(self, east: ArrayLike, north: ArrayLike, way: str) -> np.ndarray:
        lists = np.ravel(east).tolist(), np.ravel(north).tolist()
        result = np.reshape(
            self._transformer.transform(*lists, direction=way), (2, *np.shape(east))
        )
        if not np.isfinite(result).all():
            raise InputError(f"The positions lie outside {self.crs.name}. Check them, and --crs.")
        return result

    def to_metres(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """x and y on a first axis."""
        return self._transform(longitude, latitude, "FORWARD")

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Latitude and longitude in WGS 84, on a first axis."""
        return self._transform(x, y, "INVERSE")[::-1]

    def true_north(self, latitude: float, longitude: float) -> float:
        """Degrees to add to a direction from true north, to count it from grid north."""
        x, y = self.to_metres([latitude - _STEP_DEGREES, latitude], [longitude, longitude])
        return float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))

    def agrees_with(self, other: "Projection", x: float, y: float) -> bool:
        """Whether a position means the same place in both, however each is spelled."""
        moved = other.to_metres(*self.to_degrees(x, y))
        return bool(np.hypot(*(moved - [x, y])) < 1.0)
