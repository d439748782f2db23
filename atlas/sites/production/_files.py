"""A series of power as CSV or NetCDF."""

import numpy as np

from atlas._netcdf_lock import NETCDF_LOCK
from atlas._paths import suffix_of
from atlas._version import __version__
from atlas.formats.text._safe import csv_number
from atlas.publish._hourly import series_table
from atlas.sites.production._report import Series
from atlas.store._location import Location

SUFFIXES = (".csv", ".nc")
_ATTRS = {
    "power_kw": {"units": "kW", "long_name": "power after wakes and losses"},
    "wake_loss_kw": {"units": "kW", "long_name": "what the power would gain without wakes"},
    "wind_speed": {"units": "m s-1", "long_name": "free speed at the hubs, weighted by energy"},
}


def _csv(series: Series, notes: str) -> bytes:
    texts = {n: [csv_number(v, "z.3f") for v in own.tolist()] for n, own in series.columns.items()}
    return series_table(series.seconds, series.calendar, texts, notes)


def write_series(file: Location, series: Series, notes: str) -> None:
    if suffix_of(file.name) == ".csv":
        file.write_bytes(_csv(series, notes))
        return
    import xarray as xr

    units = {"units": "seconds since 1970-01-01", "calendar": series.calendar}
    dataset = xr.Dataset(
        {
            name: ("time", own.astype(np.float32), _ATTRS[name])
            for name, own in series.columns.items()
        },
        {"time": ("time", series.seconds, {"standard_name": "time", **units})},
        {"Conventions": "CF-1.11", "source": f"windatlas {__version__}", "comment": notes},
    )
    with file.writing() as path, NETCDF_LOCK:
        dataset.to_netcdf(path, engine="netcdf4")
