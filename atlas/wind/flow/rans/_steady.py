"""Iterating to the steady state: from coarser meshes, and more gently when it goes wrong."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atlas.wind.flow.rans._boundaries import inflow
from atlas.wind.flow.rans._mesh import ALONG, Columns, centres, merged
from atlas.wind.flow.rans._simple import Simulation

Probe = Callable[[Columns, np.ndarray], np.ndarray]
"""From a state, the winds that are wanted of it, as complex shares of the inflow."""

_MOST_MOVEMENT = 0.01
"""A flow has converged when no probed wind moves further in a round, nor a tenth as far in RMS."""
_COURANT, _LEAST_COURANT = 3.0, 0.3
_ROUND = 30
"""Cells that the wind crosses between two probes, so a gentler pace is judged no more kindly."""
_MOST_ITERATIONS = 1500
_PATIENCE = 12
"""Rounds without progress after which the pace is halved."""
_WILDEST = 5.0
"""Times the inflow at the lid: no wind, but a sign of divergence."""
_FEWEST_TO_COARSEN = 40
_COARSE_SLACK = 4.0


class Steady(NamedTuple):
    state: np.ndarray
    iterations: int
    movement: float
    """The most that a probed wind moved in the last round."""
    converged: bool


def _iterate(columns: Columns, probe: Probe, slack: float) -> Steady | None:
    coarse, rough = _coarser(columns), None
    if min(columns.roughness.shape) >= _FEWEST_TO_COARSEN:
        rough = _iterate(coarse, probe, _COARSE_SLACK)
    courant, done, least, waited = _COURANT, 0, math.inf, 0
    simulation = found = None
    fastest = _WILDEST * inflow(columns.levels, columns)[ALONG, -1]
    while done < _MOST_ITERATIONS / slack and courant >= _LEAST_COURANT:
        if simulation is None:
            # Refined for each start and not kept, to save memory.
            simulation = Simulation(
                columns, courant, _refined(rough.state, coarse, columns) if rough else None
            )
            winds = probe(columns, simulation.state)
        for _ in range(round(_ROUND / courant)):
            simulation.iterate()
            done += 1
        if not (
            np.abs(simulation.state[:3]).max() < fastest and np.isfinite(simulation.state).all()
        ):
            # Back to the start, since the last round's state may already hold the cause.
            simulation = found = None
            courant, least = courant / 2, math.inf
            continue
        moved = np.abs(winds - (winds := probe(columns, simulation.state)))
        error = max(float(moved.max()), 10 * math.sqrt(np.mean(moved**2)))
        found = Steady(simulation.state, done, float(moved.max()), error <= slack * _MOST_MOVEMENT)
        if found.converged:
            break
        least, waited = (error, 0) if error < least else (least, waited + 1)
        if waited > _PATIENCE:
            courant, least = courant / 2, math.inf
        simulation.pace(courant)
    return found


def _coarser(columns: Columns) -> Columns:
    along, across = (merged(edges) for edges in columns[:2])
    return columns._replace(
        along=columns.along[along],
        across=columns.across[across],
        corners=columns.corners[np.ix_(along, across)],
        roughness=columns.roughness[np.ix_(along[:-1], across[:-1])],
    )


def _refined(state: np.ndarray, coarse: Columns, fine: Columns) -> np.ndarray:
    for axis, before, after in zip((1, 3), coarse[:2], fine[:2], strict=True):
        at = np.interp(centres(after), centres(before), np.arange(len(before) - 1))
        share = np.float32(at % 1).reshape(-1, *[1] * (3 - axis))
        low, high = (state.take(rounded(at).astype(int), axis) for rounded in (np.floor, np.ceil))
        state = low + share * (high - low)
    return state


def steady_state(columns: Columns, probe: Probe) -> Steady | None:
    """None if it diverges at every pace."""
    with np.errstate(all="ignore"):
        return _iterate(columns, probe, 1.0)
