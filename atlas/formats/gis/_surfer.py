"""Surfer ``.grd`` grids, in which WAsP exports elevation and flow."""

import re

import numpy as np
from affine import Affine

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.gis._geotiff import read_geotiff
from atlas.formats.gis._raster import Raster, crs_beside, raster_of
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines, parse_number, split_words

_BINARY_DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}
_BLANK = 1.7e38
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,?\d+([eE][+-]?\d+)?")
_MAX_SIDE = 100_000


def read_surfer(path: AnyPath) -> Raster:
    """A text or binary grid. Blanked nodes are NaN, and the CRS is that of a ``.prj`` beside it."""
    with open(path, "rb") as file:
        if driver := _BINARY_DRIVERS.get(file.read(4)):
            return read_geotiff(path, driver)
    lines = Lines(read_text(path), path)
    if split_words(lines.take("DSAA").upper())[:1] != ["DSAA"]:
        raise lines.error("a Surfer grid begins with DSAA. Export it as Surfer or as GeoTIFF.")
    counts = lines.numbers(["number of columns", "number of rows"], exact=True)
    columns, rows = (lines.count(n, "number of nodes", _MAX_SIDE) for n in counts)
    west, dx = _axis(lines, "x", columns)
    south, dy = _axis(lines, "y", rows)
    lines.take("the range of values")
    values = _values(lines)
    if len(values) != rows * columns:
        raise InputError(
            f"{path}, line {lines.number}: the grid ends with {len(values):,} values, and its "
            f"header promises {columns} x {rows} = {rows * columns:,}. Export it again."
        )
    values[~(np.abs(values) < _BLANK)] = np.nan
    transform = Affine(dx, 0, west - dx / 2, 0, dy, south - dy / 2)
    return raster_of(str(path), values.reshape(rows, columns), transform, crs_beside(path))


def _axis(lines: Lines, name: str, nodes: int) -> tuple[float, float]:
    low, high = lines.numbers([f"lowest {name}", f"highest {name}"], exact=True)
    if nodes < 2 or not low < high:
        raise lines.error(f"{name} must rise, over two nodes or more. Export the grid again.")
    return low, (high - low) / (nodes - 1)


def _values(lines: Lines) -> np.ndarray:
    rows = [np.empty(0, np.float32)]
    while lines.peek() is not None:
        line = lines.take("the values")
        try:
            row = np.array(line.split(), float)
        except ValueError:
            words = re.split(r"[\s;]+", line.strip(' \t,;"'))
            if not all(_DECIMAL_COMMA.fullmatch(word) for word in words):
                words = split_words(line)
            row = np.array([_number(word, lines) for word in words])
        rows.append(np.clip(row, -2 * _BLANK, 2 * _BLANK).astype(np.float32))
    return np.concatenate(rows)


def _number(word: str, lines: Lines) -> float:
    if word.replace(",", ".").startswith("1.70141") and word.endswith("38"):
        return np.nan
    if (value := parse_number(word)) is None:
        raise lines.error(f"{word[:30]!r} is not a number. Correct it, or export the grid again.")
    return value
