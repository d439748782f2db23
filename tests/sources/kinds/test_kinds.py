"""Synthetic files laid out as each producer lays out its own."""

import shutil

import eccodes
import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from atlas import InputError
from tests.sources.support import (
    DIMS,
    SPEED,
    close,
    components,
    made_up,
    opened,
    packed,
    read,
    read_air,
    save,
    seconds_of,
)


def test_wind_toolkit_scale_factors_divide(data, tmp_path):
    file = shutil.copyfile(data / "grids/wtk-rev/wind_dirs_2012.h5", tmp_path / "a.h5")
    with h5py.File(file, "a") as toolkit:
        direction, sites = toolkit["winddirection_100m"][:], toolkit["meta"][:]
        speed = np.random.default_rng(0).integers(0, 3000, direction.shape, dtype="u2")
        toolkit["windspeed_100m"] = speed
        toolkit["windspeed_100m"].attrs.update(scale_factor=100.0, units=np.bytes_("m s-1"))
    source = opened(file)
    assert (source.mesh.kind, source.describe()["kind"]) == ("sites", "NREL WIND Toolkit")
    assert source.describe()["period"]["last"] == "2012-12-31T23:00:00"
    close(read(source)[:, :, 0], [speed / 100, direction / 100])
    close(source.mesh.lat[0], sites["latitude"], 1e-5)
    close(source.orography()[0], sites["elevation"])


def test_msm_surface_files(tmp_path):
    wind = made_up(lat=(47.6, 47.55, 47.5)).rename(u100="u", v100="v")
    air = {
        "temp": (280.0, "K"),
        "sp": (99_000.0, "Pa"),
        "psea": (101_000.0, "Pa"),
        "rh": (80.0, "%"),
    }
    wind = wind.assign(
        {n: (DIMS, np.full((48, 3, 4), v), {"units": u}) for n, (v, u) in air.items()}
    )
    for day in (1, 2):
        time = {"units": f"hours since 2001-01-0{day} 00:00:00+00:00", "dtype": "f4"}
        encoding = packed(0.006116208155, names="uv") | {"time": time}
        one = wind.sel(time=f"2001-01-0{day}")
        save(one, tmp_path / f"010{day}.nc", encoding=encoding, format="NETCDF3_CLASSIC")
    source = opened(tmp_path)
    assert (source.describe()["kind"], source.heights) == ("JMA MSM", (10,))
    close(read(source), components(wind, "uv")[:, :, ::-1], 0.0031)
    close([values.mean() for values in read_air(source)], [6.85, 990, 0.8 * 9.92], 0.03)


def test_near_surface_cmip_wind_that_has_lost_its_height(tmp_path):
    source = opened(save(made_up().rename(u100="uas", v100="vas"), tmp_path / "a.nc"))
    assert source.heights == (10,) and "taken to be at 10 m" in source.describe()["assumptions"][0]


def wrf_grid():
    y, x = np.arange(3) * 3000.0, -500e3 + np.arange(4) * 3000
    cone = pyproj.Proj("+proj=lcc +lat_1=30 +lat_2=60 +lat_0=54 +lon_0=15 +R=6370000")
    lon, lat = cone(*np.meshgrid(x, y), inverse=True)
    return y, x, lat.astype("f4"), lon.astype("f4")


def test_newa_directions_are_already_true(tmp_path):
    y, x, lat, lon = wrf_grid()
    dims, rng = ("time", "height", "south_north", "west_east"), np.random.default_rng(0)
    speed, direction = rng.uniform(0, 25, (4, 2, 3, 4)), rng.uniform(0, 360, (4, 2, 3, 4))
    crs = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [30.0, 60.0]}
    crs |= {"longitude_of_central_meridian": 15.0, "latitude_of_projection_origin": 54.0}
    crs |= {"semi_major_axis": 6370000.0, "inverse_flattening": 0.0}
    surface = (dims[0], *dims[2:])
    variables = {
        "WS": (dims, speed, SPEED),
        "WD": (dims, direction, {"units": "degree"}),
        "WS10": (surface, speed[:, 0] / 2, SPEED),
        "WD10": (surface, direction[:, 0], {"units": "degree"}),
        "PD": (dims, speed**3, {"units": "W m-2", "long_name": "Wind Power Density"}),
        "XLAT": (dims[2:], lat),
        "XLON": (dims[2:], lon),
        "crs": ((), b"", crs),
    }
    time = pd.date_range("2001", periods=4, freq="30min")
    coords = {"time": time, "height": [50.0, 75.0], "south_north": y, "west_east": x}
    source = opened(save(xr.Dataset(variables, coords, {"MAP_PROJ": 1}), tmp_path / "a.nc"))
    report = source.describe()
    assert (report["kind"], source.mesh.kind, source.heights) == ("NEWA", "projected", (10, 50, 75))
    assert report["assumptions"] == report["warnings"] == []
    close(read(source), [speed[:, 1], direction[:, 1]])


