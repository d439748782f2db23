"""The columns in which a file marks its own values as not to be used."""

import re
from collections import Counter

import numpy as np

from atlas.formats.series._units import MEANINGS, code_of, stated_codes
from atlas.formats.text._cells import folded_text
from atlas.formats.text._columns import Column
from atlas.formats.text._table import Table

_FLAG = re.compile(r"(data|sample|timestamp|record)?(flags?|status|qc|quality|valid)")
_FILLERS = {"data", "sample", "timestamp", "record", "code"}


def companion(table: Table, column: Column, detail: str) -> Column | None:
    """JMA's flag column for a value: the next of the same name with that detail."""
    for other in table.columns[column.position + 1 :]:
        if (other.name, other.group) != (column.name, column.group):
            break
        if detail in other.details:
            return other
    return None


def _words(column: Column) -> set[str]:
    name = re.sub(r"(?<=[a-z])(?=Flag|Status|QC|Quality)", " ", re.split(r"[(\[]", column.name)[0])
    return set(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", folded_text(name)))


def _subject(column: Column) -> set[str] | None:
    """The words by which a flag's name points to a sensor; None if the column is no flag."""
    words = _words(column)
    subject = {word for word in words if not _FLAG.fullmatch(word)}
    return subject - _FILLERS if subject != words else None


def flag_columns(table: Table, sensor: Column) -> list[Column]:
    """The flags of a sensor's own, and those of the whole row."""
    if quality := companion(table, sensor, "品質情報"):
        return [quality]
    names, own = Counter(column.name for column in table.columns), _words(sensor)
    return [
        column
        for column in table.columns
        if column != sensor
        and (subject := _subject(column)) is not None
        and subject <= own
        # Of flags with one name, each follows its value.
        and (names[column.name] == 1 or column.position == sensor.position + 1)
    ]


def flagged_rows(table: Table, flag: Column, good_flag: str) -> np.ndarray | None:
    """Which rows the flag rejects; None if nothing tells what its codes mean.

    The codes are told by the writer's ``good_flag`` pattern, by a legend, or by plain words.
    """
    cells = table.texts(flag)
    counts = Counter(cells)
    codes = {cell: code_of(cell) for cell in counts}
    good, bad = (stated_codes(table, flag, meaning) for meaning in ("good", "bad"))
    good |= {code for code in codes.values() if re.match(MEANINGS["good"], code)}
    bad |= {code for code in codes.values() if re.match(MEANINGS["bad"], code)}
    bad |= stated_codes(table, flag, "missing")
    unexplained = set(codes.values()) - good - bad - {""}
    commonest = codes[counts.most_common(1)[0][0]]
    if good_flag:
        bad = {code for code in codes.values() if not re.fullmatch(good_flag, code)}
    elif "valid" in _words(flag) and unexplained <= {"0", "1", "true", "false", "yes", "no"}:
        bad |= {"0", "false", "no"}
    elif good:
        bad |= unexplained
    elif _subject(flag) and commonest in ("0", ""):
        bad |= unexplained - {"0"}
    elif not bad and len(set(codes.values())) > 1:
        return None
    return np.fromiter((codes[cell] in bad for cell in cells), bool, len(cells))
