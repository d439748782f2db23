"""Seven-point systems: exact in each column, marching along the wind, and multigrid across it."""

from typing import NamedTuple

import numpy as np

from atlas.wind._jit import kernel
from atlas.wind.flow.rans._mesh import ACROSS, ALONG, INSIDE, RIM, TINY, UP, Index, merged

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


@kernel
def _gather(fine: np.ndarray, along: np.ndarray, across: np.ndarray, coarse: np.ndarray) -> None:
    coarse[:] = 0
    for i in range(fine.shape[0]):
        for k in range(fine.shape[1]):
            for j in range(fine.shape[2]):
                coarse[along[i], k, across[j]] += fine[i, k, j]


@kernel
def _spread(coarse: np.ndarray, along: np.ndarray, across: np.ndarray, fine: np.ndarray) -> None:
    for i in range(fine.shape[0]):
        for k in range(fine.shape[1]):
            for j in range(fine.shape[2]):
                fine[i, k, j] += coarse[along[i], k, across[j]]


class Multigrid:
    """For the pressure. Only narrow columns join, so cells grow squarer from level to level."""

    def __init__(self, links: np.ndarray, along: np.ndarray, across: np.ndarray) -> None:
        """``links`` are on (axis, along, up, across), and the others are the cells' edges."""
        self.links, shape = links.reshape(3, -1), links.shape[1:]
        self.right, self.solution, self._rest, inside = np.zeros((4, *shape), np.float32)
        plane, row = np.uint64(shape[1] * shape[2]), np.uint64(shape[2])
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
        sizes = (
            np.pad(np.diff(k), rim, constant_values=1)
            for k, rim in zip(kept, RIM[::2], strict=True)
        )
        by_along, by_across = (np.repeat(np.arange(len(n), dtype=np.uint32), n) for n in sizes)
        self._parents = by_along, by_across
        along, across = (int(parents[-1]) + 1 for parents in self._parents)
        coarse = np.zeros((3, along, links.shape[2], across), np.float32)
        _gather(links[UP], *self._parents, coarse[UP])
        for axis, parents in enumerate(self._parents):
            widths = np.pad(np.diff(edges[axis]), RIM[2 * axis], "edge")
            wide = np.bincount(parents, widths)[parents]
            # Only faces between parents stay, weaker by as much as their centres lie further apart.
            share = (widths + np.roll(widths, -1)) / (wide + np.roll(wide, -1))
            share = (share * (parents != np.roll(parents, -1))).astype(np.float32)
            scaled = links[axis] * (share[:, None, None] if axis == ALONG else share)
            _gather(scaled, *self._parents, coarse[axis])
        self._coarser = Multigrid(coarse, *(e[k] for e, k in zip(edges, kept, strict=True)))

    def cycle(self) -> None:
        """Make ``solution`` roughly solve for ``right``."""
        self.solution[:] = 0
        _sweep(self._system, True)
        if coarser := self._coarser:
            _remainder(self._system, self._rest.ravel())
            _gather(self._rest, *self._parents, coarser.right)
            coarser.cycle()
            _spread(coarser.solution, *self._parents, self.solution)
        _sweep(self._system, False)
