"""Where the cells lie: even over a tile, then growing out to ground that has faded to level."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atlas.wind.flow.rans._mesh import Columns, centres
from atlas.wind.geometry._grid import Bounds, Grid, bounds_of, outline, widened

Sampler = Callable[[Grid], np.ndarray]
"""Gives a surface's mean over each cell."""

_GROWTH, _LEVEL_GROWTH = 1.2, 1.4
_SIDES = 0.75, 1.0
"""Of the cell size, along the wind and across. Short cells let the wind leave a brink."""
_SPARE_CELLS, _FEWEST_CELLS = 3, 24
"""Of even size: beyond each side of a tile, and in all."""
_LOWEST_NODE = 1 / 25
"""Of the lowest height that is asked for. From a higher one, lees come out too fast."""
_MARGIN_CELLS, _MARGIN_RELIEFS, _WIDEST_MARGIN = 100, 20, 20_000.0


class Site(NamedTuple):
    """What all tiles and directions of an area share, so that they solve one problem."""

    bounds: Bounds
    origin: tuple[float, float]
    """A corner of the even cells, so that they lie alike however an area is bounded or tiled."""
    margin: float
    datum: float
    """The elevation of the level ground beyond the margin."""
    levels: np.ndarray
    inflow_roughness: float


def _kept(bounds: Bounds, margin: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The share of the relief that stays: all in the margin's inner half, and none at its end."""
    away = np.hypot(x - np.clip(x, *bounds[::2]), y - np.clip(y, *bounds[1::2]))
    return np.cos(np.clip((away / margin - 0.5) / 0.4, 0, 1) * np.pi / 2) ** 2


def _around(bounds: Bounds, margin: float) -> Grid:
    west, south, east, north = wide = widened(bounds, margin)
    # Finer than the ring in which the ground fades, however long the area.
    step = min(max(east - west, north - south) / 256, margin / 8)
    return Grid.covering(wide, step, (west + east) / 2, (south + north) / 2)


def margin_for(elevation: Sampler, bounds: Bounds, cell: float, height: float) -> float:
    """Wide enough for the ground to fade gently, and for the wind to forget that it did."""
    margin = max(_MARGIN_CELLS * cell, _MARGIN_RELIEFS * height)
    for _ in range(2):
        relief = float(np.ptp(elevation(_around(bounds, margin))))
        margin = min(max(margin, _MARGIN_RELIEFS * relief), _WIDEST_MARGIN)
    return margin


def survey(
    elevation: Sampler,
    bounds: Bounds,
    origin: tuple[float, float],
    margin: float,
    lowest_height: float,
    roughness: float,
) -> Site:
    grid = _around(bounds, margin)
    ground, kept = elevation(grid), _kept(bounds, margin, *grid.points())
    # At this level the fading cuts as much as it fills.
    datum = np.average(ground, weights=(1 - kept) * (kept > 1e-6))
    # A lower lid would squeeze the wind over the hills.
    lid = max(margin, 5 * float(np.ptp(ground)))
    first = max(_LOWEST_NODE * lowest_height, roughness) + roughness
    count = math.ceil(math.log(lid / first, _LEVEL_GROWTH)) + 1
    levels = first * _LEVEL_GROWTH ** np.arange(count + 1) - roughness
    return Site(bounds, origin, margin, float(datum), levels, roughness)


def _edges(even: np.ndarray, whole: np.ndarray, cell: float, margin: float) -> np.ndarray:
    """Even cells over the span of the first places, then growing ones past the second."""
    first, last = math.floor(even.min() / cell + 1e-6), math.ceil(even.max() / cell - 1e-6)
    spare = max(_SPARE_CELLS, (_FEWEST_CELLS - last + first) // 2)
    inner = cell * np.arange(first - spare, last + spare + 1)
    steps = np.cumsum(cell * _GROWTH ** np.arange(1, 200))
    before, after = (
        steps[: np.searchsorted(steps, gap + margin) + 1]
        for gap in (inner[0] - whole.min(), whole.max() - inner[-1])
    )
    return np.concatenate([inner[0] - before[::-1], inner, inner[-1] + after])


def _smoothed(surface: Sampler, x: np.ndarray, y: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Values at places, each a mean over about its own size."""
    octave, values = np.log2(size / size.min()).round(6), np.zeros(x.shape)
    for number in range(math.ceil(octave.max()) + 1):
        weight = 1 - np.abs(octave - number)
        here = weight > 0
        grid = Grid.covering(bounds_of(x[here], y[here]), size.min() * 2**number)
        values[here] += weight[here] * grid.interpolate(surface(grid), x[here], y[here])
    return values


class Layout:
    """The mesh of one tile, for the wind from one direction in degrees from grid north."""

    def __init__(self, site: Site, tile: Grid, direction: float) -> None:
        self.site, self.tile, self.direction = site, tile, direction
        east, north = -math.sin(math.radians(direction)), -math.cos(math.radians(direction))
        self._turn = np.array([[east, north], [-north, east]])
        even, whole = (self.to_mesh(*outline(bounds)) for bounds in (tile.bounds, site.bounds))
        self.along, self.across = (
            _edges(even[axis], whole[axis], side * tile.step, site.margin)
            for axis, side in enumerate(_SIDES)
        )

    @property
    def cells(self) -> int:
        return (len(self.along) - 1) * (len(self.across) - 1) * (len(self.site.levels) - 1)

    def to_mesh(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Along and across, on a first axis."""
        away = [x - self.site.origin[0], y - self.site.origin[1]]
        return np.einsum("ij,j...->i...", self._turn, away)

    def to_map(self, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        x, y = np.einsum("ji,j...->i...", self._turn, np.broadcast_arrays(along, across))
        return np.array([x + self.site.origin[0], y + self.site.origin[1]])

    def columns(self, elevation: Sampler, log_roughness: Sampler) -> Columns:
        site, (x, y, size) = self.site, self._places(self.along, self.across)
        # Averaged over more, a cliff's brink is too round for the wind to leave it.
        relief = _smoothed(elevation, x, y, size / 3) - site.datum
        *middles, size = self._places(centres(self.along), centres(self.across))
        logs = _smoothed(log_roughness, middles[0], middles[1], size / 2)
        ground = relief * _kept(site.bounds, site.margin, x, y), np.exp(logs)
        return Columns(self.along, self.across, *ground, site.levels, site.inflow_roughness)

    def _places(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, ...]:
        """x, y, and the longer side of the cells there."""
        size = np.maximum.outer(np.gradient(along), np.gradient(across))
        return *self.to_map(along[:, None], across), size
