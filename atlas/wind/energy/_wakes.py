"""Katic's wake model (Park), as in WAsP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind._jit import kernel
from atlas.wind.energy._power_curve import PowerCurve

DIRECTION_STEP = 1.0
"""Degrees: the widest sub-sector."""
SPEED_STEP = 0.5
"""m/s between the free speeds at which the farm is solved."""
RATIO_RANGE = (0.2, 5.0)
"""Of two places' speeds in a sector. Beyond this, it is all but empty at one of them."""
_TOP_SPEED = 100.0


@dataclass(frozen=True, eq=False)
class Rotors:
    """A farm in metres: y points to the climates' north, and heights are above ground."""

    x: np.ndarray
    y: np.ndarray
    height: np.ndarray
    diameter: np.ndarray
    curves: Sequence[PowerCurve]


@kernel
def covered_share(gap: float, rotor: float, wake: float) -> float:
    """The share of a rotor's disc inside a wake's, from their radii and the gap between centres."""
    if gap >= rotor + wake:
        return 0.0
    if gap <= abs(wake - rotor):
        return min(1.0, (wake / rotor) ** 2)
    lens = 0.0
    for own, other in ((rotor, wake), (wake, rotor)):
        cosine = (gap * gap + own * own - other * other) / (2.0 * gap * own)
        angle = math.acos(min(1.0, max(-1.0, cosine)))
        lens += own * own * (angle - 0.5 * math.sin(2.0 * angle))
    return lens / (math.pi * rotor * rotor)


@kernel
def _piece(speeds: np.ndarray, speed: float, guess: np.int64) -> np.int64:
    """The piece of a curve that holds a speed inside it, sought from the last one found."""
    while speed > speeds[guess + 1]:
        guess += 1
    while speed < speeds[guess]:
        guess -= 1
    return guess


@kernel
def _integral(curve: np.ndarray, speed: float, guess: np.int64) -> tuple[float, np.int64]:
    """``PowerCurve.integral``, and the piece that it ended in."""
    speeds, power = curve[0], curve[1]
    speed = min(max(speed, speeds[0]), speeds[-1])
    k = _piece(speeds, speed, guess)
    beyond = speed - speeds[k]
    slope = (power[k + 1] - power[k]) / (speeds[k + 1] - speeds[k])
    return curve[3, k] + beyond * (power[k] + 0.5 * slope * beyond), k


@kernel
def _shed_wake(
    curve: np.ndarray, stationary: float, free_step: float, kept: np.ndarray, deficit: np.ndarray
) -> None:
    """The deficit just behind a rotor, as a share of its free speed, for each solved speed."""
    speeds, thrusts, k = curve[0], curve[2], np.int64(0)
    for case in range(len(kept)):
        speed, thrust = (case + 0.5) * free_step * kept[case], stationary
        if speeds[0] <= speed <= speeds[-1]:
            k = _piece(speeds, speed, k)
            along = (speed - speeds[k]) / (speeds[k + 1] - speeds[k])
            thrust = thrusts[k] + along * (thrusts[k + 1] - thrusts[k])
        deficit[case] = 1.0 - kept[case] * math.sqrt(1.0 - min(thrust, 1.0))


@kernel
def _add_bins(
    curve: np.ndarray, edges: np.ndarray, free_step: float, kept: np.ndarray, sums: np.ndarray
) -> None:
    """Add one direction's mean power and share of speed kept, for each bin of free speed."""
    k, last = np.int64(0), len(kept) - 1
    for b in range(len(edges) - 1):
        position = min(max(0.5 * (edges[b] + edges[b + 1]) / free_step - 0.5, 0.0), last)
        case = min(int(position), last - 1)
        share = kept[case] + (position - case) * (kept[case + 1] - kept[case])
        low, high = share * edges[b], share * edges[b + 1]
        sums[1, b] += share
        if high > curve[0, 0] and low < curve[0, -1]:
            below, k = _integral(curve, low, k)
            above, k = _integral(curve, high, k)
            sums[0, b] += (above - below) / (high - low)


@kernel
def _kept_speed(
    rotors: np.ndarray,
    order: np.ndarray,
    rank: int,
    decay: float,
    deficits: np.ndarray,
    kept: np.ndarray,
) -> bool:
    """Combine the wakes on one turbine into the share of speed that it keeps; False if none."""
    downwind, across, height, radius = rotors[0], rotors[1], rotors[2], rotors[3]
    i, waked = order[rank], False
    for case in range(len(kept)):
        kept[case] = 0.0
    for earlier in range(rank):
        j = order[earlier]
        behind, aside = downwind[i] - downwind[j], abs(across[i] - across[j])
        wake = radius[j] + decay * behind
        if aside < wake + radius[i] and behind > 1e-6:
            gap = math.hypot(aside, height[i] - height[j])
            weight = covered_share(gap, radius[i], wake) * (radius[j] / wake) ** 2
            waked |= weight > 0.0
            for case in range(len(kept)):
                kept[case] += (weight * deficits[j, case]) ** 2
    for case in range(len(kept)):
        kept[case] = max(1.0 - math.sqrt(kept[case]), 0.0)
    return waked


