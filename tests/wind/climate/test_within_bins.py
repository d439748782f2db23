import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._within_bins import ENERGY_EDGES, fine_edges, rebinned

CENTRES = (ENERGY_EDGES[:-1] + ENERGY_EDGES[1:]) / 2


def table_of(speeds):
    return np.histogram(np.minimum(speeds, 50.5), SPEED_EDGES)[0] / len(speeds)


@given(st.floats(4, 12), st.floats(1.7, 3), st.floats(0.7, 1.4))
def test_a_weibull_distribution_is_recovered_at_any_factor(scale, shape, factor):
    table = np.diff(weibull_min.cdf(SPEED_EDGES, shape, scale=scale))
    found = rebinned(table, SPEED_EDGES, ENERGY_EDGES, factor=factor).cumsum()
    expected = weibull_min.cdf(ENERGY_EDGES[1:], shape, scale=scale * factor)
    np.testing.assert_allclose(found[CENTRES < 49], expected[CENTRES < 49], atol=0.002)


@given(st.integers(0, 999), st.integers(1, 12))
def test_any_table_keeps_each_bins_probability_and_none_is_negative(seed, bins):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.uniform(0.05, 3, bins + 1))
    table = rng.random((3, bins)) ** 6 * (rng.random((3, bins)) < 0.7)
    fine = rebinned(table, edges, fine_edges(edges))
    assert (fine >= 0).all()
    starts = np.searchsorted(fine_edges(edges), edges[:-1])
    np.testing.assert_allclose(np.add.reduceat(fine, starts, axis=1), table, atol=1e-14)


@pytest.mark.parametrize("calms", [0, 900])
def test_the_mean_cube_places_a_steady_wind_whatever_the_calms(calms):
    speeds = np.append(np.full(1000, 8.0), np.zeros(calms))
    fine = rebinned(table_of(speeds), SPEED_EDGES, ENERGY_EDGES, mean_cube=np.mean(speeds**3))
    assert np.average(CENTRES, weights=fine * (CENTRES > 2)) == pytest.approx(8, abs=0.01)


def test_a_sample_beyond_the_top_bin_does_not_speed_the_others_up():
    speeds = np.append(np.full(500, 8.5), 95.0)
    fine = rebinned(table_of(speeds), SPEED_EDGES, ENERGY_EDGES, mean_cube=np.mean(speeds**3))
    assert np.average(CENTRES, weights=fine * (CENTRES < 50)) == pytest.approx(8.5)


def test_nan_stays_in_its_row_and_an_empty_row_stays_empty():
    table = [[0.5, 0.5], [np.nan, 0.5], [0.5, 0.5], [0.0, 0.0]]
    fine = rebinned(table, np.arange(3.0), np.arange(5) / 2, factor=[1, 1, np.nan, 1])
    np.testing.assert_allclose(fine, np.outer([0.25, np.nan, np.nan, 0], np.ones(4)))
