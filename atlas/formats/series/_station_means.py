"""Observed annual mean speeds, in a wide or a long table."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from atlas._paths import AnyPath
from atlas._words import listed
from atlas.formats.series._names import quantity_of
from atlas.formats.series._stations import (
    CODES,
    MAX_STATION_BYTES,
    NAMES,
    Station,
    namesakes_of,
    station_index,
    station_key,
)
from atlas.formats.series._units import speed_unit_factor, unknown_unit
from atlas.formats.text._cells import name_key, plain_text
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._dates import FIRST_YEAR, LAST_YEAR
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Table, read_table

_MAX_ANNUAL_MEAN = 30.0
_YEARS = ("year", "yr", "jahr", "年", "西暦")
_CORNERS = ("year station", "station year", "年観測所", "観測所年", "年地点", "地点年")
_MEANS = ("mean", "annual mean", "observed", "obs", "value", "average")
_KNOWN = {name_key(name) for name in (*NAMES, *CODES, *_YEARS, *_CORNERS, *_MEANS)}
# JMA marks a value with ) if it is nearly normal, with ] if data are too few, with # if in doubt.
_MARKED = re.compile(r"(\d{1,2}(?:\.\d{1,9})?) ?([)\]#])")


class AnnualMeans(NamedTuple):
    speeds: dict[str, dict[int, float]]
    """m/s, by station and year. A listed station goes by its name in the list."""
    gaps: dict[str, dict[int, str]]
    """Why a year that the table has gives no speed."""


def _year(text: str) -> int | None:
    match = re.fullmatch(r"(\d{4})(?:[.,]0*|年|[-/]0?1[-/]0?1|-12-31)?", plain_text(text))
    return int(match[1]) if match and FIRST_YEAR <= int(match[1]) <= LAST_YEAR else None


def _years_in(table: Table, column: Column) -> list[int]:
    years = [_year(cell) or 0 for cell in table.texts(column)]
    table.refuse(np.equal(years, 0), column, "is not a year. Give four digits, or remove the row.")
    return years


def _speed_column(table: Table, taken: tuple[Column, Column]) -> Column:
    rest = [column for column in table.columns if column not in taken]
    named = [c for c in rest if quantity_of(c) == "speed" or c.key in _KNOWN]
    found = [c for c in named if c.key not in map(name_key, (*NAMES, *CODES))] or rest
    if len(found) != 1:
        raise table.error(
            f"the annual mean could be in {listed(c.label for c in found) or 'no column'}. Keep "
            "one column of speeds, and name it 'speed'."
        )
    return found[0]


def _names(table: Table, column: Column) -> Sequence[str]:
    """With the codes, where there are any, for stations of one name."""
    if not (codes := table.find(CODES)) or codes == column:
        return table.texts(column)
    return [
        f"{n} ({code})" for n, code in zip(table.texts(column), table.texts(codes), strict=True)
    ]


def _entries(table: Table) -> Iterator[tuple[str, int, int, Column]]:
    """Each value's station and year, and its row and column."""
    if not table.has_header:
        raise table.error(
            "there is no header. Begin with 'year' and the stations' names, with 'station' and "
            "the years, or with 'station,year,speed'."
        )
    year_column, name_column = table.find(_YEARS), table.find(NAMES) or table.find(CODES)
    by_column = {c: year for c in table.columns if (year := _year(c.name))}
    if year_column and name_column:
        column = _speed_column(table, (year_column, name_column))
        years = _years_in(table, year_column)
        for row, name in enumerate(_names(table, name_column)):
            yield name, years[row], row, column
    elif by_column and not year_column:
        names = _names(table, name_column or next(c for c in table.columns if c not in by_column))
        for column, year in by_column.items():
            yield from ((name, year, row, column) for row, name in enumerate(names))
    else:
        year_column = year_column or table.find(_CORNERS) or table.columns[0]
        years = _years_in(table, year_column)
        for column in table.columns:
            if column != year_column:
                yield from ((column.name, y, row, column) for row, y in enumerate(years))


def _speeds(table: Table, column: Column) -> list[float | str]:
    """Each row's speed in m/s, or the reason why it has none."""
    values, unreadable = table.numbers_and_faults(column)
    # Only a bracket or an underscore sets a unit apart from a station's name.
    heading = column._replace(name=re.sub(r"^[^(\[_]*", "", column.name))
    factor = speed_unit_factor(table, heading)
    # A word in brackets may be the station's region, but a ratio is a unit.
    if factor is None and "/" in (unit := unknown_unit(table, heading) or ""):
        raise table.error(f"the unit {quoted(unit)} is not known. Give m/s.", column=column)
    speeds: list[float | str] = []
    for row, (cell, value) in enumerate(zip(table.texts(column), values.tolist(), strict=True)):
        marked = _MARKED.fullmatch(plain_text(cell))
        if unreadable[row] and not marked:
            problem = f"{quoted(cell)} is not a number. Give a speed, or leave the cell empty."
            raise table.error(problem, row, column)
        speed = (float(marked[1]) if marked else value) * (factor or 1.0)
        if marked and marked[2] != ")":
            speeds.append(f"The observation is marked as incomplete or doubtful: {one_line(cell)}")
        elif math.isnan(speed):
            speeds.append("There is no observation.")
        elif not 0 < speed <= _MAX_ANNUAL_MEAN:
            speeds.append(f"The observation, {speed:g}, is no annual mean speed in m/s.")
        else:
            speeds.append(speed)
    return speeds


def read_annual_means(path: AnyPath, stations: list[Station]) -> AnnualMeans:
    """A column for each station, a column for each year, or rows of station, year and speed."""
    index = station_index(stations)
    table = read_table(path, _KNOWN, numeric_names=True, max_bytes=MAX_STATION_BYTES)
    table.load(table.columns)
    means = AnnualMeans({}, {})
    speeds_in = functools.cache(functools.partial(_speeds, table))
    for station, year, row, column in _entries(table):
        spellings = station, re.sub(r"\s*[(\[（][^()\[\]]*[)\]）]$", "", station)
        at = next((index[key] for key in map(station_key, spellings) if key in index), None)
        if at is None and len(alike := namesakes_of(spellings[1], stations)) > 1:
            raise table.error(
                f"{quoted(station)} may be {listed(map(quoted, alike))}. Name it so, or by its "
                "number alone.",
                row,
                column,
            )
        if at is None:
            means.speeds.setdefault(one_line(station) or "(no name)", {})
            continue
        name, speed = stations[at].name, speeds_in(column)[row]
        known = means.speeds.setdefault(name, {})
        if isinstance(speed, str):
            means.gaps.setdefault(name, {})[year] = speed
        elif known.setdefault(year, speed) != speed:
            raise table.error(
                f"{quoted(name)} has two means for {year}, {known[year]:g} and {speed:g}. Keep "
                "one annual mean for each station and year.",
                row,
                column,
            )
    return means
