"""Where the cells are, and which way is north."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas._mesh import Tile
from tests.sources.support import close, components, made_up, on_lambert, opened, read, save


@given(
    west=st.sampled_from([-179.5, -1.0, 7.0, 179.0]),
    to_360=st.booleans(),
    order=st.permutations(["time", "lat", "lon"]),
    lat_step=st.sampled_from([1, -1]),
    lon_order=st.sampled_from(["as is", "sorted", "reversed"]),
)
def test_any_stored_order_gives_the_same_mesh_and_wind(
    tmp_path_factory, west, to_360, order, lat_step, lon_order
):
    x = west + 0.5 * np.arange(5)
    wind = made_up(4, lon=x)
    stored = wind.assign_coords(lon=x % 360 if to_360 else (x + 180) % 360 - 180)
    if lon_order != "as is":
        stored = stored.sortby("lon", ascending=lon_order == "sorted")
    stored = stored.isel(lat=slice(None, None, lat_step)).transpose(*order)
    source = opened(save(stored, tmp_path_factory.mktemp("order") / "a.nc"))
    close(source.mesh.y, wind.lat)
    close(source.mesh.x, x)
    close(source.mesh.lon[0], (x + 180) % 360 - 180)
    close(read(source), components(wind))
    close(read(source, tile=Tile(1, 3, 1, 4)), components(wind)[..., 1:3, 1:4])


@pytest.mark.parametrize(("centre", "west"), [(None, -180), (170, 0), (-100, 90)])
def test_a_global_mesh_is_cut_opposite_the_region(tmp_path, centre, west):
    wind = made_up(4, lon=np.arange(0.0, 361, 30))  # The first column comes again at 360.
    chunks = {name: {"chunks": (4, 2, 5)} for name in wind}
    source = opened(save(wind, tmp_path / "a.zarr", encoding=chunks), centre)
    x = west + np.arange(0, 360, 30)
    close(source.mesh.x, x)
    close(read(source), components(wind.sel(lon=x % 360)))
    stored_chunk = x % 360 // 30 // 5
    assert source.chunk_edges[1] == (0, *(np.flatnonzero(np.diff(stored_chunk)) + 1), 12)


def test_single_precision_coordinates_join_double_ones(tmp_path):
    wind = made_up(lat=(43.1, 43.2, 43.3), lon=(359.7, 359.8, 359.9))
    single = {name: {"dtype": "f4"} for name in ("lat", "lon")}
    save(wind.isel(time=slice(24)), tmp_path / "a.nc", encoding=single)
    save(wind.isel(time=slice(24, None)).assign_coords(lon=[-0.3, -0.2, -0.1]), tmp_path / "b.nc")
    source = opened(tmp_path)
    assert source.mesh.y.tolist() == [43.1, 43.2, 43.3]
    assert source.mesh.x.tolist() == [-0.3, -0.2, -0.1]
    close(read(source), components(wind))


@pytest.mark.parametrize("names", [("lat", "lon"), ("Latitude", "LONGITUDE"), ("nav_lat", "XLONG")])
@pytest.mark.parametrize("index", [1, [1]])
def test_a_single_point(tmp_path, names, index):
    point = made_up().isel(lat=index, lon=index)
    source = opened(save(point.rename(lat=names[0], lon=names[1]), tmp_path / "a.nc"))
    assert (source.mesh.lat.tolist(), source.mesh.lon.tolist()) == ([[50.5]], [[7.5]])
    close(read(source).reshape(2, -1), components(point).reshape(2, -1))


def test_a_list_of_sites(tmp_path):
    at = {"lat": xr.DataArray([2, 0, 1], dims="site"), "lon": xr.DataArray([0, 3, 0], dims="site")}
    sites = made_up().isel(at)
    source = opened(save(sites.transpose("site", "time"), tmp_path / "a.nc"))
    assert (source.mesh.kind, source.mesh.lat.tolist()) == ("sites", [[51.0, 50.0, 50.5]])
    close(read(source)[:, :, 0], components(sites))


def test_degrees_on_the_tokyo_datum_move_to_wgs_84(tmp_path):
    file = save(made_up(lat=(35.6, 35.7), lon=(139.7, 139.8)), tmp_path / "a.nc")
    mesh = opened(file, crs="EPSG:4301").mesh
    # Around Tokyo the shift is about 12 seconds of arc north and 12 west.
    close([(mesh.lat[0, 0] - 35.6) * 3600, (mesh.lon[0, 0] - 139.7) * 3600], [11.7, -11.6], 0.3)


def test_a_lone_cell_with_no_projection_cannot_be_turned(tmp_path):
    cell = made_up(lat=(35.6,), lon=(139.7,)).squeeze()
    source = opened(save(cell, tmp_path / "a.nc"), crs="EPSG:4301", grid_relative=True)
    with pytest.raises(InputError, match=r"single cell.*grid_relative = false"):
        read(source)


@pytest.mark.parametrize(
    ("dropped", "kind"),
    [
        ([], "projected"),
        (["lat", "lon"], "projected"),
        (["x", "y"], "projected"),
        (["crs", "x", "y"], "curvilinear"),
    ],
)
@pytest.mark.parametrize("stored", ["plain", "top row first", "x first"])
def test_grid_relative_wind_is_turned_to_true_north(tmp_path, dropped, kind, stored):
    wind, expected = on_lambert()
    lat = wind.lat.values
    wind = wind.isel(y=slice(None, None, -1)) if stored == "top row first" else wind
    wind = wind.transpose("time", "x", "y") if stored == "x first" else wind
    source = opened(save(wind.drop_vars(dropped), tmp_path / "a.nc"))
    assert source.mesh.kind == kind
    close(source.mesh.lat, lat, 1e-7)
    close(read(source), expected, 2e-4)
    close(read(source, tile=Tile(1, 3, 2, 5)), expected[..., 1:3, 2:5], 2e-4)


def test_true_components_on_a_projection_stay_unless_a_flag_or_the_job_says(tmp_path):
    wind, turned = on_lambert(("eastward_wind", "northward_wind"))
    file = save(wind, tmp_path / "a.nc")
    close(read(opened(file)), components(wind))
    close(read(opened(file, grid_relative=True)), turned, 1e-4)
    for name in ("u100", "v100"):
        wind[name].attrs["GRIB_uvRelativeToGrid"] = 1
    close(read(opened(save(wind, tmp_path / "b.nc"))), turned, 1e-4)


def test_wind_that_states_no_north_is_read_on_a_printed_assumption(tmp_path):
    wind, turned = on_lambert(("unknown", "unknown"))
    source = opened(save(wind, tmp_path / "a.nc"))
    close(read(source), components(wind))
    assert "grid_relative = true" in source.describe()["assumptions"][0]
    wind.u100.attrs["Grib2_Level_Type"] = wind.v100.attrs["Grib2_Level_Type"] = 103
    source = opened(save(wind, tmp_path / "b.nc"))
    close(read(source), turned, 1e-4)
    assert "grid_relative = false" in source.describe()["assumptions"][0]


def test_a_grid_relative_direction_is_turned(tmp_path):
    wind, turned = on_lambert()
    polar = wind.assign(ws100=wind.v100.drop_attrs(), wd100=(wind.u100 + 180).drop_attrs())
    source = opened(save(polar.drop_vars(["u100", "v100"]), tmp_path / "a.nc"), grid_relative=True)
    close(read(source)[1], 180 + np.degrees(np.arctan2(*turned)), 1e-3)


def test_a_point_of_a_projected_grid_needs_the_projection_to_be_turned(tmp_path):
    wind, turned = on_lambert()
    point = wind.isel(y=1, x=2)
    close(read(opened(save(point, tmp_path / "a.nc"))), turned[..., 1:2, 2:3], 1e-4)
    with pytest.raises(InputError, match="cannot be turned to true north"):
        opened(save(point.drop_vars("crs"), tmp_path / "b.nc"))


def test_x_and_y_need_a_projection(tmp_path):
    wind = on_lambert()[0]
    file = save(wind.drop_vars(["crs", "lat", "lon"]), tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"no projection.*\[source\] crs"):
        opened(file)
    with pytest.raises(InputError, match="projection cannot be read"):
        opened(file, crs="EPSG:0")
    close(opened(file, crs="+proj=lcc +lat_1=60 +lat_0=60 +lon_0=10 +R=6371000").mesh.lon, wind.lon)


def test_a_projection_that_contradicts_the_latitudes_is_ignored(tmp_path):
    wind, turned = on_lambert()
    wind.crs.attrs["longitude_of_central_meridian"] = -40.0
    source = opened(save(wind, tmp_path / "a.nc"))
    assert "does not fit" in source.describe()["warnings"][0]
    close(read(source), turned, 2e-4)
    wind.crs.attrs["grid_mapping_name"] = "home_made"
    close(read(opened(save(wind, tmp_path / "b.nc"))), turned, 2e-4)


@pytest.mark.parametrize("names", [("rlat", "rlon"), ("lat", "lon")])
def test_a_rotated_pole(tmp_path, names):
    pole_lat, pole_lon = np.radians([40.0, -170.0])
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    wind = made_up(2, lat=(-5.0, 0.0, 5.0), lon=(-20.0, 0.0, 20.0)).rename(
        lat=names[0], lon=names[1]
    )
    wind["u100"], wind["v100"] = wind.u100 * 0, wind.v100 * 0 + 10
    wind["pole"] = (), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}
    source = opened(save(wind, tmp_path / "a.nc"))
    close([source.mesh.lat[1, 1], source.mesh.lon[1, 1]], [50, 10], 1e-6)
    # The grid's north is the great-circle bearing to its pole.
    lat, apart = np.radians(source.mesh.lat), pole_lon - np.radians(source.mesh.lon)
    north = np.cos(lat) * np.tan(pole_lat) - np.sin(lat) * np.cos(apart)
    bearing = np.arctan2(np.sin(apart), north)
    close(read(source)[:, 0], [10 * np.sin(bearing), 10 * np.cos(bearing)], 1e-3)
