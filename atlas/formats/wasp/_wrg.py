"""``.wrg`` and ``.rsf``: WAsP's resource grid, and the same rows with no header."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats import _resource
from atlas.formats._resource import MAX_GRID_SIDE, ResourceGrid, ResourcePoints, Row
from atlas.formats.text._files import iterate_lines
from atlas.formats.text._lines import LARGEST_NUMBER, Lines, has_content, parse_number, split_words
from atlas.formats.text._safe import ascii_line
from atlas.formats.text._template import Column, fill, fixed
from atlas.formats.wasp._tab import MAX_SECTORS

_HEADER_FIELDS = ["Nx", "Ny", "Xmin", "Ymin", "cell size"]
_NAME_WIDTH = 10
_FIELDS = ["x", "y", "elevation", "height", "Weibull scale", "Weibull shape", "power density"]
_WIDTHS = [10, 10, 8, 5, 5, 6, 15]
_DECIMALS = [1, 1, 1, 1, 2, 3, 4]
_WIDE_HEIGHT_WIDTHS = [10, 10, 8, 6, 5, 6, 15]  # As WindFarmer writes them.
_COUNT_WIDTH = 3
_SECTOR_FIELDS = ["frequency", "Weibull scale", "Weibull shape"]
_SECTOR_WIDTHS = [4, 4, 5]
_SECTOR_FACTORS = [1000.0, 10.0, 100.0]
_SECTOR_COLUMNS = [
    Column(f"sector {field} x {factor:g} of", width, None)
    for field, width, factor in zip(_SECTOR_FIELDS, _SECTOR_WIDTHS, _SECTOR_FACTORS, strict=True)
]
_ROW_HEAD = _NAME_WIDTH + sum(_WIDTHS) + _COUNT_WIDTH
_ADVICE = " If points are left out on purpose, remove the header and name the file .rsf."
_TOUCHING_HEIGHT_AND_SCALE = re.compile(r"(?<=\s)(\d+\.\d)(\d\d\.\d\d)(?=\s)")


def wrg_header(grid: ResourceGrid) -> bytes:
    return f"{grid.nx} {grid.ny} {grid.x_min:.12g} {grid.y_min:.12g} {grid.cell:.12g}\n".encode()


def wrg_rows(points: ResourcePoints) -> bytes:
    """Rows for a ``.wrg`` or ``.rsf``. Pieces may be formatted apart and joined in order."""
    return b"".join(_format_piece(piece.without_nan()) for piece in points.pieces())


def _format_piece(points: ResourcePoints) -> bytes:
    overall = [points.x, points.y, points.elevation, points.height]
    overall += [points.scale, points.shape, points.power_density]
    # The smallest scale that the column can hold stands in for one that would round to zero.
    by_sector = [points.sector_frequency, np.maximum(points.sector_scale, 0.1), points.sector_shape]
    scaled = [values * factor for values, factor in zip(by_sector, _SECTOR_FACTORS, strict=True)]
    rows = fill(
        "{name}{overall}{count}{sectors}\n",
        name="GridPoint".ljust(_NAME_WIDTH),
        overall=fixed(overall, [*map(Column, _FIELDS, _WIDTHS, _DECIMALS)]),
        count=str(points.sector_frequency.shape[1]).rjust(_COUNT_WIDTH),
        sectors=fixed(scaled, _SECTOR_COLUMNS),
    ).encode()
    if points.names is None:
        return rows
    names = (ascii_line(name)[:_NAME_WIDTH].ljust(_NAME_WIDTH).encode() for name in points.names)
    lines = zip(names, rows.splitlines(keepends=True), strict=True)
    return b"".join(name + line[_NAME_WIDTH:] for name, line in lines)


def write_rsf(file: IO[bytes], pieces: Iterable[ResourcePoints]) -> None:
    file.writelines(wrg_rows(part) for piece in pieces for part in piece.pieces())


def read_wrg(path: AnyPath) -> tuple[ResourceGrid | None, Iterator[ResourcePoints]]:
    """The grid, if there is a header, and the rows in the file's order, a piece at a time."""
    rows = ((n, line.rstrip()) for n, line in enumerate(iterate_lines(path), 1) if _is_row(line))
    first = next(rows, None)
    if first is None:
        raise InputError(f"{path}, line 1: there are only comments. Export the file again.")
    if len(split_words(first[1])) > 7 and not str(path).lower().endswith(".wrg"):
        return None, _read_pieces(path, None, itertools.chain([first], rows))
    header = Lines(first[1], path, first[0])
    nx, ny, x_min, y_min, cell = header.numbers(_HEADER_FIELDS, exact=True)
    counts = header.count(nx, "Nx", MAX_GRID_SIDE), header.count(ny, "Ny", MAX_GRID_SIDE)
    grid = ResourceGrid(*counts, x_min, y_min, header.within(cell, "cell size", 1e-3, 1e6))
    return grid, _read_pieces(path, grid, rows)


def _is_row(line: str) -> bool:
    """A turbine may be named "#1", so a comment is known by its lack of numbers."""
    return has_content(line) or len(re.findall(r"\d+", line)) > 10


def _read_pieces(
    path: AnyPath, grid: ResourceGrid | None, rows: Iterator[Row]
) -> Iterator[ResourcePoints]:
    first = list(itertools.islice(rows, 1))
    sectors = _sector_count(path, *first[0]) if first else 0
    rows, parse = itertools.chain(first, rows), functools.partial(_points, path, sectors)
    yield from _resource.read_rows(path, rows, parse, grid, "Nx and Ny", _ADVICE)


