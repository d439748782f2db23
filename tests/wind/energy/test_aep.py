import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.formats.wasp._turbine import read_turbine
from atlas.wind.energy._aep import exceedance, gross_energy
from atlas.wind.energy._budget import Budget
from atlas.wind.energy._power_curve import PowerCurve, Turbine

EDGES = np.arange(52.0)
SPEEDS, POWER = np.array([3.3, 7.0, 12.5, 24.6]), np.array([30.0, 400.0, 2000.0, 1900.0])
TURBINE = Turbine("Synthetic", 80, 80, (PowerCurve(SPEEDS, POWER),))


def weibull(scale, shape, edges=EDGES):
    return -np.diff(np.exp(-((edges / scale) ** shape)))


def plain_energy(probability, edges, stretch=1.0):
    """MWh a year, from 4,000 speeds in each bin."""
    inside = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(4000) + 0.5) / 4000
    return 8.76 * probability @ np.interp(inside * stretch, SPEEDS, POWER, 0, 0).mean(axis=1)


@pytest.mark.parametrize(("scale", "shape", "gwh"), [(11.64, 1.95, 6.615), (12.86, 2.13, 7.525)])
def test_the_sample_turbine(reference, scale, shape, gwh):
    turbine = read_turbine(reference / "sample_1500kW.pow")
    gross, _ = gross_energy(turbine, weibull(scale, shape), EDGES, 1.225)
    assert gross / 1000 == pytest.approx(gwh, rel=1e-3)


@given(st.integers(0, 99), st.floats(0.9, 1.4))
def test_uneven_bins_and_both_density_corrections(seed, density):
    edges = np.append(0, np.cumsum(np.random.default_rng(seed).uniform(0.2, 2, 30)))
    probability, ratio = weibull(9, 2, edges), density / 1.225
    plain = plain_energy(probability, edges)
    expected = {"speed": plain_energy(probability, edges, ratio ** (1 / 3)), "power": plain * ratio}
    for correction, value in (expected | {"none": plain}).items():
        gross, _ = gross_energy(TURBINE, probability, edges, density, density_correction=correction)
        assert gross == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("scale", [5.0, 9.0, 16.0])
def test_sensitivity_is_the_response_to_faster_wind(reference, scale):
    turbine = read_turbine(reference / "sample_1500kW.pow")
    curve, speeds = turbine.curves[0], np.arange(3.0005, 25, 0.001)

    def log_energy(c):
        density = 2 * speeds / c**2 * np.exp(-((speeds / c) ** 2))
        return np.log(density @ np.interp(speeds, curve.speeds, curve.power_kw))

    expected = (log_energy(scale * 1.001) - log_energy(scale / 1.001)) / (2 * np.log(1.001))
    _, sensitivity = gross_energy(turbine, weibull(scale, 2), EDGES, 1.225)
    assert sensitivity == pytest.approx(expected, rel=0.015, abs=0.005)


def test_each_cell_takes_the_nearest_table_and_nan_stays_in_its_cell():
    curves = (PowerCurve(SPEEDS, POWER), PowerCurve(SPEEDS, POWER / 2, density=1.0))
    probability = np.tile(weibull(9, 2), (2, 3, 1))
    probability[1, 1, 40], probability[1, 2] = np.nan, np.eye(51)[0]
    density = np.array([[1.225, 1.0, 1.05], [np.nan, 1.2, 1.2]])
    gross, sensitivity = gross_energy(Turbine("", 80, 80, curves), probability, EDGES, density)
    plain, denser = (plain_energy(weibull(9, 2), EDGES, s) for s in (1, 1.05 ** (1 / 3)))
    np.testing.assert_allclose(gross, [[plain, plain / 2, denser / 2], [np.nan, np.nan, 0]], 1e-5)
    np.testing.assert_equal(sensitivity[1], [np.nan, np.nan, 0])


def test_exceedance():
    sensitivity, variability = np.array([[2.0, -2.0, 3.0, 2.0], [3.0, 3.0, 30.0, np.nan]])
    usual, falling, wild, unknown = exceedance(
        np.full(4, 1000.0), sensitivity, variability, Budget(4.0)
    )
    sigma = 0.02 * np.sqrt(9 / np.array([[1], [10], [20]]) + 16)
    np.testing.assert_allclose(usual, 1000 * (1 - sigma * [0, 0.6745, 1.2816, 2.3263]), atol=0.01)
    np.testing.assert_equal(falling, usual)
    assert wild[0, 3] == 0
    np.testing.assert_equal(unknown, [[1000, np.nan, np.nan, np.nan]] * 3)


def test_parts_of_speed_go_through_the_sensitivity_and_those_of_energy_do_not():
    budget = Budget(model=1, measurement=2, flow=2, height=4, power_curve=3, losses=4)
    (levels,) = exceedance(np.array([1000.0]), np.array([2.0]), np.array([3.0]), budget)
    sigma = np.sqrt(4 * (9 / np.array([1, 10, 20]) + 25) + 25) / 100
    np.testing.assert_allclose(levels[:, 2], 1000 * (1 - 1.28155 * sigma), atol=0.01)
