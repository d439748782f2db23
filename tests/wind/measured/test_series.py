import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.measured._series import WindSeries, find_stuck, tabulate, wind_axis


def series(speed, direction, step=600):
    speed, direction = np.array(speed, float), np.array(direction, float)
    return WindSeries(np.arange(len(speed)) * step, step, speed, direction, speed * np.nan)


@given(st.integers(0, 1000), st.sampled_from([1, 8, 12, 16]), st.sampled_from([0.5, 1.0, 2.0]))
def test_the_table_is_a_plain_histogram(seed, sectors, width):
    random = np.random.default_rng(seed)
    speed, direction = 8 * random.weibull(2, 300), random.uniform(0, 360, 300)
    edges = np.arange(0, 12.1, width)
    table = tabulate(series(speed, direction), sectors, edges)
    turned = (direction + 180 / sectors) % 360
    bins = np.linspace(0, 360, sectors + 1), [*edges[:-1], np.inf]
    np.testing.assert_allclose(table.probability, np.histogram2d(turned, speed, bins)[0] / 300)
    assert table.power_density(1.2)[0] == pytest.approx(0.6 * np.mean(speed**3))
    assert table.blocks["hour", 1].mean_speed == pytest.approx(speed.reshape(-1, 6)[::24].mean())


def test_calms_are_shared_and_never_given_to_north():
    table = tabulate(series([5, 5, 5, 0, 0.2], [90, 90, 180, 0, np.nan]), 4, np.arange(7.0))
    np.testing.assert_allclose(table.sector_frequency, [0, 2 / 3, 1 / 3, 0])
    assert table.mean_speed == pytest.approx(15.2 / 5)


def test_edges_belong_to_the_sector_and_the_bin_above():
    table = tabulate(series([0.3, 0.3], [348.75, 11.25]), 16, np.arange(6) * 0.1)
    assert table.probability[:2, 3].tolist() == [0.5, 0.5]


def test_sixteen_points_fall_evenly_into_twelve_sectors():
    table = tabulate(series([5] * 16, np.arange(16) * 22.5), 12, np.arange(7.0), 22.5)
    np.testing.assert_allclose(table.sector_frequency, 1 / 12)


@given(st.lists(st.integers(0, 20), min_size=16, max_size=16))
def test_the_wind_axis_is_the_best_of_all_pairs_of_groups(counts):
    def share(centre):
        return sum(counts[(centre + step) % 16] for step in (-1, 0, 1, 7, 8, 9))

    direction, best = wind_axis(np.array(counts, float))
    assert best == max(map(share, range(16))) == share(round(direction / 22.5))


def test_a_stuck_sensor_is_told_from_a_lull():
    random = np.random.default_rng(0)
    speed, direction = random.uniform(2, 9, 1000), random.uniform(0, 360, 1000)
    speed[:100], direction[:100] = 0.2, 10.0  # A still night.
    speed[200:236], direction[300:340], speed[600:900] = 6.1, 200.5, 0.0
    direction[310] = np.nan
    runs = [
        (r.quantity, r.positions[0], len(r.positions)) for r in find_stuck(series(speed, direction))
    ]
    assert runs == [("speed", 200, 36), ("speed", 600, 300), ("direction", 300, 39)]
