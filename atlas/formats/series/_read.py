"""A measured wind series, as loggers, weather services and spreadsheets write it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Site
from atlas.formats.series import _header, _time, _values
from atlas.formats.series._columns import WindColumns, choose_wind_columns
from atlas.formats.series._dialects import Dialect, recognise
from atlas.formats.series._doubts import series_doubts
from atlas.formats.series._exclusions import excluded_rows
from atlas.formats.series._flags import flag_columns, flagged_rows
from atlas.formats.series._names import is_known_name, is_time_name, quantity_of
from atlas.formats.series._options import STAMP_POSITIONS, SeriesOptions
from atlas.formats.series._units import speed_factor
from atlas.formats.text._cells import is_value
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._content import table_text
from atlas.formats.text._dates import TimeStamps, stamp_texts
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Table, parse_table
from atlas.wind.measured._series import StuckRun, WindSeries, find_stuck

# A clock put back repeats an hour a year. Far more means several series in one table.
_MAX_CONFLICTING_SHARE = 0.05


class ColumnNames(TypedDict):
    """The names of the columns that were read, by meaning."""

    time: list[str]
    speed: str
    direction: str | None
    std: str | None


@dataclass(frozen=True, eq=False)
class MeasuredSeries:
    """``wind`` has one entry for each distinct, readable time. Other arrays follow it."""

    path: str
    wind: WindSeries
    stamp: str
    utc_offset: float | None
    site: Site
    columns: ColumnNames
    lines: np.ndarray
    undirected: np.ndarray
    direction_arc: float
    faults: dict[str, np.ndarray]
    """By reason, which entries lost their speed or direction."""
    dropped: dict[str, list[int]]
    """By reason, the lines that gave no entry."""
    predicted: dict[str, np.ndarray]
    """By quantity, which entries ``mcp`` filled in, if the file is one of its own."""
    assumptions: list[str]
    warnings: list[str]

    def stuck_runs(self) -> list[StuckRun]:
        """What was predicted from a coarser reference may well keep one value."""
        return [
            run
            for run in find_stuck(self.wind)
            if run.quantity not in self.predicted
            or not self.predicted[run.quantity][run.positions].all()
        ]

    @property
    def is_timed(self) -> bool:
        """If not, ``wind.starts`` only keeps the order of the rows."""
        return bool(self.columns["time"])

    def stamps_at(self, positions: np.ndarray | list[int]) -> list[str]:
        if not self.is_timed:
            return [f"line {line}" for line in self.lines[positions]]
        shift = int(STAMP_POSITIONS[self.stamp] * self.wind.step)
        return stamp_texts(self.wind.starts[positions] + shift)


def read_series(path: AnyPath, options: SeriesOptions) -> MeasuredSeries:
    table, dialect, place = _open(path, options)
    if options.speed is None:
        usual = (name for name in dialect.speeds if table.find([name]))
        options = replace(options, speed=next(usual, None))
    misshapen = _misshapen(table)
    time = _time.choose_time_columns(table, options)
    stamps, columns = _stamps_and_columns(table, time, options)
    facts = _header.header_facts(table, dialect, place, time, columns.speed)
    zone = _zone(options, facts, stamps)
    seconds = stamps.on_clock(zone)
    seconds[misshapen] = np.nan
    step = _time.find_step(table, seconds)
    stamp, stamp_note = _stamp_position(options, facts, dialect, stamps)
    factor = speed_factor(table, columns.speed, options)
    notes = (stamp_note if time else []) + _reading_notes(stamps, columns, factor, options)
    notes += [f"Times are in UTC{zone:+g}."] if time and zone is not None else []
    notes += [dialect.caution] if dialect.caution else []
    del stamps  # This function sets the peak of memory.
    speed, direction, std = _values.read_wind(table, columns, factor, options)
    sensors = [columns.speed, columns.direction or columns.speed, columns.speed]
    warnings = _apply_flags(table, dialect, zip(sensors, (speed, direction, std), strict=True))
    if facts.unread_zone and zone is None:
        flag = options.flag("utc_offset")
        warnings.append(f"The time zone {quoted(facts.unread_zone)} is not known. Pass {flag}.")
    predicted = {
        quantity: np.array([text.startswith("reference") for text in table.texts(origin)], bool)
        for quantity in ("speed", "direction")
        for origin in table.columns
        if origin.name == f"{quantity}_source"
    }
    table.unload(table.columns)
    if options.exclude is not None:
        masks = excluded_rows(options.exclude, table, sensors, seconds, options, zone)
        for readings, mask in zip((speed, direction, std), masks, strict=True):
            readings.reject("excluded period", mask)
    rows, dropped = _distinct_rows(table, seconds, speed.values, direction.values, dialect)
    dropped |= {"wrong number of cells": misshapen}
    dropped |= {"unreadable time": np.isnan(seconds) & ~misshapen}
    lines = np.array(table.lines)
    starts = seconds[rows].astype(np.int64) - int(STAMP_POSITIONS[stamp] * step)
    wind = WindSeries(starts, step, speed.values[rows], direction.values[rows], std.values[rows])
    none = np.zeros(len(table), bool)
    faults = {
        reason: (speed.faults.get(reason, none) | direction.faults.get(reason, none))[rows]
        for reason in speed.faults | direction.faults
    }
    undirected, arc = none if direction.undirected is None else direction.undirected, direction.arc
    del seconds, speed, direction, std
    return MeasuredSeries(
        path=str(path),
        wind=wind,
        stamp=stamp,
        utc_offset=zone,
        site=facts.site,
        columns=_column_names(time, columns),
        lines=lines[rows],
        undirected=undirected[rows],
        direction_arc=arc,
        faults=faults,
        dropped={reason: lines[mask].tolist() for reason, mask in dropped.items() if mask.any()},
        predicted={quantity: mask[rows] for quantity, mask in predicted.items()},
        assumptions=notes,
        warnings=warnings + series_doubts(table, columns, wind, rows, options),
    )


def _open(path: AnyPath, options: SeriesOptions) -> tuple[Table, Dialect, dict[str, str]]:
    """The table, its dialect, and what that finds of the station's place."""
    name, text = table_text(path, is_known_name, options.encoding)
    dialect = recognise(text, by_position=str(options.speed).isdecimal())
    table = parse_table(name, dialect.lines(text), is_known_name)
    first = [cell for column in table.columns[:2] for cell in table.peek(column, 1)]
    # A row of numbers that has no time, straight below the names, holds the heights.
    is_timeless = is_time_name(table.columns[0].name) and not first[0] and is_value(first[-1])
    if len(table) > 1 and (dialect.has_heights_row or is_timeless):
        table.lift_heights()
    table.columns = _header.annotated_columns(table, dialect)
    return table, dialect, dialect.place_in(text)