def _points(path: AnyPath, sectors: int, rows: list[Row]) -> ResourcePoints:
    lines = [line for _, line in rows]
    names, values = _parse_aligned(lines, sectors) or _parse_each(path, rows, sectors)
    by_sector = values[:, 8:].reshape(len(rows), sectors, 3) / _SECTOR_FACTORS
    arrays = [*values[:, :7].T.copy(), *by_sector.transpose(2, 0, 1), np.array(names)]
    return ResourcePoints(*arrays)


def _free_words(line: str) -> list[str]:
    line = _TOUCHING_HEIGHT_AND_SCALE.sub(r"\1 \2", line)
    if line.count(",") >= 10 and ";" not in line and "\t" not in line:
        return [word.strip(' "') for word in line.rstrip(",").split(",")]
    return re.sub('[;"]', " ", line).split()


def _sector_count(path: AnyPath, number: int, line: str) -> int:
    """The number of sectors is the one field that says how much follows it."""
    for sectors in range(min(MAX_SECTORS, len(line) // sum(_SECTOR_WIDTHS)), 0, -1):
        end = len(line) - sectors * sum(_SECTOR_WIDTHS)
        if end >= _ROW_HEAD - _NAME_WIDTH and line[end - _COUNT_WIDTH : end] == f"{sectors:3}":
            return sectors
    words = _free_words(line)
    for sectors in range(min(MAX_SECTORS, (len(words) - 8) // 3), 0, -1):
        if parse_number(words[-3 * sectors - 1]) == sectors:
            return sectors
    raise Lines("", path, number).error(
        f"the number of sectors (columns {_ROW_HEAD - 2} to {_ROW_HEAD}) is missing, or is not "
        "followed by three values for each sector. The row may be cut short; correct it."
    )


def _all_widths(widths: list[int], sectors: int) -> list[int]:
    return [*widths, _COUNT_WIDTH, *_SECTOR_WIDTHS * sectors]


def _parse_aligned(lines: list[str], sectors: int) -> tuple[list[str], np.ndarray] | None:
    """Rows that all keep to the format's columns, at once; None if any does not."""
    # Own code, since np.genfromtxt and pandas.read_fwf take fifteen times as long.
    text, length = "".join(lines), _ROW_HEAD + sectors * sum(_SECTOR_WIDTHS)
    if not text.isascii() or set(map(len, lines)) != {length}:
        return None
    table = np.frombuffer(text.encode(), np.uint8).reshape(-1, length)
    widths = _all_widths(_WIDTHS, sectors)
    ends = _NAME_WIDTH + np.cumsum(widths)
    # From the number of sectors on, each field is digits alone, flush with its right edge.
    tail = table[:, _ROW_HEAD - _COUNT_WIDTH :]
    is_digit, is_space = tail - ord("0") < 10, tail == ord(" ")
    gaps = is_digit[:, :-1] & is_space[:, 1:]
    gaps[:, ends[7:-1] - ends[6] - 1] = False
    if gaps.any() or not (is_digit | is_space).all() or (table[:, ends - 1] == ord(" ")).any():
        return None
    values = np.zeros((len(ends), len(lines)))
    digits = (table & 15).T.copy()  # A space gives zero.
    for field, (end, width) in enumerate(zip(ends, widths, strict=True)):
        if field >= len(_WIDTHS):
            values[field] = 10.0 ** np.arange(width)[::-1] @ digits[end - width : end]
            continue
        try:
            values[field] = table[:, end - width : end].copy().view(f"S{width}")[:, 0].astype(float)
        except ValueError:
            return None
    if not (np.abs(values[:7]) < LARGEST_NUMBER).all() or (values[7] != sectors).any():
        return None
    return [line[:_NAME_WIDTH].strip() for line in lines], values.T


def _cut(line: str, widths: list[int]) -> list[str]:
    """The name and the fields, counted from the right, since names vary in bytes and letters."""
    ends = list(itertools.accumulate(widths, initial=len(line) - sum(widths)))
    if ends[0] < 0:
        return []
    return [line[start:end] for start, end in itertools.pairwise([0, *ends])]


def _split_row(line: str, sectors: int) -> list[str]:
    """The name and the fields: by columns where the row keeps to them, else at separators."""
    known_widths = _all_widths(_WIDTHS, sectors), _all_widths(_WIDE_HEIGHT_WIDTHS, sectors)
    for widths in known_widths:
        cells = _cut(line, widths)
        if cells and all(parse_number(cell.lstrip()) is not None for cell in cells[1:]):
            return cells
    # A row that begins in the columns but is short or garbled must not be read another way.
    for widths in known_widths:
        cells = _cut(line.ljust(_NAME_WIDTH + sum(widths)), widths)
        if len(cells[0]) == _NAME_WIDTH and cells[8] == f"{sectors:3}":
            return cells
    words, count = _free_words(line), 8 + 3 * sectors
    return [" ".join(words[:-count]), *words[-count:]] if len(words) >= count else []


def _parse_each(path: AnyPath, rows: list[Row], sectors: int) -> tuple[list[str], np.ndarray]:
    fields = [*_FIELDS, "number of sectors"]
    fields += [f"{field} of sector {n + 1}" for n in range(sectors) for field in _SECTOR_FIELDS]
    names, values = [], []
    for number, line in rows:
        place = Lines("", path, number)
        name, *cells = _split_row(line, sectors) or [""]
        if not cells or (cells[-1].endswith(" ") and cells[-1].strip()):
            raise place.error(
                f"the row does not hold all {len(fields)} numbers, up to the {fields[-1]}. "
                "It may be cut short; correct it."
            )
        values.append(place.parse([cell.strip() for cell in cells], fields, first_field=2))
        place.within(values[-1][7], fields[7], sectors, sectors)
        names.append(name.strip())
    return names, np.array(values)
