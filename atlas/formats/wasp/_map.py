"""WAsP ``.map``: height contours, and lines with a roughness length on either side."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.gis._raster import Raster, crs_beside, grid_transform, parse_crs
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines, split_words
from atlas.wind.geometry._contours import grid_contours, grid_sides
from atlas.wind.geometry._grid import Grid, bounds_of, widened

_MAX_BYTES = 200_000_000
_MAX_POINTS = 10_000_000
_MAX_EXTENT = 2_000_000.0
_GRID_CELLS = 4_000_000
_FIXED_POINT = ["x of the fixed point", "its y", "its x in metres", "its y in metres"]
_UTM = re.compile(r"UTM.*?\b([NS])\b\W*hemisph.*?Zone\s*(\d\d?)\b.*WGS\W*(19)?84", re.IGNORECASE)
_CODE = re.compile(r"\+proj=\S+(\s+\+\S+)*|EPSG:\d+")


class WaspMap(NamedTuple):
    """Lines are (point, x and y) in metres."""

    name: str
    crs: str | None
    contours: list[tuple[np.ndarray, float]]
    changes: list[tuple[np.ndarray, tuple[float, float]]]
    """With the roughness length to the left and to the right."""

    def elevation(self) -> Raster:
        """The contours on a grid, which is made when it is first read."""
        if not self.contours:
            raise InputError(f"{self.name} holds no height contours. Give an elevation map.")
        lines, heights = zip(*self.contours, strict=True)
        return self._raster(lines, 0, lambda grid: grid_contours(lines, heights, grid))

    def roughness(self) -> Raster:
        if not self.changes:
            raise InputError(f"{self.name} holds no roughness lines. Give a roughness length.")
        lines, sides = zip(*self.changes, strict=True)
        every = [line for line, _ in (*self.contours, *self.changes)]
        return self._raster(every, 4, lambda grid: grid_sides(lines, np.array(sides), grid))

    def _raster(
        self, lines: Sequence[np.ndarray], margin: int, make: Callable[[Grid], np.ndarray]
    ) -> Raster:
        """A grid that covers the lines, with ``margin`` cells round them."""
        bounds = bounds_of(*np.concatenate(lines).T)
        width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
        if not 10 < max(width, height) < _MAX_EXTENT:
            raise InputError(
                f"{self.name} spans {width:g} by {height:g}, which is no map in metres. Look for "
                "a stray point; if it is in degrees, project it first."
            )
        step = 5.0 * max(math.ceil(math.sqrt(width * height / _GRID_CELLS) / 5), 1)
        grid = Grid.covering(widened(bounds, margin * step), step)

        @functools.cache
        def values() -> np.ndarray:
            try:
                return make(grid)
            except ValueError as error:
                raise InputError(f"{self.name}: {error}. Give a map of an area.") from error

        transform = grid_transform(grid)
        return Raster(self.name, grid.shape, transform, self.crs, lambda t: values()[t.slices])


def read_map(path: AnyPath) -> WaspMap:
    """The lines, with the header's scales applied. The CRS is a ``.prj``'s, else the title's."""
    lines = Lines(read_text(path, max_bytes=_MAX_BYTES), path)
    title = lines.title()
    found = WaspMap(str(path), crs_beside(path) or _crs_in(title, path), [], [])
    to_metres = _plane_transform(lines)
    scale, offset = lines.numbers(["height scale", "height offset"], exact=True)
    lines.within(scale, "height scale", 1e-6, 1e6)
    while lines.peek() is not None:
        *values, count = _record_header(lines)
        line = to_metres(_points(lines, lines.count(count, "number of points", _MAX_POINTS)))
        if len(line) > 1:
            line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
        if len(values) % 2:
            found.contours.append((line, scale * (values[-1] + offset)))
        if len(values) > 1 and len(line) > 1:
            found.changes.append((line, (values[0], values[1])))
    return found


def _crs_in(title: str, path: AnyPath) -> str | None:
    if utm := _UTM.search(title):
        code = (32600 if utm[1].upper() == "N" else 32700) + int(utm[2])
        return parse_crs(f"EPSG:{code}", f"{path}, line 1")
    stated = _CODE.search(title)
    return parse_crs(stated[0], f"{path}, line 1") if stated else None


def _plane_transform(lines: Lines) -> Callable[[np.ndarray], np.ndarray]:
    """Two points, each in the map's units and in metres, fix a shift, a scale and a rotation."""
    # As complex numbers, x + iy, one factor both scales and rotates.
    rows = [lines.numbers(_FIXED_POINT, exact=True) for _ in range(2)]
    first, second = np.array(rows).view(complex)
    if first[0] == first[1] and second[0] == second[1]:
        return lambda points: points
    own, metric = second - first
    if not own or not metric:
        raise lines.error("the two fixed points are the same place. Correct the header.")
    return lambda points: (first[1] + (points.view(complex) - first[0]) * metric / own).view(float)


def _record_header(lines: Lines) -> list[float]:
    words = split_words(lines.take("the next line's header"))
    left, right = "roughness to the left", "roughness to the right"
    fields = {2: ["height"], 3: [left, right], 4: [left, right, "height"]}.get(len(words))
    if fields is None:
        raise lines.error(
            f"a line's header has 2, 3 or 4 numbers, and this has {len(words)}. Check the count "
            "of points in the header before it; land-cover maps must be saved as roughness."
        )
    values = lines.parse(words, [*fields, "number of points"])
    for field, value in zip(fields, values, strict=False):
        lines.within(value, field, *((-1e5, 1e5) if field == "height" else (0, 10)))
    return values


def _points(lines: Lines, count: int) -> np.ndarray:
    if (plain := lines.block(2 * count)) is not None:
        return plain.reshape(-1, 2)
    header, numbers = lines.number, list[float]()
    while len(numbers) < 2 * count:
        line = lines.take(f"the last of the {count} points that line {header} promises")
        words = split_words(line)
        numbers += lines.parse(words, ["coordinate"] * len(words))
    if len(numbers) > 2 * count:
        raise lines.error(f"there are more points than the {count} of line {header}. Correct it.")
    return np.array(numbers).reshape(-1, 2)
