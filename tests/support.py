"""Small synthetic sources, and ways to compare the atlases made from them."""

import sys

import numpy as np
import pandas as pd
import xarray as xr

import atlas

WINDATLAS = [sys.executable, "-m", "atlas"]
PACKED = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}


def synthetic_wind(years=(2001, 2002), shape=(3, 4), heights=(80.0,), step="3h", seed=0):
    """u and v on (time, height, lat, lon), in whole cm/s. A year's values depend on it alone."""
    parts = []
    for year in years:
        time = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq=step, inclusive="left")
        rng = np.random.default_rng([seed, year])
        size = (len(time), len(heights), *shape)
        exposure = np.linspace(0.8, 1.2, np.prod(shape)).reshape(shape) * rng.uniform(0.95, 1.05)
        exposure = exposure * (np.array(heights)[:, None, None] / 80.0) ** 0.15
        weather = rng.normal([[2.5], [-1.0]], 5.5, (2, len(time)))[:, :, None, None, None]
        u, v = (weather * exposure + rng.normal(0, 0.5, (2, *size))).round(2)
        dims, units = ("time", "height", "lat", "lon"), {"units": "m s-1"}
        variables = {
            "u": (dims, u, {"standard_name": "eastward_wind", **units}),
            "v": (dims, v, {"standard_name": "northward_wind", **units}),
        }
        parts.append(xr.Dataset(variables, {"time": time}))
    return xr.concat(parts, "time").assign_coords(
        height=("height", list(heights), {"standard_name": "height", "units": "m"}),
        lat=("lat", 43 + np.arange(shape[0]) / 100, {"units": "degrees_north"}),
        lon=("lon", 141 + np.arange(shape[1]) / 80, {"units": "degrees_east"}),
    )


def write_zarr(wind, path, chunks=(1000, 1, 2, 2), packed=True, **options):
    """Write ``synthetic_wind`` as a Zarr store, and give the path."""
    encoding = {name: {"chunks": chunks, **(PACKED if packed else {})} for name in ("u", "v")}
    encoding["time"] = {"units": "minutes since 1900-01-01", "dtype": "int64"}
    wind.to_zarr(path, mode="w", encoding=encoding, consolidated=False, **options)
    return path


def append_zarr(wind, path):
    wind.to_zarr(path, append_dim="time", consolidated=False)


def build(source, output, *, publish=False, options=None, **tables):
    """Build from a job's tables, without products unless they are asked for."""
    job = {"source": {"path": source}, "output": {"path": output}, **tables}
    return atlas.build_atlas(job, publish=publish, **(options or {}))


def load(output):
    return atlas.open_atlas(output).load(scheduler="synchronous")


def assert_same_atlas(output, other):
    """Every value and attribute is equal, to the bit."""
    xr.testing.assert_identical(load(output), load(other))
