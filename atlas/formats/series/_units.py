"""The units and codes that a table states for its wind, wherever it states them."""

import math
import re

from atlas._units import SPEED_UNITS
from atlas.formats.series._names import speed_units_in, title_text
from atlas.formats.series._options import SeriesOptions
from atlas.formats.text._cells import folded_text
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._lines import parse_number
from atlas.formats.text._measures import header_words, seeming_unit
from atlas.formats.text._table import Table

COMPASS_ARC = 22.5
_UNIT = r"(?:[ck]?m ?[/s]|mp[sh]|met(?:er|re)s|kn|kt|deg|°|grad|м/с)[a-z/]*(?:\^?-1)?"
_FRACTIONS = {"tenths|10ths|zehntel": "0.1 ", "hundredths": "0.01 "}
_SCALE = re.compile(
    rf"(?<![\d.,/])(?:(?P<share>0[.,]\d+)|1/(?P<parts>\d+)|(?:10\^?|1e)-(?P<power>\d))"
    rf"(?: +of)?(?: an?)?[ -]*{_UNIT}"
    # Nobody logs in tens of m/s, so a factor of 10 either way means tenths.
    rf"|(?<![\d.,/])(?P<before>100?) ?[x*×] ?{_UNIT}"
    rf"|(?:{_UNIT}[)\]]? ?[x*×/] ?|scal(?:e|ed|ing)(?: factor| by)?\W+)"
    r"(?P<after>100?|0[.,]0?1)(?!\d)"
)
_INTRODUCES_UNIT = re.compile(r"(^|\bin|units?( of)?|einheit|単位|[(\[])\W*$")
_OF_THE_SENSOR = re.compile(r"resolution|accura|precis|threshold|offset|auflösung|genauigkeit")
# Each unit's degrees, and the highest value that bears it out.
_DIRECTION_UNITS = {
    r"(?<![a-z])rad(ians?)?(?![a-z])": (math.degrees(1.0), 6.3),
    r"16 ?(方位|방위|-?points?)": (COMPASS_ARC, 16),
    r"(10'?s|tens)( of)? deg|[(\[]10 ?(deg|°)|deg(rees)? ?/ ?10(?!\d)|de[ck]a-?(deg|grad)"
    r"|zehnergrad|36 ?(方位|방위|-?points?)": (10.0, 36),
    r"(?<![a-z])gon(?![a-z])": (0.9, 400),
}
_DEGREES = re.compile(r"deg|°|º|grad|度|град|도|compass|cardinal|text")
MEANINGS = {
    "undirected": r"calm|(wind)?stil|variab|veranderlijk|umlaufend|静穏",
    "missing": r"missing|no ?data|not available|fehl(wert|end|kennung)|欠測",
    "good": r"ok|good|valid|passed|normal|gut|gültig",
    "bad": r"bad|invalid|error|erroneous|suspect|doubtful|fail|fault|ic(ed?|ing)\b|ungültig",
}


def _scale(text: str, is_prose: bool = False) -> float:
    """0.1 for ``0.1 m/s``, ``1/10 kt`` or ``m/s*10``. In prose, such a speed may be no unit."""
    for words, share in _FRACTIONS.items():
        text = re.sub(words, share, text)
    if not (match := _SCALE.search(text)) or _OF_THE_SENSOR.search(text):
        return 1.0
    kind = match.lastgroup or ""
    if is_prose and kind == "share" and not _INTRODUCES_UNIT.search(text[: match.start()]):
        return 1.0
    number = float(match[kind].replace(",", ".")) or 1.0
    return 10.0**-number if kind == "power" else min(number, 1 / number)


def _general_notes(table: Table) -> str:
    """The notes that are no column's legend."""
    legends = {column.legend for column in table.columns} - {""}
    return title_text([n for n in table.notes if not any(each in n for each in legends)])


def _own_texts(column: Column) -> list[str]:
    return [header_words(column), folded_text(column.group), folded_text(column.legend)]


def speed_unit_factor(table: Table, column: Column, flag: str = "") -> float | None:
    """m/s for each of the column's units, or None for a unit that is stated and not known.

    The column's own unit goes before the title rows'; with neither it is m/s.
    """
    for text in _own_texts(column):
        if units := speed_units_in(text):
            return SPEED_UNITS[units[0]] * _scale(text, is_prose=text != header_words(column))
    if unknown_unit(table, column):
        return None
    # A bare KT in a title may be a mast's name.
    bare = r"(?<![:;,(\[\t])(?<!in )(?<!: )(?<![.,/]1 )(?<!/10 )(?<![a-z])(kn|kts?|[fm]ps)(?![a-z])"
    notes = re.sub(bare, "", _general_notes(table))
    factors = {
        SPEED_UNITS[unit] * _scale(line, is_prose=True): unit
        for line in notes.split("\n")
        for unit in speed_units_in(line)
    }
    if len(factors) > 1:
        raise table.error(
            f"the column states no unit, and the title rows name {' and '.join(factors.values())}. "
            + (f"Pass {flag} with the column's." if flag else "Add the unit to its heading."),
            column=column,
        )
    return next(iter(factors), _scale(" ".join(_own_texts(column))))