@kernel
def _add_direction(
    rotors: np.ndarray,
    order: np.ndarray,
    decay: float,
    points: np.ndarray,
    starts: np.ndarray,
    stationary: np.ndarray,
    free_steps: np.ndarray,
    edges: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
    times: np.ndarray,
) -> None:
    """Go from upwind to downwind, adding to the ``sums`` and ``times`` of each waked turbine."""
    kept = work[len(order)]
    for rank in range(len(order)):
        i = order[rank]
        curve = points[:, starts[i] : starts[i + 1]]
        if _kept_speed(rotors, order, rank, decay, work, kept):
            _add_bins(curve, edges, free_steps[i], kept, sums[i])
            times[i] += 1.0
        _shed_wake(curve, stationary[i], free_steps[i], kept, work[i])


def _seen_from(rotors: Rotors, direction: float) -> np.ndarray:
    """Rows of downwind and crosswind position, height and radius, for a direction in radians."""
    x, y = rotors.x - rotors.x[0], rotors.y - rotors.y[0]
    sine, cosine = math.sin(direction), math.cos(direction)
    return np.array(
        [-(x * sine + y * cosine), x * cosine - y * sine, rotors.height, rotors.diameter / 2.0]
    )


def _packed(curves: Sequence[PowerCurve]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All curves end to end as rows of speed, power, thrust and integral, and where each starts."""
    rows = {
        curve: np.array([curve.speeds, curve.power_kw, curve.thrust, curve.integral(curve.speeds)])
        for curve in set(curves)
    }
    starts = np.cumsum([0, *(len(curve.speeds) for curve in curves)])
    stationary = np.array([curve.stationary_thrust for curve in curves], float)
    return np.hstack([rows[curve] for curve in curves]), starts, stationary


def free_power(curves: Sequence[PowerCurve], edges: np.ndarray) -> np.ndarray:
    """Power (kW) without wakes on (turbine, bin), for bin edges in m/s."""
    in_bins = {curve: curve.bin_power(edges) for curve in set(curves)}
    return np.array([in_bins[curve] for curve in curves])


def ratios_of(means: np.ndarray) -> np.ndarray:
    """Free speeds at one moment are taken to compare as the means on (turbine, sector) do."""
    known = means > 0
    typical = np.where(known, means, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.divide(means, typical, out=np.ones_like(means), where=known).clip(*RATIO_RANGE)


def waked_power(
    rotors: Rotors, speed_ratios: np.ndarray, edges: np.ndarray, decay: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Power (kW) and the share of speed kept, on (turbine, sector, bin of its own free speed).

    At a distance x behind turbine j, whose own waked speed is ``U_j``, the wake's diameter is
    ``D + 2kx`` and its deficit is ``(1 - U_j / U_free sqrt(1 - Ct(U_j))) (D / (D + 2kx))^2`` of the
    free speed. Deficits are weighted by the share of the rotor covered, and add as squares.

    ``speed_ratios`` on (turbine, sector) says how free speeds at one moment compare, and lies
    around 1. ``edges`` are in m/s, and the decay k is one value or one for each sector. Directions
    are uniform within a sector. Every curve must have thrust, and nothing may be NaN.
    """
    count, sectors = speed_ratios.shape
    packed, free = _packed(rotors.curves), free_power(rotors.curves, edges)
    cut_outs = np.array([curve.cut_out for curve in rotors.curves])
    parts = math.ceil(360.0 / sectors / DIRECTION_STEP - 1e-9)
    power, kept = np.empty((2, count, sectors, len(edges) - 1))
    for sector, own_decay in enumerate(np.broadcast_to(np.asarray(decay, float), sectors)):
        directions = 2.0 * np.pi / sectors * (sector - 0.5 + (np.arange(parts) + 0.5) / parts)
        ratios = speed_ratios[:, sector]
        # A fifth above the last cut-out every rotor is at rest, and nothing changes any more.
        cases = math.ceil(min(1.2 * (cut_outs / ratios).max(), _TOP_SPEED) / SPEED_STEP) + 1
        steps, work = ratios * SPEED_STEP, np.empty((count + 1, cases))
        sums, times = np.zeros((count, 2, len(edges) - 1)), np.zeros(count)
        for direction in directions:
            seen = _seen_from(rotors, direction)
            order = np.argsort(seen[0])
            _add_direction(seen, order, own_decay, *packed, steps, edges, work, sums, times)
        clear = 1.0 - times[:, None] / parts
        power[:, sector] = sums[:, 0] / parts + clear * free
        kept[:, sector] = sums[:, 1] / parts + clear
    return power, kept
