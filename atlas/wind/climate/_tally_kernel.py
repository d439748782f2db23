"""The fused kernel: stored wind in, every counter of a tally out, in one pass.

For each time step, loops without branches decode a run of cells and find speed, sector and bin;
the compiler turns them into vector instructions. They are short, because a processor overlaps the
turns of a long one poorly. One scalar loop then scatters the results. Each cell's sums grow in time
order, so results do not depend on how the data was cut into blocks.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from atlas.wind._instructions import LANES, add_powers, choose, prefetch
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
GAP_BIN, IMPLAUSIBLE_BIN = 1, 2
"""Spare bins of the row for calms with no direction, where invalid samples are counted."""

RUN = 128
"""Cells handled together: enough to fill vectors, few enough that their counters stay in cache."""
_STEPS_AHEAD, _CACHE_LINE = 2, 64
_EDGE_TURN = math.radians(EDGE_TOLERANCE)

Array = np.ndarray
# An unsigned index, which spares numba's test for negative ones.
UInt = Any
# Small whole numbers are exact in float32, and twice as many fit in a vector.
Whole: Any = np.float32
# Every edge of a bin is a whole number of these: tenths of a m/s.
_CALM, _PREVAILING, _INVALID = (
    Whole(round(10 * speed)) for speed in (CALM_SPEED, PREVAILING_SPEED, MAX_PLAUSIBLE_SPEED)
)


@inlined
def decoded(stored: Any, packing: tuple) -> float:
    """``Packing.decode`` of one value."""
    value: Any = np.float64(stored)
    return np.nan if value == packing[2] else value * packing[0] + packing[1]


@inlined
def _sector_of(u: float, v: float, tangents: tuple) -> float:
    """By comparisons with the tangents of one quadrant's edges: no atan2."""
    # Turned clockwise by a hair, so that a direction on an edge falls in the sector above it.
    west, south = u + _EDGE_TURN * v, v - _EDGE_TURN * u
    sector, count = 0.0, 4.0 * len(tangents)
    for tangent in tangents:
        sector += 1.0 if abs(west) > tangent * abs(south) else 0.0
    sector = count / 2.0 - sector if south > 0.0 else sector
    return count - sector if (west > 0.0) & (sector > 0.0) else sector


@inlined
def _from_polar(speed: float, direction: float, count: float) -> tuple[float, float]:
    """Speed and sector. The speed is NaN for a gap, and infinite if it is implausible."""
    speed = 0.0 if abs(speed) < EDGE_TOLERANCE else speed
    directed = (direction >= -360.0) & (direction <= 720.0)
    position = np.floor((direction + EDGE_TOLERANCE) * (count / 360.0) + 0.5)
    position = position + count if position < 0.0 else position
    position = position - count if position >= count else position
    position = position - count if position >= count else position
    # A calm needs no direction; any other sample is lost without one.
    usable = (speed >= 0.0) & (speed < MAX_PLAUSIBLE_SPEED)
    usable &= directed | (speed + EDGE_TOLERANCE < CALM_SPEED)
    unusable = np.nan if math.isnan(speed) | math.isnan(direction) else np.inf
    return speed if usable else unusable, position if directed else count


@inlined
def _tenths(speed: float) -> float:
    """Of an invalid sample, ``_INVALID`` plus its spare bin."""
    spare = choose(speed >= MAX_PLAUSIBLE_SPEED, _INVALID + IMPLAUSIBLE_BIN, _INVALID + GAP_BIN)
    return choose(speed < MAX_PLAUSIBLE_SPEED, np.floor(10.0 * (speed + EDGE_TOLERANCE)), spare)


@inlined
def _fine_bin(tenths: Whole) -> Whole:
    whole = min(np.floor(tenths * Whole(0.100001)), Whole(SPEED_BINS - 1))
    fine = whole + Whole(tenths >= _CALM) + Whole(tenths >= _PREVAILING)
    return tenths - _INVALID if tenths > _INVALID else fine


