"""Which parts of a grid's cells some shapes cover.

Each cell has 32 x 32 sample points, and a *cover* has a bit for each: a word for each cell in each
row of points. Shapes are placed on the whole grid, so a point gets the same answer in any tile.
"""

import math
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.wind._jit import inlined, kernel
from atlas.wind.geometry._grid import Bounds, Grid

SIDE = 32
POINTS_A_CELL = SIDE**2
_ALL = 2**SIDE - 1
_EDGES_AT_ONCE = 1 << 16


class Chains(NamedTuple):
    """Rings, lines and single points, laid end to end."""

    points: np.ndarray
    lengths: np.ndarray
    boxes: np.ndarray
    """On (west south east north, chain)."""

    @classmethod
    def of(cls, shapes: np.ndarray) -> "Chains":
        import shapely

        lengths = shapely.get_num_coordinates(shapes).astype(np.int64)
        return cls(shapely.get_coordinates(shapes), lengths, shapely.bounds(shapes).T)

    @classmethod
    def of_polygons(cls, polygons: np.ndarray) -> "Chains":
        """Holes run the other way round."""
        import shapely

        return cls.of(shapely.get_rings(shapely.orient_polygons(polygons)))

    def edges(self, bounds: Bounds) -> np.ndarray:
        """On (edge, x0 y0 x1 y1): of the chains near the bounds, all that are level with them."""
        (west, south, east, north), (left, bottom, right, top) = bounds, self.boxes
        near = np.flatnonzero((left <= east) & (right >= west) & (bottom <= north) & (top >= south))
        ends, lengths = self.lengths.cumsum()[near], self.lengths[near]
        counts = np.maximum(lengths - 1, 1)
        first = np.arange(counts.sum()) + np.repeat(
            ends - lengths - counts.cumsum() + counts, counts
        )
        edges = np.hstack([self.points[first], self.points[first + np.repeat(lengths > 1, counts)]])
        return edges[(edges[:, 1::2].max(axis=1) >= south) & (edges[:, 1::2].min(axis=1) <= north)]


@inlined
def _fill(row: np.ndarray, start: int, stop: int) -> None:
    start, stop = max(start, 0), min(stop, SIDE * len(row))
    if start < stop:
        first, last = start // SIDE, (stop - 1) // SIDE
        head, tail = (_ALL << start % SIDE) & _ALL, _ALL >> (SIDE - 1 - (stop - 1) % SIDE)
        row[first] |= head & tail if first == last else head
        for word in range(first + 1, last):
            row[word] = _ALL
        row[last] |= head & tail if first == last else tail


