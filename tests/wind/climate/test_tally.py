import itertools
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.climate._distribution import distribution_statistics
from atlas.wind.climate._months import month_statistics
from atlas.wind.climate._packing import Packing, StoredWind
from atlas.wind.climate._tally import Tally, TallyBuilder, add_tallies
from tests import plain

EDGES = [0, 0.3, 1, 2, 3, 4, 5, 5.5, *range(6, 51), np.inf]


def tally_of(wind, sectors=16, cuts=()):
    steps = len(wind.first)
    months, hours = np.arange(steps) * 12 // steps, np.arange(steps) % 24
    builder = TallyBuilder(wind.first[0].size, months, hours, sectors, 25.0)
    for start, stop in zip([0, *cuts], [*cuts, steps], strict=True):
        if stop > start:
            builder.add(start, wind.steps(start, stop))
    return builder.finish()[0]


def one_cell(first, second, **options):
    return StoredWind(*(np.array(a, float).reshape(-1, 1, 1) for a in (first, second)), **options)


def sectors_found(first, second, sectors=16, **options):
    """The sector of each sample, by making each a cell."""
    wind = StoredWind(*(np.array(a, float).reshape(1, 1, -1) for a in (first, second)), **options)
    return tally_of(wind, sectors).counts.sum(axis=-1).argmax(axis=-1).tolist()


@given(st.integers(0, 2**32), st.integers(1, 300), st.floats(0, 0.3))
def test_packed_blocks_match_numpy(seed, cells, gap_share):
    rng = np.random.default_rng(seed)
    stored = rng.normal(0, rng.choice([30, 900, 4000], cells), (2, 60, 1, cells)).astype("i2")
    stored[rng.random(stored.shape) < gap_share] = -32768
    packing = Packing(0.01, 0.0, -32768)
    tally = tally_of(StoredWind(*stored, packing, packing))
    for cell in rng.choice(cells, 3):
        u, v = np.where(stored == -32768, np.nan, stored / 100)[:, :, 0, cell]
        speed = np.hypot(u, v).round(11)
        valid = speed < 99
        assert tally.implausible[cell] == np.sum(speed >= 99)
        assert tally.hour_count[cell].tolist() == np.bincount(np.arange(60) % 24, valid).tolist()
        monthly = np.where(valid, speed, 0).reshape(12, 5).sum(axis=1)
        np.testing.assert_allclose(tally.month_sum[cell], monthly)
        u, v, speed = u[valid], v[valid], speed[valid]
        sector = np.where(speed > 0, plain.sector_of(u, v), 16)
        assert (tally.counts[cell] == np.histogram2d(sector, speed, [range(18), EDGES])[0]).all()
        sums = [np.bincount(sector, speed**order, 17) for order in (1, 2, 3)]
        np.testing.assert_allclose(tally.moments[cell], np.transpose(sums))
        assert tally.maximum[cell] == pytest.approx(speed.max(initial=0))
        assert tally.above_count[cell] == np.sum(speed >= 25)
        assert tally.above_sum[cell] == pytest.approx(speed[speed >= 25].sum())
        assert tally.calm_sum[cell].sum() == pytest.approx(speed[speed < 0.3].sum())


@given(st.integers(0, 2**32), st.lists(st.integers(0, 50), max_size=4), st.integers(1, 139))
def test_blocks_and_tiles_change_no_bit(seed, cuts, split):
    wind = np.random.default_rng(seed).normal(0, 8, (2, 50, 1, 140))
    whole = tally_of(StoredWind(*wind))
    parts = [tally_of(StoredWind(*p), cuts=sorted(cuts)) for p in np.split(wind, [split], axis=-1)]
    for field, left, right in zip(whole, *parts, strict=True):
        assert np.array_equal(field, np.concatenate([left, right]))


def test_a_zero_component_points_along_the_other():
    assert sectors_found([0, -5, 0, 5, -0.0, 5], [-5, 0, 5, 0, -5, -0.0]) == [0, 4, 8, 12, 0, 12]


@pytest.mark.parametrize("sectors", [12, 16])
def test_a_direction_on_an_edge_belongs_to_the_sector_above(sectors):
    edges = (np.arange(sectors) + 0.5) * 360 / sectors
    above = [*range(1, sectors), 0]
    for shift, expected in ((0.0, above), (-1e-6, list(range(sectors)))):
        angle = np.radians(edges + shift)
        assert sectors_found(-7 * np.sin(angle), -7 * np.cos(angle), sectors) == expected
        assert sectors_found([7] * sectors, edges + shift, sectors, polar=True) == expected


def test_directions_wrap_round():
    assert sectors_found([5] * 5, [0, 360, -90, 348.75, 450], polar=True) == [0, 0, 12, 0, 4]


def test_packed_speeds_on_an_edge_fall_in_the_bin_above():
    stored = np.array([30, 550, 700, 2900], "i2").reshape(-1, 1, 1)
    tally = tally_of(StoredWind(stored, stored * 0, Packing(0.01), polar=True))
    assert [EDGES[i] for i in np.flatnonzero(tally.counts[0, 0])] == [0.3, 5.5, 7, 29]