@inlined
def _four(values: Array, i: UInt) -> tuple:
    return values[i], values[i + uint64(1)], values[i + uint64(2)], values[i + uint64(3)]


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
    """Add a block to counters; ``TallyBuilder`` holds their shapes.

    ``periods`` gives for each step the rows of its month and its hour in the period counters.
    ``moments`` has, for each sector, the sums of speed, its square and its cube, and the count.
    """
    cells, count = uint64(len(maximum)), 4.0 * len(tangents)
    stormy = Whole(np.floor(10.0 * min(cut_out, MAX_PLAUSIBLE_SPEED)))
    firsts, seconds, speeds = np.empty(RUN), np.empty(RUN), np.zeros(RUN)
    sectors, tenths, columns = np.empty(RUN, Whole), np.empty(RUN, Whole), np.empty(RUN, Whole)
    slots, sums, rare = np.empty(RUN, np.uint32), np.empty(RUN, np.uint32), np.empty(RUN, np.uint8)
    eights_of_rare = rare.view(np.uint64)
    for run in range(len(counts)):
        start, n = uint64(run * RUN), uint64(min(RUN, len(maximum) - run * RUN))
        own_counts, own_moments = counts[run].reshape(-1), moments[run].reshape(-1)
        # Past the last cell, columns are added to and never read.
        for i in range(RUN):
            columns[i], slots[i], sums[i], rare[i] = i, i, i * LANES, False
        for step in range(uint64(len(periods))):
            at = step * cells + start
            month = uint64(periods[step, 0]) * cells + start
            hour = uint64(periods[step, 1]) * cells + start
            # Runs lie a whole row apart, and no processor foresees that.
            for offset in range(0, RUN, _CACHE_LINE // first.itemsize):
                prefetch(first, at + uint64(_STEPS_AHEAD) * cells + uint64(offset))
                prefetch(second, at + uint64(_STEPS_AHEAD) * cells + uint64(offset))
            for i in range(n):
                firsts[i] = decoded(first[at + i], first_packing)
                seconds[i] = decoded(second[at + i], second_packing)
            if polar:
                for i in range(n):
                    firsts[i], seconds[i] = _from_polar(firsts[i], seconds[i], count)
            else:
                for i in range(n):
                    u, v = firsts[i], seconds[i]
                    firsts[i], seconds[i] = math.sqrt(u * u + v * v), _sector_of(u, v, tangents)
            # An invalid sample gets speed 0 and a spare bin, and needs no branch to add nothing.
            for i in range(n):
                speed, sector, known = firsts[i], seconds[i], maximum[start + i]
                tenths[i] = _tenths(speed)
                speeds[i] = speed = choose(speed < MAX_PLAUSIBLE_SPEED, speed, 0.0)
                sectors[i] = choose(speed > 0.0, sector, count)
                maximum[start + i] = choose(speed > known, speed, known)
            for period in (month, hour):
                for i in range(n):
                    period_sum[period + i] += speeds[i]
            for i in range(n):
                sector, tenth, column = sectors[i], tenths[i], columns[i]
                slot = sector * Whole(FINE_BINS) + _fine_bin(tenth)
                slots[i] = np.int32(slot * Whole(RUN) + column)
                sums[i] = np.int32((sector * Whole(RUN) + column) * Whole(LANES))
                rare[i] = (tenth < _CALM) | (tenth >= stormy)
            # By fours, since a load may have to wait for the addresses of all earlier stores.
            for i in range(uint64(0), n, uint64(LANES)):
                places, four_sums, four_speeds = _four(slots, i), _four(sums, i), _four(speeds, i)
                for place in places:
                    own_counts[place] += 1
                add_powers(own_moments, four_sums, four_speeds)
            for eighth in range(RUN // 8):
                if not eights_of_rare[eighth]:
                    continue
                for i in range(uint64(8 * eighth), uint64(8 * eighth + 8)):
                    if not rare[i]:
                        continue
                    if tenths[i] > _INVALID:
                        period_gaps[month + i] += 1
                        period_gaps[hour + i] += 1
                    elif tenths[i] < _CALM:
                        calm_sum[start + i, int(sectors[i])] += speeds[i]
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
    sectors, now = counts.shape[1] - 1, np.empty(FINE_BINS * RUN, counts.dtype)
    for run in range(len(counts)):
        now[:] = 0
        for row in range(sectors + 1):
            own = counts[run, row].reshape(-1)
            # Of the samples with no direction, only the calms are valid.
            for i in range(uint64(len(own) if row < sectors else RUN)):
                now[i] += own[i]
        for i, cell in enumerate(range(run * RUN, min(run * RUN + RUN, len(counted)))):
            for b in range(uint64(FINE_BINS)):
                month_counts[cell, month, b] += now[uint64(b * RUN + i)] - counted[cell, b]
                counted[cell, b] = now[uint64(b * RUN + i)]
            for kept, lane in enumerate((0, 1, 3)):
                for row in range(uint64(sectors)):
                    month_moments[cell, month, kept, row] += moments[run, row, i, lane]
    added, into = moments.reshape(-1), totals.reshape(-1)
    for i in range(uint64(len(added))):
        into[i] += added[i]
        added[i] = 0.0
