import os
import shutil

import numpy as np
import pytest
import zarr

import atlas
from tests.support import append_zarr, assert_same_atlas, build, load, synthetic_wind, write_zarr


def forbid_reading(monkeypatch):
    """From here on, reading any hourly data fails the test."""

    def refuse(*_):
        raise AssertionError("hourly data was read")

    monkeypatch.setattr("atlas.stages.tally._task._hashed_blocks", refuse)


def tally_times(out):
    return {file.parent.name: file.stat().st_mtime_ns for file in out.glob("tallies/*/*/*.tally")}


def assert_as_if_from_scratch(source, out, **tables):
    build(source, out.parent / "scratch", **tables)
    assert_same_atlas(out, out.parent / "scratch")


def test_with_nothing_new_no_release_is_made(source, out, monkeypatch):
    first = build(source, out)
    monkeypatch.setattr("atlas.cluster._connect.connect", None)
    again = build(source, out)
    assert (again["release"], again["new_release"]) == (first["release"], False)
    assert os.listdir(out / "releases") == [first["release"]]


def test_a_new_year_alone_is_tallied(wind, source, out, reference):
    energy = {"energy": {"power_curve": reference / "sample_1500kW.pow"}}
    build(source, out, **energy)
    before, times = load(out), tally_times(out)
    append_zarr(synthetic_wind(years=[2004]), source)
    report = build(source, out, **energy)
    assert report["years_tallied"] == {"2004": "new"}
    assert times.items() < tally_times(out).items()
    changes, after = report["changes"], load(out)
    assert (changes["years_added"], changes["years_revised"], changes["settings"]) == (
        [2004],
        [],
        [],
    )
    for name in ("mean_speed", "aep"):
        shift = 100 * float(
            after[name].astype(float).mean() / before[name].astype(float).mean() - 1
        )
        assert changes["shifts"][0][name]["percent"] == pytest.approx(shift, abs=1e-4)
    assert_as_if_from_scratch(source, out, **energy)
    assert atlas.open_atlas(out, release=1).year.size == 3


def test_a_running_year_is_tallied_once_it_is_complete(wind, tmp_path, out):
    source = write_zarr(wind.sel(time=slice(None, "2003-03")), tmp_path / "wind.zarr")
    build(source, out)
    append_zarr(wind.sel(time=slice("2003-04", "2003-08")), source)
    assert not build(source, out)["new_release"]
    append_zarr(wind.sel(time=slice("2003-09", None)), source)
    assert build(source, out)["years_tallied"] == {"2003": "newly complete"}
    assert_as_if_from_scratch(source, out)


def test_a_revised_year_alone_is_tallied_although_its_chunk_is_shared(source, out):
    build(source, out)
    zarr.open_array(source / "u")[2925, 0, 0, 0] = 2222
    report = build(source, out)
    assert (report["years_tallied"], report["years_checked"]) == ({"2002": "changed"}, [2001])
    assert report["changes"]["years_revised"] == [2002]
    assert_as_if_from_scratch(source, out)


def test_a_file_of_several_years_delivered_again(wind, tmp_path, out):
    wind.to_netcdf(file := tmp_path / "wind.nc")
    build(file, out)
    wind.u.loc[{"time": "2002-07"}] *= 1.1
    wind.to_netcdf(tmp_path / "new.nc")
    os.replace(tmp_path / "new.nc", file)
    assert build(file, out)["years_tallied"] == {"2002": "changed"}
    assert_as_if_from_scratch(file, out)


def test_a_new_scale_factor_is_noticed(source, out):
    build(source, out)
    before = load(out).mean_speed
    for name in ("u", "v"):
        zarr.open_array(source / name).attrs["scale_factor"] = 0.02
    build(source, out)
    np.testing.assert_allclose(load(out).mean_speed, 2 * before, rtol=1e-6)


def test_a_copied_project_is_checked_and_makes_no_release(source, out, tmp_path_factory):
    build(source, out)
    copy = tmp_path_factory.mktemp("copy") / "project"
    shutil.copytree(out.parent, copy, copy_function=shutil.copy)
    report = build(copy / source.name, copy / "out")
    assert (report["new_release"], report["samples"]) == (False, 0)
    assert report["years_checked"] == [2001, 2002, 2003]
    assert build(copy / source.name, copy / "out")["years_checked"] == []


def test_named_years_can_be_read_again(cli, source, out):
    build(source, out)
    report = cli(
        "build", source, "-o", out, "--no-publish", "--reread", "2001-2002", "--json"
    ).json()
    assert report["years_tallied"] == {"2001": "asked for", "2002": "asked for"}
    assert not report["new_release"]
    assert cli("build", source, "-o", out, "--reread", "last").code == 2


def test_error_turbine_losses_and_period_read_no_hours(source, out, reference, monkeypatch):
    shutil.copy(reference / "sample_1500kW.pow", curve := out.parent / "turbine.pow")
    build(source, out)
    tables = {}
    with monkeypatch.context() as patch:
        forbid_reading(patch)
        for change in (
            {"variability": {"simulation_error_percent": 6.4}},
            {"energy": {"power_curve": curve}},
            {"energy": {"power_curve": curve, "availability": 0.9}},
            {"period": {"first_year": 2001, "last_year": 2002}},
            {"period": {"latest_years": 2}},
            {"climate": {"min_coverage_percent": 80}, "air": {"density": 1.2}},
        ):
            tables |= change
            assert build(source, out, **tables)["new_release"]
        curve.write_text(curve.read_text().replace("1290.2", "1300.0"))
        assert build(source, out, **tables)["changes"]["settings"] == ["energy.power_curve"]
    assert load(out).year.values.tolist() == [2002, 2003]
    assert_as_if_from_scratch(source, out, **tables)


def test_a_setting_that_invalidates_tallies_says_so(source, out, caplog):
    build(source, out)
    report = build(source, out, climate={"utc_offset_hours": -3})
    assert report["invalidated_by"] == ["utc_offset_hours"]
    assert "every year is read again" in caplog.text
    assert build(source, out)["samples"] == 0


def test_a_wider_region_keeps_the_tiles_that_it_shares(source, out):
    cluster = {"tile_size": 2}
    build(source, out, region={"bounding_box": [141, 43, 141.02, 43.01]}, cluster=cluster)
    assert build(source, out, cluster=cluster)["tiles_tallied"] == 3 * 3
    assert_as_if_from_scratch(source, out)


def test_a_dry_run_counts_the_work_and_writes_nothing(cli, wind, source, out):
    work = build(source, out, cluster={"tile_size": 2}, options={"dry_run": True})
    assert work["tasks"] == {"tally": 4 * 3, "statistics": 4, "terrain": 0}
    assert work["bytes_to_read"] == 2 * 2 * wind.u.size
    printed = cli("build", source, "-o", out, "--dry-run").out
    assert all(word in printed for word in ("Tasks", "To read", "Memory"))
    assert not out.exists()
