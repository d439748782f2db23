import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.flow._stability import HeatFluxes, Profile, Upwind

STANDARD = HeatFluxes(-40, 100, -8, 30)


def profile(speed, z0, sea=0.0, latitude=55.37, fluxes=STANDARD):
    return Profile.of(np.array(speed), 50, Upwind(*map(np.array, (z0, sea, latitude))), fluxes)


@pytest.mark.parametrize(("z0", "sea", "mean", "rms"), [(0.03, 0, -40, 100), (2e-4, 1, -8, 30)])
def test_it_is_the_european_wind_atlass_profile(z0, sea, mean, rms):
    friction, f = 0.4 * 8.5 / np.log(50 / z0), 1.2e-4
    geostrophic = friction / 0.4 * np.hypot(np.log(friction / f / z0) - 1.8, 4.5)
    zm = 0.002 * z0 * (geostrophic / f / z0) ** 0.9
    stable, unstable = (
        zm * -0.4 * 9.81 * flux / (1.225 * 1005 * 288 * friction**3) for flux in (mean, 0.6 * rms)
    )
    d = 4.7 * stable - ((1 - 16 * unstable) ** 0.25 - 1)
    assert profile(8.5, z0, sea)(120) == pytest.approx(np.log(120 / z0) + d * 120 / zm, rel=1e-4)


@given(
    st.floats(0, 30),
    st.floats(1e-4, 5),
    st.floats(-90, 90),
    st.tuples(st.floats(-200, 200), st.floats(0, 400)),
)
def test_the_wind_grows_with_height_in_any_weather_and_at_any_latitude(speed, z0, latitude, flux):
    found = profile(speed, z0, 0.5, latitude, HeatFluxes(*flux, *flux))
    speeds = np.array([found(height) for height in (2, 10, 50, 100, 200, 500)])
    assert speeds[0] > 0 and (np.diff(speeds) > 0).all()
