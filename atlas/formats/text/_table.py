"""The one reader of tables that people, loggers and spreadsheets save as text."""

import array
import csv
import difflib
import itertools
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._words import listed
from atlas.formats.text import _cells, _structure
from atlas.formats.text._cells import Marks, folded_text, name_key, plain_text
from atlas.formats.text._columns import Column, header_columns, quoted, with_unit
from atlas.formats.text._content import table_text
from atlas.formats.text._files import MAX_TEXT_BYTES, split_lines
from atlas.formats.text._packed import PackedTexts
from atlas.formats.text._structure import (
    Known,
    Structure,
    cells_as_record,
    filled_width,
    header_cells,
    split_records,
)

_MAX_COLUMNS = 10_000
_SAMPLE_RECORDS = 2_000
_SAMPLE_CHARACTERS = 150_000
_MAX_LINES_IN_CELL = 20
_NOTHING = re.compile(r'[\s,;|"]*|\s*(```\w*|sep=.)\s*')
_OPENS_QUOTE = re.compile(r'(^|[,;\t|]) *"(?:[^"]|"")*$')
_SUMMARY = {
    "total",
    "totals",
    "sum",
    "mean",
    "average",
    "summe",
    "mittel",
    "mittelwert",
    "合計",
    "計",
    "平均",
}
_FOOTNOTE = re.compile(r"\s*([#※*]|(notes?|source|注|出典)\b)", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """Rows are numbered from 0; ``lines`` holds the file's line of each, for messages."""

    path: str
    columns: list[Column]
    """Without a header they are named "1", "2" and so on."""
    has_header: bool
    notes: list[str]
    """The lines above the header, and those of text below the rows."""
    lines: Sequence[int]
    _records: Sequence[str]
    _separator: str
    _marks: Marks
    _texts: dict[int, PackedTexts] = field(default_factory=dict)
    row_word: str = "line"

    @classmethod
    def of_features(cls, path: str, fields: Mapping[str, Sequence[object]]) -> "Table":
        """The properties of a GIS file's features, in which None is an empty cell."""
        rows = [cells_as_record(cells) for cells in zip(*fields.values(), strict=True)]
        columns = [Column(position, name) for position, name in enumerate(fields)]
        lines, marks = range(1, len(rows) + 1), Marks(frozenset("."), frozenset())
        return cls(path, columns, True, [], lines, rows, "\t", marks, row_word="feature")

    def __len__(self) -> int:
        return len(self._records)

    def error(
        self, message: str, row: int | None = None, column: Column | None = None
    ) -> InputError:
        place = [self.path]
        place += [] if row is None else [f"{self.row_word} {self.lines[row]}"]
        place += [] if column is None else [column.label]
        return InputError(f"{', '.join(place)}: {message}")

    def refuse(self, wrong: np.ndarray, column: Column, problem: str) -> None:
        """Raise if any row is wrong. ``problem`` goes on from the first such cell's text."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(f"{quoted(self.texts(column)[row])} {problem}", row, column)

    def describe_columns(self) -> str:
        if not self.has_header:
            return f"It has {len(self.columns)} columns, and no header row that names them."
        names = dict.fromkeys(quoted(column.name) for column in self.columns if column.name)
        return f"Its columns are {listed(names, 40)}."

    def find(self, names: Collection[str]) -> Column | None:
        """The column that goes by one of these names, compared by ``name_key``. Two is an error."""
        keys = {name_key(name) for name in names}
        found = [column for column in self.columns if column.key in keys]
        if len(found) > 1:
            labels = listed(column.label for column in found)
            raise self.error(f"{labels} mean the same thing. Remove or rename all but one.")
        return found[0] if found else None

    def require(self, names: Sequence[str]) -> Column:
        """``find``, where no such column is an error that suggests the first name."""
        if (column := self.find(names)) is None:
            raise self.error(
                f"there is no column {names[0]!r}. {self.describe_columns()} Add or rename one."
            )
        return column

    def named(self, choice: str | int) -> list[Column]:
        """The columns that a user may mean by a name, or by a number from 1; at least one."""
        text = plain_text(str(choice))
        for spell in (plain_text, folded_text, name_key):
            if found := [c for c in self.columns if c.name and spell(c.name) == spell(text)]:
                return found
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.columns):
            return [self.columns[int(text) - 1]]
        close = difflib.get_close_matches(text, [column.name for column in self.columns], 1)
        hint = f"Did you mean {quoted(close[0])}?" if close else "Give one's name or number."
        raise self.error(f"there is no column {quoted(text)}. {self.describe_columns()} {hint}")

    def load(self, columns: Iterable[Column]) -> None:
        """Split these columns off in one pass over the rows, which is faster than one by one."""
        wanted = {c.position: PackedTexts() for c in columns if c.position not in self._texts}
        for cells in split_records(self._records if wanted else [], self._separator):
            for position, column in wanted.items():
                column.append(cells[position].strip() if position < len(cells) else "")
        self._texts.update(wanted)

    def texts(self, column: Column) -> Sequence[str]:
        self.load([column])
        return self._texts[column.position]

    def unload(self, columns: Iterable[Column]) -> None:
        for column in columns:
            self._texts.pop(column.position, None)

    def peek(self, column: Column, rows: int) -> list[str]:
        """The column's first cells, without a pass over the whole table."""
        first = split_records(self._records[:rows], self._separator)
        return [cells[column.position].strip() for cells in first if column.position < len(cells)]

    def numbers_and_faults(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, NaN where there is none, and which cells are neither number nor gap."""
        cells = self.texts(column)
        try:
            return _cells.parse_numbers(cells, self._marks)
        except _cells.AmbiguousNumberError as error:
            row = error.args[0]
            raise self.error(
                f"the mark in {quoted(cells[row])} may part decimals or thousands. Save the table "
                "with decimal points and no thousands separators.",
                row,
                column,
            ) from None

    def numbers(self, column: Column, *, gaps: bool = False) -> np.ndarray:
        """Finite numbers, or an error that names the cell. With ``gaps``, an empty cell is NaN."""
        values, unreadable = self.numbers_and_faults(column)
        wrong = unreadable if gaps else np.isnan(values)
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.texts(column)[row]
            found = f"{quoted(cell)} is not a number" if cell else "the cell is empty"
            raise self.error(f"{found}. Give a number, or remove the row.", row, column)
        return values

    def lift_heights(self) -> None:
        """Take the first row for the header's last, which gives each column's height."""
        cells = header_cells(self._records[0], self._separator) + [""] * len(self.columns)
        self.columns = [
            column._replace(details=(*column.details, with_unit(cell, "m"))) if cell else column
            for column, cell in zip(self.columns, cells, strict=False)
        ]
        self.lines = self.lines[1:]
        self._records = PackedTexts(itertools.islice(self._records, 1, None))
        self._texts.clear()

    def misshapen(self, short_too: bool) -> np.ndarray:
        """Which rows have cells beyond the header's, or, if asked, lack some of its cells."""
        width = len(self.columns)
        least = width if short_too or self._separator in _structure.BY_SPACES else 0
        rows = split_records(self._records, self._separator)
        return np.fromiter((len(c) < least or filled_width(c) > width for c in rows), bool)

    def width_error(self, row: int) -> InputError:
        width = filled_width(next(split_records([self._records[row]], self._separator)))
        return self.error(
            f"the row has {width} cells, but the table has {len(self.columns)} columns. Correct "
            "it; a cell that holds the separator, as a decimal comma may, needs quotes.",
            row,
        )


def read_table(
    path: AnyPath,
    known: Collection[str],
    *,
    numeric_names: bool = False,
    max_bytes: int = MAX_TEXT_BYTES,
) -> Table:
    """Read a table in any encoding, separator and decimal mark, compressed or in a workbook.

    ``known`` holds column names that the caller expects; they tell the header from title rows.
    ``numeric_names`` allows a header of years or station numbers.
    """
    keys = {name_key(name) for name in known}

    def is_known(name: str) -> bool:
        return name_key(name) in keys

    name, text = table_text(path, is_known, max_bytes=max_bytes)
    table = parse_table(name, enumerate(split_lines(text), 1), is_known, numeric_names)
    if (wrong := table.misshapen(short_too=False)).any():
        raise table.width_error(int(wrong.argmax()))
    return table


def parse_table(
    path: str, lines: Iterator[tuple[int, str]], known: Known, numeric_names: bool = False
) -> Table:
    """The table in numbered lines. Rows with too many cells are left to ``Table.misshapen``."""
    numbered = _records(lines)
    first = list(itertools.islice(numbered, _SAMPLE_RECORDS))
    try:
        structure = _structure.find_structure(
            _sample([record for _, record in first]), known, numeric_names
        )
        if structure is None or structure.width > _MAX_COLUMNS:
            raise InputError(
                f"{path} holds no table: rows of 2 to {_MAX_COLUMNS:,} cells, with numbers, below "
                "a header. Part the cells by commas, semicolons, tabs or spaces."
            )
        table = _assemble(path, itertools.chain(first, numbered), structure)
        if not len(table):
            raise table.error("there are no rows below the header. Export the data again.")
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Save it again as CSV.") from None
    return table


def _records(numbered: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Each line that holds something, with its number. A quoted cell may span lines."""
    ahead = deque(itertools.islice(numbered, _MAX_LINES_IN_CELL))
    while ahead:
        number, record = ahead.popleft()
        ahead.extend(itertools.islice(numbered, _MAX_LINES_IN_CELL - len(ahead)))
        if record.count('"') % 2 and _OPENS_QUOTE.search(record):
            end = next((i for i, (_, line) in enumerate(ahead) if '"' in line), None)
            if end is not None and re.match(r'(?:[^"]|"")*" *([,;\t|]|$)', ahead[end][1]):
                record = " ".join([record, *(ahead.popleft()[1] for _ in range(end + 1))])
                ahead.extend(itertools.islice(numbered, end + 1))
        if len(record) > csv.field_size_limit():
            record = record.replace('"', "")
        if not _NOTHING.fullmatch(record):
            yield number, record


def _sample(records: list[str]) -> list[str]:
    ends = np.cumsum([len(record) for record in records])
    return records[: min(max(int(np.searchsorted(ends, _SAMPLE_CHARACTERS)), 20), len(ends))]


def _is_footer(record: str, separator: str) -> bool:
    cells = [cell for cell in next(split_records([record], separator)) if cell.strip()]
    if not cells or name_key(cells[0]) in _SUMMARY:
        return True
    return len(cells) == 1 and bool(_FOOTNOTE.match(cells[0]) or len(cells[0].split()) > 3)


def _assemble(path: str, numbered: Iterator[tuple[int, str]], structure: Structure) -> Table:
    head = [record for _, record in itertools.islice(numbered, structure.first_row)]
    # Files that were joined repeat their header.
    repeated, lines, records = set(head), array.array("i"), PackedTexts()
    notes = head[: structure.header]
    for line, record in numbered:
        if record in repeated:
            continue
        if not record.startswith("# "):
            lines.append(line)
            records.append(record)
        elif len(notes) < _SAMPLE_RECORDS:
            notes.append(record)
    while records and _is_footer(records[-1], structure.separator):
        notes.append(records[-1])
        lines.pop()
        records.pop()
    spread = split_records(records[:: len(records) // 300 + 1], structure.separator)
    cells = {plain_text(cell) for row in spread for cell in row}
    return Table(
        path,
        header_columns(head, structure, notes),
        structure.header is not None,
        notes,
        lines,
        records,
        structure.separator,
        _cells.find_marks(cells, structure.separator),
    )
