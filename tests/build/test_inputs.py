"""Whichever input of a full job changes, the next build gives what a fresh one does."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
import zarr

import atlas
from atlas._inputs import Inputs
from atlas.build import _release
from atlas.formats.text._files import read_text
from atlas.sources.containers import _storage
from tests.support import load
from tests.terrain_support import (
    EAST,
    NORTH,
    UTM,
    degrees,
    hill,
    synthetic_hours,
    write_map,
    write_wind,
)

LAT, LON = degrees(EAST, NORTH)
LATS, LONS = LAT + np.arange(-2, 3) * 0.01, LON + np.arange(-2, 3) * 0.014
BOUNDS = [EAST - 200, NORTH - 200, EAST + 200, NORTH + 200]
JOB = {
    "source": {"path": ["raw"], "cube": "cube.zarr"},
    "reference": {"path": "reference.zarr"},
    "region": {"mask": "mask.tif"},
    "energy": {"power_curve": "curve.pow"},
    "stations": {"path": "stations.csv", "annual_means": "means.csv"},
    "terrain": {
        "heights": 100,
        "cell_size": 200,
        "sectors": 4,
        "areas": [
            {
                "name": "hill",
                "bounds": BOUNDS,
                "dem": "outer.vrt",
                "land_cover": "cover.tif",
                "land_cover_table": "classes.csv",
            },
            {"name": "mast", "bounds": BOUNDS, "flow": "flow.nc", "mast": {"climate": "mast.tab"}},
        ],
    },
}
DIRECT = {"source": {"path": "wind.zarr"}}


def write_vrt(path, source):
    with rasterio.open("tile.tif") as tile:
        size, transform = tile.width, ", ".join(map(str, tile.transform.to_gdal()))
    Path(path).write_text(
        f'<VRTDataset rasterXSize="{size}" rasterYSize="{size}"><SRS>{UTM}</SRS>'
        f'<GeoTransform>{transform}</GeoTransform><VRTRasterBand dataType="Float32" band="1">'
        f'<SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )


def write_side_file(raster, band):
    Path(f"{raster}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    )


def write_tile(path, gain):
    write_map(path, lambda x, y: gain * hill(x, y), step=200)


def write_mask(gain):
    write_map("mask.tif", lambda x, y: x < 2000 * gain, step=100)


def write_flow(gain):
    dims, axis = ("sector", "height", "y", "x"), np.arange(-400, 401, 200.0)
    ratio = np.ones((4, 1, 5, 5)) + gain * axis / 4000
    xr.Dataset(
        {"speed_ratio": (dims, ratio), "turning": (dims, 0 * ratio)},
        {"sector": np.arange(4) * 90, "height": [100], "y": NORTH + axis, "x": EAST + axis},
        {"crs": UTM},
    ).to_netcdf("flow.nc")


def write_raw_year(year, gain):
    wind = xr.open_zarr("wind.zarr", consolidated=False, chunks=None).drop_encoding()
    wind = wind[["u", "v"]].sel(time=str(year)).load()
    wind.u.values[:] *= gain
    wind.to_netcdf(f"raw/{year}.nc")


def write_raw_orography(gain):
    ground = (
        xr.open_zarr("wind.zarr", consolidated=False, chunks=None).drop_encoding()[["orog"]].load()
    )
    ground.orog.values[:] *= gain
    ground.to_netcdf("raw/orography.nc")


def scale_array(path, gain, index=...):
    array = zarr.open_array(path)
    array[index] = array[index] * gain


def replace_text(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, f"{new:.3f}"))


def write_project(reference):
    hours, orography = synthetic_hours(every=12), np.pad([[150.0]], 2, constant_values=10)
    write_wind("wind.zarr", LATS, LONS, heights=(100.0,), orography=orography, hours=hours)
    long = synthetic_hours((2000, 2002), 12)
    write_wind("reference.zarr", LATS[::4], LONS[::4], heights=(100.0,), hours=long)
    os.mkdir("raw")
    for year in (2001, 2002):
        write_raw_year(year, 1)
    write_raw_orography(1)
    write_mask(2)
    write_tile("tile.tif", 1)
    write_vrt("inner.vrt", "tile.tif")
    write_vrt("outer.vrt", "inner.vrt")
    write_map("cover.tif", lambda x, y: 1 + (x > 0), step=200, dtype="uint8")
    write_flow(1)
    shutil.copy(reference / "sample_1500kW.pow", "curve.pow")
    for name, text in {
        "classes.csv": "1,0.03\n2,0.400\n",
        "stations.csv": f"name,lat,lon,height\nA,{LAT},{LON},100.0\nB,{LATS[0]},{LONS[0]},100\n",
        "means.csv": "year,A,B\n2001,7.10,7.5\n2002,7.4,7.2\n",
        "mast.tab": f"Synthetic\n{LAT} {LON} 100\n1 1.000 0\n100\n4 200\n8 500\n12 300\n",
    }.items():
        Path(name).write_text(text)


CHANGES = {
    "wind": lambda gain: scale_array("wind.zarr/u", gain, slice(100, 300)),
    "orography": lambda gain: scale_array("wind.zarr/orog", gain),
    "raw wind": lambda gain: write_raw_year(2002, gain),
    "raw orography": write_raw_orography,
    "reference": lambda gain: scale_array("reference.zarr/u", gain, slice(0, 300)),
    "mask": write_mask,
    "power curve": lambda gain: replace_text("curve.pow", "1290.2", 1290.2 * gain),
    "station list": lambda gain: replace_text("stations.csv", "100.0", 100 * gain),
    "station means": lambda gain: replace_text("means.csv", "7.10", 7.1 * gain),
    "tile under two .vrt": lambda gain: write_tile("tile.tif", gain),
    "inner .vrt": lambda gain: (write_tile("other.tif", gain), write_vrt("inner.vrt", "other.tif")),
    ".aux.xml of the .vrt's tile": lambda gain: write_side_file("tile.tif", "<Scale>2</Scale>"),
    ".aux.xml": lambda gain: write_side_file("cover.tif", "<NoDataValue>2</NoDataValue>"),
    "land cover": lambda gain: write_map("cover.tif", lambda x, y: 1 + (x > 500 * gain), step=200),
    "classes": lambda gain: replace_text("classes.csv", "0.400", 0.4 * gain),
    "flow": write_flow,
    "mast": lambda gain: replace_text("mast.tab", "1.000", gain),
}
OF_THE_STORE = ("wind", "orography")


def build(output="out", tables=None, **options):
    return atlas.build_atlas(JOB | (tables or {}), output, publish=False, **options)


def results(output):
    areas = (atlas.open_terrain(output, name) for name in ("hill", "mast"))
    return [load(output), *(area.load(scheduler="synchronous") for area in areas)]


def assert_as_fresh(tables=None):
    cube = {"source": JOB["source"] | {"cube": "fresh.zarr"}}
    build("fresh", tables or cube)
    for found, expected in zip(results("out"), results("fresh"), strict=True):
        xr.testing.assert_identical(found, expected)


@pytest.fixture
def project(tmp_path, monkeypatch, reference):
    monkeypatch.chdir(tmp_path)
    write_project(reference)


@pytest.mark.parametrize("name", CHANGES)
def test_a_changed_input_gives_what_a_fresh_build_does(project, name):
    rng = np.random.default_rng(list(CHANGES).index(name))
    tables = DIRECT if name in OF_THE_STORE else None
    build(tables=tables)
    before = results("out")
    CHANGES[name](rng.uniform(0.6, 0.9))
    assert not atlas.output_status("out")["outstanding"]["up_to_date"]
    assert build(tables=tables)["new_release"]
    assert_as_fresh(tables)
    # GDAL takes a tile's stored numbers, whatever its scale.
    if name != ".aux.xml of the .vrt's tile":
        assert not all(map(xr.Dataset.equals, before, results("out")))


def test_looking_at_a_raster_or_touching_it_makes_no_release_and_a_change_is_named(project):
    build()
    write_side_file("tile.tif", '<Metadata><MDI key="STATISTICS_MEAN">3</MDI></Metadata>')
    os.utime("cover.tif", (0, 0))
    assert not build()["new_release"]
    write_tile("tile.tif", 2)
    assert build()["changes"]["inputs"] == ["../tile.tif"]


def test_corrected_orography_reaches_a_cube_whose_wind_files_are_gone(project):
    build()
    for year in (2001, 2002):
        os.remove(f"raw/{year}.nc")
    write_raw_orography(2)
    build()
    assert load("out").orography.max() == 300
    assert not build()["new_release"]


@pytest.mark.parametrize("change", ["wind", "raw wind"])
def test_reread_reaches_the_cube_and_the_stations(project, monkeypatch, change):
    # As on a network disk that caches times. The cube's own chunks keep their true stamps.
    monkeypatch.setattr(_storage, "stamp", frozen(_storage.stamp))
    monkeypatch.setattr(_storage, "entries", frozen(_storage.entries))
    tables = DIRECT if change in OF_THE_STORE else None
    error = build(tables=tables)["simulation_error_percent"]
    CHANGES[change](0.5)
    assert not build(tables=tables)["new_release"]
    assert build(tables=tables, reread=[2001, 2002])["simulation_error_percent"] != error
    assert_as_fresh(tables)


def frozen(function):
    first = {}

    def answer(url):
        is_delivered = "/wind.zarr" in url or "/raw" in url
        return first.setdefault(url, function(url)) if is_delivered else function(url)

    return answer


def test_a_map_that_changes_under_a_build_gives_no_release(project, monkeypatch):
    statistics = _release.run_statistics
    monkeypatch.setattr(
        _release, "run_statistics", lambda *a: (write_tile("tile.tif", 2), statistics(*a))[1]
    )
    with pytest.raises(atlas.AtlasError, match=r"tile\.tif changed while it was in use"):
        build()
    assert not atlas.output_status("out")["releases"]


def test_after_planning_nothing_new_can_be_read(project):
    with Inputs().watched() as inputs:
        read_text("means.csv")
    with inputs.watched(), pytest.raises(RuntimeError, match="not in the release's fingerprint"):
        read_text("stations.csv")
