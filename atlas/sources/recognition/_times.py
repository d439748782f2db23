"""Find a variable's times and read them as UTC seconds since 1970."""

import re
from typing import NamedTuple

import numpy as np

from atlas._units import DAY
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Index, Variable
from atlas.sources.containers._encoding import coordinate, encoding_of, strings
from atlas.sources.containers._limits import check_size

_NAMES = ("valid_time", "times", "time", "time_index", "datetime", "timestamp", "date", "t")
_CALENDARS = {
    **dict.fromkeys(("", "standard", "gregorian", "proleptic_gregorian"), "standard"),
    **dict.fromkeys(("noleap", "no_leap", "365_day"), "noleap"),
    **dict.fromkeys(("all_leap", "366_day"), "all_leap"),
    "360_day": "360_day",
    "julian": "julian",
}
_UNIT_SECONDS = {
    spelling: seconds
    for words, seconds in {
        "day d": DAY,
        "hour hr h": 3600,
        "minute min": 60,
        "second sec s": 1,
        "millisecond msec ms": 1e-3,
        "microsecond us": 1e-6,
        "nanosecond ns": 1e-9,
    }.items()
    for word in words.split()
    for spelling in (word, word + "s" * (len(word) > 1))
}
_DATE = re.compile(
    r"(\d{1,4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T_]+(\d\d?)(?:[:_](\d\d?)(?:[:_](\d\d?)(?:\.\d*)?)?)?)?"
    r"\s*(?:Z|UTC|GMT|\(UTC\))?\s*(?:([+-]|(?<=\s))(\d\d?):?(\d\d)?)?",
    re.I,
)
_COMPACT_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)T?(\d\d)?(\d\d)?(\d\d)?Z?()()()")
_SPELT_UNITS = re.compile(r"day as %Y%m%d\.%f|yyyymmdd(hh(mm(ss)?)?)?", re.I)
_FIRST_SECOND, _LAST_SECOND = -6.0e10, 2.4e11  # Years 69 to 9575.


class Times(NamedTuple):
    dim: str | None
    """None for a file of one time step."""
    seconds: np.ndarray
    calendar: str
    leads: np.ndarray | None = None
    """Seconds since the start of the forecast, if the file says."""
    run_dim: str | None = None
    """If there is one, ``seconds`` and ``leads`` are tables with a row for each place along it."""

    def row(self, number: int) -> "Times":
        leads = None if self.leads is None else self.leads[number]
        return Times(self.dim, self.seconds[number], self.calendar, leads)


def date_seconds(text: str, calendar: str) -> int:
    plain = text.strip().replace("JST", "+09")
    match = _DATE.fullmatch(plain) or _COMPACT_DATE.fullmatch(plain)
    if not match:
        raise ValueError(f"'{text}' is not a date like 2001-12-31 23:00")
    *date, sign, zone_hours, zone_minutes = match.groups()
    year, month, day, hour, minute, second = (int(part or 0) for part in date)
    if calendar == "proleptic_gregorian" or (_CALENDARS[calendar] == "standard" and year > 1582):
        midnight = int(np.datetime64(f"{year:04}-{month:02}-{day:02}", "s").astype(np.int64))
    else:
        import cftime

        name = _CALENDARS[calendar]
        moment = cftime.datetime(year, month, day, calendar=name)
        midnight = int(cftime.date2num(moment, "seconds since 1970-01-01", name))
    zone = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * (-60 if sign == "-" else 60)
    return midnight + hour * 3600 + minute * 60 + second - zone


def _spelt_seconds(numbers: np.ndarray, calendar: str) -> np.ndarray:
    """From digits such as 2001123123, or CDO's 20011231.5, whose fraction is of a day."""
    if not np.isfinite(numbers).all():
        raise ValueError(f"step {np.argmin(np.isfinite(numbers)) + 1} has no valid time")
    whole = [date_seconds(str(int(number)), calendar) for number in numbers]
    return np.rint(whole + numbers % 1 * DAY).astype(np.int64)


