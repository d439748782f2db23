"""The idealizing and realizing approach (IRA), after Yamaguchi, Ishihara and Fujino (2006).

Probability is uniform in each rectangle of sector and speed bin. The flow turns the rectangle and
stretches it, and its probability goes to the target rectangles by overlap: ``P = A P_upstream``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind._jit import kernel

MAX_STEPS = 300


class Flow(NamedTuple):
    """What the terrain does at some cells. The flow's sectors need not be the climate's."""

    speed_ratio: np.ndarray
    """(cell, flow sector), north first: speed over the upstream speed."""
    turning: np.ndarray
    """(cell, flow sector), degrees clockwise."""
    north: np.ndarray | float = 0.0
    """(cell): the direction of the climate's north, in degrees clockwise from the flow's."""

    def of_cells(self, which: slice | np.ndarray) -> "Flow":
        north = np.broadcast_to(self.north, len(self.speed_ratio))
        return Flow(self.speed_ratio[which], self.turning[which], north[which])

    def backwards(self) -> "Flow":
        """Nearly the inverse, where neighbouring sectors' flows are alike."""
        with np.errstate(divide="ignore"):
            return Flow(1 / self.speed_ratio, -self.turning, self.north)

    def onto_its_own_north(self) -> "Flow":
        """The flow that also turns the result, to count directions from the flow's north."""
        return self._replace(turning=self.turning + np.reshape(self.north, (-1, 1)))


@kernel
def _direction_links(
    sectors: int, turning: np.ndarray, north: float, links: np.ndarray, shares: np.ndarray
) -> int:
    """List (flow sector, source, target), each with its share of the source; give the count."""
    width = sectors / len(turning)
    count = 0
    for flow in range(len(turning)):
        # In sector widths from the lower edge of the climate's north sector.
        low = (flow - 0.5) * width + 0.5 - north * sectors / 360.0
        end, shift = low + width, turning[flow] * sectors / 360.0
        while end - low > 1e-9:
            source, target = math.floor(low + 1e-9), math.floor(low + shift + 1e-9)
            high = min(end, source + 1.0, target + 1.0 - shift)
            links[count, 0], links[count, 1] = flow, source % sectors
            links[count, 2], shares[count] = target % sectors, high - low
            count += 1
            low = high
    return count


@kernel
def _speed_links(
    edges: np.ndarray, new_edges: np.ndarray, ratio: float, links: np.ndarray, shares: np.ndarray
) -> int:
    """List (source bin, target bin), each with its share of the source; give the count."""
    count, target, top = 0, 0, len(new_edges) - 2
    for source in range(len(edges) - 1):
        low, end = edges[source] * ratio, edges[source + 1] * ratio
        density = 1.0 / (end - low)
        while low < end:
            while target < top and new_edges[target + 1] <= low:
                target += 1
            high = end if target == top else min(end, new_edges[target + 1])
            links[count, 0], links[count, 1], shares[count] = source, target, (high - low) * density
            count += 1
            low = high
    return count


@kernel
def _link(
    flow: tuple, cell: int, sectors: int, edges: np.ndarray, new_edges: np.ndarray, maps: tuple
) -> int:
    ratio, turning, north = flow
    links, shares, bin_links, bin_shares, bin_counts = maps
    for j in range(ratio.shape[1]):
        bin_counts[j] = _speed_links(edges, new_edges, ratio[cell, j], bin_links[j], bin_shares[j])
    return _direction_links(sectors, turning[cell], north[cell], links, shares)


@kernel
def _apply(maps: tuple, count: int, table: np.ndarray, out: np.ndarray, side: int) -> None:
    """Add ``A table`` to ``out`` if ``side`` is 0, and the transpose's product if it is 1."""
    links, shares, bin_links, bin_shares, bin_counts = maps
    for n in range(count):
        j, source, target = links[n, 0], links[n, 1 + side], links[n, 2 - side]
        share = shares[n]
        for m in range(bin_counts[j]):
            moved = table[source, bin_links[j, m, side]] * bin_shares[j, m]
            out[target, bin_links[j, m, 1 - side]] += share * moved


