"""Dates and times as loggers and spreadsheets spell them."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._units import DAY
from atlas.formats.text._cells import plain_text

DATE_ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1800, 2200

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569
_LONGEST_CELL = 60
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_GERMAN_MONTHS = {"jänner": "jan", "märz": "mar", "mär": "mar", "mrz": "mar"}
_GERMAN_MONTHS |= {"mai": "may", "juni": "jun", "juli": "jul", "oktober": "oct", "okt": "oct"}
_GERMAN_MONTHS |= {"dezember": "dec", "dez": "dec"}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "jst": 9 * 3600}
_ZONES |= {"cet": 3600, "mez": 3600, "cest": 7200, "mesz": 7200}
_TIME_STAMP = re.compile(
    r"(\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}日?|\d{1,2}[-/. ]*[a-z]{3,9}[-/., ]*\d{2,4}"
    r"|[a-z]{3,9}[-/. ]+\d{1,2}[-/., ]+\d{2,4}|\d{4}[-/][a-z]{3}[-/]\d{1,2}"
    r"|(?:1[89]|2[01])\d{6}|\d{4}[-/年]\d{1,2}月?$)[ t_,:-]*(.*)"
)
_CLOCK = re.compile(
    r"(?:(\d{1,2})(?:[:h時.] ?(?:(\d{1,2})(?:[:分.](?:(\d{1,2}(?:[.,]\d+)?)秒?)?)?)?)?"
    r"|(\d\d)(\d\d)(\d\d)?)? ?([ap]m)? ?(z|utc|gmt|jst|ces?t|mes?z)? ?(?:([-+])(\d{1,2}):?(\d\d)?)?"
)
_ORNAMENT = re.compile(
    r"^'|^((mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? "
    r"|\([月火水木金土日]\)| ?uhr"
)
_INTERVAL_END = re.compile(r"(?<=:\d\d) ?[-–~] ?\d{1,2}:\d\d$")
_NOT_PLAIN = re.compile(r"[^-+\d/.: t]")
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")
_UNIX = re.compile(r"(?:[6-9]\d{8}|1[0-8]\d{8})(\.\d+|\d{3})?")


class TimeStamps(NamedTuple):
    seconds: np.ndarray
    """Since 1970-01-01 on the stamp's own clock; NaN where it cannot be read."""
    zones: np.ndarray
    """Seconds east of UTC; NaN where the stamp does not say."""
    has_hour_24: bool
    likely_order: str | None = None
    """The order of day, month and year, where another would fit too."""

    def on_clock(self, utc_offset: float | None) -> np.ndarray:
        """``seconds``, with those that carry a zone moved to this one (hours east of UTC)."""
        shift = 0.0 if utc_offset is None else np.nan_to_num(utc_offset * 3600 - self.zones)
        return self.seconds + shift


class DateOrderError(ValueError):
    """The order of day, month and year is open. Holds a row, and the explanation."""


def _days(year: int, month: int, day: int) -> float:
    try:
        ordinal = datetime.date(year, month, day).toordinal()
    except ValueError:
        return math.nan
    return ordinal - _EPOCH if FIRST_YEAR <= year <= LAST_YEAR else math.nan


def _parse_date(text: str, order: str) -> float:
    """Days since 1970. ``order`` matters only where the spelling leaves it open."""
    if len(text) == 8 and text.isdecimal():
        return _days(int(text[:4]), int(text[4:6]), int(text[6:]))
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 2:
        parts.append("1")
    if len(parts) != 3:
        return math.nan
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha() or parts[1].isalpha():
        order = "mdy" if parts[0].isalpha() else "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if month.isalpha():
        month = str(next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(month)), 0))
    if len(year) not in (2, 4) or len(day) > 2:
        return math.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return _days(century + int(year), int(month), int(day))