def wrf_surface(shift=0.0):
    _, _, lat, lon = wrf_grid()
    dims, still = ("Time", "south_north", "west_east"), np.ones((3, 1, 1), "f4")
    wind = np.float32([0, 3, 4])[:, None, None] * np.ones((3, 4), "f4")
    variables = {
        "Times": ("Time", np.array([f"2001-01-01_0{hour}:00:00" for hour in range(3)], "S19")),
        "XLAT": (dims, lat * still + shift * np.arange(3)[:, None, None]),
        "XLONG": (dims, lon * still),
        "U10": (dims, wind, SPEED),
        "V10": (dims, wind * 0, SPEED),
    }
    return xr.Dataset(variables, attrs={"SIMULATION_START_DATE": "2001-01-01_00:00:00"})


def test_the_zeros_that_wrf_writes_before_its_first_step_are_no_calm(tmp_path):
    source = opened(save(wrf_surface(), tmp_path / "wrfout_d01_2001-01-01_00:00:00"))
    close(np.hypot(*read(source))[:, 1, 1], [np.nan, 3, 4], 1e-6)


def test_wrf_with_half_of_its_surface_wind_is_refused(tmp_path):
    half = wrf_surface().drop_vars("V10").assign(U=0.0, V=0.0)
    with pytest.raises(InputError, match="no v to go with it"):
        opened(save(half, tmp_path / "a.nc"))


def test_a_moving_nest_is_refused(tmp_path):
    with pytest.raises(InputError, match="moving nest"):
        opened(save(wrf_surface(shift=0.1), tmp_path / "a.nc"))


def test_twelve_hourly_satellite_winds_with_gaps(tmp_path):
    regular = made_up(120, start="2001-01-01 09:30", step="12h")
    regular = regular.isel(time=[*range(20), *range(25, 60), *range(60, 120, 2)])
    regular.u100[3, :2] = np.nan
    minutes = np.resize([0, 7, -9, 3, -2], regular.time.size) * np.timedelta64(1, "m")
    passes = regular.rename(u100="eastward_wind", v100="northward_wind")
    passes = passes.assign_coords(time=regular.time + minutes).assign_attrs(source="ASCAT")
    passes["eastward_model_wind"] = passes.eastward_wind * 2
    passes.eastward_model_wind.attrs["standard_name"] = "eastward_wind"
    source = opened(save(passes, tmp_path / "a.nc"))
    assert (source.heights, source.time.step_seconds) == ((10,), 43_200)
    close(source.time.seconds, seconds_of(regular))
    close(read(source), components(regular))


def write_grib(path, wind, edition, version="0001"):
    """As ERA5 comes: a message for each hour and variable, from the north."""
    lat, lon = wind.lat.values, wind.lon.values
    grid = {"Ni": len(lon), "Nj": len(lat), "iDirectionIncrementInDegrees": 0.5}
    grid |= {"jDirectionIncrementInDegrees": 0.5, "bitsPerValue": 24, "bitmapPresent": 1}
    grid |= {
        "latitudeOfFirstGridPointInDegrees": lat[-1],
        "latitudeOfLastGridPointInDegrees": lat[0],
    }
    grid |= {
        "longitudeOfFirstGridPointInDegrees": lon[0],
        "longitudeOfLastGridPointInDegrees": lon[-1],
    }
    with path.open("ab") as file:
        for step, time in enumerate(wind.indexes["time"]):
            for name, parameter in (("u100", 228246), ("v100", 228247)):
                message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
                keys = {"dataDate": int(f"{time:%Y%m%d}"), "dataTime": time.hour * 100}
                keys |= {"paramId": parameter} | ({"expver": version} if edition == 1 else {})
                for key, value in (grid | keys).items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(
                    message, wind[name][step, ::-1].fillna(9999).values.ravel()
                )
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    return path


@pytest.mark.parametrize("edition", [1, 2])
def test_era5_as_grib(tmp_path, edition):
    wind = made_up(6, lon=(-1.0, -0.5, 0.0, 0.5))
    wind.v100[2, 1, 1] = np.nan
    file = write_grib(tmp_path / "a.grib", wind.isel(time=[3, 4, 5, 0, 1, 2]), edition)
    source = opened(file)
    assert source.describe()["kind"].startswith("ERA5") and source.heights == (100,)
    close(source.mesh.x, wind.lon)
    close(source.time.seconds, seconds_of(wind))
    close(read(source), components(wind), 1e-5)
    assert [path.name for path in tmp_path.iterdir()] == ["a.grib"]

    file.write_bytes(file.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut GRIB message"):
        opened(file)


def test_final_grib_messages_win(tmp_path):
    final, early = made_up(2), made_up(4, seed=1)
    file = write_grib(write_grib(tmp_path / "a.grib", early, 1, "0005"), final, 1)
    close(read(opened(file)), np.hstack([components(final), components(early)[:, 2:]]), 1e-5)
