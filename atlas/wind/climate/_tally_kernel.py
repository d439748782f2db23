"""The fused kernel: stored wind in, every counter of a tally out, in one pass.

For each time step, a loop without branches decodes a run of cells and finds speed, sector and bin;
the compiler turns it into vector instructions. One scalar loop then scatters the results. Each
cell's sums grow in time order, so results do not depend on how the data was cut into blocks.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from atlas.wind._instructions import POWER_LANES, add_powers, prefetch
from atlas.wind._jit import inlined, kernel
from atlas.wind.climate._sectors import (
    CALM_SPEED,
    EDGE_TOLERANCE,
    MAX_PLAUSIBLE_SPEED,
    PREVAILING_SPEED,
    SPEED_BINS,
)

FINE_BINS = SPEED_BINS + 2
"""The 1 m/s bins, with two of them split at the calm and prevailing thresholds."""

# Cells handled together: enough to fill vectors, few enough that their counters stay in cache.
_RUN = 256
_STEPS_AHEAD, _CACHE_LINE = 2, 64
GAP_BIN, IMPLAUSIBLE_BIN = 1, 2
"""Spare bins of the row for calms with no direction, where invalid samples are counted."""
_GAP, _IMPLAUSIBLE = -float(GAP_BIN), -float(IMPLAUSIBLE_BIN)
_EDGE_TURN = math.radians(EDGE_TOLERANCE)

Array = np.ndarray
# An unsigned index, which spares numba's test for negative ones.
UInt = Any


@inlined
def decoded(stored: Any, packing: tuple) -> float:
    """``Packing.decode`` of one value."""
    value: Any = np.float64(stored)
    return np.nan if value == packing[2] else value * packing[0] + packing[1]


@inlined
def _slot(speed: float, sector: float) -> float:
    """A sample's place in its cell's table."""
    nudged = speed + EDGE_TOLERANCE
    fine = np.floor(nudged if nudged < SPEED_BINS - 1.0 else SPEED_BINS - 1.0)
    fine = fine + 1.0 if nudged >= CALM_SPEED else 0.0
    return sector * FINE_BINS + (fine + 1.0 if nudged >= PREVAILING_SPEED else fine)


@inlined
def _keep(run: tuple, i: UInt, speed: float, sector: float, count: float, cut_out: float) -> bool:
    """Note one sample, and say whether it is invalid, calm or above cut-out.

    An invalid one is given speed 0 and a spare slot, so that it needs no branch to add nothing.
    """
    speeds, sectors, slots = run
    speeds[i] = speed if speed > 0.0 else 0.0
    sectors[i] = sector if speed > 0.0 else count
    slots[i] = _slot(speed, sector) if speed > 0.0 else count * FINE_BINS - speed
    return (speed + EDGE_TOLERANCE < CALM_SPEED) | (speed + EDGE_TOLERANCE >= cut_out)


@inlined
def _from_components(u: float, v: float, tangents: tuple) -> tuple[float, float]:
    """Speed and sector, by comparisons with the tangents of one quadrant's edges: no atan2."""
    speed, count = math.sqrt(u * u + v * v), 4.0 * len(tangents)
    # Turned clockwise by a hair, so that a direction on an edge falls in the sector above it.
    west, south = u + _EDGE_TURN * v, v - _EDGE_TURN * u
    sector = 0.0
    for tangent in tangents:
        sector = sector + 1.0 if abs(west) > tangent * abs(south) else sector
    sector = count / 2.0 - sector if south > 0.0 else sector
    sector = count - sector if (west > 0.0) & (sector > 0.0) else sector
    unusable = _IMPLAUSIBLE if speed >= MAX_PLAUSIBLE_SPEED else _GAP
    return speed if speed < MAX_PLAUSIBLE_SPEED else unusable, sector


@inlined
def _from_polar(speed: float, direction: float, count: float) -> tuple[float, float]:
    speed = 0.0 if abs(speed) < EDGE_TOLERANCE else speed
    directed = (direction >= -360.0) & (direction <= 720.0)
    position = np.floor((direction + EDGE_TOLERANCE) * (count / 360.0) + 0.5)
    position = position + count if position < 0.0 else position
    position = position - count if position >= count else position
    position = position - count if position >= count else position
    # A calm needs no direction; any other sample is lost without one.
    usable = (speed >= 0.0) & (speed < MAX_PLAUSIBLE_SPEED)
    usable &= directed | (speed + EDGE_TOLERANCE < CALM_SPEED)
    unusable = _GAP if math.isnan(speed) | math.isnan(direction) else _IMPLAUSIBLE
    return speed if usable else unusable, position if directed else count


