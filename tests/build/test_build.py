import json
import shutil

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import atlas
from tests import plain
from tests.support import assert_same_atlas, build, load, synthetic_wind, write_zarr


def plain_cell(wind, y, x, **options):
    series = wind.isel(height=0, lat=y, lon=x)
    return plain.cell_statistics(wind.time.values, series.u.values, series.v.values, **options)


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baseline")
    wind = synthetic_wind(shape=(5, 7), heights=(30.0, 80.0), step="6h")
    wind.u[100:130, 0, 2, 3] = np.nan
    build(write_zarr(wind, folder / "wind.zarr"), folder / "out", climate={"hub_heights": 50})
    return wind, folder


@settings(max_examples=6)
@given(
    chunks=st.tuples(
        st.integers(300, 4000), st.integers(1, 2), st.integers(2, 5), st.integers(2, 7)
    ),
    tile_size=st.none() | st.integers(3, 6),
    zarr_format=st.sampled_from([2, 3]),
    north_first=st.booleans(),
)
def test_chunks_and_tiles_change_no_bit(
    baseline, tmp_path_factory, chunks, tile_size, zarr_format, north_first
):
    (wind, first), folder = baseline, tmp_path_factory.mktemp("again")
    stored = wind.isel(lat=slice(None, None, -1)) if north_first else wind
    source = write_zarr(stored, folder / "wind.zarr", chunks, zarr_format=zarr_format)
    build(source, folder / "out", climate={"hub_heights": 50}, cluster={"tile_size": tile_size})
    assert_same_atlas(folder / "out", first / "out")


@pytest.mark.parametrize(
    "chunks", [(10**6, 2, 2, 3), (10**6, 1, 5, 7), (4500, 1, 1, 1), (8, 2, 5, 7)]
)
def test_very_long_and_very_short_chunks_change_no_bit(tmp_path, chunks):
    wind = synthetic_wind(range(2001, 2005), (5, 7), (30.0, 80.0), step="6h")
    wind.u[100:130, 0, 2, 3] = np.nan
    for name, layout in {"usual": (1000, 1, 5, 7), "other": chunks}.items():
        source = write_zarr(wind, tmp_path / f"{name}.zarr", layout)
        build(source, tmp_path / name, climate={"hub_heights": 50})
    assert_same_atlas(tmp_path / "other", tmp_path / "usual")


@pytest.mark.parametrize("workers", [1, 3])
def test_worker_count_changes_no_bit(baseline, out, workers):
    cluster = {"workers": workers, "tile_size": 4}
    build(baseline[1] / "wind.zarr", out, climate={"hub_heights": 50}, cluster=cluster)
    assert_same_atlas(out, baseline[1] / "out")


