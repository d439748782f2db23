"""Columns of lengths and angles, in whatever unit or spelling the table states."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from atlas._units import FOOT, SURVEY_FOOT
from atlas.formats.text._cells import folded_text, name_key
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._table import Table

METRES = {
    r"us ?(survey )?f(ee)?t|ft ?us": SURVEY_FOOT,
    r"ft|feet|foot|fuss": FOOT,
    r"m|met(er|re)[sn]?|ma[gs]l|м|米": 1.0,
    r"km": 1000.0,
    r"dm": 0.1,
    r"cm": 0.01,
    r"mm": 0.001,
}
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
# What stands in brackets or below a name, and is no unit: statistics, booms, datums and the like.
_NO_UNIT = re.compile(
    r"avg|ave(rage)?|mean|mittel(wert)?|smp|wvc|std|sd|max|min|tot|[nsew]{1,3}|[abxyz]|top|hub|raw"
    r"|cal|obs|true|from|to|towards?|anem\w*|vane|cup|mast|sensor|wind\w*|speed|dir(ection)?|utm"
    r"|wgs|epsg|etrs|nad|jgd|m|ft|a[gs]l|[\u3040-\u9fff]+"
)
_ANGLE = re.compile(
    r"([-nsew]?) ?(\d{1,3}(?:\.\d+)?) ?(?:[°度:do ] ?(?:(\d{1,2}(?:\.\d+)?) ?(?:['′’分: ] ?"
    r"(?:(\d{1,2}(?:\.\d+)?) ?(?:\"|”|′′|''|秒)?)?)?)?)? ?([nsew]?)"
)
_MINUTES, _SECONDS = r"min(ute)?s?|分", r"sec(ond)?s?|秒"


def header_words(column: Column) -> str:
    return folded_text(" ".join([column.name, *column.details]))


def seeming_unit(column: Column) -> str | None:
    """What the header says of a column that has the look of a unit, known or not.

    That is a ratio, a symbol, a plural, or anything in square brackets.
    """
    said = [(folded_text(detail).strip("()[]"), False) for detail in column.details]
    for text in (column.name, column.legend):
        found = _BRACKETS.findall(folded_text(text))
        said += [(round_ or square, bool(square)) for round_, square in found]
    for text, is_square in said:
        words = re.findall(r"[^\W\d_]+|%", text := text.removeprefix("in "))
        is_terse = is_square or re.fullmatch(
            r"([\d.,/]+ )?([^\W\d]{1,3}|[^\W\d]+s)(\^-?\d)?|%", text
        )
        is_ratio = re.search(r"[^\W\d] ?(/|per ) ?(s|h|min|[^\W\d]{3})", text)
        if (is_ratio and len(words) == 2) or (is_terse and not all(map(_NO_UNIT.fullmatch, words))):
            return text
    return None


def stated_factor(
    table: Table, column: Column, units: Mapping[str, float], usual: str
) -> float | None:
    """The factor of the column's unit, among ``units`` by pattern. An unknown one is an error."""
    # The first word of a name is no unit.
    name = re.sub(r"^[^\W\d_]+", "", folded_text(column.name))
    for text in (name, *map(folded_text, (*column.details, column.legend))):
        for pattern, factor in units.items():
            unit = re.search(rf"(?:(0[.,]0*1) ?)?(?<![^\W\d_])(?:{pattern})(?![^\W_]|/)", text)
            if unit:
                return factor * float((unit[1] or "1").replace(",", "."))
    if stated := seeming_unit(column):
        raise table.error(
            f"the unit {quoted(stated)} is not known. Give the values in {usual}, and say so in "
            "the heading.",
            column=column,
        )
    return None


def metres(table: Table, column: Column, *, gaps: bool = False) -> np.ndarray:
    factor = stated_factor(table, column, METRES, "m or ft")
    return table.numbers(column, gaps=gaps) * (factor or 1.0)


def parse_angle(cell: str) -> float:
    """Degrees from a spelling such as ``45°24.9'N``; NaN from anything else."""
    match = _ANGLE.fullmatch(folded_text(cell[:40]).replace(",", "."))
    if not match or max(float(match[3] or 0), float(match[4] or 0)) >= 60:
        return np.nan
    size = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    return -size if {match[1], match[5]} & {"-", "s", "w"} else size


def angle_column(table: Table, names: Sequence[str]) -> Column:
    """``Table.require``, but the minutes and seconds may go by the same name as the degrees."""
    keys = set(map(name_key, names))
    first = next((column for column in table.columns if column.key in keys), None)
    return first if first and parts_of_angle(table, first) else table.require(names)


def parts_of_angle(table: Table, whole: Column) -> list[Column]:
    """The columns of minutes, and of seconds, that follow one of degrees."""
    parts, stem = [], whole.key[:3].rstrip("度")
    following = table.columns[whole.position + 1 :]
    for column, part in zip(following, (_MINUTES, _SECONDS), strict=False):
        words = re.sub(r"[\W_]", "", header_words(column))
        if not re.fullmatch(rf"({stem}\w*?|緯度|経度)?({part})", words):
            break
        parts.append(column)
    return parts


def degrees(table: Table, column: Column, low: float, high: float) -> np.ndarray:
    """Latitudes or longitudes, as decimals or with minutes and seconds, in one column or more."""
    values, unreadable = table.numbers_and_faults(column)
    cells = table.texts(column)
    values[unreadable] = [parse_angle(cells[row]) for row in np.flatnonzero(unreadable).tolist()]
    for part, share in zip(parts_of_angle(table, column), (60, 3600), strict=False):
        values = values + np.copysign(table.numbers(part) / share, values)
    if re.search(r"(°|deg(rees?)?)[ _]?(s|w|south|west)\b", header_words(column)):
        values = -values if (values >= 0).all() else values
    problem = f"is not an angle from {low:g} to {high:g} degrees. Correct it, or remove the row."
    table.refuse(~((values >= low) & (values <= high)), column, problem)
    return values
