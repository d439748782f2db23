"""A measured series, and the climate that follows from it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atlas.wind.climate._sectors import (
    EDGE_TOLERANCE,
    sector_centres,
    sector_index,
    share_among_sectors,
)
from atlas.wind.climate._table import ClimateTable, Period, normalised
from atlas.wind.geometry._locate import wrapped

QUANTITIES = ("speed", "direction", "std")

STUCK_SECONDS = 6 * 3600
STUCK_SAMPLES = 12
# Lulls last long, and so does a reading that is rounded coarsely.
_SLOW_STUCK_SECONDS = 48 * 3600
_LULL_SPEED = 1.0


@dataclass(frozen=True, eq=False)
class WindSeries:
    """Means over intervals of ``step`` seconds, with NaN for gaps."""

    starts: np.ndarray
    """int64 seconds since 1970-01-01 on the series' own clock, rising."""
    step: int
    speed: np.ndarray
    """m/s."""
    direction: np.ndarray
    """Degrees in [0, 360), where the wind comes from."""
    std: np.ndarray
    """The standard deviation of speed within each interval, m/s."""

    @property
    def centres(self) -> np.ndarray:
        return self.starts + self.step // 2

    def values(self, quantity: str) -> np.ndarray:
        return getattr(self, quantity)


class StuckRun(NamedTuple):
    """The positions in a series at which one quantity kept one value."""

    quantity: str
    positions: np.ndarray
    value: float


def find_stuck(series: WindSeries) -> list[StuckRun]:
    """Runs of one value over at least 12 samples and 6 hours; gaps do not end a run.

    Below 1 m/s, and for readings in steps of 0.5 m/s or 5 degrees and more, it takes 48 hours.
    """
    runs = []
    for quantity, coarse in (("speed", 0.4), ("direction", 4.9)):
        valid = np.flatnonzero(np.isfinite(series.values(quantity)))
        values = series.values(quantity)[valid]
        steps = np.diff(np.unique(values))
        rounded = len(steps) > 0 and np.median(steps) > coarse
        edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
        for run in np.flatnonzero(np.diff(edges) >= STUCK_SAMPLES):
            positions = valid[edges[run] : edges[run + 1]]
            lull = (series.speed[positions] < _LULL_SPEED).mean() > 0.5
            needed = _SLOW_STUCK_SECONDS if rounded or lull else STUCK_SECONDS
            if len(positions) * series.step >= needed:
                runs.append(StuckRun(quantity, positions, float(values[edges[run]])))
    return runs


def without_stuck(series: WindSeries, runs: list[StuckRun]) -> WindSeries:
    """The series with gaps for the runs. A stuck anemometer's deviation goes with its speed."""
    speed, direction, std = (series.values(quantity).copy() for quantity in QUANTITIES)
    for run in runs:
        for values in (speed, std) if run.quantity == "speed" else (direction,):
            values[run.positions] = np.nan
    return replace(series, speed=speed, direction=direction, std=std)


def periods_of(seconds: np.ndarray) -> dict[str, np.ndarray]:
    """Each time's year, month (1 to 12) and hour (1 to 24; hour h ends at h:00)."""
    months = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int32)
    hours = (seconds // 3600).astype(np.int32) % 24
    return {"year": months // 12 + 1970, "month": months % 12 + 1, "hour": hours + 1}


def _arc_shares(centres: np.ndarray, arc: float, sectors: int) -> np.ndarray:
    """How arcs of ``arc`` degrees round each centre fall into sectors, on (centre, sector)."""
    width = 360.0 / sectors
    apart = np.abs(wrapped(centres[:, None] - sector_centres(sectors)))
    overlap = np.clip((arc + width) / 2 - apart, 0.0, min(arc, width))
    return overlap / overlap.sum(axis=1, keepdims=True)


def _table(
    speed: np.ndarray, group: np.ndarray, shares: np.ndarray, edges: np.ndarray, seen: int
) -> ClimateTable:
    """``shares`` spreads groups of directions over sectors. One group more has no direction."""
    groups, bins = len(shares) + 1, len(edges) - 1
    speed_bin = np.minimum(np.searchsorted(edges, speed + EDGE_TOLERANCE, "right") - 1, bins - 1)
    counts = np.bincount(group * bins + speed_bin, minlength=groups * bins).reshape(groups, bins)
    spread = np.vstack([shares, share_among_sectors(1.0, counts[:-1].sum(axis=1) @ shares)])
    weights = spread.T @ counts
    sums = np.array([np.bincount(group, speed**order, groups) for order in (1, 2, 3)]) @ spread
    with np.errstate(invalid="ignore"):
        moments = sums / weights.sum(axis=1)
    return ClimateTable(normalised(weights), edges, {}, moments, len(speed), seen)


def tabulate(
    series: WindSeries,
    sectors: int,
    edges: np.ndarray,
    direction_arc: float = 0.0,
    periods: dict[str, np.ndarray] | None = None,
) -> ClimateTable:
    """The table of all samples that have a speed, with a block for each year, month and hour.

    A sample with no direction, or of zero speed, is shared among sectors in proportion. The last
    bin of ``edges`` (m/s) is open above. A direction that stands for an arc of ``direction_arc``
    degrees, as a compass point does, is spread evenly over it. ``periods`` replaces
    ``periods_of``, for another calendar.
    """
    valid = np.isfinite(series.speed)
    speed, direction = series.speed[valid], series.direction[valid]
    directed = np.isfinite(direction) & (speed > 0)
    if direction_arc:
        centres, index = np.unique(direction[directed], return_inverse=True)
        shares = _arc_shares(centres, direction_arc, sectors)
    else:
        index, shares = sector_index(direction[directed], sectors), np.eye(sectors)
    group = np.full(len(speed), len(shares))
    group[directed] = index
    del direction, index
    blocks: dict[Period, ClimateTable] = {}
    for kind, numbers in (periods or periods_of(series.centres)).items():
        for number in np.unique(numbers[valid]).tolist():
            rows = numbers == number
            chosen = rows[valid]
            blocks[kind, number] = _table(
                speed[chosen], group[chosen], shares, edges, int(rows.sum())
            )
    return replace(_table(speed, group, shares, edges, len(valid)), blocks=blocks)


def wind_axis(sector_frequency: np.ndarray) -> tuple[float, float]:
    """The direction (degrees) and share of the best two opposite groups of three sectors.

    The direction is the centre of the more frequent group. An odd number of sectors, or fewer than
    six, gives NaN.
    """
    sectors = len(sector_frequency)
    if sectors % 2 or sectors < 6:
        return np.nan, np.nan
    group = sector_frequency + np.roll(sector_frequency, 1) + np.roll(sector_frequency, -1)
    both = group + np.roll(group, sectors // 2)
    best = np.lexsort((sector_frequency, group.round(12), both.round(12)))[-1]
    return float(sector_centres(sectors)[best]), float(both[best])