def test_the_atlas_is_lazy_and_opens_with_plain_xarray(baseline):
    def refuse(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        lazy = atlas.open_atlas(baseline[1] / "out")
    assert all(variable.chunks for variable in lazy.data_vars.values())
    xr.testing.assert_identical(lazy, xr.open_zarr(baseline[1] / "out/latest/atlas.zarr"))
    for variable in lazy.data_vars.values():
        assert {"height", "y", "x"} <= set(variable.dims)
        assert {"units", "long_name", "grid_mapping"} <= variable.attrs.keys()
    assert lazy.crs.attrs["grid_mapping_name"] == "latitude_longitude"
    assert lazy.height_origin.values.tolist() == [0, 1, 0]
    assert "Model error is left out" in lazy.attrs["comment"]
    for name, dim in (("frequency", "speed_bin"), ("class_frequency", "speed_class")):
        np.testing.assert_allclose(lazy[name].sum(["sector", dim]), 100, rtol=1e-5)


def test_a_large_tile_is_written_as_several_chunks(tmp_path, out):
    wind = synthetic_wind(years=[2001], shape=(70, 75), step="12h")
    build(write_zarr(wind, tmp_path / "maps.zarr", (100, 1, 70, 75)), out)
    result = atlas.open_atlas(out).mean_speed
    assert result.data.chunksize == (1, 32, 32)
    np.testing.assert_allclose(result, np.hypot(wind.u, wind.v).mean("time"), rtol=1e-6)


def test_settings_place_years_sectors_and_the_cut_out(wind, source, out):
    climate = {"utc_offset_hours": 9, "sectors": 12, "cut_out_speed": 14.5}
    report = build(source, out, climate=climate, air={"density": 1.1})
    assert report["years_used"] == [2001, 2002, 2003]
    assert list(report["years_left_out"]) == ["2004"]
    local = wind.assign_coords(time=wind.time + np.timedelta64(9, "h")).sel(
        time=slice(None, "2003")
    )
    expected = plain_cell(local, 1, 2, sectors=12, cut_out=14.5, density=1.1)
    plain.assert_cell_matches(load(out).isel(height=0, y=1, x=2), expected)


def test_a_year_is_left_out_only_for_the_cell_that_lacks_it(wind, tmp_path, out):
    wind.u[3000:3147, 0, 0, 0] = np.nan  # One sample more than 5 % of 2002.
    wind.v[3000:3146, 0, 0, 1] = np.nan
    wind.u[:, 0, 2, 3] = np.nan
    wind.u[5, 0, 1, 1] = 300.0
    report = build(write_zarr(wind, tmp_path / "gaps.zarr"), out)
    result = load(out).isel(height=0)
    kept = wind.sel(time=wind.time.dt.year != 2002)
    plain.assert_cell_matches(result.isel(y=0, x=0, year=[0, 2]), plain_cell(kept, 0, 0))
    plain.assert_cell_matches(result.isel(y=0, x=1), plain_cell(wind, 0, 1))
    assert np.isnan(result.annual_mean_speed[1, 0, 0])
    assert float(result.annual_coverage_percent[1, 0, 1]) == 95
    unknown = result.isel(y=2, x=3).drop_vars("annual_coverage_percent")
    assert all(variable.isnull().all() for variable in unknown.data_vars.values())
    assert result.annual_maximum_speed.max() < 50
    warnings = " ".join(report["warnings"])
    for words in ("2002 for 1 cell", "no complete year for 1 cell", "1 sample had a speed"):
        assert words in warnings


def test_partial_years_are_named_or_used_and_marked(wind, tmp_path, out):
    wind = wind.sel(time=slice(None, "2003-06"))
    source = write_zarr(wind, tmp_path / "running.zarr")
    report = build(source, out)
    assert report["years_left_out"] == {"2003": "49.5 % of its time steps are in the source"}
    report = build(source, out, options={"allow_partial_years": True})
    assert (report["partial_years"], list(report["years_tallied"])) == ([2003], ["2003"])
    result = load(out)
    assert result.attrs["partial_years"] == "2003"
    annual = np.hypot(wind.u, wind.v).groupby("time.year").mean()
    np.testing.assert_allclose(result.mean_speed, annual.mean("year"), rtol=1e-6)


def test_latest_years_pass_over_a_year_that_is_allocated_but_empty(wind, tmp_path, out):
    wind.u.loc[{"time": slice("2003-03", None)}] = np.nan
    report = build(write_zarr(wind, tmp_path / "empty.zarr"), out, period={"latest_years": 2})
    assert report["years_used"] == load(out).year.values.tolist() == [2001, 2002]
    assert "16.1 % of a cell's samples" in report["years_left_out"]["2003"]


def test_a_missing_chunk_is_reported_and_never_calm(wind, tmp_path, out):
    source = write_zarr(wind, tmp_path / "holed.zarr", packed=False)
    (source / "u/c/0/0/0/0").unlink()
    report = build(source, out)
    assert any("missing" in warning and "0/0/0/0" in warning for warning in report["warnings"])
    first_year = load(out).annual_mean_speed.isel(height=0, year=0)
    assert np.isnan(first_year[:2, :2]).all()
    assert int(first_year.notnull().sum()) == 8


def test_the_job_gives_density_from_temperature_and_elevation(source, out):
    build(source, out, air={"temperature_c": 20, "elevation": 400})
    np.testing.assert_allclose(load(out).air_density / 1.225, 0.939, atol=5e-4)


def test_the_summary_and_the_log(cli, source, out):
    run = cli("build", source, "-o", out, "--no-publish")
    assert run.code == 0
    for words in ("2001-2003 (3 used)", "million a second", "Model error is left out", str(out)):
        assert words in run.out
    assert "Tallies: done" in run.err
    assert "\x1b" not in run.err
    assert json.loads(cli("build", source, "-o", out, "--no-publish", "--json").out)["samples"] == 0


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda w: w.drop_vars(["u", "v"]).assign(t=w.u.drop_attrs(deep=False)), "wind"),
        (lambda w: w.sel(time=slice("2001-03", "2002-02")), "--allow-partial-years"),
        (lambda w: w.isel(time=[1, 0, *range(2, 3000)]), "2001-01-01"),
    ],
)
def test_a_bad_source_is_refused_and_nothing_is_written(cli, wind, tmp_path, out, change, words):
    change(wind).to_netcdf(tmp_path / "bad.nc")
    run = cli("build", tmp_path / "bad.nc", "-o", out)
    assert (run.code, run.out) == (2, "")
    assert "bad.nc" in run.err and words in run.err and "Traceback" not in run.err
    assert not out.exists()


def test_an_output_that_holds_something_else_is_left_alone(cli, source, tmp_path, out):
    out.mkdir()
    (out / "thesis.txt").write_text("mine")
    before = snapshot(tmp_path)
    for output, words in (
        (out, "thesis.txt"),
        (out / "thesis.txt", "is a file"),
        (source, "holds"),
    ):
        run = cli("build", source, "-o", output)
        assert run.code == 2 and words in run.err
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"climate": {"hub_heights": [100]}}, "one level"),
        ({"air": {"from_source": True}}, "temperature"),
        ({"energy": {"power_curve": "absent.pow"}}, "absent.pow"),
        ({"period": {"first_year": 2010, "last_year": 2012}}, "2010-2012: not in the source"),
        ({"period": {"first_year": 2010}}, "2001-2003: outside the period"),
        ({"options": {"reread": [1999]}}, "1999"),
        ({"options": {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}}, "Both"),
    ],
)
def test_a_job_that_cannot_work_is_refused_before_any_work(source, out, tables, words):
    with pytest.raises(atlas.InputError, match=words):
        build(source, out, **tables)
    assert not out.exists()


def test_an_output_inside_the_source_store_is_refused(source):
    with pytest.raises(atlas.InputError, match="lies in, the source"):
        build(source, source / "out")
    assert not (source / "out").exists()


def test_missing_chunks_are_named_when_they_leave_no_year(source, out):
    shutil.rmtree(source / "u/c")
    with pytest.raises(atlas.InputError, match=r"no complete year.*u/c/0/0/0/0 is missing"):
        build(source, out)
