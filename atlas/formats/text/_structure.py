"""Find the table in a text: its separator, its header and where its rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from atlas.formats.text._cells import is_gap, is_value, name_key, plain_text

Known = Callable[[str], bool]

_SPACES, _SPACES_AROUND_TIMES = "spaces", "spaces around time stamps"
BY_SPACES = (_SPACES, _SPACES_AROUND_TIMES)
_SEPARATORS = ("\t", ";", "|", ",", *BY_SPACES)
_WORD = r'"[^"]*"|\S+(?:\s+[(\[][^)\]]{0,20}[)\]])?'
_WORDS = {
    _SPACES: re.compile(_WORD),
    _SPACES_AROUND_TIMES: re.compile(rf"\d[-/.\d]{{5,9}}\s+\d{{1,2}}:\S+(?: [AP]M)?|{_WORD}"),
}
_UNIT = re.compile(
    r"[(\[].*|.*(m/s|/sec|°).*|-|%|m|km|s|deg.*|met(er|re)s?.*|mph|km/h|kts?|knots?|units?:?|"
    r"kn|knoten|km ?[/h].*|m ?s\^?-1|m/秒|mi/h|ft/s|bft|stundenkilometer|grad|rad|ノット|16方位|"
    r"ft|feet|[km]?w|hz|[^\W\d]+/[^\W\d]+|[\d.]+ ?(m|ft)|"
    r"avg|smp|ts|utc|yyyy.*|(dd|tt).mm.*|度|分|風向|品質情報",
    re.IGNORECASE,
)
HEIGHT_LABELS = ("height", "heights", "höhe", "高さ")
_ROW_LABELS = ("unit", "units", "einheit", "単位", *HEIGHT_LABELS)
_MAX_HEADER_ROWS = 8


class Structure(NamedTuple):
    """Positions count the text's records, blank ones left out."""

    separator: str
    header: int | None
    first_row: int
    width: int
    rows: int
    """How many of the sampled records fit."""
    known_names: int


def split_records(records: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each record, not yet trimmed."""
    for record in records:
        if separator in _WORDS:
            yield [word.strip('"') for word in _WORDS[separator].findall(record)]
        elif '"' in record:
            yield next(csv.reader([record], delimiter=separator, skipinitialspace=True))
        else:
            yield record.split(separator)


def cells_as_record(cells: Iterable[object]) -> str:
    """A tab-separated record that ``split_records`` takes apart again."""
    texts = (
        f"{cell:.15g}"
        if isinstance(cell, float)
        else " ".join(str("" if cell is None else cell).split())
        for cell in cells
    )
    return "\t".join('"' + x.replace('"', '""') + '"' if '"' in x else x for x in texts)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def header_cells(record: str, separator: str) -> list[str]:
    """A header may be written as a comment."""
    text = re.sub(r"^\s*#+ *(?=[^\s,;|])", "", record)
    return [" ".join(cell.split()) for cell in next(split_records([text], separator))]


class _Row(NamedTuple):
    cells: list[str]
    width: int
    filled: int
    has_value: bool


def _classify(record: str, separator: str) -> _Row:
    cells = header_cells(record, separator)
    return _Row(cells, filled_width(cells), sum(map(bool, cells)), any(map(is_value, cells)))


def _could_name(row: _Row, known: Known, numeric_names: bool) -> bool:
    if row.filled < 2 or row.cells[0].endswith(":"):
        return False
    if not row.has_value:
        return True
    whole = all(plain_text(cell).isdigit() for cell in row.cells if is_value(cell))
    return numeric_names and whole and (not row.cells[0] or known(row.cells[0]))


def _continues_header(row: _Row) -> bool:
    """Units and the like. A row of data that lacks its numbers must not pass for one."""
    if name_key(row.cells[0]) in _ROW_LABELS:
        return True
    if row.has_value or any(is_gap(cell) for cell in row.cells if cell not in ("", "-")):
        return False
    return not row.cells[0] or any(_UNIT.fullmatch(plain_text(cell)) for cell in row.cells)


def _fits(row: _Row, header: _Row, separator: str) -> bool:
    if separator in BY_SPACES:
        return row.width == header.width
    return header.width / 2 < len(row.cells) and row.width <= len(header.cells)


def _with_header(
    rows: list[_Row], separator: str, known: Known, numeric_names: bool
) -> Iterator[Structure]:
    for at, header in enumerate(rows):
        if not _could_name(header, known, numeric_names):
            continue
        first = at + 1
        while first < len(rows) and _continues_header(rows[first]):
            first += 1
        names = sum(known(cell) for cell in header.cells if cell)
        near = rows[first : first + _MAX_HEADER_ROWS]
        if not names and not any(r.has_value and _fits(r, header, separator) for r in near):
            continue
        fitting = sum(r.has_value and _fits(r, header, separator) for r in rows[first:])
        if fitting or names > 1:
            yield Structure(separator, at, first, len(header.cells), fitting, names)


def _without_header(rows: list[_Row], separator: str) -> Iterator[Structure]:
    widths = Counter(len(row.cells) for row in rows if row.has_value and row.filled > 1)
    if widths:
        width = max(widths, key=lambda each: each * widths[each])
        first = next(at for at, r in enumerate(rows) if r.has_value and len(r.cells) == width)
        yield Structure(separator, None, first, width, widths[width], 0)


def _best_of_separator(
    records: Sequence[str], separator: str, known: Known, numeric_names: bool
) -> Structure | None:
    rows = [_classify(record, separator) for record in records]

    def merit(structure: Structure) -> tuple[int, float, int, int]:
        cells = structure.rows * structure.width
        if structure.header is None:
            return 0, cells / 2, 0, 0
        # Of rows that head the same data, names differ from each other more than groups or units.
        distinct = len(set(rows[structure.header].cells) - {""})
        units = sum(len(c) <= 5 and bool(_UNIT.fullmatch(c)) for c in rows[structure.header].cells)
        return min(structure.known_names, 2), cells, structure.known_names - units, distinct

    headed = list(_with_header(rows, separator, known, numeric_names))
    if headed:
        # A small table about the file, above the real header, seems to head all the rows too.
        plainest = max(headed, key=lambda structure: structure.known_names)
        headed = [
            each
            for each in headed
            if each.first_row >= plainest.first_row or each.rows > 2 * plainest.rows
        ]
    return max([*headed, *_without_header(rows, separator)], key=merit, default=None)


def find_structure(records: Sequence[str], known: Known, numeric_names: bool) -> Structure | None:
    """The reading of a text's first records that best makes a table of them."""
    structures: list[Structure] = []
    for separator in _SEPARATORS:
        if separator == _SPACES and any(structure.known_names for structure in structures):
            break
        if separator not in BY_SPACES and not any(separator in record for record in records):
            continue
        if structure := _best_of_separator(records, separator, known, numeric_names):
            structures.append(structure)
    most = max((structure.rows for structure in structures), default=0)
    # Of equals the first wins, so a comma parts cells only where nothing rarer does.
    return max(
        structures,
        key=lambda x: (min(x.known_names, 2), 2 * x.rows >= most, x.header is not None),
        default=None,
    )
