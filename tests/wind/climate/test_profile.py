import numpy as np
import pytest

from atlas.wind.climate._density import air_density, density_aloft, pressure_ratio
from atlas.wind.climate._packing import StoredWind
from atlas.wind.climate._profile import level_for, shear_exponent, wind_at


def test_a_logarithmic_profile_is_met_between_and_beyond_the_levels():
    def wind(height):
        return StoredWind(*np.log(height / 0.03) * np.array([0.6, -0.8]).reshape(2, 1, 1, 1))

    levels = [10.0, 50.0, 100.0]
    for height, origin in (
        (80.0, "interpolated"),
        (200.0, "extrapolated"),
        (6.0, "extrapolated"),
        (50.0, "source"),
    ):
        level = level_for(height, levels)
        assert level.origin == origin
        np.testing.assert_allclose(
            wind_at(level, {z: wind(z) for z in levels})[:2], wind(height)[:2]
        )


def test_polar_levels_are_blended_as_vectors_and_faults_stay_out():
    def polar(speed, direction):
        return StoredWind(*np.array([speed, direction], float)[..., None, None], polar=True)

    winds = {10.0: polar([4, 120, 0], [350, 0, np.nan]), 40.0: polar([4, 5, 6], [10, 0, 90])}
    speed, direction = wind_at(level_for(20.0, [10.0, 40.0]), winds).speed_and_direction()
    np.testing.assert_allclose(speed.ravel(), [4 * np.cos(np.radians(10)), np.nan, 3])
    np.testing.assert_allclose((direction.ravel() + 1) % 360, [1, np.nan, 91])


@pytest.mark.parametrize(
    ("height", "levels", "cause"),
    [(201, [10, 100], "twice"), (4.9, [10, 100], "below"), (80, [100], "one level")],
)
def test_heights_out_of_reach_are_refused(height, levels, cause):
    with pytest.raises(ValueError, match=cause):
        level_for(height, levels)


def test_shear_is_fitted_through_the_level_nearest_100_m():
    heights, means = np.array([10.0, 60.0, 110.0]), np.array([5.0, 7.5, 8.0])
    x, y = np.log(heights / 110), np.log(means / 8)
    expected = np.linalg.lstsq(x[:, None], y)[0][0]
    assert shear_exponent(heights, means[:, None, None])[0] == pytest.approx(expected)
    assert shear_exponent(heights, means[::-1, None, None])[0] == 0
    assert np.isnan(shear_exponent([80.0], np.ones((1, 1, 1)))[0])


def test_shear_compares_the_same_years():
    means = np.array([[5.0, np.nan], [5.0 * 10**0.2, 20.0]])[..., None]
    assert shear_exponent([10.0, 100.0], means)[0] == pytest.approx(0.2)


def test_the_published_density_at_20_degrees_and_400_m():
    density = air_density(20.0, 1013 * pressure_ratio(20.0, 400.0))
    assert density / 1.225 == pytest.approx(0.939, abs=5e-4)


def test_density_follows_the_standard_atmosphere_and_falls_with_moisture():
    assert density_aloft(15.0, 1013.25, 0.0, 1000.0) == pytest.approx(1.1117, rel=1e-3)
    assert air_density(15, 1000, 20) / air_density(15, 1000) == pytest.approx(1 - 0.378 * 0.02)
