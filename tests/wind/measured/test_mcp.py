import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.measured import _availability
from atlas.wind.measured._availability import Agreement
from atlas.wind.measured._mcp import fill, predict
from atlas.wind.measured._resample import best_lag, resample
from atlas.wind.measured._series import WindSeries

NAN = np.nan


def series(speed, direction=NAN, std=NAN, step=600, start=0):
    arrays = np.broadcast_arrays(np.array(speed, float), direction, std)
    return WindSeries(
        start + np.arange(len(speed)) * step, step, *(a.astype(float) for a in arrays)
    )


def test_sector_fits_match_polyfit_and_are_interpolated_across_north():
    random = np.random.default_rng(1)
    x, d, s = random.uniform(3, 15, 4000), random.uniform(0, 360, 4000), random.uniform(1, 2, 4000)
    y, t = (1 + d / 900) * x + random.normal(0, 0.3, 4000), s * 1.3 + random.normal(0, 0.1, 4000)
    predicted = predict(series(y, d, t), series(x, d, s)).wind
    sector = ((d + 11.25) // 22.5).astype(int) % 16
    groups = [sector == n for n in range(16)]
    a, b = np.transpose([np.polyfit(x[rows], y[rows], 1) for rows in groups])
    c = np.array([t[rows].std() / s[rows].std() for rows in groups])
    e = np.array([t[rows].mean() for rows in groups]) - c * [s[rows].mean() for rows in groups]
    a, b, c, e = (np.interp(d, np.arange(16) * 22.5, v, period=360) for v in (a, b, c, e))
    np.testing.assert_allclose(predicted.speed, a * x + b)
    np.testing.assert_allclose(predicted.std, c * s + e)


@given(st.floats(-180, 180))
def test_any_veer_is_recovered(veer):
    random = np.random.default_rng(2)
    x, d = random.uniform(3, 15, 800), random.uniform(0, 360, 800)
    measured = (d + veer + random.normal(0, 2, 800)) % 360
    predicted = predict(series(x, measured), series(x, d)).wind.direction
    assert np.abs((predicted - d - veer + 180) % 360 - 180).max() < 1.5


def test_regression_narrows_the_spread_and_the_variance_ratio_keeps_it():
    random = np.random.default_rng(3)
    x = random.uniform(8, 16, 2000)
    y = x + random.normal(0, 1.5, 2000)
    narrow, kept = (
        predict(series(y), series(x), 1, m).wind.speed for m in ("regression", "variance-ratio")
    )
    assert narrow.std() == pytest.approx(np.corrcoef(x, y)[0, 1] * y.std())
    assert (kept.mean(), kept.std()) == pytest.approx((y.mean(), y.std()))


def test_references_fill_in_order_and_measured_values_stay():
    target = series([1, NAN, NAN, NAN, 0.1], [10, NAN, 30, NAN, NAN])
    first, second = series([5, 5, NAN, NAN, 5], 50), series([7, 7, 7, NAN, 7], 70)
    filled, origins = fill(target, [first, second])
    np.testing.assert_equal(filled.speed, [1, 5, 7, NAN, 0.1])
    np.testing.assert_equal(filled.direction, [10, 50, 30, 50, NAN])
    assert origins["speed"].tolist() == [0, 1, 2, -1, 0]


@given(*[st.lists(st.floats(0, 40), min_size=size, max_size=30) for size in (1, 0)])
def test_the_mean_and_variance_formulas_are_exact(measured, filled):
    found = _availability.combined_moments(np.array(measured), np.array(filled))
    assert found == pytest.approx((np.mean(measured + filled), np.var(measured + filled)), abs=1e-9)


def test_the_agreement_formulas():
    estimated = _availability.estimated_agreement(0.75, Agreement(0.9, 1.04, -2.0))
    assert estimated[:3] == pytest.approx((0.975, 1.01, -0.5))
    true, predicted = np.array([359.0, 91, 183, 2, NAN]), np.array([1.0, 90, 180, 358, 5])
    x, y = predicted[:4], [-1, 91, 183, 362]
    expected = np.corrcoef(x, y)[0, 1] ** 2, *np.polyfit(x, y, 1)
    assert _availability.agreement(true, predicted, circular=True)[:3] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("quantity", "figures", "level"),
    [
        ("speed", (0.981, 0.98, 3), "best practice"),
        ("speed", (0.98, 1.0, 0), "minimum"),
        ("speed", (0.99, 1.03, 0), "minimum"),
        ("speed", (0.97, 1.0, 0), "not met"),
        ("direction", (0.971, 1.03, -5), "best practice"),
        ("direction", (0.99, 1.0, -5.1), "minimum"),
        ("direction", (0.99, 0.949, 0), "not met"),
        ("direction", (NAN, 1, 0), "unknown"),
    ],
)
def test_accuracy_levels(quantity, figures, level):
    assert _availability.accuracy_level(quantity, Agreement(*figures)) == level


@pytest.mark.parametrize(
    ("kind", "month", "overall", "stage"),
    [
        ("post_processed", 85, 90, "commercial"),
        ("post_processed", 84.9, 99, "pre-commercial"),
        ("post_processed", 80, 84.9, "not met"),
        ("system", 95, 97, "commercial"),
        ("system", 90, 95, "pre-commercial"),
        ("system", 89.9, 99, "not met"),
    ],
)
def test_reliability_stages(kind, month, overall, stage):
    assert _availability.reliability_stage(kind, month, overall) == stage


def test_averages_need_most_of_their_interval_and_pool_the_deviation():
    samples = np.random.default_rng(4).uniform(2, 9, (18, 100))
    speed = samples.mean(axis=1)
    speed[[6, 12, 13]] = NAN
    fine = series(speed, np.tile([350, 10], 9), samples.std(axis=1))
    hourly = resample(fine, np.arange(-1, 4) * 3600, 3600)
    np.testing.assert_allclose(hourly.speed, [NAN, speed[:6].mean(), speed[7:12].mean(), NAN, NAN])
    np.testing.assert_allclose(hourly.std[1:3], [samples[:6].std(), samples[7:12].std()])
    assert hourly.direction[1] == 0


def test_interpolation_runs_between_centres_and_bridges_no_gap():
    coarse = series([4, 8, NAN, 2], [350, 10, NAN, 90], step=3600)
    halves = resample(coarse, np.arange(-1, 9) * 1800, 1800)
    np.testing.assert_allclose(halves.speed, [NAN, 4, 5, 7, 8, NAN, NAN, 2, 2, NAN])
    np.testing.assert_allclose(halves.direction[2:4], [355, 5], atol=0.05)
    np.testing.assert_allclose(resample(coarse, np.array([1800]), 3600).speed, [6])


def test_a_lag_is_found():
    speed = np.random.default_rng(5).uniform(2, 9, 500)
    lag, gain = best_lag(series(speed[:-9], step=3600), series(speed[9:], step=3600))
    assert (lag, gain) == (9 * 3600, pytest.approx(1, abs=0.02))
