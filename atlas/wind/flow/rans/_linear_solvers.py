"""Seven-point systems: exact in each column, marching along the wind, and multigrid across it."""

from typing import NamedTuple

import numpy as np

from atlas.wind._jit import kernel
from atlas.wind.flow.rans._mesh import (
    ACROSS,
    ALONG,
    INSIDE,
    ONE,
    RIM,
    TINY,
    UP,
    Index,
    centres,
    merged,
)

_SMOOTHING = np.float32(0.85)


@kernel
def eliminate(
    row: Index, below: np.ndarray, above: np.ndarray, inside: np.ndarray, pivot: np.ndarray
) -> None:
    """Turn a plane's diagonal into the inverse pivots of its columns, which are zero in ghosts."""
    for level in range(1, len(pivot) // np.int64(row) - 1):
        first = np.uint64(level) * row
        for m in range(first, first + row):
            pivot[m] = inside[m] / (pivot[m] - below[m] * (above[m - row] * pivot[m - row]) + TINY)


@kernel
def solve_columns(
    row: Index, below: np.ndarray, above: np.ndarray, pivot: np.ndarray, x: np.ndarray
) -> None:
    """Turn a plane's right side into its solution, by Thomas's algorithm in all columns at once."""
    levels = len(pivot) // np.int64(row)
    for level in range(1, levels - 1):
        first = np.uint64(level) * row
        for m in range(first, first + row):
            x[m] = (x[m] + below[m] * x[m - row]) * pivot[m]
    for level in range(levels - 3, 0, -1):
        first = np.uint64(level) * row
        for m in range(first, first + row):
            x[m] += above[m] * pivot[m] * x[m + row]


class _System(NamedTuple):
    """``sum(link (x - neighbour)) = right``, in the layout of a mesh's fields. Ghosts stay zero."""

    plane: Index
    row: Index
    links: np.ndarray
    """On (axis, cell), each to the next cell."""
    pivot: np.ndarray
    right: np.ndarray
    x: np.ndarray


@kernel
def _sweep(system: _System, downwind: bool) -> None:
    plane, row, links, pivot, right, x = system
    one, planes = np.uint64(1), len(x) // np.int64(plane)
    work = np.zeros(plane, np.float32)
    for number in range(2, planes - 2):
        first = np.uint64(number if downwind else planes - 1 - number) * plane
        for m in range(row, plane - row):
            c = first + m
            along = links[ALONG, c - plane] * x[c - plane] + links[ALONG, c] * x[c + plane]
            across = links[ACROSS, c - one] * x[c - one] + links[ACROSS, c] * x[c + one]
            work[m] = right[c] + along + across
        vertical = links[UP]
        solve_columns(
            row, vertical[first - row :], vertical[first:], pivot[first : first + plane], work
        )
        for m in range(row, plane - row):
            x[first + m] += _SMOOTHING * (work[m] - x[first + m])


@kernel
def _remainder(system: _System, out: np.ndarray) -> None:
    plane, row, links, _, right, x = system
    one = np.uint64(1)
    for c in range(plane + plane, np.uint64(len(x)) - plane - plane):
        out[c] = (
            right[c]
            + links[ALONG, c - plane] * (x[c - plane] - x[c])
            + links[ALONG, c] * (x[c + plane] - x[c])
            + links[ACROSS, c - one] * (x[c - one] - x[c])
            + links[ACROSS, c] * (x[c + one] - x[c])
            + links[UP, c - row] * (x[c - row] - x[c])
            + links[UP, c] * (x[c + row] - x[c])
        )


class _Between(NamedTuple):
    """Where each cell of an axis lies between two cells of a coarser mesh, ghosts and all."""

    before: np.ndarray
    share: np.ndarray
    """Of the coarse cell after that."""

    @classmethod
    def of(cls, position: np.ndarray, rim: int, last: int) -> "_Between":
        ghosts = np.zeros(rim), np.full(rim, last + 2 * rim)
        whole = np.concatenate([ghosts[0], position + rim, ghosts[1]])
        before = np.minimum(whole.astype(np.uint32), last + 2 * rim - 1)
        return cls(before, (whole - before).astype(np.float32))


@kernel
def _gather(fine: np.ndarray, along: _Between, across: _Between, coarse: np.ndarray) -> None:
    """The transpose of ``_spread``."""
    coarse[:], row = 0, np.zeros(coarse.shape[2], np.float32)
    for i in range(len(fine)):
        first, second, share = coarse[along.before[i]], coarse[along.before[i] + 1], along.share[i]
        for k in range(fine.shape[1]):
            row[:] = 0
            for j in range(fine.shape[2]):
                left, part = across.before[j], across.share[j] * fine[i, k, j]
                row[left] += fine[i, k, j] - part
                row[left + np.uint32(1)] += part
            for j in range(len(row)):
                first[k, j] += (ONE - share) * row[j]
                second[k, j] += share * row[j]


@kernel
def _spread(coarse: np.ndarray, along: _Between, across: _Between, fine: np.ndarray) -> None:
    """Add by linear interpolation. Plain copies would overshoot more with each level."""
    row = np.zeros(coarse.shape[2], np.float32)
    for i in range(len(fine)):
        first, second, share = coarse[along.before[i]], coarse[along.before[i] + 1], along.share[i]
        for k in range(fine.shape[1]):
            for j in range(len(row)):
                row[j] = first[k, j] + share * (second[k, j] - first[k, j])
            for j in range(fine.shape[2]):
                left = across.before[j]
                fine[i, k, j] += row[left] + across.share[j] * (
                    row[left + np.uint32(1)] - row[left]
                )


class Multigrid:
    """For the pressure. Only narrow columns join, so cells grow squarer from level to level."""

    def __init__(
        self, links: np.ndarray, along: np.ndarray, across: np.ndarray, beyond: float | None = None
    ) -> None:
        """``links`` are on (axis, along, up, across), and ``along`` and ``across`` are edges.

        The solution is zero ``beyond`` the outlet: by default, in the middle of one more cell.
        """
        self._beyond = (along[-1] - along[-2]) / 2 if beyond is None else beyond
        self.links, shape = links.reshape(3, -1), links.shape[1:]
        self.right, self.solution, self._rest = np.zeros((3, *shape), np.float32)
        plane, row = np.uint64(shape[1] * shape[2]), np.uint64(shape[2])
        inside = np.zeros(shape, np.float32)
        inside[INSIDE] = 1
        below = np.roll(links[UP], 1, 1)
        pivot = links.sum(0) + below + np.roll(links[ALONG], 1, 0) + np.roll(links[ACROSS], 1, 2)
        pivot *= inside
        for planes in zip(below, links[UP], inside, pivot, strict=True):
            eliminate(row, *(values.ravel() for values in planes))
        flat = (values.ravel() for values in (pivot, self.right, self.solution))
        self._system = _System(plane, row, self.links, *flat)
        self._coarser: Multigrid | None = None
        if max(len(along), len(across)) > 2:
            self._coarsen(links, along, across)

    def _coarsen(self, links: np.ndarray, *edges: np.ndarray) -> None:
        widest = 1.42 * min((e[2:] - e[:-2]).min() for e in edges if len(e) > 2)
        kept = [merged(e, widest) for e in edges]
        coarse_edges = [e[k] for e, k in zip(edges, kept, strict=True)]
        between, parents, shares = [], [], []
        for fine, coarse, (rim, _), k in zip(edges, coarse_edges, RIM[::2], kept, strict=True):
            numbers = np.arange(len(k) - 1)
            position = np.interp(centres(fine), centres(coarse), numbers)
            between.append(_Between.of(position, rim, numbers[-1]))
            parents.append(_Between.of(np.repeat(numbers, np.diff(k)), rim, numbers[-1]))
            # Only faces between parents stay, weaker by as much as their centres lie further apart.
            near, far = (np.diff(centres(e), append=e[-1] + self._beyond) for e in (fine, coarse))
            shares.append(np.zeros(len(fine) - 1 + 2 * rim, np.float32))
            shares[-1][k[1:] - 1 + rim] = near[k[1:] - 1] / far
        self._between = between[ALONG], between[ACROSS]
        along, across = (
            len(e) - 1 + 2 * rim for e, (rim, _) in zip(coarse_edges, RIM[::2], strict=True)
        )
        joined = np.zeros((3, along, links.shape[2], across), np.float32)
        for axis, share in enumerate((shares[ALONG][:, None, None], shares[ACROSS], ONE)):
            _gather(links[axis] * share, parents[ALONG], parents[ACROSS], joined[axis])
        self._coarser = Multigrid(joined, coarse_edges[ALONG], coarse_edges[ACROSS], self._beyond)

    def cycle(self) -> None:
        """Make ``solution`` roughly solve for ``right``."""
        self.solution[:] = 0
        _sweep(self._system, True)
        if coarser := self._coarser:
            _remainder(self._system, self._rest.ravel())
            _gather(self._rest, *self._between, coarser.right)
            coarser.cycle()
            _spread(coarser.solution, *self._between, self.solution)
        _sweep(self._system, False)
