"""Cut a mesh into tiles that follow the source's own chunks."""

import itertools
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile

# Below the first, a task's overhead shows. Above the second, its counters outgrow a worker.
MIN_TILE_CELLS, MAX_TILE_CELLS = 1024, 16_384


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


def tiling_for(chunk_edges: tuple[tuple[int, ...], tuple[int, ...]]) -> Tiling:
    """Join small chunks and split large ones, so that each chunk is read by few tiles."""
    chunk = [int(np.diff(edges).max()) for edges in chunk_edges]
    size = [edges[-1] for edges in chunk_edges]
    shape = list(chunk)
    while shape[0] * shape[1] < MIN_TILE_CELLS:
        can_grow = [axis for axis in (1, 0) if shape[axis] < size[axis]]
        if not can_grow:
            break
        axis = min(can_grow, key=lambda axis: shape[axis])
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
