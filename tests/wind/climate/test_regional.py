import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from atlas.wind.climate._regional import linear_trend, regional_series, regional_sums


def series_of(annual, weights):
    return regional_series(regional_sums(annual, np.nanmean(annual, axis=0), weights))


@pytest.fixture(scope="module")
def published(reference):
    return np.genfromtxt(reference / "regional_annual_means.csv", delimiter=",", names=True)


@pytest.mark.parametrize(
    ("region", "slope"), [("kyushu_okinawa", 0.0023), ("okinawa", 0.0029), ("kyushu", 0.0004)]
)
def test_published_trends(published, region, slope):
    series = series_of(published[region][:, None], np.ones(1))
    assert round(linear_trend(published["year"], series.normalised).slope, 4) == slope


def test_published_mean_and_variability(published):
    series = series_of(published["hokkaido"][:, None], np.ones(1))
    assert round(series.mean, 4) == 7.7265
    assert round(100 * series.normalised.std(), 3) == 2.268


@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(0, 9))
def test_parts_add_up_to_the_weighted_mean(seed, cells, cut):
    rng = np.random.default_rng(seed)
    annual, weights = rng.uniform(3, 12, (5, cells)), rng.uniform(0.1, 2, cells)
    parts = (np.s_[:cut], np.s_[cut:])
    sums = sum(regional_sums(annual[:, p], annual[:, p].mean(axis=0), weights[p]) for p in parts)
    series, expected = regional_series(sums), np.average(annual, axis=1, weights=weights)
    np.testing.assert_allclose(series.speeds, expected)
    np.testing.assert_allclose(series.normalised, expected / expected.mean())
    np.testing.assert_allclose(series.covered, 1)


def test_a_windy_cells_missing_year_is_not_a_calm_year():
    annual = np.array([[5.0, 10.0], [5.0, 10.0], [5.0, np.nan], [np.nan, np.nan]])
    series = series_of(annual, np.array([1.0, 3.0]))
    np.testing.assert_allclose(series.speeds, [8.75, 8.75, 8.75, np.nan])
    np.testing.assert_allclose(series.covered, [1, 1, 0.25, 0])


@given(st.integers(0, 2**32), st.integers(4, 30))
def test_trend_agrees_with_scipy_across_a_gap(seed, count):
    years, series = 1990 + np.arange(count), np.random.default_rng(seed).normal(1, 0.03, count)
    series[1] = np.nan
    fit = stats.linregress(np.delete(years, 1), np.delete(series, 1))
    margin = stats.t.ppf(0.975, count - 3) * fit.stderr
    assert linear_trend(years, series) == pytest.approx((fit.slope, fit.intercept, margin))


def test_short_series_claim_no_more_than_they_know():
    assert np.isnan(linear_trend(np.array([2001]), np.array([1.0]))).all()
    slope, _, margin = linear_trend(np.array([2001, 2003]), np.array([0.9, 1.1]))
    assert slope == pytest.approx(0.1)
    assert np.isnan(margin)
