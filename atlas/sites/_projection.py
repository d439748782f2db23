"""The map projections of layouts and resource files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.text._files import read_text
from atlas.wind.geometry._crs import utm_crs
from atlas.wind.geometry._frame import Frame

_MAX_PRJ_BYTES = 1_000_000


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
        return cls.of(utm_crs(latitude, longitude), "UTM")

    @classmethod
    def centred(cls, latitude: float, longitude: float) -> "Projection":
        """True distances from a place, with y to true north there."""
        return cls.of(f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84", "layout")

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.crs.to_wkt())

    def _checked(self, places: ArrayLike) -> np.ndarray:
        if not np.isfinite(places).all():
            raise InputError(f"The positions lie outside {self.crs.name}. Check them, and --crs.")
        return np.array(places)

    def to_metres(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """x and y on a first axis."""
        return self._checked(self.frame.from_degrees(latitude, longitude))

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Latitude and longitude in WGS 84, on a first axis."""
        with np.errstate(invalid="ignore"):
            return self._checked(self.frame.to_degrees(x, y))

    def true_north(self, x: float, y: float) -> float:
        """Degrees to add to a direction from true north, to count it from grid north."""
        with np.errstate(invalid="ignore"):
            return float(self._checked(self.frame.true_north(np.array(x), np.array(y))))

    def agrees_with(self, other: "Projection", x: float, y: float) -> bool:
        """Whether a position means the same place in both, however each is spelled."""
        moved = other.to_metres(*self.to_degrees(x, y))
        return bool(np.hypot(*(moved - [x, y])) < 1.0)
