import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.energy._series import spells, turning_between


@given(st.lists(st.tuples(st.booleans(), st.sampled_from([1, 1, 1, 2])), min_size=1, max_size=40))
def test_spells_end_at_a_jump_in_time(steps):
    holds, jumps = map(np.array, zip(*steps, strict=True))
    seconds, runs = 60 * jumps.cumsum(), []
    for (is_on, _), run in itertools.groupby(
        range(len(holds)), lambda n: (holds[n], seconds[n] - 60 * n)
    ):
        members = list(run)
        runs += [[members[0], len(members)]] * int(is_on)
    assert spells(holds, seconds, 60).tolist() == sorted(runs, key=lambda run: -run[1])


def test_a_valley_s_turning_is_found_from_two_roses():
    def turn(direction):
        return 10 * np.sin(np.radians(2 * direction))

    def rose(direction):
        return np.bincount(((direction + 11.25) % 360 // 22.5).astype(int), minlength=16)

    direction = np.degrees(np.random.default_rng(0).vonmises(4.5, 0.8, 400_000))
    found = turning_between(rose(direction), rose(direction + turn(direction)))
    np.testing.assert_allclose(found, turn(np.arange(16) * 22.5), atol=1.5)
    np.testing.assert_allclose(turning_between(rose(direction), rose(direction)), 0, atol=1e-6)
