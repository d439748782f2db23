"""Stored positions in the order that they are wanted in."""

import itertools

import numpy as np

Order = range | np.ndarray
"""A range where that will do, so that it pickles small."""


def as_order(positions: np.ndarray) -> Order:
    steps = np.diff(positions)
    step = int(steps[0]) if len(steps) else 1
    if len(positions) and abs(step) == 1 and (steps == step).all():
        return range(int(positions[0]), int(positions[-1]) + step, step)
    return positions.astype(np.int32)


def as_array(order: Order) -> np.ndarray:
    return np.arange(order.start, order.stop, order.step) if isinstance(order, range) else order


def runs(order: Order) -> list[tuple[slice, range]]:
    """Each stretch of neighbours: where it goes, and the stored positions that it comes from."""
    if isinstance(order, range):
        return [(slice(0, len(order)), order)]
    edges = [0, *(np.flatnonzero(np.abs(np.diff(order)) != 1) + 1), len(order)]
    found = []
    for start, stop in itertools.pairwise(edges):
        step = -1 if order[stop - 1] < order[start] else 1
        found.append((slice(start, stop), range(order[start], order[stop - 1] + step, step)))
    return found


def chunk_edges(order: Order, chunk: int) -> tuple[int, ...]:
    """Where stored chunks of this size meet, counted in the wanted order."""
    changes = np.flatnonzero(np.diff(as_array(order) // chunk)) + 1
    return (0, *changes.tolist(), len(order))
