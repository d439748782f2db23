import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.measured._calibration import calibrate


def network(seed, count):
    rng = np.random.default_rng(seed)
    return rng, *rng.uniform([[42], [140]], [[45], [144]], (2, count))


def planted(lat, lon):
    return 1.05 + 0.1 * np.sin(lat - 42) * np.cos(lon - 141)


def test_a_planted_bias_field_is_recovered():
    rng, lat, lon = network(0, 40)
    ratios = planted(lat, lon) * rng.normal(1, 0.005, 40)
    field, left_out = calibrate(lat, lon, ratios)
    between = rng.uniform([[42.3], [140.3]], [[44.7], [143.7]], (2, 2000))
    assert np.std(field.factor(*between) / planted(*between)) < 0.006
    assert np.std(left_out / ratios) < 0.01 < 0.04 < np.std(ratios)


@pytest.mark.parametrize("count", [5, 12, 40])
def test_pure_noise_shows_no_gain_and_leaves_little_mark(count):
    gains, marks = [], []
    for seed in range(40):
        rng, lat, lon = network(seed, count)
        ratios = rng.normal(1, 0.05, count)
        field, left_out = calibrate(lat, lon, ratios)
        gains.append(np.std(left_out / ratios) / np.std(ratios))
        marks.append(np.std(field.factor(*network(99, 50)[1:])))
    assert np.mean(gains) > 1 and np.quantile(gains, 0.1) > 0.9
    assert np.mean(marks) < 0.015


@given(st.integers(0, 1000), st.integers(2, 15), st.floats(0.5, 2))
def test_a_station_never_helps_to_predict_itself(seed, count, change):
    rng, lat, lon = network(seed, count)
    ratios = planted(lat, lon) * rng.normal(1, 0.02, count)
    changed = np.append(ratios[0] * change, ratios[1:])
    first, second = (calibrate(lat, lon, given)[1][0] for given in (ratios, changed))
    assert first == pytest.approx(second, rel=1e-4)


def test_one_bias_holds_everywhere_and_far_away_the_regional_mean():
    _, lat, lon = network(1, 6)
    far = np.array([-40.0]), np.array([0.0])
    assert calibrate(lat, lon, np.full(6, 1.1))[0].factor(lat + 0.1, lon) == pytest.approx(1.1)
    pair = calibrate(np.array([43.0, 43]), np.array([141.0, 141]), np.array([1.0, 1.21]))[0]
    assert pair.factor(*far) == pytest.approx(1.1)
