import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

from atlas.wind.climate._weibull import energy_fit, moment_fit, share_above, weibull_moment


@given(st.floats(0.5, 30), st.floats(0.4, 40))
def test_both_fits_recover_a_weibull_distribution(scale, shape):
    known = weibull_min(shape, scale=scale)
    mean = known.mean()
    assert moment_fit(mean, known.moment(2)) == pytest.approx((scale, shape), rel=1e-7)
    fitted = energy_fit(mean, known.moment(3), known.sf(mean))
    assert fitted == pytest.approx((scale, shape), rel=1e-7)


@given(st.floats(4, 12), st.floats(1.2, 3.5), st.floats(1.01, 9))
def test_the_share_above_a_speed_is_exact_for_a_weibull_histogram(scale, shape, speed):
    known, edges = weibull_min(shape, scale=scale), np.arange(200.0)
    share = share_above(-np.diff(known.sf(edges)), edges, speed)
    assert share == pytest.approx(known.sf(speed), rel=1e-7)


def test_the_published_power_density():
    assert 0.5 * 1.225 * weibull_moment(11.30, 2.07, 3) == pytest.approx(1134.4, abs=0.05)


def test_empty_and_one_valued_samples_have_no_fit():
    mean = np.array([np.nan, 0.0, 7.3])
    assert np.isnan(moment_fit(mean, mean**2)).all()
    assert np.isnan(energy_fit(mean, mean**3, 0.5)).all()
