import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atlas.wind.climate._table import ClimateTable
from atlas.wind.energy._farm_yield import farm_yield
from atlas.wind.energy._power_curve import PowerCurve
from atlas.wind.energy._wakes import Rotors, covered_share, waked_power

EDGES = np.arange(0, 40.1, 0.5)
SMALL = PowerCurve(np.array([3.0, 12, 25]), np.array([0.0, 900, 900]), np.array([1.1, 0.7, 0.1]))
LARGE = PowerCurve(np.array([3.0, 11, 22]), np.array([0.0, 3e3, 3e3]), np.array([0.8, 0.8, 0.2]))


def random_farm(seed, count=5):
    rng = np.random.default_rng(seed)
    x, y = np.array(np.divmod(rng.permutation(16)[:count], 4)) * 250 + rng.normal(0, 30, (2, count))
    large = rng.random(count) < 0.5
    curves = [LARGE if is_large else SMALL for is_large in large]
    return Rotors(x, y, np.where(large, 100.0, 50.0), np.where(large, 110.0, 50.0), curves)


def plain_speeds(farm, direction, free, decay):
    """Waked speeds on (turbine, case), with overlap counted on points that fill each rotor."""
    number = np.arange(3000)
    disc = np.sqrt((number + 0.5) / 3000) * np.exp(1j * number * np.pi * (3 - 5**0.5))
    towards = np.exp(1j * np.radians(270 - direction))
    seen = (farm.x + 1j * farm.y) / towards
    speeds = np.array(free, float)
    for i in np.argsort(seen.real):
        squares = np.zeros(speeds.shape[1])
        for j in np.flatnonzero(seen.real < seen.real[i]):
            wake = farm.diameter[j] + 2 * decay * (seen.real[i] - seen.real[j])
            centre = seen.imag[i] - seen.imag[j] + 1j * (farm.height[i] - farm.height[j])
            covered = np.mean(np.abs(centre + disc * farm.diameter[i] / 2) < wake / 2)
            thrust = np.interp(speeds[j], farm.curves[j].speeds, farm.curves[j].thrust, 0, 0)
            deficit = 1 - speeds[j] / free[j] * np.sqrt(1 - np.minimum(thrust, 1))
            squares += (covered * deficit * (farm.diameter[j] / wake) ** 2) ** 2
        speeds[i] = free[i] * (1 - np.sqrt(squares))
    return speeds


def test_overlap_of_discs():
    assert covered_share(0.0, 1.0, 2.0) == 1 and covered_share(3.0, 1.0, 2.0) == 0
    assert covered_share(0.5, 2.0, 1.0) == 0.25
    assert covered_share(1.0, 1.0, 1.0) == pytest.approx(2 / 3 - 3**0.5 / (2 * np.pi))


def test_a_row_in_closed_form():
    curve = PowerCurve(np.array([0.0, 30]), np.array([0.0, 3000]), np.array([0.75, 0.75]))
    farm = Rotors(
        np.array([0.0, 400, 800]), np.zeros(3), np.full(3, 70.0), np.full(3, 80.0), [curve] * 3
    )
    decay = np.where(np.arange(360) == 270, 0.05, 0.1)
    power, kept = waked_power(farm, np.ones((3, 360)), EDGES, decay)
    second = 1 - 0.5 / 1.5**2
    third = 1 - np.hypot(0.5 / 2**2, (1 - 0.5 * second) / 1.5**2)
    assert kept[:, 270, 20] == pytest.approx([1, second, third])
    assert power[:, 270, 20] == pytest.approx(1025 * np.array([1, second, third]))
    assert kept[1:, 90, 20] == pytest.approx([1 - 0.5 / 2**2, 1])
    assert (kept[:, 0] == 1).all()


@settings(max_examples=4)
@given(st.integers(0, 999))
def test_mixed_farms_agree_with_plain_numpy(seed):
    farm, ratios = random_farm(seed), np.random.default_rng(seed).uniform(0.9, 1.1, (5, 1))
    scales = [np.full(12, 9 * ratio) for ratio in ratios[:, 0]]
    frequency = np.arange(1.0, 13) / 78
    climates = [ClimateTable.from_weibull(frequency, c, np.full(12, 2.0), EDGES) for c in scales]
    result = farm_yield(farm, climates, 0.06)
    speeds, expected = np.arange(0.025, 35, 0.05), np.zeros(5)
    weights = 2 * speeds / 81 * np.exp(-((speeds / 9) ** 2)) * 0.05
    for direction in np.arange(0.5, 360):
        waked = plain_speeds(farm, direction, ratios * speeds, 0.06)
        power = [
            np.interp(u, c.speeds, c.power_kw, 0, 0)
            for u, c in zip(waked, farm.curves, strict=True)
        ]
        expected += frequency[int(direction + 15) // 30 % 12] / 30 * (power @ weights)
    mean_kw = result.mean_kw()[1].sum(axis=(1, 2))
    np.testing.assert_allclose(mean_kw, expected, rtol=1e-3)


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 3))
def test_order_place_and_quarter_turns_change_nothing(seed, quarters):
    farm, order = random_farm(seed), np.random.default_rng(seed).permutation(5)
    power, _ = waked_power(farm, np.ones((5, 4)), EDGES, 0.05)
    moved = (farm.x + 1j * farm.y)[order] * (-1j) ** quarters + 5e5 + 6e6j
    curves = [farm.curves[i] for i in order]
    other = Rotors(moved.real, moved.imag, farm.height[order], farm.diameter[order], curves)
    again, _ = waked_power(other, np.ones((5, 4)), EDGES, 0.05)
    np.testing.assert_allclose(again, np.roll(power[order], quarters, axis=1), atol=1e-5)


def test_sensitivity_includes_the_wakes():
    def solved(scale):
        climate = ClimateTable.from_weibull(np.ones(4), np.full(4, scale), np.full(4, 2.0), EDGES)
        result = farm_yield(random_farm(1), [climate] * 5, 0.05)
        return result, np.log(result.mean_kw()[1].sum(axis=(1, 2)))

    expected = (solved(8.08)[1] - solved(8 / 1.01)[1]) / (2 * np.log(1.01))
    np.testing.assert_allclose(solved(8.0)[0].sensitivity, expected, rtol=5e-3)