def unknown_unit(table: Table, column: Column) -> str | None:
    """What passes for the unit of a speed that has no known one."""
    ending = re.search(r"[ _](hz|rpm|m?v|fpm|[a-z]{1,3}/[a-z]{1,3})$", folded_text(column.name))
    notes = _general_notes(table)
    title = re.search(r"(?m)^\W*(?:wind )?(?:speed )?units? ?[:=]\s*(?!si\b|metric)(.+)", notes)
    if title and not speed_units_in(notes):
        return title[1]
    return seeming_unit(column) or (ending[1] if ending else None)


def speed_factor(table: Table, column: Column, options: SeriesOptions) -> float:
    """What turns the column's numbers into m/s, the multiplier included."""
    multiplier, flag = options.speed_multiplier, options.flag("speed_unit")
    if options.speed_unit:
        return SPEED_UNITS[options.speed_unit] * multiplier
    if _is_beaufort(table, column):
        raise table.error(
            "these seem to be Beaufort forces, which are too coarse for a wind climate. Give "
            f"speeds; if these are speeds, pass {flag}.",
            column=column,
        )
    factor = speed_unit_factor(table, column, flag)
    if factor is None and multiplier == 1.0:
        raise table.error(
            f"the unit {quoted(unknown_unit(table, column) or '')} is not known. Pass {flag} "
            f"({', '.join(SPEED_UNITS)}), or {options.flag('speed_multiplier')} with what turns "
            "the values into m/s.",
            column=column,
        )
    if factor is None:
        return multiplier
    if factor == 1.0 or multiplier == 1.0:
        return factor * multiplier
    if math.isclose(multiplier, factor, rel_tol=0.002):
        return multiplier
    raise table.error(
        f"the header gives a unit of {factor:.4g} m/s, and {options.flag('speed_multiplier')} may "
        f"or may not include that. Pass {flag} with the column's unit, or "
        "with m/s if the multiplier does the converting.",
        column=column,
    )


def _is_beaufort(table: Table, column: Column) -> bool:
    """A wind's "force" with no unit is on the Beaufort scale if it comes in whole numbers."""
    text = " ".join(_own_texts(column))
    if speed_units_in(text) or not re.search("bft|beaufort|st(ä|ae)rke|force|風力", text):
        return False
    has_fractions = (table.numbers_and_faults(column)[0] % 1 > 0).any()
    return bool(re.search("bft|beaufort", text)) or not has_fractions


def direction_factor(table: Table, column: Column, highest: float, options: SeriesOptions) -> float:
    """The multiplier given, or else the header's, if the ``highest`` value bears it out."""
    if options.direction_multiplier != 1.0:
        return options.direction_multiplier
    about = [n for n in _general_notes(table).split("\n") if re.search("direction|richtung", n)]
    for text in (*_own_texts(column), *about):
        for pattern, (factor, top) in _DIRECTION_UNITS.items():
            if re.search(pattern, text):
                return factor if highest <= top else 1.0
        if _DEGREES.search(text):
            return _scale(text) if highest > 360 else 1.0
    # JMA heads a direction with its speed's name.
    if (unit := seeming_unit(column)) and not speed_units_in(unit):
        raise table.error(
            f"the unit {quoted(unit)} is not known. Give directions in degrees, and say so in the "
            "heading.",
            column=column,
        )
    return 1.0


def stated_codes(table: Table, column: Column, meaning: str) -> set[str]:
    """The cells that stand for ``undirected``, ``missing``, ``good`` or ``bad``, by a legend."""
    text, words = "\n".join([*_own_texts(column), _general_notes(table)]), MEANINGS[meaning]
    code = r"-?\d+(?:\.\d+)?|[a-z]{1,2}"
    patterns = [rf"(?<![\w.])(?P<code>{code}) ?[=:] ?(?:{words})"]
    if meaning == "missing":
        patterns.append(rf"(?:{words})( data| values?| code)* ?([=:]|is|are) ?(?P<code>-?[\d.]*\d)")
    return {code_of(match["code"]) for each in patterns for match in re.finditer(each, text)}


def code_of(cell: str) -> str:
    """One spelling for ``099``, ``99`` and ``99.0``."""
    text = folded_text(cell)
    return text if (number := parse_number(text)) is None else f"{number:.10g}"