def _counted_seconds(counts: np.ndarray, units: str, calendar: str) -> np.ndarray:
    if _SPELT_UNITS.fullmatch(units.strip()):
        return _spelt_seconds(counts, calendar)
    unit, since, epoch = units.strip().lower().partition(" since ")
    if unit.rstrip("s") in ("month", "year"):
        raise ValueError(f"it counts {unit}, and such means cannot give a wind climate")
    if not since or unit.strip() not in _UNIT_SECONDS:
        raise ValueError(f"its units are '{units}'" if units else "it has no units")
    seconds = counts * _UNIT_SECONDS[unit.strip()] + date_seconds(epoch.upper(), calendar)
    if len(wrong := np.flatnonzero(~((seconds > _FIRST_SECOND) & (seconds < _LAST_SECOND)))):
        raise ValueError(f"step {wrong[0] + 1} has no valid time")
    return np.rint(seconds).astype(np.int64)


def own_dims(variable: Variable) -> tuple[str, ...]:
    """Without those along which the characters of a text lie."""
    return variable.dims[:-1][:1] if variable.dtype == "S1" else variable.dims


def find_time(container: Container, wind: Variable, settings: SourceSettings) -> Variable | None:
    """The best variable that gives times along one dimension at most."""

    def long_dims(variable: Variable) -> list[str]:
        sizes = variable.sizes
        return [d for d in own_dims(variable) if sizes[d] != 1 and d not in settings.select]

    def rank(variable: Variable) -> tuple:
        name = variable.name.lower()
        counts_time = " since " in variable.text("units").lower()
        return (
            not (counts_time or variable.dtype.kind not in "iuf"),
            not long_dims(variable),
            _NAMES.index(name) if name in _NAMES[:2] else 2,
            variable.text("standard_name") != "time",
            name not in _NAMES,
            variable.dims != (variable.name,),
        )

    def is_time(variable: Variable) -> bool:
        if settings.time:
            return variable.name == settings.time
        name = variable.name.lower()
        named = name in _NAMES[:-1] or (variable.dims == (variable.name,) and name[:4] == "time")
        return named or " since " in variable.text("units").lower() or variable.text("axis") == "T"

    candidates = [
        variable
        for variable in container.variables.values()
        if is_time(variable)
        and set(own_dims(variable)) <= set(wind.dims)
        and len(long_dims(variable)) <= 1
    ]
    return min(candidates, key=rank, default=None)


def durations(container: Container, lead: Variable) -> np.ndarray | None:
    """A variable's values in seconds, or None if they are no lengths of time."""
    if lead.dtype.kind not in "iuf":
        values = container.values(lead.name).ravel()
        return values.astype("m8[s]").astype(np.int64) if values.dtype.kind == "m" else None
    is_period = lead.text("standard_name") == "forecast_period" or "hour" in lead.name
    unit = _UNIT_SECONDS.get(lead.text("units").lower(), 3600 * is_period)
    seconds = np.rint(coordinate(container, lead.name).ravel() * unit)
    return seconds.astype(np.int64) if unit and np.isfinite(seconds).all() else None


def read_seconds(
    container: Container, time: Variable, index: Index, settings: SourceSettings
) -> tuple[np.ndarray, str]:
    """The times in a row, and their calendar. Raises ``ValueError`` with the cause."""
    calendar = settings.calendar or time.text("calendar").lower()
    if calendar not in _CALENDARS:
        raise ValueError(f"the calendar '{calendar}' is unknown")
    values = container.values(time.name, index)
    if values.dtype.kind == "M":
        counts = np.where(np.isnat(values), np.nan, values.astype("M8[s]").astype(np.int64))
        seconds = _counted_seconds(counts.ravel(), "seconds since 1970-01-01", calendar)
    elif values.dtype.kind in "iuf":
        packing = encoding_of(container, time).packing
        counts = (packing if packing.fill else packing._replace(fill=np.nan)).decode(values).ravel()
        seconds = _counted_seconds(counts, settings.time_units or time.text("units"), calendar)
    else:
        seconds = np.array([date_seconds(text, calendar) for text in strings(values)], np.int64)
    return seconds, _CALENDARS[calendar]


def read_times(container: Container, time: Variable, settings: SourceSettings) -> Times:
    free = [dim for dim in own_dims(time) if dim not in settings.select]
    dim = max(free, key=time.sizes.__getitem__, default=None)
    check_size(time.name, time.sizes.get(dim or "", 1), "time steps")
    others = {name: settings.select.get(name, 0) for name in own_dims(time) if name != dim}
    return Times(dim, *read_seconds(container, time, time.at(others), settings))
