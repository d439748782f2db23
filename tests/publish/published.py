"""Small synthetic atlases on every kind of mesh, built and published."""

from types import SimpleNamespace

import numpy as np
from pyproj import CRS, Transformer

from atlas.publish._products import write_kml_and_downloads
from atlas.publish._settings import PublishSettings
from atlas.store._location import Location
from atlas.store._open import find_release
from tests.kml_support import HOSTILE
from tests.support import build, load, synthetic_wind

LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=43 +lon_0=115 +datum=WGS84"
"""At 141 degrees east, its grid north is more than 18 degrees from true north."""
MESHES = ("long", "projected", "curvilinear", "dateline", "sites", "single")
_NORTH, _EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


def _lambert(row, column):
    to_degrees = Transformer.from_crs(LAMBERT, "EPSG:4326", always_xy=True)
    return to_degrees.transform(2_000_000 + 3000.0 * column, 300_000 + 3000.0 * row)[::-1]


PLACES = {
    "long": lambda row, column: (43 + row / 100, 141 + column / 80),
    "projected": _lambert,
    # Turned, sheared and bent, so that no axis is a parallel.
    "curvilinear": lambda row, column: (
        -33 + 0.012 * row + 0.007 * column,
        -70 + 0.015 * column - 0.004 * row + 1e-5 * row * column,
    ),
    "dateline": lambda row, column: (-17 + row / 4, 179.5 + column / 4),
    "sites": lambda row, column: (50 + column % 2 + row, -1.0 + 0.7 * column),
    "single": lambda row, column: (35.0 + row, 139.0 + column),
}
"""The latitude and longitude of any fractional row and column."""
_SHAPES = {"long": (130, 34), "sites": (1, 4), "single": (1, 1)}


def _placed(wind, kind):
    rows, columns = np.indices((wind.sizes["lat"], wind.sizes["lon"]))
    lat, lon = PLACES[kind](rows, columns)
    if kind in ("long", "dateline", "single"):
        return wind.assign_coords(lat=("lat", lat[:, 0], _NORTH), lon=("lon", lon[0], _EAST))
    wind = wind.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    if kind == "sites":
        wind = wind.isel(y=0).rename(x="site")
        return wind.assign_coords(lat=("site", lat[0], _NORTH), lon=("site", lon[0], _EAST))
    if kind == "curvilinear":
        return wind.assign_coords(lat=(("y", "x"), lat, _NORTH), lon=(("y", "x"), lon, _EAST))
    for name in ("u", "v"):
        wind[name].attrs["grid_mapping"] = "crs"
    axes = {"y": 300_000 + 3000.0 * rows[:, 0], "x": 2_000_000 + 3000.0 * columns[0]}
    return wind.assign(crs=((), 0, CRS(LAMBERT).to_cf())).assign_coords(
        {
            name: (name, values, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
            for name, values in axes.items()
        }
    )


def wind_on(kind):
    """The single cell has one year; the projected mesh has two heights; meshes have gaps."""
    years = (2001,) if kind == "single" else (2001, 2002)
    heights = (40.0, 80.0) if kind == "projected" else (80.0,)
    step = "3h" if kind == "projected" else "12h"
    wind = synthetic_wind(years, _SHAPES.get(kind, (4, 5)), heights, step).astype("f4")
    rows, columns = np.indices(wind["u"].shape[2:])
    if kind == "long":
        wind["u"].values[..., np.abs(rows - 3.9 * columns) > 5] = np.nan
    elif kind != "single":
        wind["u"].values[..., -1, 1] = np.nan
    return _placed(wind, kind)


def published(kind, folders, reference, runner):
    """Its ``wind``, ``output``, ``release``, loaded ``atlas`` and folder of ``products``."""
    folder, wind = folders.mktemp(kind), wind_on(kind)
    wind.to_netcdf(folder / "wind.nc")
    tables = {}
    if kind in ("long", "projected", "single"):
        tables["energy"] = {"power_curve": reference / "sample_1500kW.pow", "availability": 0.9}

    build(folder / "wind.nc", folder / "out", **tables)
    release, settings = find_release(folder / "out"), PublishSettings(title=HOSTILE, min_speed=7.0)
    write_kml_and_downloads(release, Location.of(folder / "products"), settings, runner)
    atlas, output, products = load(folder / "out"), folder / "out", folder / "products"
    return SimpleNamespace(
        kind=kind,
        wind=wind,
        output=output,
        release=release,
        settings=settings,
        atlas=atlas,
        products=products,
    )


def known_cells(atlas, height=80):
    """Row, column and values of each cell that has a mean speed."""
    level = atlas.sel(height=height)
    return [(y, x, level.isel(y=y, x=x)) for y, x in np.argwhere(level.mean_speed.notnull().values)]
