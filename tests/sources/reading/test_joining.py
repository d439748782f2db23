"""Many files as one source."""

import os
import zipfile

import numpy as np
import pytest
import xarray as xr

from atlas import AtlasError, InputError
from atlas.sources.containers import _storage
from atlas.sources.reading._series import read_cell
from tests.sources.support import close, components, made_up, opened, packed, read, save, seconds_of


def test_an_expver_dimension_is_one_series_in_which_final_data_wins(tmp_path):
    final, early = made_up(seed=1), made_up(seed=2)
    step = xr.DataArray(np.arange(48), dims="time")
    versions = xr.DataArray([5, 1], dims="expver", name="expver")
    both = xr.concat([early.where(step >= 20), final.where(step < 30)], versions)
    source = opened(save(both.transpose("time", ...), tmp_path / "a.nc", encoding=packed()))
    close(read(source), components(final.where(step < 30, early)))
    assert "ERA5T" in source.describe()["assumptions"][0]


def new_era5(wind, versions):
    wind = wind.assign_coords(expver=("time", versions), number=0)
    return wind.rename(time="valid_time", lat="latitude", lon="longitude")


def test_new_era5_in_a_zip_named_nc(tmp_path):
    wind = made_up()
    instant = save(new_era5(wind, ["0001"] * 40 + ["0005"] * 8), tmp_path / "instant.nc")
    rain = save(new_era5(wind[["u100"]].rename(u100="tp"), ["0001"] * 48), tmp_path / "accum.nc")
    with zipfile.ZipFile(tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (rain, instant):
            archive.write(file, file.name)
    source = opened(tmp_path / "download.nc")
    close(read(source), components(wind))
    close(source.time.seconds, seconds_of(wind))


def test_a_final_file_wins_over_a_preliminary_one(tmp_path):
    final, early = made_up(24, seed=1), made_up(48, seed=2)
    save(new_era5(early, ["0005"] * 48), tmp_path / "a.nc")
    save(new_era5(final, ["0001"] * 24), tmp_path / "b.nc")
    close(read(opened(tmp_path)), np.hstack([components(final), components(early)[:, 24:]]))


def test_each_file_is_decoded_by_its_own_attributes_and_order(tmp_path):
    wind = made_up()
    first, second = wind.isel(time=slice(25)), wind.isel(time=slice(24, None))
    save(
        first,
        tmp_path / "z.nc",
        encoding=packed(0.002, 3.3) | {"time": {"units": "hours since 1900-1-1"}},
    )
    second = second.isel(lat=slice(None, None, -1)).transpose("lon", "time", "lat")
    epoch = {"time": {"units": "minutes since 2001-01-02 09:00 +09:00"}}
    save(second, tmp_path / "a.nc", encoding=packed(0.0013, -2) | epoch, format="NETCDF3_64BIT")
    source = opened(tmp_path / "*.nc")
    close(source.time.seconds, seconds_of(wind))
    close(read(source), components(wind), atol=0.00101)


def test_one_variable_to_a_file_in_any_order_with_repeated_hours(tmp_path):
    wind = made_up()
    cuts = [("u100", 20, 48), ("v100", 0, 31), ("u100", 0, 22), ("v100", 30, 48), ("v100", 5, 9)]
    files = [
        save(wind[[name]].isel(time=slice(start, stop)), tmp_path / f"{number}.nc")
        for number, (name, start, stop) in enumerate(cuts)
    ]
    close(read(opened([*files, files[0]])), components(wind))


@pytest.fixture
def conflicting(tmp_path):
    wind = made_up()
    later = wind.isel(time=slice(23, None)).copy(deep=True)
    later.v100[1, 2, 3] += 0.05
    save(wind.isel(time=slice(25)), tmp_path / "a.nc", encoding=packed())
    save(later, tmp_path / "b.nc", encoding=packed())
    return wind, later


def test_conflicting_repeats_name_the_time_and_the_files(conflicting, tmp_path):
    with pytest.raises(InputError, match=r"2001-01-02T00:00:00.*a\.nc and .*b\.nc.*overlap"):
        opened(tmp_path)


def test_a_conflict_that_opening_had_no_time_for_is_found_on_reading(
    conflicting, tmp_path, monkeypatch
):
    monkeypatch.setattr("atlas.sources.reading._source._REPEAT_SAMPLES_AT_OPEN", 2)
    source = opened(tmp_path)
    with pytest.raises(InputError, match="2001-01-02T00:00:00"):
        read(source)


def test_the_job_can_say_which_file_wins(conflicting, tmp_path):
    wind, later = conflicting
    close(read(opened(tmp_path, overlap="earlier")), components(wind))
    close(read(opened(tmp_path, overlap="later"))[:, 23:], components(later))


def test_repeats_within_a_file(tmp_path):
    wind = made_up(6)
    twice = wind.isel(time=[0, 1, 2, 2, 3, 4, 5]).copy(deep=True)
    close(read(opened(save(twice, tmp_path / "equal.nc"))), components(wind))
    twice.u100[3, 0, 0] += 1
    with pytest.raises(InputError, match=r"2001-01-01T02:00:00.*twice"):
        opened(save(twice, tmp_path / "conflict.nc"))


def test_a_time_axis_of_zeros_is_refused(tmp_path):
    with pytest.raises(InputError, match="comes 48 times"):
        opened(save(made_up().isel(time=[0] * 48), tmp_path / "a.nc"))


def test_unsorted_times_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.nc.*not sorted.*T01:00:00 follows .*T02:00:00"):
        opened(save(made_up(4).isel(time=[0, 2, 1, 3]), tmp_path / "a.nc"))


def test_a_missing_component_file_is_gaps_and_a_warning(tmp_path):
    wind = made_up()
    save(wind[["u100"]], tmp_path / "u.nc")
    save(wind[["v100"]].isel(time=slice(30)), tmp_path / "v.nc")
    source = opened(tmp_path)
    close(read(source)[:, :30], components(wind)[:, :30])
    assert np.isnan(read(source)[:, 30:]).all()
    assert "18 of 48 steps" in source.describe()["warnings"][0]


def test_files_on_other_grids_are_refused(tmp_path):
    save(made_up(), tmp_path / "a.nc")
    save(made_up(start="2002", lat=(50.01, 50.51, 51.01)), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"b\.nc.*a\.nc.*different grids.*1,112 m"):
        opened(tmp_path)


def test_folders_are_searched_and_other_things_in_them_passed_over(tmp_path):
    wind, folder = made_up(), tmp_path / "raw [1]"
    save(wind.isel(time=slice(24)), folder / "day1")
    save(wind.isel(time=slice(24, None)), folder / "deep" / "DAY2.NC")
    for name in ("README.txt", "._day1.nc", "day3.nc.part"):
        (folder / name).write_text("not wind")
    close(read(opened(folder)), components(wind))
    close(read(opened(folder / "**" / "*")), components(wind))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.nc", None, "does not exist"),
        ("*.nc", None, "matches no"),
        ("a.nc", b"", "not a NetCDF"),
        ("a.nc", b"<html>Forbidden</html>", "not a NetCDF"),
        ("a.nc", b"CDF\x01" + b"\xff" * 50, "damaged"),
        ("a.nc", b"PK\x03\x04broken", "damaged ZIP"),
    ],
)
def test_what_is_no_source_is_refused(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / name)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
def test_a_file_cut_short_is_refused_and_not_read_as_calm(tmp_path, form):
    file = save(
        made_up(lon=(7.0, 8.0, 9.0)),
        tmp_path / "a.nc",
        format=form,
        unlimited_dims=["time"],
        encoding=packed(),
    )
    assert len(opened(file).time.seconds) == 48
    file.write_bytes(file.read_bytes()[:-30])
    with pytest.raises(InputError, match=r"a\.nc is .*cut short"):
        opened(file)


