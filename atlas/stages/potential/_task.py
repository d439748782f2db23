"""The task that finds what remains of one tile's land, and which cells of wind it lies in."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from affine import Affine

from atlas._mesh import Tile
from atlas.formats.gis._raster import Raster
from atlas.publish._finest import cells_holding
from atlas.publish._resample import OUTSIDE
from atlas.publish._stores import StoreReader
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.stages.terrain.ground._surface import Footprint
from atlas.store._location import Location
from atlas.wind.geometry._cover import POINTS_A_CELL, Cover, points_in
from atlas.wind.geometry._crs import to_degrees
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._grid import Grid

Arrays = dict[str, np.ndarray]
_SHIFTS = (0, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)
"""To a cell's centre and corners, in half cells east and north."""


class Rule(NamedTuple):
    """What a worker needs of an exclusion, besides its shapes or pixels."""

    buffer: float = 0.0
    outside: bool = False
    raster: tuple[tuple[int, int], Affine, str | None] | None = None
    """Its shape, transform and CRS."""


class Wind(NamedTuple):
    """A store, with the heights of the mean speed and of the first turbine's energy."""

    store: Location
    height: float
    hub: float


class PotentialTask(NamedTuple):
    crs: str
    grid: Grid
    tile: Tile
    areas: dict[int, Tile]
    """By number, the part of the tile that each may cover."""
    rules: list[Rule]
    winds: dict[int, Wind]
    """By number, finest first."""
    min_speed: float
    posed_file: Location
    """Holds ``area N`` with each one's edges, and ``N name`` with what each exclusion posed."""
    result_file: Location


def _border(mask: np.ndarray, window: Tile, footprint: Footprint) -> np.ndarray:
    """The pixels' edges round a mask, in metres on (edge, x0 y0 x1 y1)."""
    parts = []
    for axis in (0, 1):
        changes = np.argwhere(np.diff(mask, axis=axis, prepend=False, append=False))
        row, column = (changes + window[::2] - 0.5).T
        ends = *footprint.places(row, column), *footprint.places(row + axis, column + 1 - axis)
        parts.append(np.column_stack(ends))
    return np.vstack(parts)


def _add_raster(cover: Cover, task: PotentialTask, rule: Rule, posed: Arrays) -> np.ndarray:
    """Gives the cells whose centres the raster cannot judge."""
    assert rule.raster
    footprint = Footprint(Raster("", *rule.raster, np.empty), Frame(task.crs))
    (y0, y1, x0, x1), window = task.tile, Tile(*posed["window"].tolist())
    x, y = task.grid.crop(Tile(y0, y1 + 1, x0, x1 + 1)).points()
    corners = np.add(footprint.indices(x - task.grid.step / 2, y - task.grid.step / 2), 0.5)
    cover.add_pixels(posed["excluded"], window, corners)
    if rule.buffer:
        cover.add_near(_border(posed["excluded"], window, footprint), rule.buffer)
    centres = np.floor((corners[:, 1:, 1:] + corners[:, :-1, :-1]) / 2)
    row, column = (
        np.clip(np.nan_to_num(index) - first, -1, size).astype(int) + 1
        for index, first, size in zip(centres, window[::2], window.shape, strict=True)
    )
    return np.pad(posed["unknown"], 1, constant_values=True)[row, column]


def _excluded(task: PotentialTask, rule: Rule, posed: Arrays) -> tuple[Cover, np.ndarray]:
    cover, unknown = Cover(task.grid, task.tile), np.zeros(task.tile.shape, bool)
    if rule.raster:
        unknown = _add_raster(cover, task, rule, posed)
    else:
        cover.add_polygons(posed["rings"])
        cover.add_near(posed["lines"], rule.buffer)
    if rule.outside:
        np.invert(cover.bits, out=cover.bits)
    return cover, unknown


