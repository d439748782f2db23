import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.climate._annual import annual_statistics, extreme_speed
from tests import plain


def test_hokkaidos_published_variability_and_risk(reference):
    means = pd.read_csv(reference / "regional_annual_means.csv")[["hokkaido"]].to_numpy()
    found = annual_statistics(means, 6.4)
    assert found["mean_speed"][0] == pytest.approx(7.7265, abs=5e-5)
    assert found["interannual_std_percent"][0] == pytest.approx(2.268, abs=5e-4)
    assert found["risk_std_percent"][0] == pytest.approx(6.790, abs=5e-4)
    assert (found["highest_annual_mean"][0], found["lowest_annual_mean"][0]) == (8.17, 7.45)


def test_one_years_variability_is_unknown():
    found = annual_statistics(np.array([[7.0], [np.nan]]), 6.4)
    assert found["mean_speed"][0] == 7.0
    assert np.isnan([found["interannual_std_percent"], found["risk_std_percent"]]).all()


@given(st.integers(0, 2**32), st.integers(1, 25))
def test_the_50_year_speed_needs_ten_years_and_ignores_missing_ones(seed, years):
    rng = np.random.default_rng(seed)
    maxima = rng.gumbel(25, 3, years)
    with_gaps = rng.permutation([*maxima, np.nan, np.nan])[:, None]
    np.testing.assert_allclose(extreme_speed(with_gaps), plain.gumbel_50_year(maxima))
