"""One direction over one tile: from the ground's columns to the wind at the heights asked for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atlas.wind.flow.rans._boundaries import ENERGY, inflow
from atlas.wind.flow.rans._layout import Layout
from atlas.wind.flow.rans._mesh import ALONG, Columns, centres
from atlas.wind.flow.rans._steady import steady_state
from atlas.wind.flow.rans._turbulence import C_MU

BYTES_A_CELL = 300
SECONDS_A_CELL = 1.5e-5
"""Of one core on steep ground, both rounded up from the benchmark."""
_GUST_PER_ROOT_K = 2.4 * C_MU**0.25
"""Over level ground, the along-wind deviation is 2.4 friction velocities."""
_LEAST_RATIO = 0.01


class Problem(NamedTuple):
    layout: Layout
    columns: Columns
    heights: tuple[float, ...]


class Section(NamedTuple):
    """A vertical cut along the wind, in metres."""

    line: np.ndarray
    """x and y on (2, place), from upwind."""
    ground: np.ndarray
    altitude: np.ndarray
    """On (place, level), like ``forward``."""
    forward: np.ndarray
    """The wind along the cut, over the inflow at the same height above ground."""


class Solution(NamedTuple):
    wind: np.ndarray
    """Along, to the left, upward, and the gusts' deviation, on (4, height, y, x).

    All are shares of the inflow at that height, and may be blended.
    """
    section: Section
    cells: int
    iterations: int
    movement: float
    converged: bool


def wind_fields(wind: np.ndarray) -> dict[str, np.ndarray]:
    """A solution's wind as the variables of a flow field."""
    along, left, upward, gusts = wind
    ratio = np.maximum(np.hypot(along, left), _LEAST_RATIO)
    return {
        "speed_ratio": ratio,
        "turning": np.degrees(np.arctan2(-left, along)),
        "turbulence_intensity": 100 * np.maximum(gusts, 0) / ratio,
        "inclination": np.degrees(np.arctan2(upward, ratio)),
    }


def _layer(columns: Columns, fields: np.ndarray, height: float) -> np.ndarray:
    """Fields on (field, along, across) at a height above ground, linear in its logarithm."""
    nodes = np.log(columns.levels[:-1] + columns.inflow_roughness)
    wanted = np.log(height / columns.squeeze + columns.inflow_roughness)
    level, share = np.divmod(np.interp(wanted, nodes[:-1], np.arange(len(nodes) - 1)), 1)
    below, above = (
        np.take_along_axis(fields, level.astype(int)[None, :, None] + step, 2)[:, :, 0]
        for step in (0, 1)
    )
    return below + share * (above - below)


def _indices(columns: Columns, places: np.ndarray) -> list[np.ndarray]:
    return [
        np.interp(at, centres(edges), np.arange(len(edges) - 1))
        for at, edges in zip(places, columns[:2], strict=True)
    ]


def _on_tile(problem: Problem, columns: Columns, fields: np.ndarray, order: int) -> np.ndarray:
    """Fields over the inflow's speed, on (field, height, y, x), by splines of that order."""
    from scipy.ndimage import map_coordinates

    at = _indices(columns, problem.layout.to_mesh(*problem.layout.tile.points()))
    speeds = inflow(np.array(problem.heights), columns)[ALONG]
    by_height = [
        [
            map_coordinates(one, at, np.float32, order, "nearest")
            for one in _layer(columns, fields, height) / speed
        ]
        for height, speed in zip(problem.heights, speeds, strict=True)
    ]
    return np.swapaxes(by_height, 0, 1)


def _section(problem: Problem, state: np.ndarray) -> Section:
    """Through the most reversed flow on the tile, or else through its highest ground."""
    layout, columns, _ = problem
    x, y = line = layout.to_map(centres(columns.along)[:, None], centres(columns.across))
    west, south, east, north = layout.tile.padded(1).bounds
    on_tile = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    above = columns.levels[:-1, None] * columns.squeeze[:, None]
    backward = on_tile * np.einsum("ikj,k->ij", state[ALONG] < 0, np.diff(columns.faces))
    summits = np.where(on_tile, columns.elevation, -np.inf).max(axis=0)
    across = (backward.sum(axis=0) if backward.any() else summits).argmax()
    cut = np.s_[on_tile[:, across], ..., across]
    ground = columns.elevation[cut] + layout.site.datum
    speeds = inflow(above[cut].ravel(), columns)[ALONG].reshape(above[cut].shape)
    return Section(
        line[:, on_tile[:, across], across],
        ground,
        ground[:, None] + above[cut],
        state[ALONG][cut] / speeds,
    )


def solve(problem: Problem, each_round: Callable[[], None] = lambda: None) -> Solution | None:
    """None if the iterations diverge at every pace. ``each_round`` may raise to stop them."""

    def probe(columns: Columns, state: np.ndarray) -> np.ndarray:
        each_round()
        along, left = _on_tile(problem, columns, state[:2], order=1)
        return along + 1j * left

    if (steady := steady_state(problem.columns, probe)) is None:
        return None
    fields = np.concatenate([steady.state[:3], _GUST_PER_ROOT_K * np.sqrt(steady.state[[ENERGY]])])
    wind = _on_tile(problem, problem.columns, fields, order=3)
    return Solution(wind, _section(problem, steady.state), problem.layout.cells, *steady[1:])
