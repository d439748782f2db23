"""Square grids in projected metres."""

import math
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""


class Grid(NamedTuple):
    """Points ``step`` metres apart, from the south-west point ``x0, y0``. Arrays are on (y, x)."""

    x0: float
    y0: float
    step: float
    nx: int
    ny: int

    @classmethod
    def covering(cls, bounds: Bounds, step: float, x0: float = 0.0, y0: float = 0.0) -> "Grid":
        """The smallest grid that reaches all bounds, on the lattice through ``x0, y0``."""
        west, south, east, north = (np.subtract(bounds, [x0, y0, x0, y0]) / step).round(6)
        column, row = math.floor(west), math.floor(south)
        nx, ny = math.ceil(east) - column + 1, math.ceil(north) - row + 1
        return cls(x0 + column * step, y0 + row * step, step, nx, ny)

    @property
    def shape(self) -> tuple[int, int]:
        return self.ny, self.nx

    @property
    def x(self) -> np.ndarray:
        return self.x0 + self.step * np.arange(self.nx, dtype=float)

    @property
    def y(self) -> np.ndarray:
        return self.y0 + self.step * np.arange(self.ny, dtype=float)

    @property
    def bounds(self) -> Bounds:
        """Of the points, not of their cells."""
        east, north = self.x0 + self.step * (self.nx - 1), self.y0 + self.step * (self.ny - 1)
        return self.x0, self.y0, east, north

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.meshgrid(self.x, self.y)
        return x, y

    def crop(self, tile: Tile) -> "Grid":
        x0, y0 = self.x0 + tile.x0 * self.step, self.y0 + tile.y0 * self.step
        return Grid(x0, y0, self.step, tile.shape[1], tile.shape[0])

    def padded(self, cells: int) -> "Grid":
        return self.crop(Tile(-cells, self.ny + cells, -cells, self.nx + cells))

    def refined(self, factor: int) -> "Grid":
        """With ``factor - 1`` more points between neighbours."""
        nx, ny = (self.nx - 1) * factor + 1, (self.ny - 1) * factor + 1
        return Grid(self.x0, self.y0, self.step / factor, nx, ny)

    def subdivided(self, parts: int) -> "Grid":
        """The centres of ``parts`` by ``parts`` equal pieces of every cell."""
        step = self.step / parts
        shift = (self.step - step) / 2
        return Grid(self.x0 - shift, self.y0 - shift, step, self.nx * parts, self.ny * parts)

    def interpolate(self, field: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A field on (..., y, x) at places, bilinear."""
        return bilinear(field, (y - self.y0) / self.step, (x - self.x0) / self.step)


def bounds_of(x: np.ndarray, y: np.ndarray) -> Bounds:
    return float(np.min(x)), float(np.min(y)), float(np.max(x)), float(np.max(y))


def widened(bounds: Bounds, margin: float) -> Bounds:
    return bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin


def outline(bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """x and y on (side, point) along the west, south, east and north sides."""
    west, south, east, north = bounds
    x = np.linspace([west, west, east, west], [west, east, east, east], 33, axis=1)
    return x, np.linspace([south, south, south, north], [north, south, north, north], 33, axis=1)


def bilinear(field: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """A field on (..., y, x) at fractional indices, held at its edges. NaN with weight spreads."""
    sides = []
    for position, size in zip((row, column), field.shape[-2:], strict=True):
        position = np.clip(np.round(position, 6), 0, size - 1)
        low = position.astype(np.intp)
        sides.append((low, np.ceil(position).astype(np.intp), position - low))
    (south, north, up), (west, east, right) = sides
    lower = field[..., south, west] * (1 - right) + field[..., south, east] * right
    upper = field[..., north, west] * (1 - right) + field[..., north, east] * right
    return lower * (1 - up) + upper * up


def _cubic_weights(position: np.ndarray, size: int) -> np.ndarray:
    low = np.clip(np.floor(position).astype(np.intp), 1, size - 3)
    t = position - low
    weights = np.zeros((len(position), size))
    for node in range(-1, 3):
        others = [(t - other) / (node - other) for other in range(-1, 3) if other != node]
        weights[np.arange(len(position)), low + node] = np.prod(others, axis=0)
    return weights


def upsample(field: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """A smooth, finite field on (..., y, x), by cubics, on a grid that lies inside the source."""
    rows = _cubic_weights((target.y - source.y0) / source.step, source.ny)
    columns = _cubic_weights((target.x - source.x0) / source.step, source.nx)
    return rows @ field @ columns.T


def block_mean(field: np.ndarray, factor: int) -> np.ndarray:
    """Means of square blocks, leaving NaN out. The last row and column may be of smaller ones."""
    if factor == 1:
        return field
    known = np.isfinite(field)
    sums = [np.where(known, field, 0), known.astype(field.dtype)]
    for axis, size in enumerate(field.shape):
        sums = [np.add.reduceat(part, np.arange(0, size, factor), axis) for part in sums]
    with np.errstate(invalid="ignore"):
        return sums[0] / sums[1]


def fill_nearest(field: np.ndarray) -> np.ndarray:
    """NaN replaced by the nearest value."""
    from scipy.ndimage import distance_transform_edt

    missing = np.isnan(field)
    if not missing.any():
        return field
    return field[
        tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))
    ]


def fill_smoothly(field: np.ndarray) -> np.ndarray:
    """NaN replaced by a membrane stretched from the values round it, coarse scales first."""
    rows, columns = np.nonzero(np.isnan(field))
    if len(rows) in (0, field.size):
        return field
    filled = field.copy()
    coarse = fill_smoothly(block_mean(field, 2))
    filled[rows, columns] = bilinear(coarse, rows / 2 - 0.25, columns / 2 - 0.25)
    below, above = np.maximum(rows - 1, 0), np.minimum(rows + 1, field.shape[0] - 1)
    left, right = np.maximum(columns - 1, 0), np.minimum(columns + 1, field.shape[1] - 1)
    for _ in range(12):
        along = filled[below, columns] + filled[above, columns]
        filled[rows, columns] = (along + filled[rows, left] + filled[rows, right]) / 4
    return filled


class Convolver:
    """Weighted sums of a field round each point that is ``halo`` or more points from its edge."""

    def __init__(self, field: np.ndarray, halo: int) -> None:
        from scipy import fft

        self._shape = [fft.next_fast_len(size, real=True) for size in field.shape]
        self._inner = np.s_[2 * halo : field.shape[0], 2 * halo : field.shape[1]]
        self._spectrum = fft.rfft2(field.astype(float), self._shape)

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """``weights`` is a square of side ``2 halo + 1``, centred on the point."""
        from scipy import fft

        spectrum = self._spectrum * fft.rfft2(weights[::-1, ::-1], self._shape)
        return fft.irfft2(spectrum, self._shape)[self._inner]