def _wind_cells(task: PotentialTask, land: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell with some points of ``land``: the finest grid, its cell, and the mean speed.

    They are those at the centre. On the areas' rim, that may lie outside, and a corner stands in.
    """
    (x, y), stores = task.grid.crop(task.tile).points(), functools.cache(StoreReader)
    (grids, cells), speeds = np.full((2, *x.shape), OUTSIDE), np.full(x.shape, np.nan, "f4")
    for shift, (number, (location, height, hub)) in itertools.product(_SHIFTS, task.winds.items()):
        lacking = (grids == OUTSIDE) & (land > 0) & ((land < POINTS_A_CELL) | (shift == 0))
        if not lacking.any():
            continue
        store, at = stores(location), (x + 1j * y + shift * task.grid.step / 2)[lacking]
        own = cells_holding(store, *to_degrees(task.crs, at.real, at.imag))
        energy = [name for name in ("best_capacity_factor", "capacity_factor") if name in store][:1]
        fields = store.cells(["mean_speed"], store.heights.index(height), own)
        fields |= store.cells(energy, store.heights.index(hub), own)
        known = np.isfinite(sum(fields.values()))
        grids[lacking] = np.where(known, number, OUTSIDE)
        cells[lacking] = np.where(known, own, OUTSIDE)
        speeds[lacking] = np.where(known, fields["mean_speed"], np.nan)
    return grids, cells, speeds


def summed(keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The distinct rows of ``keys`` in order, each with the sum of its counts in a last column."""
    order = np.lexsort(keys.T[::-1])
    firsts = np.flatnonzero(np.diff(keys[order], axis=0, prepend=OUTSIDE - 1).any(axis=1))
    return np.column_stack([keys[order[firsts]], np.add.reduceat(counts[order], firsts)])


class _Land:
    """One area's points in a tile, as the exclusions take them."""

    def __init__(self, task: PotentialTask, number: int, edges: np.ndarray) -> None:
        self._whole = Cover(task.grid, task.areas[number])
        self._whole.add_polygons(edges)
        self._left, self.points = self._whole.bits.copy(), points_in(self._whole.bits)
        self.at = self._whole.tile.relative_to(task.tile).slices
        self.taken = np.zeros((len(task.rules) + 1, 3), np.int64)

    def exclude(self, number: int, cover: Cover) -> None:
        bits = cover.part(self._whole.tile)
        both = self._whole.bits, self._left
        self.taken[number, :2] = [np.bitwise_count(own & bits).sum() for own in both]
        self._left &= ~bits

    def remaining(self, is_calm: np.ndarray, unknowns: list[np.ndarray]) -> np.ndarray:
        """Each cell's points, once the calm cells have gone too."""
        left, calm = points_in(self._left), is_calm[self.at]
        self.taken[-1, :2] = self.points[calm].sum(), left[calm].sum()
        left[calm] = 0
        self.taken[:-1, 2] = [left[unknown[self.at]].sum() for unknown in unknowns]
        return left


def find_available(task: PotentialTask) -> None:
    """Write the tile's results. They count sample points, so they add up the same in any order.

    ``share``   of each cell that is available; NaN outside the areas, and without wind
    ``areas``   their numbers, and in ``land`` their points
    ``taken``   on (area, exclusion, alone | in order | unjudged), with the mean speed last
    ``cells``   rows of grid, cell, area and the points that remain; without wind, ``OUTSIDE``
    """
    posed, every = load_arrays(task.posed_file), np.zeros(task.tile.shape, np.int64)
    lands = [_Land(task, number, posed[f"area {number}"]) for number in task.areas]
    for land in lands:
        every[land.at] += land.points
    unknowns = []
    for n, rule in enumerate(task.rules):
        own = {key.split()[1]: posed[key] for key in posed if key.startswith(f"{n} ")}
        cover, unknown = _excluded(task, rule, own)
        unknowns.append(unknown)
        for land in lands:
            land.exclude(n, cover)
    grids, cells, speeds = _wind_cells(task, every)
    is_calm, remaining, rows = speeds < np.float32(task.min_speed), 0 * every, []
    for number, land in zip(task.areas, lands, strict=True):
        left = land.remaining(is_calm, unknowns)
        some = left > 0
        keys = grids[land.at][some], cells[land.at][some], np.full(some.sum(), number)
        rows.append(summed(np.column_stack(keys), left[some]))
        remaining[land.at] += left
    is_known = (every > 0) & ((grids != OUTSIDE) | (remaining == 0))
    results = {
        "share": np.where(is_known, remaining / POINTS_A_CELL, np.nan).astype(np.float32),
        "areas": np.array(list(task.areas)),
        "land": np.array([land.points.sum() for land in lands]),
        "taken": np.array([land.taken for land in lands]),
        "cells": np.vstack(rows),
    }
    save_arrays(task.result_file, results)
