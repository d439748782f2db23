"""The figures of the manual's validation page, on real data."""

import numpy as np

from tests.benchmarks.fine_accuracy import hovsore_errors, period_errors, waspdale_errors


def test_hovsores_upper_heights_follow_from_40_m(data, tmp_path):
    assert np.abs(hovsore_errors(data, tmp_path, "standard")).max() < 2.5
    assert hovsore_errors(data, tmp_path, "neutral")[-1].round(1) == -5.1


def test_wasps_profiles_follow_from_50_m(data, tmp_path):
    errors = waspdale_errors(data, tmp_path, "standard")
    assert len(errors) == 5 and np.abs([*errors.values()]).max() < 3


def test_months_and_years_match_mapping_every_hour(data, tmp_path):
    errors = period_errors(sorted((data / "grids/era5-hornsrev").glob("*.nc")), tmp_path, 0.25)
    assert {key: one for key, one in errors.items() if one > (0.3 if "speed" in key else 2)} == {}
