"""Each folder of real files gives the values of an independent reading, or a refusal."""

import gc

import netCDF4
import numpy as np
import pytest
import xarray as xr

from atlas import InputError
from atlas.sources.kinds._wrf import _Columns
from tests.sources.support import blocks, close, components, opened, read, read_air, seconds_of


@pytest.fixture
def grids(data):
    return data / "grids"


def merged(folder):
    files = [xr.load_dataset(file) for file in sorted(folder.iterdir())]
    return xr.combine_by_coords(files, combine_attrs="drop", compat="override", data_vars="minimal")


@pytest.mark.parametrize(
    ("folder", "means", "atol"),
    [
        ("era5-hornsrev", [[9.7404, 9.4867], [9.8106, 9.4784]], 5e-5),
        ("era5-oldcds-feedinlib", [[6.021, 6.021, 6.076], [6.039, 6.124, 6.203]], 5e-4),
    ],
)
def test_era5_means(grids, folder, means, atol):
    source = opened(grids / folder)
    assert source.heights == (10, 100)
    assert source.describe()["kind"].startswith("ERA5")
    close(np.hypot(*read(source)).mean(axis=0), means, atol)


def test_era5_air(grids):
    plain = merged(grids / "era5-oldcds-feedinlib").sortby("latitude")
    temperature, pressure, vapour = read_air(opened(grids / "era5-oldcds-feedinlib"))
    close(temperature, plain.t2m - 273.15)
    close(pressure, plain.sp / 100)
    assert vapour is None


def test_reskit_directions_are_assumed_from_and_can_be_set(grids):
    folder = grids / "era5-speeddir-reskit"
    plain, source = merged(folder).sortby("latitude"), opened(folder)
    close(read(source), components(plain, ("ws100", "wd100")))
    assert any("wd100 states no convention" in text for text in source.describe()["assumptions"])
    close(read(opened(folder, direction_convention="mathematical"), 10)[1], 270 - plain.wd10)


def test_merra2(grids):
    plain, source = merged(grids / "merra2-reskit"), opened(grids / "merra2-reskit")
    assert (source.describe()["kind"], source.heights) == ("MERRA-2", (10, 50))
    close(source.time.seconds, seconds_of(plain))
    close(read(source), components(plain, ("U50M", "V50M")))


def test_gfs_winds_beside_ocean_currents(grids):
    plain, source = merged(grids / "gfs-heights"), opened(grids / "gfs-heights")
    names = [f"{letter}-component_of_wind_height_above_ground" for letter in "uv"]
    assert source.heights == (10, 20, 30, 40, 50, 80, 100) and not source.has_air
    for height in source.heights:
        close(read(source, height), components(plain.sel(height_above_ground=height), names))


def test_wrf_is_destaggered_brought_to_heights_and_turned(grids):
    with netCDF4.Dataset(next((grids / "wrf-salem").iterdir())) as file:
        names = [
            "U",
            "V",
            "U10",
            "V10",
            "PH",
            "PHB",
            "HGT",
            "SINALPHA",
            "COSALPHA",
            "XLAT",
            "XLONG",
        ]
        wrf = {name: np.array(file[name][:], float) for name in names}
    edges = (wrf["PH"] + wrf["PHB"]) / 9.81 - wrf["HGT"]
    heights = (edges[:, 1:] + edges[:, :-1]) / 2
    u = (wrf["U"][..., 1:] + wrf["U"][..., :-1]) / 2
    v = (wrf["V"][:, :, 1:] + wrf["V"][:, :, :-1]) / 2
    source = opened(grids / "wrf-salem", heights=[10, 15, 80, 3000])
    for height in source.heights:
        at = np.empty((2, *wrf["U10"].shape))
        for k, t, y, x in np.ndindex(at.shape):
            profile = [wrf[("U10", "V10")[k]][t, y, x], *(u, v)[k][t, :, y, x]]
            at[k, t, y, x] = np.interp(np.log(height), np.log([10, *heights[t, :, y, x]]), profile)
        sine, cosine = wrf["SINALPHA"], wrf["COSALPHA"]
        true = [at[0] * cosine - at[1] * sine, at[1] * cosine + at[0] * sine]
        close(read(source, height), true, 2e-3)
    close(source.mesh.lat, wrf["XLAT"])
    close(source.orography(), wrf["HGT"])
    close(np.diff(source.mesh.x), [30_000] * 9, 1e-6)
    assert source.time.step_seconds == 10_800


def test_wrf_levels_are_freed_without_the_garbage_collector(grids):
    source = opened(grids / "wrf-salem")
    gc.collect()
    gc.disable()
    try:
        read(source)
        assert not [each for each in gc.get_objects() if type(each) is _Columns]
    finally:
        gc.enable()


def test_wrf_without_rotation_fields_is_turned_by_its_projection(grids, tmp_path):
    file = next((grids / "wrf-salem").iterdir())
    with xr.open_dataset(file, decode_cf=False) as whole:
        whole[["U10", "V10", "XLAT", "XLONG", "Times"]].to_netcdf(tmp_path / "a.nc")
    close(read(opened(tmp_path / "a.nc")), read(opened(file), 10), 2e-3)


def test_grid_relative_grib2(grids):
    file = next((grids / "nam-lambert-grib2").iterdir())
    keys = {"filter_by_keys": {"typeOfLevel": "heightAboveGround", "level": 10}, "indexpath": ""}
    plain = xr.load_dataset(file, engine="cfgrib", backend_kwargs=keys)
    # The grid is a cone that touches at 25 N, with its central meridian at 265 E.
    angle = np.radians(plain.longitude.values - 265) * np.sin(np.radians(25))
    u, v = components(plain, ("u10", "v10"))
    true = [u * np.cos(angle) + v * np.sin(angle), v * np.cos(angle) - u * np.sin(angle)]
    source = opened(file)
    close(read(source)[:, 0], true, 1e-4)
    close(source.mesh.lon, plain.longitude - 360, 1e-6)
    assert source.describe()["period"]["first"] == "2018-09-17T00:00:00"


def test_a_file_with_no_units_or_cf_times_is_read_once_the_job_gives_them(grids):
    source = opened(grids / "storm-1996", time_units="hours since 1996-01-05 00:00", height=10)
    u, v = (xr.load_dataset(grids / f"storm-1996/{n.upper()}storm.cdf")[n] for n in "uv")
    speeds = [block.winds[10].speed_and_direction()[0] for block in blocks(source)]
    close(np.concatenate(speeds), np.hypot(u, v), 1e-5)
    assert (v.isnull() & u.notnull()).any()


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        ("cmip-sup3r", "pressure levels.*daily values"),
        ("storm-1996", r"'timestep'.*no units.*\[source\] time_units"),
        ("wtk-rev", "direction at 100 m, but there is no wind speed"),
    ],
)
def test_refusals_name_the_cause(grids, folder, cause):
    with pytest.raises(InputError, match=cause):
        opened(grids / folder)