def _apply_flags(
    table: Table, dialect: Dialect, sensors: Iterable[tuple[Column, _values.Readings]]
) -> list[str]:
    """Reject what the file itself flags. Gives a warning for each flag that is not understood."""
    flagged: dict[Column, np.ndarray | None] = {}
    for sensor, readings in sensors:
        for flag in flag_columns(table, sensor):
            if flag not in flagged:  # A row's flag serves every sensor.
                flagged[flag] = flagged_rows(table, flag, dialect.good_flag)
            if (rows := flagged[flag]) is not None:
                readings.reject("quality flag", rows)
    return [
        f"{flag.label} seems to flag values, but nothing says what its codes mean, so all rows "
        "count. Add a title row such as '0 = good', or remove the bad rows."
        for flag, rows in flagged.items()
        if rows is None
    ]


def _misshapen(table: Table) -> np.ndarray:
    """Rows that were cut short or run together. Short rows are a habit if many are."""
    for short_too in (True, False):
        wrong = table.misshapen(short_too)
        if wrong.mean() <= 0.2 or wrong.sum() <= 2:
            return wrong
    raise table.width_error(int(wrong.argmax()))


def _stamps_and_columns(
    table: Table, time: list[Column], options: SeriesOptions
) -> tuple[TimeStamps, WindColumns]:
    """Everything that users must still say comes in one message."""
    problems, columns = [], None
    try:
        columns = choose_wind_columns(table, time, options)
        table.load([*time, *filter(None, columns)])
    except InputError as error:
        problems.append(str(error))
    try:
        stamps = _time.read_time_stamps(table, time, options)
    except InputError as error:
        raise InputError("\nAlso, ".join([*problems, str(error)])) from None
    if columns is None:
        if any(map(quantity_of, table.columns)):
            # No choice of columns would help a file of daily means.
            _time.find_step(table, stamps.seconds)
        raise InputError(problems[0])
    return stamps, columns