@kernel
def _source_places(
    edges: np.ndarray, new_edges: np.ndarray, ratio: float, bins: np.ndarray, parts: np.ndarray
) -> int:
    """Where among the source bins each target bin ends; gives how many target bins get a share."""
    source, last, shrink = 0, len(edges) - 2, 1.0 / ratio
    for target in range(len(new_edges) - 1):
        speed = new_edges[target + 1] * shrink
        if speed >= edges[-1] or target == len(new_edges) - 2:
            bins[target], parts[target] = last, edges[-1] - edges[last]
            return target + 1
        while edges[source + 1] <= speed:
            source += 1
        bins[target], parts[target] = source, max(speed - edges[source], 0.0)
    return 0


@kernel
def _realize(
    tables: np.ndarray,
    edges: np.ndarray,
    new_edges: np.ndarray,
    flow: tuple,
    maps: tuple,
    out: np.ndarray,
) -> None:
    """As ``_apply``, but from cumulative tables, which is quicker for a single use."""
    (ratio, turning, north), links, shares = flow, maps[0], maps[1]
    bins, parts = np.empty(len(new_edges), np.uint32), np.empty(len(new_edges))
    below, density = np.empty_like(tables[0]), np.empty_like(tables[0])
    for cell in range(len(out)):
        for i in range(tables.shape[1] if cell < len(tables) else 0):
            total = 0.0
            for b in range(tables.shape[2]):
                below[i, b], density[i, b] = total, tables[cell, i, b] / (edges[b + 1] - edges[b])
                total += tables[cell, i, b]
        j, targets = -1, 0
        for n in range(_direction_links(len(below), turning[cell], north[cell], links, shares)):
            if links[n, 0] != j:
                j = links[n, 0]
                targets = _source_places(edges, new_edges, ratio[cell, j], bins, parts)
            source, row, share, given = links[n, 1], out[cell, links[n, 2]], shares[n], 0.0
            for b in range(targets):
                reached = below[source, bins[b]] + parts[b] * density[source, bins[b]]
                row[b] += share * max(reached - given, 0.0)
                given = reached


@kernel
def _idealize(
    known: np.ndarray,
    edges: np.ndarray,
    upstream_edges: np.ndarray,
    flow: tuple,
    maps: tuple,
    tolerance: float,
    work: tuple,
) -> None:
    out, residual, model, gain = work
    sectors = known.shape[1]
    for cell in range(len(out)):
        count = _link(flow, cell, sectors, upstream_edges, edges, maps)
        for step in range(MAX_STEPS + 1):
            model.fill(0.0)
            _apply(maps, count, out[cell], model, 0)
            misfit = 0.0
            for i in range(sectors):
                for b in range(known.shape[2]):
                    misfit += abs(model[i, b] - known[cell, i, b])
                    model[i, b] = known[cell, i, b] / model[i, b] if model[i, b] > 1e-100 else 0.0
            gaining = abs(residual[cell] - misfit) > tolerance / 10
            residual[cell] = misfit
            if step == MAX_STEPS or (step > 0 and not (misfit > tolerance and gaining)):
                break
            gain.fill(0.0)
            _apply(maps, count, model, gain, 1)
            total = 0.0
            for i in range(sectors):
                for b in range(gain.shape[1]):
                    gain[i, b] *= out[cell, i, b]
                    total += gain[i, b]
            for i in range(sectors):
                for b in range(gain.shape[1]):
                    # Flushed to zero before it is so small that arithmetic on it is slow.
                    out[cell, i, b] = 0.0 if gain[i, b] < 1e-60 else gain[i, b] / total


@kernel
def _carry(sums: np.ndarray, flow: tuple, maps: tuple, side: int, out: np.ndarray) -> None:
    ratio, turning, north = flow
    links, shares = maps[0], maps[1]
    for cell in range(len(out)):
        own = cell % len(sums)
        for n in range(_direction_links(sums.shape[1], turning[cell], north[cell], links, shares)):
            weight = shares[n]
            for order in range(sums.shape[2]):
                moved = weight * sums[own, links[n, 1 + side], order]
                out[cell, links[n, 2 - side], order] += moved
                weight *= ratio[cell, links[n, 0]]


def _plain(values: ArrayLike) -> np.ndarray:
    """One array type for the kernels, so that each is compiled once."""
    return np.require(values, np.float64, ["C", "W"])


