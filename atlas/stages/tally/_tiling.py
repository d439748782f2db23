"""Cut a mesh into tiles that follow the source's own chunks."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.sources.reading._open_files import LONG_CHUNK_STEPS, MAX_HELD_BYTES
from atlas.sources.reading._source import Source

# Below the first, a task's overhead shows. Above the second, its counters outgrow a worker.
MIN_TILE_CELLS, MAX_TILE_CELLS = 1024, 16_384
_CHUNKS_TO_A_TASK, _SECONDS_A_YEAR = 4, 365 * 86_400


class Tiling(NamedTuple):
    """Tiles of ``shape``, one of which begins at ``origin``."""

    shape: tuple[int, int]
    origin: tuple[int, int] = (0, 0)

    def covering(self, window: Tile) -> list[Tile]:
        """The tiles that overlap a window, whole, row by row."""
        (rows, columns), (y, x) = self.shape, self.origin
        starts = itertools.product(
            range(window.y0 - (window.y0 - y) % rows, window.y1, rows),
            range(window.x0 - (window.x0 - x) % columns, window.x1, columns),
        )
        return [Tile(y0, y0 + rows, x0, x0 + columns) for y0, x0 in starts]


def tiling_for(
    chunk_edges: tuple[tuple[int, ...], tuple[int, ...]], most_joined: float = math.inf
) -> Tiling:
    """Join small chunks and split large ones, so that each chunk is read by few tiles."""
    chunk = [int(np.diff(edges).max()) for edges in chunk_edges]
    size = [edges[-1] for edges in chunk_edges]
    shape = list(chunk)
    while shape[0] * shape[1] < MIN_TILE_CELLS:
        can_grow = [axis for axis in (1, 0) if shape[axis] < size[axis]]
        if not can_grow:
            break
        axis = min(can_grow, key=lambda axis: shape[axis])
        if (shape[axis] + chunk[axis]) * shape[1 - axis] > most_joined:
            break
        shape[axis] += chunk[axis]
    parts = [1, 1]
    while shape[0] * shape[1] > MAX_TILE_CELLS:
        axis = int(shape[1] > shape[0])
        parts[axis] += 1
        shape[axis] = -(-chunk[axis] // parts[axis])
    # A reversed axis has its short chunk first.
    y, x = (int(edges[1]) % side for edges, side in zip(chunk_edges, chunk, strict=True))
    origin = (y if shape[0] < size[0] else 0, x if shape[1] < size[1] else 0)
    return Tiling((shape[0], shape[1]), origin)


def held_bytes(source: Source) -> int:
    """Of one cell, while its long chunks are held in memory; else 0."""
    steps = source.chunk_steps if source.chunk_steps >= LONG_CHUNK_STEPS else 0
    return steps * source.bytes_per_sample * len(source.heights)


def tiling_of(source: Source) -> Tiling:
    """Half of what may be held is left for the air's variables."""
    return tiling_for(source.chunk_edges, MAX_HELD_BYTES / 2 / max(held_bytes(source), 1))


def years_at_once(source: Source) -> int:
    """So many that few long chunks are decoded by two tasks."""
    seconds = source.chunk_steps * source.time.step_seconds if held_bytes(source) else 0
    return max(1, round(_CHUNKS_TO_A_TASK * seconds / _SECONDS_A_YEAR))
