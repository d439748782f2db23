"""Places, heights and norths that a file only seems to give."""

import h5py
import numpy as np
import pyproj
import pytest
import xarray as xr

from atlas import InputError, build_atlas
from tests.sources.support import (
    append_grib,
    close,
    components,
    made_up,
    on_lambert,
    opened,
    read,
    save,
)

LAT, LON = np.array([54.0, 54.5, 55.0]), np.array([7.0, 8.0, 7.5])


def on_cells(**attrs):
    wind = made_up().isel(lon=0, drop=True).rename(lat="ncells").drop_vars("ncells")
    return wind.assign_attrs(attrs)


def icon_grid(**attrs):
    places = {"clat": LAT, "clon": LON}
    radians = {n: ("ncells", np.radians(v), {"units": "radian"}) for n, v in places.items()}
    return xr.Dataset(radians, attrs=attrs)


def test_radians(tmp_path):
    mesh = opened(save(on_cells().merge(icon_grid()), tmp_path / "a.nc")).mesh
    close([mesh.lat[0], mesh.lon[0]], [LAT, LON])
    wind = made_up()
    turned = {n: (n, np.radians(wind[n].values), {"units": "radians"}) for n in ("lat", "lon")}
    close(opened(save(wind.assign_coords(turned), tmp_path / "b.nc")).mesh.x, wind.lon)


def test_an_unstructured_grid_takes_its_own_grid_file(tmp_path):
    save(on_cells(uuidOfHGrid="ab-12"), tmp_path / "wind.nc")
    save(icon_grid(uuidOfHGrid="cd-34").isel(ncells=[2, 1, 0]), tmp_path / "another_grid.nc")
    with pytest.raises(InputError, match="3 cells, whose positions come in a separate file"):
        opened(tmp_path)
    save(icon_grid(uuidOfHGrid="AB12"), tmp_path / "mesh.nc")
    close(opened(tmp_path).mesh.lat[0], LAT)


def test_unstructured_grib_takes_clat_and_clon(tmp_path):
    grid = {"gridDefinitionTemplateNumber": 101, "numberOfDataPoints": 3, "centre": "edzw"}
    for name, values in (("10u", [1, 2, 3]), ("10v", [4, 5, 6])):
        append_grib(tmp_path / "wind.grib2", values, "GRIB2", **grid, shortName=name)
    for number, degrees in ((1, LAT), (2, LON)):
        with pytest.raises(InputError, match="separate file"):
            opened(tmp_path)
        parameter = {"parameterCategory": 191, "parameterNumber": number}
        append_grib(tmp_path / f"{number}.grib2", degrees, "GRIB2", **grid, **parameter)
    source = opened(tmp_path)
    close([source.mesh.lat[0], source.mesh.lon[0]], [LAT, LON], 1e-5)
    close(read(source)[:, 0, 0], [[1, 2, 3], [4, 5, 6]], 1e-5)
    assert not any("No wind" in warning for warning in source.describe()["warnings"])


@pytest.mark.parametrize(
    ("units", "metres", "false_easting", "radius"),
    [("km", 1000, 500, 6371e3), ("km", 1000, 5e5, 6371), ("100 km", 1e5, 5, 6371e3)],
)
def test_a_false_origin_is_in_the_unit_of_the_axes(tmp_path, units, metres, false_easting, radius):
    y, x = 4700e3 + np.arange(3) * 5e3, 490e3 + np.arange(4) * 5e3
    mapping = {
        "grid_mapping_name": "transverse_mercator",
        "longitude_of_central_meridian": 141.0,
        "false_easting": false_easting,
        "earth_radius": radius,
    }
    wind = made_up().rename(lat="y", lon="x").assign(crs=((), 0, mapping))
    axes = {name: (name, at / metres, {"units": units}) for name, at in (("y", y), ("x", x))}
    mesh = opened(save(wind.assign_coords(axes), tmp_path / "a.nc")).mesh
    projection = pyproj.Proj("+proj=tmerc +lon_0=141 +x_0=500000 +R=6371000")
    close([mesh.lon, mesh.lat], projection(*np.meshgrid(x, y), inverse=True), 1e-7)
    axes["x"][2]["units"] = "furlong"
    with pytest.raises(InputError, match="'furlong', which is no known length"):
        opened(save(wind.assign_coords(axes), tmp_path / "b.nc"))


def test_maps_named_like_rotated_axes(tmp_path):
    wind, _ = on_lambert(("eastward_wind", "northward_wind"))
    lat = wind.lat.values
    wind = wind.drop_vars("crs").rename(lat="RLAT", lon="RLON", y="rlat", x="rlon")
    wind.rlat.attrs = {"standard_name": "latitude", "units": "degrees_north"}
    close(opened(save(wind, tmp_path / "a.nc")).mesh.lat, lat)


def test_the_gridded_wind_toolkit(tmp_path):
    wind, _ = on_lambert()
    places = np.rec.fromarrays([wind.lat.values, wind.lon.values], names="lat,lon")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["coordinates"] = places
        file["datetime"] = np.array([f"200701010{hour}0000" for hour in range(3)], "S14")
        file["windspeed_80m"] = np.full((3, 4, 5), 7.0)
        file["winddirection_80m"] = np.full((3, 4, 5), 210.0)
    source = opened(tmp_path / "a.h5")
    close(source.mesh.lon, wind.lon)
    close(read(source, 80)[:, 2, 3, 4], [7, 210])


