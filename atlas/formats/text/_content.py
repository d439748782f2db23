"""The text of a table's file, which may be compressed or a workbook."""

import re

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._words import listed
from atlas.formats.text._compressed import read_unpacked
from atlas.formats.text._files import MAX_TEXT_BYTES, decode_text
from atlas.formats.text._structure import Known
from atlas.formats.text._workbook import is_workbook, sheet_texts

_HEAD_ROWS = 500


def table_text(
    path: AnyPath, known: Known, encoding: str | None = None, max_bytes: int = MAX_TEXT_BYTES
) -> tuple[str, str]:
    """The name for messages, and the text. Of several sheets, ``known`` tells the one meant."""
    content = read_unpacked(path, max_bytes)
    if not is_workbook(content):
        return str(path), decode_text(content, str(path), encoding)
    sheets = sheet_texts(content, str(path), max_bytes)
    if len(sheets) == 1:
        return str(path), sheets.popitem()[1]
    merits = {name: _merit(text, known) for name, text in sheets.items()}
    best = [name for name in sheets if merits[name] == max(merits.values())]
    if len(best) > 1:
        raise InputError(
            f"{path}: the sheets {listed(map(repr, best))} could each be the table. Hide all "
            "but the one to read."
        )
    return f"{path}, sheet {best[0]!r}", sheets[best[0]]


def _merit(text: str, known: Known) -> int:
    """How many expected names, up to two, head some numbers."""
    rows = text.split("\n", _HEAD_ROWS)[:_HEAD_ROWS]
    while rows and not re.search(r"(^|\t)-?\d", rows[-1]):
        rows.pop()
    names = (sum(known(cell) for cell in row.split("\t") if cell) for row in rows[:-1])
    return min(max(names, default=0), 2)
