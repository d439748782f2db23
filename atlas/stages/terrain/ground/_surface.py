"""A map of elevation or roughness, sampled on any grid of a frame, whatever its own projection.

Holes are filled smoothly, and beyond its edges a map goes on as it ends.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile, regular_tiles
from atlas.formats.gis._raster import Raster
from atlas.wind.flow._linear import REACH
from atlas.wind.geometry._crs import Places, in_degrees, same_crs
from atlas.wind.geometry._frame import Frame, project
from atlas.wind.geometry._grid import (
    Bounds,
    Grid,
    bilinear,
    block_mean,
    fill_smoothly,
    outline,
    upsample,
    widened,
)
from atlas.wind.geometry._locate import near_longitude

DEEPEST_FILL = 200.0
"""Metres from real values, or two cells if that is more, beyond which a hole stays unknown."""
_MAX_MAP_CELLS = 50_000_000_000
_OVERVIEW_CELLS = 16_000_000
_READ_SIDE = 2048
_MOST_PARTS = 3
_SPLINE_MARGIN = 10
_EXACT_EVERY = 2000.0

Convert = Callable[[np.ndarray], np.ndarray]


class Surface(Protocol):
    def sample(self, grid: Grid) -> np.ndarray:
        """The mean over each cell."""
        ...


class Uniform(NamedTuple):
    value: float

    def sample(self, grid: Grid) -> np.ndarray:
        return np.full(grid.shape, self.value, np.float32)


class Raised(NamedTuple):
    ground: Surface
    displacement: Surface

    def sample(self, grid: Grid) -> np.ndarray:
        return self.ground.sample(grid) + self.displacement.sample(grid)


class Overgrown(NamedTuple):
    """``ground``, but for the ``share`` of each cell that is covered, which adds ``cover``."""

    ground: Surface
    share: Surface
    cover: Surface

    def sample(self, grid: Grid) -> np.ndarray:
        return (1 - self.share.sample(grid)) * self.ground.sample(grid) + self.cover.sample(grid)


class Footprint:
    """Where a raster's cells lie in a frame. Indices are those of cell centres."""

    def __init__(self, raster: Raster, frame: Frame) -> None:
        self.raster, self.frame = raster, frame

    def places(self, row: np.ndarray, column: np.ndarray) -> Places:
        return self.frame.from_crs(self.raster.crs, *_place(self.raster, row + 0.5, column + 0.5))

    def indices(self, x: np.ndarray, y: np.ndarray) -> Places:
        x, y = project(self.frame.crs, self.raster.crs, x, y)
        if in_degrees(self.raster.crs):
            x = near_longitude(x, centre_of(self.raster)[0])
        t = ~self.raster.transform
        return t.d * x + t.e * y + t.f - 0.5, t.a * x + t.b * y + t.c - 0.5

    def grid_indices(self, grid: Grid) -> Places:
        if same_crs(self.frame.crs, self.raster.crs) or grid.step >= _EXACT_EVERY:
            return self.indices(*grid.points())
        sparse = Grid.covering(grid.bounds, _EXACT_EVERY).padded(2)
        row, column = upsample(np.array(self.indices(*sparse.points())), sparse, grid)
        return row, column

    def _within(self, row: np.ndarray, column: np.ndarray, slack: float) -> np.ndarray:
        rows, columns = self.raster.shape
        inside = (row >= -slack) & (row <= rows - 1 + slack)
        return inside & (column >= -slack) & (column <= columns - 1 + slack)

    def covers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._within(*self.indices(x, y), slack=0.51)

    def nearest_inside(self, x: np.ndarray, y: np.ndarray) -> Places:
        (row, column), (rows, columns) = self.indices(x, y), self.raster.shape
        return self.places(np.clip(row, 0, rows - 1), np.clip(column, 0, columns - 1))

    def window(self, bounds: Bounds) -> Tile:
        """The cells round some bounds; at least one."""
        return _window(*self.indices(*outline(bounds)), 1, self.raster.shape)

    def cell_sides(self, x: float, y: float) -> tuple[float, float]:
        """The shorter and the longer, in metres, near a place."""
        row, column = self.indices(np.array(x), np.array(y))
        xs, ys = self.places(row + np.array([0, 1, 0]), column + np.array([0, 0, 1]))
        sides = np.hypot(xs[1:] - xs[0], ys[1:] - ys[0]).round(6)
        return float(sides.min()), float(sides.max())

    def middle(self) -> tuple[float, float]:
        """Or the frame's origin, for a map so wide that the frame cannot hold its middle."""
        place = self.frame.from_crs(self.raster.crs, *centre_of(self.raster))
        x, y = np.nan_to_num(place, posinf=0, neginf=0)
        return float(x), float(y)

    def extent(self) -> str:
        """For messages."""
        rows, columns = self.raster.shape
        x, y = self.places(*outline((-0.5, -0.5, rows - 0.5, columns - 0.5)))
        return f"x {x.min():.0f} to {x.max():.0f} and y {y.min():.0f} to {y.max():.0f}"


def _place(raster: Raster, down: Any, across: Any) -> tuple[Any, Any]:
    t = raster.transform
    return t.a * across + t.b * down + t.c, t.d * across + t.e * down + t.f


def centre_of(raster: Raster) -> tuple[float, float]:
    return _place(raster, raster.shape[0] / 2, raster.shape[1] / 2)


