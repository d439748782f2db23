"""Years, months and hours of a time axis, in any CF calendar."""

import math
from typing import NamedTuple

import numpy as np

from atlas._units import DAY

GREGORIAN = ("standard", "gregorian", "proleptic_gregorian")


class Year(NamedTuple):
    """Steps ``start`` to ``stop`` of a time axis, and how many a whole year would have."""

    year: int
    start: int
    stop: int
    expected: int

    @property
    def steps(self) -> int:
        return self.stop - self.start


def needed_samples(expected: int, coverage_percent: float) -> int:
    """The fewest valid samples with which a year counts; never none."""
    return max(1, math.ceil(expected * coverage_percent / 100.0 - 1e-9))


def month_edges(year: int, calendar: str, utc_offset_hours: float = 0.0) -> np.ndarray:
    """The 13 edges of a year's local months, in UTC seconds since 1970-01-01 in ``calendar``."""
    if calendar in GREGORIAN:
        months = (np.arange(13) + (year - 1970) * 12).astype("datetime64[M]")
        edges = months.astype("datetime64[s]").astype(np.int64)
    else:
        import cftime

        dates = [
            cftime.datetime(year + m // 12, m % 12 + 1, 1, calendar=calendar) for m in range(13)
        ]
        edges = np.asarray(cftime.date2num(dates, "seconds since 1970-01-01", calendar), np.int64)
    return edges - round(utc_offset_hours * 3600)


def split_years(
    seconds: np.ndarray, step_seconds: int, calendar: str, utc_offset_hours: float = 0.0
) -> list[Year]:
    """Every local year from the first step's to the last's, those with no steps included."""
    # One guess of the year's length is too short and one too long, in every calendar.
    guesses = [1970 + int(s) // (days * DAY) for s in seconds[[0, -1]] for days in (360, 366)]
    years = []
    for year in range(max(min(guesses) - 1, 1), max(guesses) + 2):
        first, last = month_edges(year, calendar, utc_offset_hours)[[0, -1]]
        if last > seconds[0] and first <= seconds[-1]:
            start, stop = np.searchsorted(seconds, [first, last])
            years.append(Year(year, int(start), int(stop), int(last - first) // step_seconds))
    return years


def months_and_hours(
    seconds: np.ndarray, year: int, calendar: str, utc_offset_hours: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The local month (0 to 11) and hour of day (0 to 23) of each step of one year."""
    edges = month_edges(year, calendar, utc_offset_hours)
    months = np.searchsorted(edges, seconds, side="right") - 1
    hours = (seconds - edges[0]) % DAY // 3600
    return months.astype(np.uint8), hours.astype(np.uint8)


def time_stamps(seconds: np.ndarray, calendar: str) -> list[str]:
    """``YYYY-MM-DDThh:mm:ss`` for seconds since 1970-01-01 in ``calendar``."""
    if calendar in GREGORIAN:
        return np.datetime_as_string(seconds.astype("datetime64[s]")).tolist()
    import cftime

    return [d.isoformat() for d in cftime.num2date(seconds, "seconds since 1970-01-01", calendar)]
