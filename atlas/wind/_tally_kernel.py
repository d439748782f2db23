"""The fused kernel: stored wind in, every counter of a tally out, in one pass.

For each time step, short loops without branches decode a run of cells and find speed, sector and
bin; the compiler turns them into vector instructions. One scalar loop then scatters the results.
Indices are unsigned, which spares numba's test for negative ones. Each cell's sums grow in time
order, so results do not depend on how the data was cut into blocks or tiles.
"""

import math

import numpy as np
from numba import uint64

from atlas.wind._jit import kernel
from atlas.wind._sectors import (
    CALM_SPEED,
    EDGE_TOLERANCE,
    MAX_PLAUSIBLE_SPEED,
    PREVAILING_SPEED,
    SPEED_BINS,
)

FINE_BINS = SPEED_BINS + 2
"""The 1 m/s bins, with two of them split at the calm and prevailing thresholds."""

# Cells handled together: enough to fill vectors, few enough that their counters stay in cache.
_RUN = 128
_GAP, _IMPLAUSIBLE = -1.0, -2.0
_EDGE_TURN = math.radians(EDGE_TOLERANCE)

Array = np.ndarray


@kernel
def _decode(stored: Array, at: int, n: int, packing: tuple, out: Array) -> None:
    scale, offset, fill = packing
    for i in range(n):
        value = np.float64(stored[at + i])
        out[i] = np.nan if value == fill else value * scale + offset


@kernel
def _from_components(
    u: Array, v: Array, n: int, tangents: tuple, speeds: Array, sectors: Array
) -> None:
    """The sector comes from comparisons with the tangents of one quadrant's edges: no atan2."""
    quarter = len(tangents)
    for i in range(n):
        speed = math.sqrt(u[i] * u[i] + v[i] * v[i])
        # Turned clockwise by a hair, so that a direction on an edge falls in the sector above it.
        east, north = -u[i] - _EDGE_TURN * v[i], -v[i] + _EDGE_TURN * u[i]
        passed = 0
        for tangent in tangents:
            passed += abs(east) > tangent * abs(north)
        sector = 2 * quarter - passed if north < 0.0 else passed
        sector = 4 * quarter - sector if (east < 0.0) & (sector > 0) else sector
        sectors[i] = 4 * quarter if speed == 0.0 else sector
        unusable = _IMPLAUSIBLE if speed >= MAX_PLAUSIBLE_SPEED else _GAP
        speeds[i] = speed if speed < MAX_PLAUSIBLE_SPEED else unusable


@kernel
def _from_polar(
    speed_in: Array, direction_in: Array, n: int, count: int, speeds: Array, sectors: Array
) -> None:
    for i in range(n):
        speed, direction = speed_in[i], direction_in[i]
        speed = 0.0 if abs(speed) < EDGE_TOLERANCE else speed
        directed = (direction >= -360.0) & (direction <= 720.0)
        position = ((direction if directed else 0.0) + EDGE_TOLERANCE) * (count / 360.0) + 0.5
        turns = np.floor(np.floor(position) / count)
        sector = np.int32(np.floor(position) - turns * count)
        sectors[i] = sector if directed & (speed > 0.0) else count
        # A calm needs no direction; any other sample is lost without one.
        usable = (speed >= 0.0) & (speed < MAX_PLAUSIBLE_SPEED)
        usable &= directed | (speed + EDGE_TOLERANCE < CALM_SPEED)
        unusable = _GAP if math.isnan(speed) | math.isnan(direction) else _IMPLAUSIBLE
        speeds[i] = speed if usable else unusable


@kernel
def _bin_speeds(speeds: Array, sectors: Array, n: int, cut_out: float, slots: Array) -> None:
    """Each sample's place in its cell's table, negated (less one) where it needs more care."""
    for i in range(n):
        speed = speeds[i] + EDGE_TOLERANCE
        fine = np.int32(min(max(speed, 0.0), SPEED_BINS - 1.0))
        fine += (speed >= CALM_SPEED) + (speed >= PREVAILING_SPEED)
        slot = sectors[i] * FINE_BINS + fine
        slots[i] = slot if (speed >= CALM_SPEED) & (speed < cut_out) else -1 - slot


@kernel
def _add_speeds(speeds: Array, n: int, sums: Array, at: int) -> None:
    for i in range(n):
        sums[at + i] += speeds[i] if speeds[i] > 0.0 else 0.0


@kernel
def _keep_highest(speeds: Array, n: int, highest: Array, at: int) -> None:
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
    implausible: Array,
) -> None:
    """Add a block to flat counters; ``TallyBuilder`` holds their shapes.

    ``periods`` gives for each step the rows of its month and its hour in the period counters.
    """
    cells, rows = uint64(len(maximum)), uint64(4 * len(tangents) + 1)
    table = rows * uint64(FINE_BINS)
    a, b, speeds = np.empty(_RUN), np.empty(_RUN), np.empty(_RUN)
    sectors, slots = np.empty(_RUN, np.int32), np.empty(_RUN, np.int32)
    for run_start in range(0, len(maximum), _RUN):
        start, n = uint64(run_start), uint64(min(_RUN, len(maximum) - run_start))
        for step in range(uint64(len(periods))):
            _decode(first, step * cells + start, n, first_packing, a)
            _decode(second, step * cells + start, n, second_packing, b)
            if polar:
                _from_polar(a, b, n, 4 * len(tangents), speeds, sectors)
            else:
                _from_components(a, b, n, tangents, speeds, sectors)
            _bin_speeds(speeds, sectors, n, cut_out, slots)
            month = uint64(periods[step, 0]) * cells + start
            hour = uint64(periods[step, 1]) * cells + start
            _add_speeds(speeds, n, period_sum, month)
            _add_speeds(speeds, n, period_sum, hour)
            _keep_highest(speeds, n, maximum, start)
            for i in range(n):
                cell, speed, slot = start + i, speeds[i], slots[i]
                row = cell * rows + uint64(sectors[i])
                if slot < 0:
                    if speed < 0.0:
                        period_gaps[month + i] += 1
                        period_gaps[hour + i] += 1
                        implausible[cell] += speed == _IMPLAUSIBLE
                        continue
                    if speed + EDGE_TOLERANCE < CALM_SPEED:
                        calm_sum[row] += speed
                    else:
                        above_count[cell] += 1
                        above_sum[cell] += speed
                    slot = -1 - slot
                counts[cell * table + uint64(slot)] += 1
                at = row * uint64(3)
                moments[at] += speed
                moments[at + uint64(1)] += speed * speed
                moments[at + uint64(2)] += speed * speed * speed