def on_levels(values, **attrs):
    wind = made_up().rename(u100="u", v100="v").expand_dims(height=values, axis=1)
    wind.height.attrs = attrs
    return wind


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        ([60.0, 61.0, 62.0], {}),
        ([1, 3, 5], {}),
        ([850, 925, 1000], {}),
        ([90.0], {"long_name": "generalized_height"}),
        ([10, 20], {"units": "m", "long_name": "model level"}),
        ([100, 200], {"units": "gpm", "standard_name": "geopotential_height"}),
    ],
)
def test_what_only_looks_like_a_height_is_refused(tmp_path, values, attrs):
    with pytest.raises(InputError, match=r"height above ground.*\[source\]"):
        opened(save(on_levels(values, **attrs), tmp_path / "a.nc"))


def test_heights_with_no_unit_count_if_they_are_plain_or_the_job_lists_them(tmp_path):
    assert opened(save(on_levels([10, 38, 116]), tmp_path / "a.nc")).heights == (10, 38, 116)
    file = save(on_levels([58, 62]), tmp_path / "b.nc")
    assert opened(file, heights=[58, 62]).heights == (58, 62)


@pytest.mark.parametrize(
    ("name", "scalar", "height"),
    [
        ("{}a200", {}, None),
        ("{}a100", {}, None),
        ("{}200", {}, None),
        ("{}50", {"plev": ((), 5000.0, {"units": "Pa"})}, None),
        ("{}a100m", {}, 100),
        ("{}a200", {"height": ((), 200.0, {"units": "m"})}, 200),
        ("{}100", {"plev": ((), 85000.0, {"units": "Pa"})}, 100),
    ],
)
def test_a_bare_number_in_a_name_may_be_a_pressure(tmp_path, name, scalar, height):
    wind = made_up().rename(u100=name.format("u"), v100=name.format("v")).assign_coords(scalar)
    file = save(wind, tmp_path / "a.nc")
    if height:
        assert opened(file).heights == (height,)
    else:
        with pytest.raises(InputError, match="pressure levels"):
            opened(file)


def test_grib_wind_on_the_surface_needs_a_height(tmp_path):
    for name in "uv":
        file = append_grib(tmp_path / "a.grb2", [3] * 4, shortName=name, typeOfLevel="surface")
    with pytest.raises(InputError, match=r"Set \[source\] height"):
        opened(file)
    close(read(opened(file, height=10), 10), np.full((2, 1, 2, 2), 3))


@pytest.mark.parametrize(
    ("own", "attrs", "is_turned", "is_in_doubt"),
    [
        ({"GRIB_gridType": "lambert"}, {"GRIB_centre": "kwbc"}, True, False),
        ({"param": "2.2.0"}, {"CDI": "2", "institution": "Deutscher Wetterdienst"}, True, False),
        ({"GRIB_gridType": "lambert"}, {"GRIB_centre": "lfpw"}, False, True),
        ({"GRIB_id": 33}, {"title": "NCEP NARR"}, False, True),
        ({}, {"history": "wgrib2 -new_grid_winds earth", "source": "NCEP"}, False, False),
        ({}, {"source": "NCEP"}, False, False),
    ],
)
def test_a_copy_of_grib_that_lost_its_flag(tmp_path, own, attrs, is_turned, is_in_doubt):
    wind, turned = on_lambert(("eastward_wind", "northward_wind"))
    wind.u100.attrs |= own
    wind.v100.attrs |= own
    source = opened(save(wind.assign_attrs(attrs), tmp_path / "a.nc"))
    close(read(source), turned if is_turned else components(wind), 1e-4)
    angle = np.degrees(np.arctan2(*turned)).max()
    warnings = source.describe()["warnings"]
    assert [f"up to {angle:.1f} degrees" in text for text in warnings] == [True] * is_in_doubt


def test_a_point_of_a_converted_lambert_grid_is_turned(tmp_path):
    wind, turned = on_lambert(("eastward_wind", "northward_wind"))
    keys = {"Latin1": 60.0, "Latin2": 60.0, "LoV": 10.0}
    for name in ("u100", "v100"):
        wind[name].attrs |= {f"GRIB_{key}InDegrees": value for key, value in keys.items()}
    point = wind.drop_vars(["crs", "x", "y"]).isel(y=1, x=2).assign_attrs(GRIB_centre="kwbc")
    close(read(opened(save(point, tmp_path / "a.nc")))[..., 0, 0], turned[..., 1, 2], 1e-3)


def test_gribs_flag_does_not_turn_a_direction(tmp_path):
    wind, _ = on_lambert()
    flag = {"GRIB_uvRelativeToGrid": 1}
    speed, direction = wind.v100.drop_attrs(), (wind.u100 + 200).drop_attrs()
    polar = xr.Dataset({"ws100": speed, "wd100": direction.assign_attrs(flag), "crs": wind.crs})
    source = opened(save(polar, tmp_path / "a.nc"))
    close(read(source)[1], direction)
    assert "grid_relative" in source.describe()["warnings"][0]


def test_a_doubtful_north_is_a_caveat_even_through_a_cube(tmp_path, out):
    wind, turned = on_lambert(("unknown", "unknown"))
    source = {"path": save(wind, tmp_path / "a.nc"), "cube": tmp_path / "cube.zarr"}
    job = {"source": source, "output": {"path": out}, "climate": {"allow_partial_years": True}}
    caveat = build_atlas(job, publish=False)["caveats"]["north_in_doubt"]
    assert f"{np.degrees(np.arctan2(*turned)).max():.1f} degrees" in caveat
    source["grid_relative"] = False
    settled = build_atlas(job, publish=False)
    assert "north_in_doubt" not in settled["caveats"]