@kernel
def _fill_spans(bits: np.ndarray, starts: np.ndarray, stops: np.ndarray, width: int) -> None:
    for n in range(len(starts)):
        _fill(bits[starts[n] // width], starts[n] % width, stops[n] % width)


@kernel
def _fill_near(bits: np.ndarray, edges: np.ndarray, radius: float, top: int, left: int) -> None:
    """Along a row, what is near an edge is one span. It ends on the circles that reach furthest."""
    for x0, y0, x1, y1 in edges:
        if min(x0, x1) - radius > left + SIDE * bits.shape[1] or max(x0, x1) + radius < left:
            continue
        if y1 < y0:
            x0, y0, x1, y1 = x1, y1, x0, y0
        dx, dy = x1 - x0, y1 - y0
        lean, per_row = radius * dx / max(math.hypot(dx, dy), 1e-9), 1 / max(dy, 1e-9)
        for y in range(
            max(math.ceil(y0 - radius), top), min(math.ceil(y1 + radius), top + len(bits))
        ):
            a = min(max((y - y0 - lean) * per_row, 0.0), 1.0)
            b = min(max((y - y0 + lean) * per_row, 0.0), 1.0)
            west = x0 + a * dx - math.sqrt(max(radius**2 - (y - y0 - a * dy) ** 2, 0.0))
            east = x0 + b * dx + math.sqrt(max(radius**2 - (y - y0 - b * dy) ** 2, 0.0))
            _fill(bits[y - top], math.ceil(west) - left, math.ceil(east) - left)


@inlined
def _pixel(mask: np.ndarray, row: int, column: int) -> bool:
    return 0 <= row < mask.shape[0] and 0 <= column < mask.shape[1] and mask[row, column]


@kernel
def _fill_pixels(
    bits: np.ndarray, mask: np.ndarray, corners: np.ndarray, top: int, left: int
) -> None:
    for y in range(corners.shape[1] - 1):
        for x in range(corners.shape[2] - 1):
            r, c = corners[0, y : y + 2, x : x + 2], corners[1, y : y + 2, x : x + 2]
            low, high = math.floor(r.min()) - top, math.floor(r.max()) + 1 - top
            first, last = math.floor(c.min()) - left, math.floor(c.max()) + 1 - left
            under = mask[max(low, 0) : max(high, 0), max(first, 0) : max(last, 0)].sum()
            if under == (high - low) * (last - first):
                bits[SIDE * y : SIDE * (y + 1), x] = _ALL
            elif under:
                for j in range(SIDE):
                    v, word = (j + 0.5) / SIDE, 0
                    r0, r1 = r[0, 0] + v * (r[1, 0] - r[0, 0]), r[0, 1] + v * (r[1, 1] - r[0, 1])
                    c0, c1 = c[0, 0] + v * (c[1, 0] - c[0, 0]), c[0, 1] + v * (c[1, 1] - c[0, 1])
                    for i in range(SIDE):
                        u = (i + 0.5) / SIDE
                        row, column = math.floor(r0 + u * (r1 - r0)), math.floor(c0 + u * (c1 - c0))
                        word |= _pixel(mask, row - top, column - left) << i
                    bits[SIDE * y + j, x] |= word


class Cover:
    """Of a tile of a grid, and empty at first. Lengths are in the grid's metres."""

    def __init__(self, grid: Grid, tile: Tile) -> None:
        self._grid, self.tile = grid, tile
        self._top, self._left = SIDE * tile.y0, SIDE * tile.x0
        self.bits = np.zeros((SIDE * tile.shape[0], tile.shape[1]), np.uint32)

    def _in_points(self, edges: np.ndarray) -> np.ndarray:
        """Such that the sample points lie on whole numbers."""
        x0, y0, step = self._grid[:3]
        return (edges - [x0, y0, x0, y0]) * (SIDE / step) + (SIDE - 1) / 2

    def _crossings(self, edges: np.ndarray, width: int) -> np.ndarray:
        """Twice the number of the point before which an edge crosses a row; odd if it rises."""
        x0, y0, x1, y1 = self._in_points(edges).T
        rows = np.ceil(np.sort([y0, y1], axis=0)) - self._top
        low, high = rows.clip(0, len(self.bits)).astype(np.int64)
        edge = np.repeat(np.arange(len(low)), high - low)
        row = np.arange(len(edge)) + (high - (high - low).cumsum())[edge]
        x = x0[edge] + (row + self._top - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
        column = (np.ceil(x) - self._left).clip(0, width - 1).astype(np.int64)
        return 2 * (row * width + column) + (y1 > y0)[edge]

    def add_polygons(self, edges: np.ndarray) -> None:
        """``edges`` are from ``Chains.of_polygons``. The polygons may overlap."""
        width = SIDE * self.tile.shape[1] + 1
        pieces = np.array_split(edges, len(edges) // _EDGES_AT_ONCE + 1)
        crossings = np.sort(np.concatenate([self._crossings(piece, width) for piece in pieces]))
        inside = np.flatnonzero(np.cumsum(crossings % 2 * 2 - 1))
        _fill_spans(self.bits, crossings[inside] // 2, crossings[inside + 1] // 2, width)

    def add_near(self, edges: np.ndarray, distance: float) -> None:
        radius = distance * SIDE / self._grid.step
        _fill_near(self.bits, self._in_points(edges), radius, self._top, self._left)

    def add_pixels(self, mask: np.ndarray, window: Tile, corners: np.ndarray) -> None:
        """``mask`` is a window of a raster, in which the tile's corners lie on (row column, y, x).

        Those count from the outer corner of the raster's first pixel.
        """
        _fill_pixels(
            self.bits, mask, np.nan_to_num(corners, False, -9, -9, -9), window.y0, window.x0
        )

    def part(self, tile: Tile) -> np.ndarray:
        """The bits of a tile that lies inside this one."""
        y0, y1, x0, x1 = tile.relative_to(self.tile)
        return self.bits[SIDE * y0 : SIDE * y1, x0:x1]


def points_in(bits: np.ndarray) -> np.ndarray:
    """How many of each cell's are covered, on (y, x)."""
    return np.bitwise_count(bits).reshape(-1, SIDE, bits.shape[1]).sum(axis=1, dtype=np.int64)
