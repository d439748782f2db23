"""The time of each row of a measured series."""

import contextlib
import itertools
import re
from calendar import isleap
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from atlas._units import DAY
from atlas._words import listed
from atlas.formats.series._header import stated_date_order
from atlas.formats.series._names import (
    DAY_OF_YEAR,
    TIME_PARTS,
    is_time_name,
    is_time_part,
    quantity_of,
)
from atlas.formats.series._options import SeriesOptions
from atlas.formats.text import _dates
from atlas.formats.text._cells import plain_text
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._dates import TimeStamps, looks_like_date
from atlas.formats.text._packed import PackedTexts
from atlas.formats.text._table import Table

_MAX_STEP_SECONDS = 12 * 3600
_PEEK = 20
# Rows without times are laid out at a logger's usual step, by which a stuck sensor is judged.
_NOMINAL_STEP = 600.0


def _by_parts(table: Table) -> dict[str, Column]:
    """Year, month and so on. ``mm`` is the month the first time, and the minute the second."""
    parts: dict[str, Column] = {}
    for part, names in TIME_PARTS.items():
        free = (column for column in table.columns if column not in parts.values())
        if column := next((c for c in free if c.key in names), None):
            parts[part] = column
    return parts


def _holds_dates(table: Table, column: Column) -> bool:
    return any(map(looks_like_date, table.peek(column, _PEEK)))


def _holds_clock(table: Table, column: Column) -> bool:
    cells = table.peek(column, _PEEK)
    return any(re.match(r"\d{1,2}[:時]", plain_text(cell)) for cell in cells)


def _counts_hours(table: Table, column: Column) -> bool:
    """As in a typical year, whose rows run from hour 1 to hour 8760."""
    if column.key not in TIME_PARTS["hour"] or len(table) <= 25:
        return False
    return bool((np.diff(table.numbers_and_faults(column)[0]) == 1).all())


def _hints_at_time(table: Table) -> bool:
    """Rows by month, or by hour of the day, may be means, and must not pass for samples."""
    others = (c for c in table.columns if not quantity_of(c) and not _counts_hours(table, c))
    return any(is_time_part(column.name) or is_time_name(column.name) for column in others)


def _given(table: Table, options: SeriesOptions) -> list[Column]:
    choices = options.time
    if isinstance(choices, int):
        choices = [choices]
    elif isinstance(choices, str):
        is_name = any(column.name == choices for column in table.columns)
        choices = [choices] if is_name else choices.split(",")
    columns = [table.named(choice)[0] for choice in choices or []]
    if not 1 <= len(columns) <= len(TIME_PARTS):
        raise table.error(
            f"{options.flag('time')} names {len(columns)} columns. Give a stamp; a date and a "
            "time; or year, month, day, hour, minute and second, as far as there are any."
        )
    return columns


def choose_time_columns(table: Table, options: SeriesOptions) -> list[Column]:
    """A stamp; or a date with its time of day; or year, month, day, hour and so on; or none."""
    if options.time is not None:
        return _given(table, options)
    parts = _by_parts(table)
    named = [column for column in table.columns if is_time_name(column.name)]
    dated = [column for column in named if _holds_dates(table, column)]
    others = [column for column in named if column not in dated]
    for date, hour in itertools.pairwise(table.columns[:50]):
        if hour.key == "h" and _holds_dates(table, date):
            parts.setdefault("hour", hour)
    if "hour" in parts:
        clock = [parts[part] for part in ("hour", "minute", "second") if part in parts]
    else:
        clock = [c for c in others or table.columns if _holds_clock(table, c)][:1]
    if not dated and {"year", "month", "day"} <= parts.keys():
        # "Std" is the German hour, but only here: elsewhere it is a standard deviation.
        after = table.columns[parts["day"].position + 1 :]
        if not clock and after and after[0].key in ("std", "h"):
            clock = [after[0], *([parts["minute"]] if "minute" in parts else [])]
        return [parts["year"], parts["month"], parts["day"], *(clock or others[:1])]
    if not dated and "year" in parts and (day := table.find(DAY_OF_YEAR)):
        return [parts["year"], day, *(clock or others[:1])]
    dated = dated or [c for c in table.columns[:50] if _holds_dates(table, c)][:1]
    dated = dated or [column for column in others if column not in clock][:1]
    if not dated and not (options.for_mcp or options.exclude or _hints_at_time(table)):
        return []
    if not dated:
        raise table.error(
            f"no column holds dates. {table.describe_columns()} Pass {options.flag('time')} with "
            "the stamp's column, or with those of year,month,day,hour,minute."
        )
    with_clock = [c for c in dated if any(":" in _day_only(x) for x in table.peek(c, _PEEK))]
    if len(with_clock) > 1:
        raise table.error(
            f"several columns could be the time: {listed(c.label for c in with_clock)}. Say which, "
            f"for example: {options.flag('time')} {with_clock[0].position + 1}"
        )
    never_repeats = len(set(table.peek(dated[0], _PEEK))) == min(len(table), _PEEK)
    if with_clock or (never_repeats and len(table) > 2):
        return with_clock or dated[:1]
    return [dated[0], *(clock or [column for column in others if column not in dated][:1])]


