"""The ``.prj`` file, which gives the coordinate system of the file beside it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyproj


def format_prj(crs: "pyproj.CRS") -> str:
    """ESRI's dialect of WKT, which GIS programs expect, wherever it can express the system."""
    return crs.to_wkt("WKT1_ESRI") or crs.to_wkt()
