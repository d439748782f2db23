"""Tallies: the counts and sums of a cell's samples, from which every statistic follows."""

import itertools
import math
from typing import NamedTuple, TypeVar

import numpy as np

from atlas.wind._instructions import LANES
from atlas.wind.climate._packing import StoredWind
from atlas.wind.climate._sectors import CALM_SPEED, PREVAILING_SPEED, SPEED_EDGES
from atlas.wind.climate._tally_kernel import (
    FINE_BINS,
    GAP_BIN,
    IMPLAUSIBLE_BIN,
    RUN,
    close_month,
    tally_block,
)

FINE_EDGES = np.union1d(SPEED_EDGES, [CALM_SPEED, PREVAILING_SPEED])
"""Edges (m/s) of a tally's speed bins, so placed that every published threshold is one of them."""

_MONTHS, _HOURS = 12, 24


class Tally(NamedTuple):
    """Cells first, speeds in m/s. Where there are sectors, one more row holds calms with none."""

    counts: np.ndarray
    """(cell, sector + 1, fine bin)"""
    moments: np.ndarray
    """(cell, sector + 1, 3): sums of speed, its square and its cube."""
    calm_sum: np.ndarray
    """(cell, sector + 1): the calms' part of the sum of speed."""
    month_count: np.ndarray
    month_sum: np.ndarray
    hour_count: np.ndarray
    hour_sum: np.ndarray
    maximum: np.ndarray
    above_count: np.ndarray
    """Samples from the cut-out speed upward."""
    above_sum: np.ndarray
    implausible: np.ndarray
    """Samples left out because no wind has such a speed or direction."""

    @property
    def valid(self) -> np.ndarray:
        return self.month_count.sum(axis=-1)


class MonthTally(NamedTuple):
    """Cells first. The first released tallies lack it."""

    month_counts: np.ndarray
    """(cell, month, fine bin)"""
    month_moments: np.ndarray
    """(cell, month, 3, sector): sums of speed and its square, and the count."""


_Counters = TypeVar("_Counters", Tally, MonthTally)


def regrouped(fine: np.ndarray, lower_edges: np.ndarray | tuple[float, ...]) -> np.ndarray:
    """Counts on fine bins (last axis), in wider ones."""
    return np.add.reduceat(fine, np.searchsorted(FINE_EDGES, lower_edges), axis=-1)


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """So that no vector of four lies across two cache lines."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + size].reshape(shape)


class TallyBuilder:
    """Tally ``cells`` cells over steps with these months (0 to 11) and hours (0 to 23).

    ``sectors`` is a multiple of four and ``cut_out`` is in m/s. A sample with NaN or a fill value
    in either variable is left out, and so are the steps of blocks that are never added.
    """

    def __init__(
        self, cells: int, months: np.ndarray, hours: np.ndarray, sectors: int, cut_out: float
    ) -> None:
        self._periods = np.stack([months, hours + _MONTHS], axis=1).astype(np.uint8)
        self._tangents = tuple(np.tan((np.arange(sectors // 4) + 0.5) * 2 * np.pi / sectors))
        self._cut_out = float(cut_out)
        self._period_steps = np.zeros(_MONTHS + _HOURS, np.uint32)
        count_type = np.uint16 if len(months) <= np.iinfo(np.uint16).max else np.uint32
        self._cells, runs = cells, -(-cells // RUN)
        # Neighbours have much the same wind, so with cells innermost they share cache lines.
        self._counts = np.zeros((runs, sectors + 1, FINE_BINS, RUN), count_type)
        self._moments = _aligned_zeros((runs, sectors + 1, RUN, LANES))
        # In the order of the last arguments of ``tally_block``, which names them.
        self._counters: tuple[np.ndarray, ...] = (
            np.zeros((cells, sectors + 1)),
            np.zeros((_MONTHS + _HOURS) * cells),
            np.zeros((_MONTHS + _HOURS) * cells, np.uint32),
            np.zeros(cells),
            np.zeros(cells, np.uint32),
            np.zeros(cells),
        )
        # The kernel knows no months: its counters are read off whenever one ends.
        self._month = int(months[0]) if len(months) else 0
        self._totals = np.zeros_like(self._moments)
        self._counted = np.zeros((cells, FINE_BINS), count_type)
        self._by_month = (
            np.zeros((cells, _MONTHS, FINE_BINS), count_type),
            np.zeros((cells, _MONTHS, 3, sectors), np.float32),
        )

    def _end_month(self) -> None:
        close_month(
            self._counts, self._moments, self._counted, self._totals, self._month, self._by_month
        )

    def _cells_first(self, by_run: np.ndarray, axis: int = -1) -> np.ndarray:
        moved = np.ascontiguousarray(np.moveaxis(by_run, axis, 1))
        return moved.reshape(-1, *moved.shape[2:])[: self._cells]

    def add(self, start: int, wind: StoredWind) -> None:
        """Add the block whose first step is number ``start`` of the months and hours."""
        periods = self._periods[start : start + len(wind.first)]
        samples = len(periods) * self._cells
        # The kernel checks no bounds.
        if start < 0 or not wind.first.size == wind.second.size == samples:
            raise ValueError(
                f"a block of {wind.first.shape} at step {start} does not fit the tally"
            )
        changes = np.flatnonzero(np.diff(periods[:, 0])) + 1
        for first, end in itertools.pairwise(np.unique([0, *changes, len(periods)]).tolist()):
            if periods[first, 0] != self._month:
                self._end_month()
                self._month = int(periods[first, 0])
            tally_block(
                *wind.steps(first, end).flat(),
                periods[first:end],
                self._tangents,
                self._cut_out,
                self._counts,
                self._moments,
                *self._counters,
            )
        self._period_steps += np.bincount(periods.ravel(), minlength=_MONTHS + _HOURS).astype("u4")

    def finish(self) -> tuple[Tally, MonthTally]:
        self._end_month()
        counts, (calm_sum, period_sum, period_gaps, *by_cell) = (
            self._cells_first(self._counts),
            self._counters,
        )
        total, gaps = (flat.reshape(-1, self._cells).T for flat in (period_sum, period_gaps))
        count = self._period_steps - gaps
        months, hours = np.s_[:, :_MONTHS], np.s_[:, _MONTHS:]
        by_period = count[months], total[months], count[hours], total[hours]
        implausible = counts[:, -1, IMPLAUSIBLE_BIN].astype(np.uint32)
        counts[:, -1, [GAP_BIN, IMPLAUSIBLE_BIN]] = 0
        moments = self._cells_first(self._totals[..., :3], axis=2)
        tally = [counts, moments, calm_sum, *by_period, *by_cell, implausible]
        return Tally._make(tally), MonthTally(*self._by_month)


def add_tallies(total: _Counters | None, year: _Counters, counted: np.ndarray) -> _Counters:
    """Add the ``counted`` cells of a year to a running total, which is changed in place."""
    if total is None:
        total = type(year)._make(
            np.zeros(a.shape, np.promote_types(a.dtype, np.uint32)) for a in year
        )
    everywhere = counted.all()
    for name, into, part in zip(year._fields, total, year, strict=True):
        where = True if everywhere else counted.reshape(-1, *[1] * (part.ndim - 1))
        (np.maximum if name == "maximum" else np.add)(into, part, out=into, where=where)
    return total