def _prepared(flow: Flow, tables: np.ndarray, bins: int) -> tuple[tuple, tuple, np.ndarray]:
    """The flow made safe for the kernels, their work space, and which cells have no flow."""
    ratio, turning = np.broadcast_arrays(flow.speed_ratio, flow.turning)
    north = np.broadcast_to(flow.north, len(ratio))
    if tables.ndim != 3 or ratio.ndim != 2 or len(tables) not in (1, len(ratio)):
        raise ValueError(f"tables of {tables.shape} do not go with a flow of {ratio.shape}")
    usable = (ratio > 1e-6) & (ratio < 1e6) & (np.abs(turning) + np.abs(north[:, None]) < 1e4)
    lost = ~usable.all(axis=1)
    safe = np.where(usable, ratio, 1.0), np.where(usable, turning, 0.0), np.where(lost, 0.0, north)
    flows = ratio.shape[1]
    most = 2 * tables.shape[1] + 5 * flows
    maps = (
        np.zeros((most, 3), np.uint32),
        np.zeros(most),
        np.zeros((flows, bins, 2), np.uint32),
        np.zeros((flows, bins)),
        np.zeros(flows, np.int64),
    )
    return tuple(map(_plain, safe)), maps, lost


def _checked_edges(
    tables: np.ndarray, edges: ArrayLike, other: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    pair = _plain(edges), _plain(edges if other is None else other)
    rising = all(len(e) > 1 and np.isfinite(e).all() and (np.diff(e) > 0).all() for e in pair)
    if not rising or len(pair[0]) != tables.shape[-1] + 1:
        raise ValueError("edges must be finite and rising, and one more than the bins")
    return pair


def realize(
    upstream: ArrayLike, edges: ArrayLike, flow: Flow, new_edges: ArrayLike | None = None
) -> np.ndarray:
    """Tables on (cell, sector, bin) over the terrain, from one upstream table or one a cell.

    Edges are in m/s, and the result's are ``new_edges`` if given. What passes the top edge stays
    in the top bin. A cell whose flow holds NaN, or a ratio that is not positive, is NaN.
    """
    tables = _plain(upstream)
    old, new = _checked_edges(tables, edges, new_edges)
    safe, maps, lost = _prepared(flow, tables, len(old) + len(new))
    out = np.zeros((len(lost), tables.shape[1], len(new) - 1))
    _realize(tables, old, new, safe, maps, out)
    out[lost] = np.nan
    return out


def idealize(
    known: ArrayLike,
    edges: ArrayLike,
    flow: Flow,
    upstream_edges: ArrayLike | None = None,
    tolerance: float = 1e-9,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The upstream tables that ``realize`` turns into ``known`` (cell, sector, bin; summing to 1).

    Richardson-Lucy steps, ``P <- P A'(known / A P)``, keep them non-negative and summing to 1.
    Not every table can be matched, so each cell's residual ``sum |A P - known|`` comes second; the
    steps end once it is within ``tolerance``, or moves by less than a tenth of that. They begin at
    ``start``, or else at an even spread. NaN in a cell's table or flow gives NaN.
    """
    tables = _plain(known)
    own, upstream = _checked_edges(tables, edges, upstream_edges)
    safe, maps, lost = _prepared(flow, tables, len(own) + len(upstream))
    tables = _plain(np.broadcast_to(tables, (len(lost), *tables.shape[1:])))
    out = np.tile(np.diff(upstream), (*tables.shape[:2], 1)) if start is None else start.copy()
    residual = np.zeros(len(lost))
    work = out, residual, np.zeros(tables.shape[1:]), np.zeros(out.shape[1:])
    _idealize(tables, own, upstream, safe, maps, float(tolerance), work)
    lost |= ~(tables.sum(axis=(1, 2)) > 0)
    out[lost], residual[lost] = np.nan, np.nan
    return out, residual


def realize_sums(sums: ArrayLike, flow: Flow, *, transposed: bool = False) -> np.ndarray:
    """Sums of ``p V^n`` on (cell, sector, n from 0) through the map, which needs no bins.

    Each moves with its sector and grows by ``ratio^n``. NaN is treated as in ``realize``.
    """
    values = _plain(sums)
    safe, maps, lost = _prepared(flow, values, 1)
    out = np.zeros((len(lost), *values.shape[1:]))
    _carry(values, safe, maps, int(transposed), out)
    out[lost] = np.nan
    return out