@inlined
def _add_speeds(speeds: Array, n: UInt, sums: Array, at: UInt) -> None:
    for i in range(n):
        sums[at + i] += speeds[i]


@inlined
def _keep_highest(speeds: Array, n: UInt, highest: Array, at: UInt) -> None:
    for i in range(n):
        known = highest[at + i]
        highest[at + i] = speeds[i] if speeds[i] > known else known


@kernel
def tally_block(
    first: Array,
    second: Array,
    first_packing: tuple,
    second_packing: tuple,
    polar: bool,
    periods: Array,
    tangents: tuple,
    cut_out: float,
    counts: Array,
    moments: Array,
    calm_sum: Array,
    period_sum: Array,
    period_gaps: Array,
    maximum: Array,
    above_count: Array,
    above_sum: Array,
) -> None:
    """Add a block to flat counters; ``TallyBuilder`` holds their shapes.

    ``periods`` gives for each step the rows of its month and its hour in the period counters.
    ``moments`` has, for each sector, the sums of speed, its square and its cube, and the count.
    """
    cells, rows = uint64(len(maximum)), uint64(4 * len(tangents) + 1)
    table = rows * uint64(FINE_BINS)
    count, spare = 4.0 * len(tangents), 4 * len(tangents) * FINE_BINS
    run = np.empty(_RUN), np.empty(_RUN, np.int32), np.empty(_RUN, np.int32)
    speeds, sectors, slots = run
    for run_start in range(0, len(maximum), _RUN):
        start, n = uint64(run_start), uint64(min(_RUN, len(maximum) - run_start))
        for step in range(uint64(len(periods))):
            at = step * cells + start
            # Runs lie a whole row apart, and no processor foresees that.
            for offset in range(0, _RUN, _CACHE_LINE // first.itemsize):
                prefetch(first, at + uint64(_STEPS_AHEAD) * cells + uint64(offset))
                prefetch(second, at + uint64(_STEPS_AHEAD) * cells + uint64(offset))
            any_rare = False
            if polar:
                for i in range(n):
                    speed = decoded(first[at + i], first_packing)
                    direction = decoded(second[at + i], second_packing)
                    speed, sector = _from_polar(speed, direction, count)
                    any_rare |= _keep(run, i, speed, sector, count, cut_out)
            else:
                for i in range(n):
                    u = decoded(first[at + i], first_packing)
                    v = decoded(second[at + i], second_packing)
                    speed, sector = _from_components(u, v, tangents)
                    any_rare |= _keep(run, i, speed, sector, count, cut_out)
            month = uint64(periods[step, 0]) * cells + start
            hour = uint64(periods[step, 1]) * cells + start
            _add_speeds(speeds, n, period_sum, month)
            _add_speeds(speeds, n, period_sum, hour)
            _keep_highest(speeds, n, maximum, start)
            for i in range(n):
                counts[(start + i) * table + uint64(slots[i])] += 1
                row = (start + i) * rows + uint64(sectors[i])
                add_powers(moments, row * uint64(POWER_LANES), speeds[i])
            for i in range(n if any_rare else uint64(0)):
                if slots[i] > spare:
                    period_gaps[month + i] += 1
                    period_gaps[hour + i] += 1
                elif speeds[i] + EDGE_TOLERANCE < CALM_SPEED:
                    calm_sum[(start + i) * rows + uint64(sectors[i])] += speeds[i]
                elif speeds[i] + EDGE_TOLERANCE >= cut_out:
                    above_count[start + i] += 1
                    above_sum[start + i] += speeds[i]


@kernel
def close_month(
    counts: Array, moments: Array, counted: Array, totals: Array, month: int, by_month: tuple
) -> None:
    """Credit a month with what ``tally_block`` has added since the last call.

    ``counted`` is the histogram so far. ``moments`` pass into ``totals``, and start from zero.
    """
    month_counts, month_moments = by_month
    cells, rows, bins = len(counts), counts.shape[1], uint64(FINE_BINS)
    now = np.empty(FINE_BINS, counts.dtype)
    for cell in range(cells):
        for b in range(bins):
            now[b] = counts[cell, rows - 1, b]
        now[GAP_BIN] = now[IMPLAUSIBLE_BIN] = 0
        for row in range(rows - 1):
            for b in range(bins):
                now[b] += counts[cell, row, b]
        for b in range(bins):
            month_counts[cell, month, b] += now[b] - counted[cell, b]
            counted[cell, b] = now[b]
        for kept, lane in enumerate((0, 1, 3)):
            for row in range(rows - 1):
                month_moments[cell, month, kept, row] += moments[cell, row, lane]
    added, into = moments.reshape(-1), totals.reshape(-1)
    for i in range(uint64(len(added))):
        into[i] += added[i]
        added[i] = 0.0
