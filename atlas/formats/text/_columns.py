"""A table's columns, with all that its header and its legend say of them."""

import re
from typing import NamedTuple

from atlas.formats.text._cells import folded_text, is_value, name_key
from atlas.formats.text._safe import one_line
from atlas.formats.text._structure import HEIGHT_LABELS, Structure, filled_width, header_cells

_LEGEND = re.compile(r'[\s#*"]*([^=:;,|"\t]{1,60}?)(?:[ "]*[=:;,|\t]| - |  )[\s"]*(\S.*)')


class Column(NamedTuple):
    position: int
    """From 0. Users count from 1."""
    name: str
    details: tuple[str, ...] = ()
    """What the header's further rows say of it, such as its unit."""
    group: str = ""
    """What the row above the names says of it."""
    legend: str = ""
    """What a line such as ``FH = speed in 0.1 m/s`` says of it."""

    @property
    def key(self) -> str:
        return name_key(self.name)

    @property
    def label(self) -> str:
        return f"{quoted(self.name)} (column {self.position + 1})"


def quoted(text: str) -> str:
    """A cell for a message: on one line, and not too long."""
    line = one_line(text[:200])
    return repr(line if len(line) <= 60 else line[:57] + "...")


def with_unit(cell: str, unit: str) -> str:
    return f"{cell} {unit}" if is_value(cell) else cell


def _header_row(record: str, separator: str) -> list[str]:
    """A row of heights gives their unit once, in its label."""
    cells = header_cells(record, separator)
    if name_key(cells[0]) not in HEIGHT_LABELS:
        return cells
    return [with_unit(c, "ft" if re.search(r"ft|feet", cells[0]) else "m") for c in cells]


def _legends(notes: list[str]) -> dict[str, str]:
    """By a column's name, what a note says of it."""
    entries = (_LEGEND.match(note[:1000]) for note in notes)
    return {folded_text(entry[1]): entry[2] for entry in entries if entry}


def header_columns(records: list[str], structure: Structure, notes: list[str]) -> list[Column]:
    header, separator = structure.header, structure.separator
    if header is None:
        return [Column(position, str(position + 1)) for position in range(structure.width)]
    names, legends = header_cells(records[header], separator), _legends(notes)
    below = [_header_row(record, separator) for record in records[header + 1 :]]
    above = header_cells(records[header - 1], separator) if header else []
    groups = above if len(above) == len(names) else [""] * len(names)
    # Separators that only trail the header name no columns.
    width = max(filled_width(cells) for cells in [names, *below])
    return [
        Column(
            at,
            name,
            tuple(row[at] for row in below if row[at:] and row[at]),
            groups[at],
            legends.get(folded_text(name), ""),
        )
        for at, name in enumerate(names[:width])
    ]
