"""A project stored at format version 1 must open, verify and grow in every later release.

Never make ``format_1.tar.xz`` again: it stands for what users have on their disks.
"""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import atlas
from tests import plain
from tests.support import assert_same_atlas, load, synthetic_wind


@pytest.fixture
def project(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "format_1"


def test_its_release_opens_whole(project):
    assert atlas.verify_release(project / "out")["ok"]
    wind = xr.load_dataset(project / "raw/synthetic.nc").isel(height=0, lat=1, lon=0)
    expected = plain.cell_statistics(wind.time.values, wind.u.values, wind.v.values, error=6.4)
    plain.assert_cell_matches(load(project / "out").isel(height=0, y=1, x=0), expected)
    assert np.isfinite(atlas.open_terrain(project / "out").aep).all()
    assert atlas.point_report(project / "out", 43.01, 141)["mean_speed"] == pytest.approx(
        expected["mean_speed"], rel=1e-5
    )
    assert atlas.publish_release(project / "out")["products"]["file_count"] > 0


def test_its_job_cube_and_tallies_take_a_new_year(project, tmp_path):
    synthetic_wind([2003], shape=(2, 2), step="12h").to_netcdf(project / "raw/2003.nc")
    report = atlas.build_atlas(project / "job.toml", publish=False)
    assert report["years_tallied"] == {"2003": "new"}
    assert report["changes"]["years_added"] == [2003]
    shutil.rmtree(project / "cube.zarr")
    atlas.build_atlas(project / "job.toml", tmp_path / "scratch", publish=False)
    assert_same_atlas(project / "out", tmp_path / "scratch")
