import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.climate._within_bins import ENERGY_EDGES
from atlas.wind.flow._ira import Flow, idealize, realize, realize_sums
from atlas.wind.flow._transfer import Climates, idealized, realized
from tests.benchmarks.ira_accuracy import sampled

EDGES = np.arange(31.0)
UNEVEN = np.array([0, 0.5, 1.5, 3, 4, 6, 6.5, 9, 12, 17, 25.0])


def weibull_table(sectors, edges=EDGES):
    scale = 7 + 2 * np.cos(np.linspace(0, 2 * np.pi, sectors, endpoint=False))[:, None]
    table = -np.diff(np.exp(-((edges / scale) ** 2))) * scale**3
    return (table / table.sum())[None]


def uniform_flow(sectors, ratio=1.0, turning=0.0, north=0.0):
    return Flow(np.full((1, sectors), ratio), np.full((1, sectors), turning), north)


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    sectors, flows, bins = (draw(st.integers(1, most)) for most in (36, 36, 20))
    edges = np.append(0, rng.uniform(0.2, 3, bins).cumsum())
    table = rng.random((1, sectors, bins))
    flow = Flow(
        rng.uniform(0.4, 2, (1, flows)), rng.uniform(-40, 40, (1, flows)), rng.uniform(-200, 200)
    )
    return table / table.sum(), edges, flow


@pytest.mark.parametrize(("sectors", "flows", "north"), [(16, 16, 0), (16, 12, 7.0), (7, 36, -3.0)])
def test_matches_a_monte_carlo_of_the_same_mapping(sectors, flows, north):
    rng, table = np.random.default_rng(0), weibull_table(sectors, UNEVEN)
    flow = Flow(rng.uniform(0.6, 1.7, (1, flows)), rng.uniform(-25, 25, (1, flows)), north)
    expected, sector, speed = sampled(table[0], UNEVEN, flow, EDGES)
    sigma = np.sqrt((expected + 1e-5) / len(speed))
    assert (np.abs(realize(table, UNEVEN, flow, EDGES)[0] - expected) < 4.5 * sigma).all()
    sums = realize_sums(Climates.of(table, UNEVEN, np.nan).sums, flow)[0]
    assert sums[:, 1] == pytest.approx(np.bincount(sector, speed) / len(speed), abs=0.015)


@pytest.mark.parametrize("flows", [1, 12, 16, 72])
def test_no_flow_is_the_identity_both_ways(flows):
    table, flow = weibull_table(16, UNEVEN), uniform_flow(flows, north=11.0)
    assert realize(table, UNEVEN, flow) == pytest.approx(table, abs=1e-12)
    upstream, residual = idealize(table, UNEVEN, flow)
    assert upstream == pytest.approx(table, abs=1e-12)
    assert residual < 1e-9


@pytest.mark.parametrize("steps", [1, -1, 17])
def test_turning_by_whole_sectors_is_a_roll(steps):
    table = weibull_table(16)
    turned = realize(table, EDGES, uniform_flow(16, turning=22.5 * steps))
    assert turned == pytest.approx(np.roll(table, steps, axis=1), abs=1e-12)


def test_what_passes_the_top_edge_stays_in_the_top_bin():
    found = realize([[[0.5, 0.25, 0.25]]], [0, 1, 2, 3], uniform_flow(1, ratio=2.0))
    assert found[0, 0] == pytest.approx([0.25, 0.25, 0.5])


@given(cases())
def test_probability_is_conserved(case):
    table, edges, flow = case
    found = realize(table, edges, flow)
    assert found.min() >= 0
    assert found.sum() == pytest.approx(1, abs=1e-8)
    shares = realize_sums(table.sum(axis=2, keepdims=True), flow)[..., 0]
    assert found.sum(axis=2) == pytest.approx(shares, abs=1e-9)


@given(cases())
def test_idealizing_gives_a_distribution_and_its_true_residual(case):
    table, edges, flow = case
    upstream, residual = idealize(table, edges, flow)
    assert upstream.min() >= 0
    assert upstream.sum() == pytest.approx(1)
    assert residual[0] == pytest.approx(np.abs(realize(upstream, edges, flow) - table).sum())


def test_a_realized_table_is_idealized_and_realized_back():
    angle = np.radians(np.arange(12) * 30.0)[None]
    flow = Flow(1.2 + 0.2 * np.cos(2 * angle), 8 * np.sin(2 * angle))
    known = realize(weibull_table(16), EDGES, flow)
    upstream, residual = idealize(known, EDGES, flow)
    assert residual < 1e-3
    assert realize(upstream, EDGES, flow) == pytest.approx(known, abs=2e-5)
    assert upstream == pytest.approx(weibull_table(16), abs=2e-4)


def test_a_cell_without_flow_or_climate_is_nan_alone():
    flow = Flow(np.array([[1.0], [np.nan], [0.0], [1.0]]), np.zeros((4, 1)))
    tables = np.repeat(weibull_table(4), 4, axis=0)
    tables[3] = np.nan
    for found in (realize(tables, EDGES, flow), idealize(tables, EDGES, flow)[0]):
        assert np.isfinite(found).all(axis=(1, 2)).tolist() == [True, False, False, False]


def test_edges_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="edges"):
        realize(weibull_table(4), EDGES[:-1], uniform_flow(4))


def test_moments_pass_through_without_the_bias_of_bins():
    """Light winds of 1.2 m/s exactly, which a table alone would put at 1.5."""
    table = np.zeros((1, 12, 30))
    table[..., 1] = 1 / 12
    known = Climates.of(table, EDGES, 1.2 ** np.arange(1, 4))
    upstream, _ = idealized(known, uniform_flow(16, 1.3, 5.0), ENERGY_EDGES, 1e-4)
    there = realized(upstream, uniform_flow(16, 1.95, -9.0))
    assert there.sums.sum(axis=1)[0] == pytest.approx(1.8 ** np.arange(4))
