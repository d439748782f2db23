"""Tiny synthetic sources, and a plain way to read one whole."""

import pickle

import eccodes
import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from atlas._mesh import Tile
from atlas.sources._open import open_source
from atlas.sources._settings import SourceSettings

DIMS = ("time", "lat", "lon")
SPEED = {"units": "m s-1"}
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 60.0,
    "longitude_of_central_meridian": 10.0,
    "latitude_of_projection_origin": 60.0,
    "earth_radius": 6371000.0,
}


def made_up(
    steps=48, lat=(50.0, 50.5, 51.0), lon=(7.0, 7.5, 8.0, 8.5), start="2001", step="h", seed=0
):
    """u100 and v100 in whole cm/s."""
    time = pd.date_range(start, periods=steps, freq=step, unit="ns")
    u, v = np.random.default_rng(seed).normal(1, 6, (2, steps, len(lat), len(lon))).round(2)
    return xr.Dataset(
        {"u100": (DIMS, u, dict(SPEED)), "v100": (DIMS, v, dict(SPEED))},
        {"time": time, "lat": list(lat), "lon": list(lon)},
    )


def on_lambert(standard_names=("x_wind", "y_wind")):
    """10 m/s along the grid's y axis, and the true components of that wind."""
    y, x = np.arange(4) * 20e3, 800e3 + np.arange(5) * 20e3
    projection = pyproj.Proj("+proj=lcc +lat_1=60 +lat_0=60 +lon_0=10 +R=6371000")
    lon, lat = projection(*np.meshgrid(x, y), inverse=True)
    variables = {
        name: (("time", "y", "x"), np.full((3, 4, 5), speed), SPEED | {"standard_name": standard})
        for name, speed, standard in zip(("u100", "v100"), (0.0, 10.0), standard_names, strict=True)
    }
    wind = xr.Dataset(variables | {"crs": ((), 0, LAMBERT)}, {"time": made_up(3).time})
    wind = wind.assign_coords(y=("y", y / 1000, {"units": "km"}), x=("x", x, {"units": "m"}))
    wind = wind.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    # On a tangent cone, meridians converge by the difference in longitude times sin(latitude).
    angle = np.radians(lon - 10) * np.sin(np.radians(60)) * np.ones((3, 1, 1))
    return wind, np.stack([10 * np.sin(angle), 10 * np.cos(angle)])


def append_grib(path, values, sample="regular_ll_sfc_grib2", **keys):
    """One message. On the default sample it has 2 x 2 cells."""
    grid = {"Ni": 2, "Nj": 2, "iDirectionIncrement": 500_000, "jDirectionIncrement": 500_000}
    for end, lat, lon in (("First", 51, 7), ("Last", 50.5, 7.5)):
        grid[f"latitudeOf{end}GridPointInDegrees"] = lat
        grid[f"longitudeOf{end}GridPointInDegrees"] = lon
    message = eccodes.codes_grib_new_from_samples(sample)
    first = {} if "gridDefinitionTemplateNumber" in keys else grid
    for key, value in (first | {"centre": "kwbc", "bitsPerValue": 24} | keys).items():
        eccodes.codes_set(message, key, value)
    eccodes.codes_set_values(message, np.array(values, float))
    with path.open("ab") as file:
        eccodes.codes_write(message, file)
    eccodes.codes_release(message)
    return path


def packed(scale=0.01, offset=0.0, names=("u100", "v100"), **more):
    packing = {"scale_factor": scale, "add_offset": offset, "_FillValue": -32767}
    return {name: {"dtype": "int16", **packing, **more} for name in names}


def save(dataset, path, **options):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".zarr":
        dataset.to_zarr(path, **{"mode": "w", "consolidated": False, **options})
    else:
        dataset.to_netcdf(path, **options)
    return path


def opened(path, centre=None, **settings):
    return open_source(SourceSettings(path=path, **settings), centre_longitude=centre)


def whole(source):
    return Tile(0, source.mesh.shape[0], 0, source.mesh.shape[1])


def blocks(source, start=0, stop=None, tile=None, heights=None):
    stop = len(source.time.seconds) if stop is None else stop
    reader = pickle.loads(pickle.dumps(source.reader(start, stop)))
    return reader.blocks(start, stop, tile or whole(source), heights or source.heights)


def read(source, height=None, **where):
    """u and v, or speed and direction, on (2, time, y, x)."""
    height = height or source.heights[-1]
    winds = (block.winds[height] for block in blocks(source, **where))
    parts = [[w.first_packing.decode(w.first), w.second_packing.decode(w.second)] for w in winds]
    return np.concatenate(parts, axis=1)


def read_air(source):
    steps = len(source.time.seconds)
    air = list(source.reader(0, steps).air_blocks(0, steps, whole(source)))
    return [None if part[0] is None else np.concatenate(part) for part in zip(*air, strict=True)]


def components(dataset, names=("u100", "v100")):
    return np.stack([dataset[name].values for name in names])


def seconds_of(dataset):
    return dataset.time.values.astype("datetime64[s]").astype(np.int64)


def close(actual, expected, atol=1e-9):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)
