"""The same synthetic wind, as different writers name, describe and store it."""

import bz2
import gzip

import numpy as np
import pytest
import xarray as xr

from atlas import AtlasError, InputError
from tests.sources.support import (
    DIMS,
    SPEED,
    close,
    components,
    made_up,
    opened,
    packed,
    read,
    save,
    seconds_of,
)

WIND = made_up()


def described(wind, **attrs):
    return wind.assign({name: wind[name].assign_attrs(attrs) for name in wind})


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"long_name": "Wind direction (towards)"}, 210),
        ({"description": "oceanographic convention, not meteorological"}, 210),
        ({"comment": "Not meteorological: where the wind is blowing to"}, 210),
        ({"comment": "meteorological; add 180 for where it is blowing to"}, 30),
        ({"long_name": "wind direction, counter-clockwise from east"}, 240),
        ({"units": "degrees (oceanographic)"}, 210),
        ({"units": "degrees clockwise from true north"}, 30),
    ],
)
def test_the_first_convention_that_a_direction_names_holds(tmp_path, attrs, expected):
    ones = np.ones(WIND.u100.shape)
    variables = {"ws100": (DIMS, ones, SPEED), "wd100": (DIMS, 30 * ones, attrs)}
    source = opened(save(xr.Dataset(variables, WIND.coords), tmp_path / "a.nc"))
    close(read(source)[1], expected * ones)


def test_water_velocity_is_no_wind(tmp_path):
    with pytest.raises(InputError, match="no wind variables"):
        opened(save(described(WIND, long_name="Eastward Water Velocity"), tmp_path / "a.nc"))


@pytest.mark.parametrize("words", ["bias-corrected wind", "wind, vertically interpolated"])
def test_treated_wind_is_still_wind(tmp_path, words):
    source = opened(save(described(WIND, long_name=words), tmp_path / "a.nc"))
    close(read(source), components(WIND))


def test_cmip_wind_does_not_take_the_height_of_the_temperature(tmp_path):
    merged = WIND.rename(u100="uas", v100="vas").assign_coords(height=((), 2.0, {"units": "m"}))
    assert opened(save(merged, tmp_path / "a.nc")).heights == (10,)


@pytest.mark.parametrize(
    "attrs", [{"units": "m AGL"}, {"units": "m", "long_name": "height of layer above terrain"}]
)
def test_heights_above_ground_in_other_words(tmp_path, attrs):
    wind = WIND.rename(u100="u", v100="v").expand_dims(level=[40.0, 80.0])
    wind.level.attrs = attrs
    assert opened(save(wind, tmp_path / "a.nc")).heights == (40, 80)


def test_a_valid_range_in_the_wrong_units_does_not_cut_off_the_storms(tmp_path):
    wind = described(WIND, valid_range=np.int16([-1000, 1000]))
    source = opened(save(wind, tmp_path / "a.nc", encoding=packed()))
    close(read(source), components(WIND))
    assert "valid range of u100" in source.describe()["assumptions"][0]


@pytest.mark.parametrize(
    "place",
    [
        lambda wind: wind.assign_coords(lat=[-33.5], lon=[151.0]),
        lambda wind: wind.assign(station_lat=("n", [-33.5]), station_lon=("n", [151.0])),
        lambda wind: wind.assign_attrs(latitude="-33.5", longitude="151"),
    ],
)
def test_a_point_whose_position_is_apart_from_its_wind(tmp_path, place):
    source = opened(save(place(WIND.isel(lat=0, lon=0, drop=True)), tmp_path / "a.nc"))
    assert (source.mesh.lat.item(), source.mesh.lon.item()) == (-33.5, 151)
    close(read(source), components(WIND)[..., :1, :1])


@pytest.mark.parametrize(
    ("units", "numbers"),
    [
        ("day as %Y%m%d.%f", 20010101 + np.arange(48) / 24),
        ("YYYYMMDDHH", WIND.time.dt.strftime("%Y%m%d%H").values.astype(int)),
        ("hours since 2001.01.01 09:00 JST", np.arange(48)),
    ],
)
def test_times_in_other_spellings(tmp_path, units, numbers):
    wind = WIND.assign_coords(time=("time", numbers, {"units": units}))
    close(opened(save(wind, tmp_path / "a.nc")).time.seconds, seconds_of(WIND))


def test_monthly_means_by_hour_are_refused_whatever_day_they_are_stamped_on(tmp_path):
    days = xr.concat([made_up(24, start=f"2001-0{month}-15") for month in (1, 2, 3)], "time")
    with pytest.raises(InputError, match="monthly means by hour of day"):
        opened(save(days, tmp_path / "a.nc"))


def test_columns_stored_backwards_do_not_turn_the_wind_round(tmp_path):
    lat, lon = np.meshgrid(np.arange(3) / 100, np.arange(4) / 100, indexing="ij")
    wind = WIND.rename(lat="y", lon="x").assign_coords(
        lat=(("y", "x"), lat + 1e-3 * lon), lon=(("y", "x"), lon - 1e-3 * lat)
    )
    wind.u100.attrs["standard_name"], wind.v100.attrs["standard_name"] = "x_wind", "y_wind"
    source = opened(save(wind.isel(x=slice(None, None, -1)), tmp_path / "a.nc"))
    close(read(source), components(WIND), 0.03)  # The grid is turned by 0.001 radians.


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2)])
def test_a_compressed_file_joins_the_others(tmp_path, suffix, module):
    save(WIND.isel(time=slice(24)), tmp_path / "a.nc")
    later = save(WIND.isel(time=slice(24, None)), tmp_path / "b.nc")
    compressed = tmp_path / f"b.nc{suffix}"
    compressed.write_bytes(module.compress(later.read_bytes()))
    later.unlink()
    close(read(opened(tmp_path)), components(WIND))
    compressed.write_bytes(compressed.read_bytes()[:-50])
    with pytest.raises(AtlasError, match="cannot be unzipped"):
        opened(tmp_path)


@pytest.mark.parametrize("pattern", ["", "**/*.nc"])
def test_only_the_output_of_a_build_is_passed_over(tmp_path, pattern):
    save(WIND, tmp_path / "releases/a.nc")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/windatlas.json").write_text("{}")
    save(made_up(seed=1), tmp_path / "out/releases/b.nc")
    close(read(opened(tmp_path / pattern)), components(WIND))