def test_a_file_replaced_after_opening_is_never_read_with_the_old_packing(tmp_path):
    file = save(made_up(), tmp_path / "a.nc", encoding=packed())
    source, revised = opened(file), made_up(seed=3)
    read(source)
    os.replace(save(revised, tmp_path / "new.nc", encoding=packed(0.002)), file)
    with pytest.raises(AtlasError, match="changed while it was in use"):
        read(source)
    close(read(opened(file)), components(revised))


def test_only_a_revised_file_changes_its_stamp(tmp_path):
    for year in ("2001", "2002"):
        save(made_up(start=year), tmp_path / f"{year}.nc")
    source = opened(tmp_path)
    before = source.spans(0, 96)
    save(made_up(start="2002", seed=1), tmp_path / "2002.nc")
    save(made_up(start="2000"), tmp_path / "2000.nc")
    after = opened(tmp_path).spans(48, 144)
    assert [span[:2] for span in after] == [(48, 96), (96, 144)]
    for now in (after, source.spans(0, 96)):
        assert [a.stamp == b.stamp for a, b in zip(before, now, strict=True)] == [True, False]
    assert opened(tmp_path, units="knots").spans(48, 96)[0].stamp != after[0].stamp


def test_the_series_of_a_cell_joins_files_of_both_forms(tmp_path):
    wind = made_up()
    u, v = wind.u100[24:], wind.v100[24:]
    polar = {"ws100": np.hypot(u, v), "wd100": np.degrees(np.arctan2(-u, -v)).drop_attrs()}
    save(wind.isel(time=slice(24)), tmp_path / "a.nc", encoding=packed())
    save(xr.Dataset(polar), tmp_path / "b.nc")
    seconds, winds = read_cell(opened(tmp_path), 2, 1, [100.0], 10, 40)
    close(seconds, seconds_of(wind)[10:40])
    close(np.stack(winds[100.0][:2])[..., 0, 0], components(wind)[:, 10:40, 2, 1])


@pytest.mark.parametrize(
    ("name", "stamp"),
    [("a.nc", "1f0c74937ecd82a57ea9b82933dec471"), ("a.zarr", "83880029dc52c91e3f7802ff2555b691")],
)
def test_stamps_are_those_that_existing_outputs_hold(tmp_path, monkeypatch, name, stamp):
    real = _storage._local_stamp
    monkeypatch.setattr(_storage, "_local_stamp", lambda status: real(status) and "1 2|3")
    source = opened(save(made_up(), tmp_path / name, encoding=packed()))
    assert source.spans(0, 48) == [(0, 48, stamp)]
