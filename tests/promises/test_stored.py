"""What a released version stored must open, verify, publish and grow in every later one."""

import shutil

import numpy as np
import pytest
import xarray as xr

import atlas
from tests import plain
from tests.promises.stored import deliver_2003, unpack
from tests.support import assert_same_atlas, load


@pytest.fixture(params=["format_1", "c8bb9cb"])
def project(request, tmp_path):
    return unpack(request.param, tmp_path)


def plain_error(project):
    """Stations A and B stand on cell centres, and C is too calm to count."""
    if not (project / "synthetic-means.csv").exists():
        return 6.4
    wind = xr.open_mfdataset(sorted(project.glob("raw/*.nc"))).load().isel(height=0)
    means = np.hypot(wind.u, wind.v).groupby("time.year").mean().values
    observed = np.loadtxt(project / "synthetic-means.csv", delimiter=",", skiprows=1)[:, 1:3]
    simulated = means[:, [0, 1], [0, 1]]
    return np.std(100 * (simulated - observed[: len(means)]) / observed.mean(axis=0))


def test_its_release_opens_whole(project):
    assert atlas.verify_release(project / "out")["ok"]
    wind = xr.load_dataset(project / "raw/synthetic.nc").isel(height=0, lat=1, lon=0)
    series = wind.time.values, wind.u.values, wind.v.values
    expected = plain.cell_statistics(*series, error=plain_error(project))
    del expected["sector_energy_percent"], expected["monthly_mean_speed_by_year"]
    plain.assert_cell_matches(load(project / "out").isel(height=0, y=1, x=0), expected)
    assert np.isfinite(atlas.open_terrain(project / "out").aep).all()
    assert atlas.point_report(project / "out", 43.01, 141)["mean_speed"] == pytest.approx(
        expected["mean_speed"], rel=1e-5
    )
    assert atlas.publish_release(project / "out")["products"]["file_count"] > 0
    assert atlas.verify_release(project / "out")["ok"]


def test_its_cube_holds_the_delivered_wind(project):
    cube = xr.open_zarr(project / "cube.zarr").load(scheduler="synchronous")
    wind = xr.load_dataset(project / "raw/synthetic.nc")
    np.testing.assert_array_equal(cube.time, wind.time)
    np.testing.assert_allclose([cube.u, cube.v], [wind.u, wind.v], atol=1e-6)


def test_its_job_cube_and_tallies_take_a_new_year(project, tmp_path, caplog):
    deliver_2003(project)
    report = atlas.build_atlas(project / "job.toml", publish=False)
    again = dict.fromkeys(["2001", "2002"], "read again for its months")
    assert report["years_tallied"] == {**again, "2003": "new"}
    assert "earlier version's, and lack the months" in caplog.text
    assert report["changes"]["years_added"] == [2003]
    # The stations are under the DEM, whose low hill now counts in their comparison.
    assert report["simulation_error_percent"] == pytest.approx(plain_error(project), rel=0.02)
    shutil.rmtree(project / "cube.zarr")
    atlas.build_atlas(project / "job.toml", tmp_path / "scratch", publish=False)
    assert_same_atlas(project / "out", tmp_path / "scratch")
    grown, fresh = (atlas.open_terrain(out) for out in (project / "out", tmp_path / "scratch"))
    xr.testing.assert_identical(grown, fresh)


def test_its_next_build_corrects_the_energy_without_the_hours(project):
    before = load(project / "out")
    for folder in ("raw", "cube.zarr"):
        shutil.rmtree(project / folder)
    report = atlas.build_atlas(project / "job.toml", publish=False)
    assert "hours are gone" in report["caveats"]["no_months"]
    after, fine = load(project / "out"), atlas.open_terrain(project / "out")
    xr.testing.assert_allclose(
        after[["risk_std_percent", "frequency"]], before[["risk_std_percent", "frequency"]]
    )
    assert not {"monthly_aep", "annual_mean_speed"} & {*fine} and "monthly_aep" not in after
    assert atlas.output_status(project / "out")["outstanding"]["up_to_date"]
    assert (report["new_release"], report["samples"]) == (True, 0)
    assert report["changes"]["previous_version"] == "0.1.0"
    assert report["changes"]["shifts"][0]["aep"]["percent"] < 0
