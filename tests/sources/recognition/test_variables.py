"""Which variables are the wind, at what height, in what units and with what gaps."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from atlas import InputError
from tests.sources.support import (
    DIMS,
    SPEED,
    blocks,
    close,
    components,
    made_up,
    opened,
    packed,
    read,
    read_air,
    save,
)


@pytest.mark.parametrize(
    ("u", "v", "height"),
    [
        ("U80M", "V80M", 80),
        ("ua100m", "va100m", 100),
        ("u_62p5", "v_62p5", 62.5),
        ("10m_u_component_of_wind", "10m_v_component_of_wind", 10),
        ("UGRD_80maboveground", "VGRD_80maboveground", 80),
        ("x_wind_10m", "y_wind_10m", 10),
        ("eastward_wind_at_100_metres", "northward_wind_at_100_metres", 100),
    ],
)
def test_heights_by_name(tmp_path, u, v, height):
    wind = made_up(3)
    source = opened(save(wind.rename(u100=u, v100=v).assign_coords(height=2.0), tmp_path / "a.nc"))
    assert source.heights == (height,)
    close(read(source), components(wind))


def test_heights_by_dimension_in_any_order_and_unit(tmp_path):
    low, high = (made_up(3, seed=seed).rename(u100="u", v100="v") for seed in (1, 2))
    levels = xr.DataArray([0.12, 0.04], dims="level", name="level", attrs={"units": "km"})
    file = save(xr.concat([high, low], levels).transpose("time", ..., "level"), tmp_path / "a.nc")
    source = opened(file)
    assert source.heights == (40, 120)
    close(read(source, 40), components(low, "uv"))
    close(read(source, 120), components(high, "uv"))
    assert opened(file, heights=120).heights == (120,)
    with pytest.raises(InputError, match=r"no wind at 80 m.*40, 120"):
        opened(file, heights=[80])


def test_an_unknown_height_is_asked_for(tmp_path):
    wind = made_up(3).rename(u100="u", v100="v")
    file = save(wind, tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"no height above ground.*\[source\] height"):
        opened(file)
    assert opened(file, height=70).heights == (70,)
    assert opened(save(wind.assign_coords(height=90), tmp_path / "b.nc")).heights == (90,)


@pytest.mark.parametrize("how", ["dimension", "scalar", "name"])
def test_pressure_levels_are_refused(tmp_path, how):
    wind = made_up(3).rename(u100="u", v100="v").assign_coords(level=((), 850, {"units": "hPa"}))
    if how == "name":
        wind = wind.rename(u="u850", v="v850").drop_vars("level")
    with pytest.raises(InputError, match=r"pressure levels.*cannot give a wind climate"):
        opened(save(wind.expand_dims("level") if how == "dimension" else wind, tmp_path / "a.nc"))


def test_another_dimension_needs_a_choice(tmp_path):
    members = [made_up(3, seed=seed) for seed in (1, 2)]
    file = save(xr.concat(members, "member"), tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"select = \{ member = 0 \}"):
        opened(file)
    close(read(opened(file, select={"member": 1})), components(members[1]))


def test_the_wind_is_picked_from_among_lookalikes(tmp_path):
    wind = made_up(3).assign_coords(height=100.0)
    lookalikes = {
        "u": {"standard_name": "eastward_sea_water_velocity"},
        "v": {"long_name": "northward current"},
        "u100n": {"long_name": "100 metre u-component of neutral wind"},
        "v100n": {"long_name": "100 metre v-component of neutral wind"},
        "u100_std": {"long_name": "standard deviation of the u wind"},
        "gust": {"standard_name": "wind_speed_of_gust"},
    }
    others = {name: (DIMS, np.ones((3, 3, 4)), SPEED | attrs) for name, attrs in lookalikes.items()}
    source = opened(save(wind.assign(others), tmp_path / "a.nc"))
    close(read(source), components(wind))
    assert source.describe()["warnings"] == []


def test_real_doubt_lists_the_candidates_and_the_job_settles_it(tmp_path):
    wind, rival = made_up(3), made_up(3, seed=1).rename(u100="U100M", v100="V100M")
    file = save(wind.merge(rival), tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"U100M, u100.*\[source\] u and v"):
        opened(file)
    close(read(opened(file, u="U100M", v="V100M")), components(rival, ("U100M", "V100M")))
    with pytest.raises(InputError, match=r"v is 'V100'.*no such variable.*V100M"):
        opened(file, u="U100M", v="V100")


def test_a_file_with_no_wind_lists_what_it_has(tmp_path):
    with pytest.raises(InputError, match=r"a\.nc: no wind variables.*rain, snow"):
        opened(save(made_up(3).rename(u100="rain", v100="snow"), tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("units", "metres_per_second"),
    [
        ("knots", 0.514444),
        ("kt", 0.514444),
        ("km h-1", 0.277778),
        ("kilometres per hour", 0.277778),
        ("MPH", 0.44704),
        ("miles per hour", 0.44704),
        ("cm s^-1", 0.01),
        ("m s**-1", 1),
        ("meter second-1", 1),
        ("m.s-1", 1),
    ],
)
def test_units_are_folded_into_the_packing(tmp_path, units, metres_per_second):
    wind = made_up(3)
    wind.u100.attrs["units"] = wind.v100.attrs["units"] = units
    source = opened(save(wind, tmp_path / "a.nc", encoding=packed()))
    assert next(blocks(source)).winds[100].first.dtype == np.int16
    close(read(source), components(wind) * metres_per_second, 2e-5)


def test_units_that_are_missing_are_assumed_and_unknown_ones_refused(tmp_path):
    wind = made_up(3).drop_attrs()
    assumed = opened(save(wind, tmp_path / "a.nc")).describe()["assumptions"]
    assert "u100 states no units, and is taken to be in m/s" in assumed[0]
    wind.u100.attrs["units"] = "Beaufort"
    with pytest.raises(InputError, match=r"'Beaufort'.*\[source\] units"):
        opened(save(wind, tmp_path / "b.nc"))


@pytest.mark.parametrize(
    ("attrs", "setting", "stored", "is_assumed"),
    [
        ({}, None, 300, True),
        ({"standard_name": "wind_from_direction", "units": "degrees_north"}, None, 300, False),
        ({"standard_name": "wind_to_direction"}, None, 120, False),
        ({"units": "radians"}, "from", np.radians(300), False),
        ({}, "to", 120, False),
        ({}, "mathematical", -30, False),
    ],
)
def test_a_wind_from_300_degrees_in_each_convention(tmp_path, attrs, setting, stored, is_assumed):
    variables = {"ws80": ("time", [5.0] * 3, SPEED), "wd80": ("time", [stored] * 3, attrs)}
    wind = xr.Dataset(variables, {"time": made_up(3).time, "lat": 50, "lon": 7})
    source = opened(save(wind, tmp_path / "a.nc"), direction_convention=setting)
    stored_wind = next(blocks(source)).winds[80]
    assert stored_wind.polar
    close(np.ravel(stored_wind.speed_and_direction()), [5] * 3 + [300] * 3)
    assert any("direction_convention" in a for a in source.describe()["assumptions"]) == is_assumed


def raw_file(path, values, dtype, **attrs):
    save(made_up(len(values)).isel(lat=0, lon=0).drop_vars(["u100", "v100"]), path)
    with netCDF4.Dataset(path, "a") as file:
        for name in ("u100", "v100"):
            variable = file.createVariable(name, dtype, "time", fill_value=attrs.get("_FillValue"))
            variable.setncatts(SPEED | {k: v for k, v in attrs.items() if k != "_FillValue"})
            variable.set_auto_maskandscale(False)
            variable[:] = values
    return path


NAN = np.nan


@pytest.mark.parametrize(
    ("values", "dtype", "attrs", "expected"),
    [
        ([1, -9, -8], "i2", {"_FillValue": -9, "missing_value": np.int16(-8)}, [1, NAN, NAN]),
        ([1, 60, -60], "i2", {"valid_range": np.int16([-50, 50])}, [1, NAN, NAN]),
        ([100, 5001, 5000], "i2", {"scale_factor": 0.01, "valid_max": 50.0}, [1, NAN, 50]),
        ([1, -32767, 0], "i2", {}, [1, NAN, 0]),
        ([-56, -1, 0], "i1", {"_Unsigned": "true", "_FillValue": -1}, [200, NAN, 0]),
        ([1, 99.9, NAN], "f4", {"missing_value": 99.9}, [1, NAN, NAN]),
        ([1, -9.9, 0], "f4", {"missing_value": "-9.9"}, [1, NAN, 0]),
        ([30, 400, 550], "i2", {"scale_factor": np.float32(0.01)}, [0.3, 4, 5.5]),
    ],
)
def test_gap_markers_and_scales(tmp_path, values, dtype, attrs, expected):
    source = opened(raw_file(tmp_path / "a.nc", values, dtype, **attrs))
    close(read(source)[0].ravel(), expected, 1e-14)


def test_a_gap_in_u_alone_costs_that_sample_only(tmp_path):
    wind = made_up(3)
    wind.u100[1, 2, 0] = NAN
    wind.v100[2, 0, 0] = 500
    stored = next(blocks(opened(save(wind, tmp_path / "a.nc")))).winds[100]
    assert np.argwhere(np.isnan(stored.speed_and_direction()[0])).tolist() == [[1, 2, 0], [2, 0, 0]]


@pytest.mark.parametrize(
    ("name", "value", "units", "vapour"),
    [
        ("d2m", 283.15, "K", 12.28),  # Saturation at 10 deg C, from the WMO's tables.
        ("rh2m", 50, "%", 23.39 / 2),
        ("huss", 0.01, "kg kg-1", 15.98),
        ("Q2", 10, "g/kg", 15.82),
        ("cloud", 1, "1", None),
    ],
)
def test_air_from_each_measure_of_humidity(tmp_path, name, value, units, vapour):
    wind = made_up(6)
    constants = {"t2m": (293.15, "K"), "sp": (1e5, "Pa"), name: (value, units)}
    air = {n: (DIMS, np.full((6, 3, 4), v), {"units": u}) for n, (v, u) in constants.items()}
    save(wind, tmp_path / "wind.nc")
    save(xr.Dataset(air, wind.coords).isel(time=slice(None, None, 3)), tmp_path / "air.nc")
    source = opened(tmp_path)
    temperature, pressure, found = read_air(source)
    close(temperature[:, 0, 0], [20, NAN, NAN] * 2)
    close(pressure[3], np.full((3, 4), 1000))
    assert found is None if vapour is None else found[0, 0, 0] == pytest.approx(vapour, rel=0.003)
    assert source.has_air and not opened(tmp_path / "wind.nc").has_air


def test_orography_comes_from_a_file_of_its_own(tmp_path):
    wind = made_up(3).isel(lat=slice(None, None, -1))
    ground = np.arange(12.0).reshape(3, 4)
    geopotential = (DIMS, [ground[::-1] * 9.80665], {"units": "m**2 s**-2"})
    save(wind, tmp_path / "wind.nc")
    save(xr.Dataset({"z": geopotential}, wind.isel(time=[0]).coords), tmp_path / "z.nc")
    close(opened(tmp_path).orography(), ground)