def _window(row: np.ndarray, column: np.ndarray, margin: int, shape: tuple[int, ...]) -> Tile:
    ends = []
    for index, size in zip((row, column), shape, strict=True):
        low, high = np.clip([index.min(), index.max()], 0, size - 1)
        ends += [max(math.floor(low) - margin, 0), min(math.ceil(high) + 1 + margin, size)]
    return Tile(*ends)


class _Overview(NamedTuple):
    factor: int
    values: np.ndarray
    holes: np.ndarray | None
    """The share of each cell that was filled."""
    unknown: np.ndarray | None


class MapSurface(Footprint):
    """The part of a raster that matters to the flow within ``bounds``. It is read on first use."""

    def __init__(
        self, raster: Raster, frame: Frame, bounds: Bounds, convert: Convert, *, smooth: bool
    ) -> None:
        super().__init__(raster, frame)
        self._convert, self._smooth = convert, smooth
        self._part = self.window(widened(bounds, REACH))
        if self._part.cells > _MAX_MAP_CELLS:
            raise InputError(
                f"{raster.name} has {self._part.cells:,} cells near the area, and the limit "
                f"is {_MAX_MAP_CELLS:,}. Resample it to larger cells."
            )
        middle = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
        self.resolution, self._long_side = self.cell_sides(*middle)
        self._levels: dict[int, np.ndarray] = {}

    def forget(self) -> None:
        self._levels.clear()
        vars(self).pop("_overview", None)

    def _read(self, tile: Tile, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """Block means and the shares of holes, for a tile counted in blocks of the part."""
        means, holes = np.zeros((2, *tile.shape), np.float32)
        side, part = max(_READ_SIDE // factor, 1), self._part
        for piece in regular_tiles(tile.shape, (side, side)):
            rows = [min(part.y0 + (tile.y0 + n) * factor, part.y1) for n in piece[:2]]
            columns = [min(part.x0 + (tile.x0 + n) * factor, part.x1) for n in piece[2:]]
            values = self._convert(self.raster.read(Tile(*rows, *columns)))
            means[piece.slices] = block_mean(values, factor)
            if (missing := np.isnan(values)).any():
                holes[piece.slices] = block_mean(missing.astype(np.float32), factor)
        return means, holes

    def _shape_at(self, factor: int) -> tuple[int, int]:
        return -(-self._part.shape[0] // factor), -(-self._part.shape[1] // factor)

    @cached_property
    def _overview(self) -> _Overview:
        from scipy.ndimage import distance_transform_edt

        factor = 2 ** max(math.ceil(math.log(self._part.cells / _OVERVIEW_CELLS, 4)), 0)
        rows, columns = self._shape_at(factor)
        values, holes = self._read(Tile(0, rows, 0, columns), factor)
        if not holes.any():
            return _Overview(factor, values, None, None)
        missing = np.isnan(values)
        if missing.all():
            raise InputError(
                f"{self.raster.name} has no usable values in or near the area, only holes. "
                "Check its units and its no-data value, or give a map that covers the area."
            )
        deepest = max(DEEPEST_FILL / (self._long_side * factor), 2.0)
        unknown = distance_transform_edt(missing) > deepest
        return _Overview(factor, fill_smoothly(values), holes, unknown)

    def _in_blocks(self, row: np.ndarray, column: np.ndarray, factor: int) -> Places:
        rows, columns = self._shape_at(factor)
        row, column = (row - self._part.y0 + 0.5) / factor, (column - self._part.x0 + 0.5) / factor
        return np.clip(row - 0.5, 0, rows - 1), np.clip(column - 0.5, 0, columns - 1)

    def _filled(self, tile: Tile, factor: int) -> np.ndarray:
        overview = self._overview
        if factor >= overview.factor:
            if factor not in self._levels:
                self._levels[factor] = block_mean(overview.values, factor // overview.factor)
            return self._levels[factor][tile.slices]
        values = self._read(tile, factor)[0]
        rows, columns = np.nonzero(np.isnan(values))
        at = (np.array([rows + tile.y0, columns + tile.x0]) + 0.5) * factor / overview.factor - 0.5
        values[rows, columns] = bilinear(overview.values, *at)
        return values

    def sample(self, grid: Grid) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        parts = min(max(round(grid.step / self.resolution), 1), _MOST_PARTS)
        factor = 2 ** max(math.floor(math.log2(grid.step / parts / self._long_side) + 0.5), 0)
        row, column = self._in_blocks(*self.grid_indices(grid.subdivided(parts)), factor)
        tile = _window(row, column, _SPLINE_MARGIN, self._shape_at(factor))
        # Straight lines between coarse cells would leave kinks, which the flow would feel.
        order = 3 if self._smooth and parts == 1 else 1
        at = [row - tile.y0, column - tile.x0]
        values = map_coordinates(self._filled(tile, factor), at, float, order, mode="nearest")
        return values.reshape(grid.ny, parts, grid.nx, parts).mean(axis=(1, 3)).astype(np.float32)

    def known(self, grid: Grid) -> np.ndarray:
        """Which points are on the map, and not deep in a hole."""
        row, column = self.grid_indices(grid)
        inside, overview = self._within(row, column, slack=0.52), self._overview
        if overview.unknown is None:
            return inside
        nearest = np.rint(self._in_blocks(row, column, overview.factor)).astype(np.intp)
        return inside & ~overview.unknown[nearest[0], nearest[1]]

    def hole_share(self, grid: Grid) -> float:
        """How much of the map under a grid was filled in."""
        if (holes := self._overview.holes) is None:
            return 0.0
        at = self._in_blocks(*self.indices(*outline(grid.bounds)), self._overview.factor)
        return float(holes[_window(*at, 0, holes.shape).slices].mean())
