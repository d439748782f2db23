"""ERA5 and its relatives from the Copernicus Climate Data Store, as NetCDF or GRIB.

The files follow CF, and ``expver`` is understood wherever it appears, so they need only a name.
"""

from atlas.sources.containers._container import Container

NAME = "ERA5 or other ECMWF data"


def matches(container: Container) -> bool:
    attrs = container.attrs
    is_converted = "grib_to_netcdf" in str(attrs.get("history", ""))
    return is_converted or attrs.get("GRIB_centre") == "ecmf"