def _parse_clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and the zone."""
    if not (match := _CLOCK.fullmatch(text)):
        return math.nan, math.nan
    fields = match.groups()
    hour, minute, second = (
        float((a or b or "0").replace(",", "."))
        for a, b in zip(fields[:3], fields[3:6], strict=True)
    )
    half, name, sign, zone_hours, zone_minutes = fields[6:]
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "pm" else 0)
    seconds, zone = hour * 3600 + minute * 60 + second, float(_ZONES.get(name, math.nan))
    if sign:
        zone = int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    valid = minute < 60 and second <= 60 and seconds <= DAY and not abs(zone) > 14 * 3600
    return (round(seconds) if valid else math.nan), zone


def _in_english(text: str) -> str:
    """Without the weekday and the like, and with English months and halves of the day."""
    text = re.sub(r"[a-zä]+", lambda word: _GERMAN_MONTHS.get(word[0], word[0]), text)
    text = re.sub(r"午([前後]) ?(.*)", lambda m: f"{m[2]} {'am' if m[1] == '前' else 'pm'}", text)
    return _ORNAMENT.sub("", text)


def _split(cell: str) -> tuple[str, str]:
    """The date and the time of day. A plain count of days or seconds is spelled out first."""
    text = plain_text(cell).lower() if len(cell) <= _LONGEST_CELL else ""
    text = _in_english(text) if _NOT_PLAIN.search(text) else text
    if _SERIAL.fullmatch(text):
        days = float(text.replace(",", ".")) - _SPREADSHEET_EPOCH
        # Spreadsheets print few decimals, and five of them are good to about a second.
        text = f"{np.datetime64(round(days * DAY / 10) * 10, 's')}".lower()
    elif _UNIX.fullmatch(text):
        count = int(text.split(".")[0])
        text = f"{np.datetime64(count // 1000 if count > 1e11 else count, 's')}z".lower()
    match = _TIME_STAMP.fullmatch(text)
    return (match[1], match[2]) if match else ("", "")


def looks_like_date(cell: str) -> bool:
    """Whether a cell spells a date out. A bare number could be anything."""
    return not re.fullmatch(r"[\d.,]{0,7}|\d+[.,]\d+", cell) and any(
        math.isfinite(_parse_date(_split(cell)[0], order)) for order in DATE_ORDERS
    )


def _days_in_order(
    dates: Sequence[str], which: np.ndarray, order: str | None
) -> tuple[np.ndarray, str | None]:
    """Days since 1970, and the order if it is only the likeliest. ``which`` is each row's date."""
    readings = {
        each: np.array([_parse_date(date, each) for date in dates], float) for each in DATE_ORDERS
    }
    readable = np.isfinite(list(readings.values())).any(axis=0)
    misfits = {each: readable & np.isnan(days) for each, days in readings.items()}
    best = order or min(misfits, key=lambda each: misfits[each][which].sum())
    if misfits[best].any():
        row = int(misfits[best][which].argmax())
        problem = f"does not fit the order {best}" + ("" if order else ", which other rows have")
        raise DateOrderError(row, f"{problem}. Spell all dates alike, or pass the right {{flag}}")
    rivals = [each for each in DATE_ORDERS if not (order or misfits[each].any())]
    is_open = any((readable & (readings[each] != readings[best])).any() for each in rivals)
    if is_open:
        rivals = _likely(rivals, readings, dotted="." in dates[int(readable.argmax())])
        best = rivals[0]
    for rival in rivals:
        if (differ := readable & (readings[rival] != readings[best])).any():
            choices = " or ".join(f"{{flag}} {each} ({_extent(readings[each])})" for each in rivals)
            raise DateOrderError(
                int(differ[which].argmax()), f"could be day-first or month-first. Pass {choices}"
            )
    return readings[best], best if is_open else None


def _likely(orders: list[str], readings: dict[str, np.ndarray], dotted: bool) -> list[str]:
    """No series leaps a year from each day to the next, and dots put the day before the month."""
    days = {each: np.unique(readings[each][np.isfinite(readings[each])]) for each in orders}
    leaping = [x for x in orders if len(days[x]) > 2 and np.median(np.diff(days[x])) >= 365]
    orders = [each for each in orders if each not in leaping] or orders
    if dotted and {"dmy", "mdy"} <= set(orders) and np.ptp(days["dmy"]) <= np.ptp(days["mdy"]):
        orders.remove("mdy")
    return orders


def _extent(days: np.ndarray) -> str:
    first, last = (np.datetime64(int(extreme(days)), "D") for extreme in (np.nanmin, np.nanmax))
    return f"the record then runs from {first} to {last}"


def parse_time_stamps(cells: Sequence[str], order: str | None = None) -> TimeStamps:
    """Read dates with their times. Hour 24 is the next day's midnight."""
    # Dates and times of day repeat, so each spelling is parsed once.
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    pairs = (
        (dates.setdefault(date, len(dates)), clocks.setdefault(clock, len(clocks)))
        for date, clock in map(_split, cells)
    )
    date_of, clock_of = np.fromiter(pairs, (np.int32, 2), len(cells)).T
    # In 13:00-14:00 the second time is no zone: a series has two zones at most.
    has_ends = len({end[0] for end in map(_INTERVAL_END.search, clocks) if end}) > 2
    starts = (_INTERVAL_END.sub("", clock) if has_ends else clock for clock in clocks)
    seconds, zones = np.array([_parse_clock(clock) for clock in starts], float).T
    days, likely_order = _days_in_order(list(dates), date_of, order)
    stamps = (days * DAY)[date_of] + seconds[clock_of]
    return TimeStamps(stamps, zones[clock_of], bool((seconds == DAY).any()), likely_order)


def stamp_texts(seconds: np.ndarray | Sequence[int], utc_offset: float | None = None) -> list[str]:
    """``YYYY-MM-DD hh:mm:ss``, with the zone (hours east of UTC) if it is known."""
    zone = ""
    if utc_offset is not None:
        hours, minutes = divmod(round(abs(utc_offset) * 60), 60)
        zone = f"{'-' if utc_offset < 0 else '+'}{hours:02}:{minutes:02}"
    stamps = np.datetime_as_string(np.asarray(seconds, np.int64).astype("datetime64[s]"))
    return [f"{stamp[:10]} {stamp[11:]}{zone}" for stamp in stamps.tolist()]