def test_only_a_calm_may_lack_a_direction():
    wind = one_cell([0.1, 5, -1, 5, np.inf, 0], [np.nan, np.nan, 10, 9999, 10, 90], polar=True)
    tally = tally_of(wind)
    assert (tally.valid[0], tally.counts[0, 16, 0], tally.implausible[0]) == (2, 2, 3)
    assert np.isfinite(wind.speed_and_direction()[0]).ravel().tolist() == [1, 0, 0, 0, 0, 1]


def test_calms_with_no_direction_are_shared_and_never_given_to_north():
    stats = distribution_statistics(tally_of(one_cell([6, 7, 8, -7, 0, 0], [0] * 6)), 1.225)
    expected = np.zeros(16)
    expected[[12, 4]] = 75, 25
    np.testing.assert_allclose(stats["sector_frequency"][0], expected)
    assert stats["calm_percent"][0] == pytest.approx(100 / 3)
    assert stats["sector_mean_speed"][0, 12] == pytest.approx(7)
    # The east has one value, and most sectors have none.
    assert np.flatnonzero(np.isfinite(stats["sector_weibull_shape"][0])).tolist() == [12]


def test_speeds_above_the_top_bin_are_kept():
    stats = distribution_statistics(tally_of(one_cell([3, 50, 80], [0] * 3)), 1.0)
    assert stats["frequency"][0, 12, 50] == pytest.approx(200 / 3)
    assert stats["power_density"][0] == pytest.approx((3**3 + 50**3 + 80**3) / 6)
    assert stats["mean_speed_below_cut_out"][0] == pytest.approx(3)


def test_a_cell_with_no_sample_is_unknown_throughout():
    stats = distribution_statistics(tally_of(one_cell([np.nan] * 3, [1] * 3)), 1.225)
    assert all(np.isnan(values).all() for values in stats.values())


def test_light_wind_has_no_prevailing_direction():
    stats = distribution_statistics(tally_of(one_cell([1, 5.49], [0, 0])), 1.225)
    assert np.isnan(stats["prevailing_direction"][0])


def test_counts_outgrow_16_bits():
    year = tally_of(one_cell([5] * 40_000, [0] * 40_000))
    total = add_tallies(add_tallies(None, year, np.ones(1, bool)), year, np.ones(1, bool))
    assert total.counts.max() == 80_000
    assert tally_of(one_cell([5] * 70_000, [0] * 70_000)).counts.max() == 70_000


def test_uncounted_cells_add_nothing():
    year = tally_of(StoredWind(*np.ones((2, 4, 1, 2))))
    total = add_tallies(None, year, np.array([True, False]))
    for name in Tally._fields:
        assert np.array_equal(getattr(total, name)[0], getattr(year, name)[0])
        assert not getattr(total, name)[1].any()


def test_a_block_that_does_not_fit_is_refused():
    builder = TallyBuilder(1, np.zeros(2), np.zeros(2), 16, 25.0)
    with pytest.raises(ValueError, match="does not fit"):
        builder.add(1, one_cell([1, 2], [1, 2]))


def test_kernels_run_where_numba_cannot_cache():
    # With only the locator for notebooks, numba finds no folder, as in a read-only install.
    environment = {**os.environ, "NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    code = (
        "from atlas.wind.climate._weibull import _moment_fit_one as fit;"
        "print(type(fit._cache).__name__, round(fit(1.0, 2.0)[1], 6))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.split() == ["NullCache", "1.0"]


@given(st.lists(st.integers(1, 599), max_size=5), st.integers(0, 99))
def test_months_by_sector_and_speed_match_numpy_however_the_blocks_are_cut(cuts, seed):
    rng, months = np.random.default_rng(seed), np.arange(600) // 50
    u, v = rng.normal(1, 5, (2, 600, 1, 1))
    u[rng.random(600) < 0.1] = np.nan
    builder, edges = TallyBuilder(1, months, np.arange(600) % 24, 16, 25.0), sorted({0, *cuts, 600})
    for start, stop in itertools.pairwise(edges):
        builder.add(start, StoredWind(u, v).steps(start, stop))
    found, valid = month_statistics(builder.finish()[1]), np.isfinite(u.ravel())
    u, v, months = u.ravel()[valid], v.ravel()[valid], months[valid]
    speed, sector = np.hypot(u, v), plain.sector_of(u, v)
    by_sector = pd.Series(speed).groupby([months, sector])
    for name, expected in (("mean", by_sector.mean()), ("std", by_sector.std(ddof=0))):
        table = expected.unstack().reindex(columns=range(16))
        np.testing.assert_allclose(found[f"monthly_sector_{name}_speed"][0], table, atol=0.01)
    counts = np.histogram2d(months, speed, [range(13), range(52)])[0]
    np.testing.assert_allclose(found["monthly_frequency"][0], 100 * counts / counts.sum(1)[:, None])
