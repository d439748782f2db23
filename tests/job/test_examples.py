"""The job files in jobs/."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import atlas
from atlas.job._file import load_job
from tests.support import load, synthetic_wind, write_zarr

JOBS = Path(__file__).parents[2] / "jobs"
NAMES = ["demo", "era5", "hokkaido", "kyushu-okinawa", "masts", "steep-site"]


def test_every_job_is_tested():
    assert sorted(path.stem for path in JOBS.glob("*.toml")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_job_loads_as_it_is_and_with_its_examples_switched_on(name, tmp_path):
    path = JOBS / f"{name}.toml"
    switched_on = tmp_path / path.name
    switched_on.write_text(re.sub(r"(?m)^# (\[+[a-z.]+\]+$|[a-z_]+ = )", r"\1", path.read_text()))
    assert load_job(path).publish.title == load_job(switched_on).publish.title != "Wind atlas"


@pytest.mark.parametrize(("name", "error"), [("hokkaido", 6.4), ("kyushu-okinawa", 6.0)])
def test_published_settings(name, error):
    job = load_job(JOBS / f"{name}.toml")
    assert job.variability.simulation_error_percent == error
    assert (job.period.first_year, job.period.last_year) == (1991, 2010)
    assert (job.climate.hub_heights, job.climate.sectors) == ([80], 16)
    assert (job.publish.height, job.publish.min_speed) == (80, 5.5)


def test_hokkaido_job_builds_twenty_years_of_a_synthetic_source(tmp_path):
    wind = synthetic_wind(range(1990, 2012), shape=(1, 2), step="6h")
    write_zarr(wind, tmp_path / "hokkaido-hourly.zarr", chunks=(8000, 1, 1, 2))
    report = atlas.build_atlas(shutil.copy(JOBS / "hokkaido.toml", tmp_path), publish=False)
    assert report["years_used"] == list(range(1991, 2011))
    local_year = (wind.time + np.timedelta64(9, "h")).dt.year.values
    speed = np.hypot(wind.u.values, wind.v.values)
    annual = np.array([speed[local_year == year].mean(axis=0) for year in range(1991, 2011)])
    risk = np.hypot(100 * annual.std(axis=0) / annual.mean(axis=0), 6.4)
    np.testing.assert_allclose(load(tmp_path / "hokkaido-atlas").risk_std_percent, risk, rtol=1e-5)


def test_era5_job_builds_real_downloads(data, tmp_path):
    (tmp_path / "era5").symlink_to(data / "grids" / "era5-hornsrev")
    report = atlas.build_atlas(shutil.copy(JOBS / "era5.toml", tmp_path), publish=False)
    assert report["years_used"] == list(range(1997, 2009))
    result = load(tmp_path / "era5-atlas")
    assert list(result.height) == [10, 80, 100]
    means = np.sort(result.mean_speed.sel(height=100).values.ravel())
    # These are means of all hours, which weigh leap years a little more than the atlas does.
    np.testing.assert_allclose(means, [9.4784, 9.4867, 9.7404, 9.8106], atol=1e-3)