def _zone(options: SeriesOptions, facts: _header.HeaderFacts, stamps: TimeStamps) -> float | None:
    """Hours east of UTC: as given, else the time stamps' own standard time, else the header's."""
    if options.utc_offset is not None:
        return options.utc_offset
    if np.isnan(stamps.zones).all():
        return facts.utc_offset
    return float(np.nanmin(stamps.zones)) / 3600


def _stamp_position(
    options: SeriesOptions, facts: _header.HeaderFacts, dialect: Dialect, stamps: TimeStamps
) -> tuple[str, list[str]]:
    if options.stamp:
        return options.stamp, []
    if facts.stamp:
        position = facts.stamp
        why = f"as the {dialect.writer} header shows" if dialect.writer else "as the header says"
    elif stamps.has_hour_24:
        position, why = "end", "since the hours run to 24"
    else:
        position, why = "beginning", "since the file does not say"
    flag = options.flag("stamp")
    return position, [f"Stamps mark the {position} of each interval, {why}; {flag} changes that."]


def _reading_notes(
    stamps: TimeStamps, columns: WindColumns, factor: float, options: SeriesOptions
) -> list[str]:
    notes, flag = [], options.flag("date_order")
    if stamps.likely_order:
        notes.append(f"Dates are taken in the order {stamps.likely_order}; {flag} changes that.")
    if not np.isclose(unit := factor / options.speed_multiplier, 1.0):
        notes.append(f"The speeds' unit is {unit:.4g} m/s.")
    if columns.direction and _values.is_turned_round(columns.direction, options):
        notes.append("The header says where the wind blows to, so directions turn by 180 degrees.")
    return notes


def _distinct_rows(
    table: Table, seconds: np.ndarray, speed: np.ndarray, direction: np.ndarray, dialect: Dialect
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The rows in order of time, one for each time: the first that has a speed."""
    order = np.lexsort((np.isnan(speed), seconds))[: np.isfinite(seconds).sum()]
    is_first = np.r_[True, np.diff(seconds[order]) > 0]
    kept, again = order[is_first], order[~is_first]
    original = kept[np.cumsum(is_first)[~is_first] - 1]
    differs = (np.abs(speed[again] - speed[original]) > 1e-9) | (
        np.abs(direction[again] - direction[original]) > 1e-9
    )
    if differs.sum() > max(_MAX_CONFLICTING_SHARE * len(order), 1) and not dialect.repeats_times:
        row, first = again[differs][0], original[differs][0]
        raise table.error(
            f"the time {stamp_texts([seconds[row]])[0]} is on line {table.lines[first]} too, with "
            f"other values, and {differs.sum():,} rows are like this. Keep one site and height to "
            "a file, and check that the stamps have their minutes, and AM or PM.",
            int(row),
        )
    masks = np.zeros((2, len(seconds)), bool)
    masks[differs.astype(int), again] = True
    return kept, {"repeated row": masks[0], "repeated time with other values": masks[1]}


def _name(column: Column) -> str:
    """JMA names a direction like its speed, and tells them apart in the row below."""
    return one_line(f"{column.name} 風向" if "風向" in column.details else column.name)


def _column_names(time: list[Column], columns: WindColumns) -> ColumnNames:
    speed = _name(columns.speed)
    direction, std = (_name(c) if c else None for c in (columns.direction, columns.std))
    if columns.northward:
        speed = direction = f"{speed} and {_name(columns.northward)}"
    return {"time": list(map(_name, time)), "speed": speed, "direction": direction, "std": std}