def _day_only(cell: str) -> str:
    """A spreadsheet may add midnight to a date whose time is in another column."""
    return re.sub(r"[ T]0?0:00(:00)?$", "", cell)


def _whole_parts(table: Table, columns: list[Column]) -> Iterator[list[str]]:
    """Each row's parts of a date, without the decimals that a spreadsheet may have added."""
    for row in zip(*map(table.texts, columns), strict=True):
        yield [re.sub(r"[.,]0*$|[年月日時分]$", "", cell) for cell in row]


def _clock_cells(table: Table, columns: list[Column]) -> Iterable[str]:
    if len(columns) > 1:
        return (":".join(part or "?" for part in row) for row in _whole_parts(table, columns))
    values, _ = table.numbers_and_faults(columns[0])
    known = values[np.isfinite(values)]
    if len(known) <= len(values) / 2:
        return (cell or "?" for cell in table.texts(columns[0]))
    if known.max() > 24:  # hhmm, or hhmmss.
        digits = 4 if known.max() <= 2400 else 6
        return (f"{value:0{digits}.0f}" for value in values)
    is_share_of_day = known.max() <= 1 and (known % 1).any()
    seconds = np.round(values * (DAY if is_share_of_day else 3600) / 10) * 10
    return (f"{s // 3600:.0f}:{s // 60 % 60:.0f}:{s % 60:.0f}" for s in map(float, seconds))


def _dates_of_days(table: Table, year: Column, day: Column) -> Iterator[str]:
    """From the day of the year, whose fraction is the time."""
    years, days = (table.numbers_and_faults(column)[0].tolist() for column in (year, day))
    for whole, count in zip(years, days, strict=True):
        if _dates.FIRST_YEAR <= whole <= _dates.LAST_YEAR and 1 <= count < 366 + isleap(int(whole)):
            yield str(datetime(int(whole), 1, 1) + timedelta(minutes=round((count - 1) * 1440)))
        else:
            yield f"day {count:g} of {whole:g}"


def _parse(cells: Sequence[str], order: str | None, stated_order: str | None) -> TimeStamps:
    if stated_order and not order:
        # A spreadsheet may have respelled the dates, and left the heading.
        with contextlib.suppress(_dates.DateOrderError):
            return _dates.parse_time_stamps(cells, stated_order)
    return _dates.parse_time_stamps(cells, order)


def read_time_stamps(table: Table, columns: list[Column], options: SeriesOptions) -> TimeStamps:
    """Each row's stamp. It is an error if most cannot be read."""
    if not columns:
        return TimeStamps(np.arange(len(table)) * _NOMINAL_STEP, np.full(len(table), np.nan), False)
    table.load(columns)
    in_parts = len(columns) > 2 and not _holds_dates(table, columns[0])
    cells, clock = table.texts(columns[0]), columns[3 if in_parts else 1 :]
    if columns[1:] and columns[1].key in DAY_OF_YEAR:
        cells, clock = PackedTexts(_dates_of_days(table, *columns[:2])), columns[2:]
    elif in_parts:
        cells = PackedTexts(f"{y:0>2}/{m}/{d}" for y, m, d in _whole_parts(table, columns[:3]))
    if clock:
        times = _clock_cells(table, clock)
        cells = PackedTexts(f"{_day_only(d)} {time}" for d, time in zip(cells, times, strict=True))
    table.unload(columns)
    try:
        order = "ymd" if in_parts else options.date_order
        stamps = _parse(cells, order, stated_date_order(table, columns))
    except _dates.DateOrderError as error:
        row, problem = error.args
        problem = problem.format(flag=options.flag("date_order"))
        raise table.error(f"the date {quoted(cells[row])} {problem}.", row, columns[0]) from None
    unreadable = np.isnan(stamps.seconds)
    if unreadable.mean() > 0.5:
        row = int(unreadable.argmax())
        raise table.error(
            f"{quoted(cells[row])} is not a date and time, nor are most rows. Write them like "
            f"2024-01-31 13:50, or pass {options.flag('time')} with the right columns.",
            row,
            columns[0],
        )
    return stamps


def find_step(table: Table, seconds: np.ndarray) -> int:
    """The commonest distance between stamps, which must be short enough for a wind climate."""
    distances = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    if not len(distances):
        raise table.error("every row has the same time, so this is no series. Give a longer one.")
    # A clock that wanders by seconds still keeps its step.
    rounded = np.round(distances / 60) * 60 if np.median(distances) > 150 else distances
    steps, counts = np.unique(np.maximum(rounded, 1), return_counts=True)
    step = int(steps[counts.argmax()])
    if step > _MAX_STEP_SECONDS:
        kind = "daily" if step == DAY else "monthly" if 27 < step / DAY < 32 else "such"
        raise table.error(
            f"its time step is {step / 3600:g} hours, and {kind} values cannot give a wind "
            "climate: means over so long hide the spread of speeds and directions. Give a series "
            "with a step of 12 hours or less, such as hourly or 10-minute values."
        )
    return step
