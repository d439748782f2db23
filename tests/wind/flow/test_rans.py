"""The k-epsilon solver on small synthetic hills, with no files."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atlas.wind.flow.rans import _steady
from atlas.wind.flow.rans._layout import Layout, margin_for, survey
from atlas.wind.flow.rans._linear_solvers import Multigrid
from atlas.wind.flow.rans._simple import Simulation
from atlas.wind.flow.rans._solve import Problem, solve, wind_fields
from atlas.wind.geometry._grid import Grid


def pose(
    ground, direction=270.0, *, half=(500, 500), cell=50.0, heights=(20.0,), z0=0.03, inflow=None
):
    def elevation(grid):
        return ground(*grid.points())

    def log_roughness(grid):
        return np.log(z0(*grid.points()) if callable(z0) else np.full(grid.shape, z0))

    tile = Grid.covering((-half[0], -half[1], *half), cell)
    margin = margin_for(elevation, tile.bounds, cell, max(heights))
    layout = Layout(
        survey(elevation, tile.bounds, (0, 0), margin, min(heights), inflow or z0), tile, direction
    )
    return Problem(layout, layout.columns(elevation, log_roughness), heights)


def flow(*arguments, **options):
    solution = solve(pose(*arguments, **options))
    assert solution.converged
    return wind_fields(solution.wind)


def lopsided(x, y):
    return 90 * np.exp(-(((x - 60) / 300) ** 2) - ((y + 0.4 * x - 80) / 220) ** 2)


def steep_ridge(x, y):
    return 100 * np.exp(-((x / 130) ** 2))


@pytest.mark.parametrize("z0", [0.0002, 0.5])
def test_level_ground_keeps_the_log_law_over_five_km(z0):
    heights = np.array([5.0, 40.0, 200.0])
    found = flow(
        lambda x, y: 300 + 0 * x, half=(2500, 100), cell=100.0, heights=tuple(heights), z0=z0
    )
    assert np.abs(found["speed_ratio"] - 1).max() < 0.01
    assert np.abs([found["turning"], found["inclination"]]).max() < 0.01
    expected = 100 * 2.4 * 0.4 / np.log(heights / z0 + 1)
    assert found["turbulence_intensity"][:, 1, -1] == pytest.approx(expected, rel=0.03)


def test_every_cross_section_carries_what_flows_in():
    columns = pose(lopsided).columns
    simulation = Simulation(columns, 3.0)
    for _ in range(60):
        simulation.iterate()
    faces = np.diff(columns.faces)[:, None] * np.diff(columns.across)
    carried = (simulation.state[0] * faces * columns.squeeze[:, None]).sum(axis=(1, 2))
    inflow = (np.log(columns.levels[:-1, None] / 0.03 + 1) / 0.4 * faces).sum()
    # The ground takes up ten times as much of a cross-section as this.
    assert np.abs(carried / inflow - 1).max() < 3e-5
    assert np.abs(1 - np.average(columns.squeeze, 1, np.diff(columns.across))).max() > 3e-4


@pytest.mark.parametrize("top", [4.0, -4.0])
def test_a_very_low_ridge_follows_linear_theory(top):
    """Well above the ground the flow is potential flow, which has a closed form for this ridge."""
    width, z = 400.0, 250.0
    found = flow(lambda x, y: top / (1 + (x / width) ** 2), half=(800, 50), heights=(z,), z0=0.0002)
    x = np.arange(-800, 801, 50)
    potential = top * width / (width + z + 1j * x) ** 2
    scale = abs(potential).max()
    assert np.abs(found["speed_ratio"][0, 1] - 1 - potential.real).max() < 0.15 * scale
    assert np.abs(np.radians(found["inclination"][0, 1]) - potential.imag).max() < 0.15 * scale


def test_turning_and_mirroring_the_ground_turn_and_mirror_the_flow():
    own = flow(lopsided, 240.0)
    turned = flow(lambda x, y: lopsided(-y, x), 330.0)
    mirrored = flow(lambda x, y: lopsided(-x, y), 120.0)
    assert own["speed_ratio"].max() > 1.3
    for name, sign, tolerance in (
        ("speed_ratio", 1, 0.005),
        ("turning", -1, 0.3),
        ("inclination", 1, 0.3),
    ):
        assert np.abs(np.rot90(turned[name], -1, (1, 2)) - own[name]).max() < tolerance
        assert np.abs(sign * mirrored[name][..., ::-1] - own[name]).max() < tolerance


def test_the_wind_parts_round_a_hill_and_climbs_it():
    found = flow(lambda x, y: 100 * np.exp(-(x**2 + y**2) / 300**2))
    north_west, south_west, west = np.s_[0, 14, 6], np.s_[0, 6, 6], np.s_[0, 10, 6]
    assert found["turning"][north_west] < -3 < 3 < found["turning"][south_west]
    slope = np.degrees(np.arctan(100 * 2 * 200 / 300**2 * np.exp(-((200 / 300) ** 2))))
    assert found["inclination"][west] == pytest.approx(slope, rel=0.25)


def test_a_steep_ridge_separates():
    solution = solve(pose(steep_ridge, half=(800, 25), cell=25.0, heights=(10.0,)))
    found, x = wind_fields(solution.wind), np.arange(-800, 801, 25)
    backward = x[np.abs(found["turning"][0, 1]) > 90]
    lee = backward[backward > 0]
    assert solution.converged
    # In wind tunnels such a ridge's bubble ends five to seven heights behind the crest.
    assert lee.min() < 150
    assert 400 < lee.max() < 800
    turbulence = found["turbulence_intensity"][0, 1]
    assert turbulence[x == 300] > 3 * turbulence[x == 0]
    assert solution.section.forward.min() < -0.1


def test_wind_slows_near_the_ground_behind_a_coast():
    def coast(x, y):
        return np.where(x < 0, 0.0002, 0.3)

    found = flow(
        lambda x, y: 0 * x, half=(1000, 50), heights=(10.0, 300.0), z0=coast, inflow=0.0002
    )
    low, high = found["speed_ratio"][:, 1]
    # Two log laws that meet at the top of Elliott's internal boundary layer.
    depth = (0.75 - 0.03 * np.log(0.3 / 0.0002)) * 0.3 * (1000 / 0.3) ** 0.8
    expected = np.log(10 / 0.3) / np.log(depth / 0.3) * np.log(depth / 0.0002) / np.log(10 / 0.0002)
    assert low[-1] == pytest.approx(expected, rel=0.1)
    assert [low[0], high[-1]] == pytest.approx([1, 1], abs=0.02)


def test_a_pace_that_diverges_is_halved_until_it_holds(monkeypatch):
    expected, paces = flow(lopsided), []

    class Fragile(Simulation):
        def pace(self, courant):
            paces.append(courant)
            super().pace(courant)

        def iterate(self):
            super().iterate()
            self.state[0, 5, 5, 5] *= np.nan if paces[-1] > 1 else 1

    monkeypatch.setattr(_steady, "Simulation", Fragile)
    assert np.abs(flow(lopsided)["speed_ratio"] - expected["speed_ratio"]).max() < 0.02
    assert paces[-1] == 0.75


def test_a_wall_of_five_cells_converges():
    found = flow(lambda x, y: 250.0 * (np.maximum(abs(x), abs(y)) < 260), 250.0)
    assert 1.1 < found["speed_ratio"].max() < 2


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1), st.integers(3, 30), st.integers(3, 30), st.floats(1, 1.2))
def test_multigrid_solves_any_stretched_mesh(seed, along, across, growth):
    rng = np.random.default_rng(seed)
    widths = [growth ** np.abs(np.arange(n) - n // 2) for n in (along, across)]
    dx, dy = np.pad(widths[0], 2, "edge")[:, None, None], np.pad(widths[1], 1, "edge")
    dz = 0.1 * 1.4 ** np.arange(10)[:, None]
    links = np.zeros((3, along + 4, 10, across + 2), np.float32)
    links[0, 2:-2, 1:-1, 1:-1] = (dy * dz * 2 / (dx + np.roll(dx, -1)))[2:-2, 1:-1, 1:-1]
    links[1, 2:-2, 1:-1, 1:-2] = (dx * dz * 2 / (dy + np.roll(dy, -1)))[2:-2, 1:-1, 1:-2]
    links[2, 2:-2, 1:-2, 1:-1] = (dx * dy / dz)[2:-2, 1:-2, 1:-1]
    solver = Multigrid(links, *(np.append(0, w.cumsum()) for w in widths))
    inside = np.s_[2:-2, 1:-1, 1:-1]
    error = np.zeros(links.shape[1:])
    error[inside] = 1 + rng.normal(size=error[inside].shape)
    for _ in range(12):
        fluxes = [
            (link * (np.roll(error, -1, a) - error), a)
            for link, a in zip(links, (0, 2, 1), strict=True)
        ]
        solver.right[inside] = sum(np.roll(flux, 1, a) - flux for flux, a in fluxes)[inside]
        solver.cycle()
        error[inside] -= solver.solution[inside]
    assert np.abs(error).max() < 0.02
