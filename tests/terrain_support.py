"""Synthetic maps and wind for the terrain tests and benchmark."""

import numpy as np
import rasterio
import xarray as xr
from affine import Affine
from pyproj import Transformer
from scipy.optimize import brentq

UTM = "EPSG:32654"
# On the zone's central meridian, where grid north is true north.
EAST, NORTH = 500_000.0, 4_800_000.0


def write_map(path, field, *, half=4000.0, step=50.0, centre=(EAST, NORTH), crs=UTM, **options):
    """``field(x, y)``, in distances from the centre, as a GeoTIFF."""
    axis = np.arange(-half, half + step / 2, step)
    x, y = np.meshgrid(axis, axis[::-1])
    west, top = centre[0] + axis[0] - step / 2, centre[1] + axis[-1] + step / 2
    profile = {"crs": crs, "transform": Affine(step, 0, west, 0, -step, top), "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", len(axis), len(axis), 1, **profile | options) as file:
        file.write(np.broadcast_to(field(x, y), x.shape).astype(file.dtypes[0]), 1)
    return path


def flat(x, y):
    return 0 * x


def hill(x, y, height=80.0, radius=600.0):
    return height * np.exp(-(x**2 + y**2) / radius**2)


def degrees(x, y, crs=UTM):
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return lat, lon


def centre_of(lat, lon):
    return np.round(Transformer.from_crs(4326, UTM, always_xy=True).transform(lon, lat))


def write_hill(path, lat, lon):
    """A DEM with ``hill`` at a place in degrees."""
    return write_map(path, hill, centre=centre_of(lat, lon))


def settled_speed(z0, height):
    """The log law under a geostrophic wind of 10 m/s, times the von Karman constant."""

    def geostrophic(friction):
        return friction / 0.4 * np.hypot(np.log(friction / 1e-4 / z0) - 1.8, 4.5) - 10

    return brentq(geostrophic, 0.01, 2) * np.log(height / z0)


def synthetic_hours(years=(2001, 2002), every=6):
    """Times, and Weibull speeds with directions that favour the west."""
    times = np.arange(f"{years[0]}", f"{years[-1] + 1}", every, dtype="datetime64[h]")
    rng = np.random.default_rng(5)
    direction = np.degrees(rng.vonmises(np.radians(270), 1.2, len(times))) % 360
    windiness = 1 + 0.05 * (times.astype("datetime64[Y]").astype(int) % 2)
    speed = rng.weibull(2.1, len(times)) * (8 - np.sin(np.radians(direction))) * windiness
    return times.astype("datetime64[ns]"), speed, direction


def write_wind(path, lat, lon, factor=1.0, *, heights=(40.0, 100.0), orography=None, hours=None):
    """One series in every cell, times ``factor`` on (lat, lon), with a shear exponent of 0.15."""
    times, speed, direction = hours or synthetic_hours()
    profile = (np.array(heights) / 100) ** 0.15
    gain = (profile[:, None, None] * factor * np.ones((len(lat), len(lon)))).astype("f4")
    dims, angle = ("time", "height", "lat", "lon"), np.radians(direction)
    variables = {
        name: (dims, (-speed * part).astype("f4")[:, None, None, None] * gain, attrs)
        for name, part, attrs in (
            ("u", np.sin(angle), {"standard_name": "eastward_wind", "units": "m s-1"}),
            ("v", np.cos(angle), {"standard_name": "northward_wind", "units": "m s-1"}),
        )
    }
    if orography is not None:
        variables["orog"] = dims[2:], orography, {"standard_name": "surface_altitude", "units": "m"}
    coordinates = {
        "time": times,
        "height": ("height", list(heights), {"standard_name": "height", "units": "m"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    xr.Dataset(variables, coordinates).to_zarr(path, mode="w", consolidated=False)
    return path
