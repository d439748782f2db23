"""What the files of weather services and loggers leave unsaid, one entry to a writer."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from atlas.formats.text._files import split_lines

_HEAD_CHARACTERS = 30_000


@dataclass(frozen=True)
class Dialect:
    """Patterns ignore case. What a file states itself goes before its dialect."""

    writer: str | None = None
    mark: str = ""
    """Matches in the head of such a file, and of no other."""
    stamp: str | None = None
    utc_offset: float | None = None
    place: str = ""
    """Matches in the head, with any of the groups ``name``, ``latitude``, ``longitude``,
    ``elevation`` and ``time_zone``."""
    speeds: tuple[str, ...] = ()
    """The names that the speed may have, the best first."""
    legend: Mapping[str, str] = field(default_factory=dict)
    """By a pattern of column names, the legend that the file lacks."""
    good_flag: str = ""
    """Matches the flags of the values to use."""
    has_heights_row: bool = False
    group_is_station: bool = False
    repeats_times: bool = False
    """Several reports may give other values for one time."""
    rows: str = ""
    """For lines that are no table: matches each one of data, with groups for its cells."""
    cells: Mapping[str, str] = field(default_factory=dict)
    """The columns to make of those groups: each name, and the template of its cell."""
    caution: str = ""

    def place_in(self, text: str) -> dict[str, str]:
        match = _search_head(self.place, text)
        return match.groupdict() if match else {}

    def lines(self, text: str) -> Iterator[tuple[int, str]]:
        """The numbered lines of the table that the text stands for."""
        numbered = enumerate(split_lines(text), 1)
        return self._rearranged(numbered) if self.rows else numbered

    def _rearranged(self, numbered: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        pattern, template, has_begun = re.compile(self.rows), "\t".join(self.cells.values()), False
        yield 0, "\t".join(self.cells)
        for number, line in numbered:
            if match := pattern.search(line):
                has_begun = True
                yield number, template.format(*match.groups(""))
            elif has_begun and re.search(r"\d\d", line):
                yield number, "?" + "\t" * (len(self.cells) - 1)  # Counts as unreadable.


_NUMBER = r"-?\d+(?:\.\d+)?"
# What NOAA's CSV and its fixed columns have in common.
_ISD = Dialect(
    "NOAA ISD",
    stamp="end",
    utc_offset=0.0,
    legend={"direction": "999=missing", "speed": "9999=missing"},
    good_flag="[^2367]?",  # Those are suspect or wrong.
    repeats_times=True,
    cells={
        "time": "{0}",
        "direction": "{1}{2}",
        "direction flag": "{3}",
        "speed (0.1 m/s)": "{4}",
        "speed flag": "{5}",
    },
)

_DIALECTS = (
    Dialect(
        "JMA",
        "ダウンロードした時刻|品質情報",
        stamp="end",
        utc_offset=9.0,
        # Normal, and nearly so. The others are too few data, doubtful, missing, not observed.
        good_flag="8|5",
        group_is_station=True,
    ),
    Dialect("Campbell", r'^"?toa5', stamp="end"),
    Dialect("Windographer", "windographer"),
    Dialect("windPRO", r"windpro|meanwindspeeduid", stamp="beginning", good_flag="0?"),
    Dialect("NRG", r"symphonie|nrg (systems|logr|cloud)|\Asdr\b", stamp="beginning"),
    Dialect(
        "KNMI",
        r"\bstn\W+yyyymmdd\W+hh?\b",
        stamp="end",
        utc_offset=0.0,
        place=rf"^# +\d{{3}}:? +(?P<longitude>{_NUMBER}) +(?P<latitude>{_NUMBER}) +"
        rf"(?P<elevation>{_NUMBER}) +(?P<name>.*)",
        speeds=("FH", "FF"),
        legend={"fh|ff": "in 0.1 m/s", "dd": "0=calm"},
    ),
    Dialect(
        "DWD",
        r"^(?=.*\bstations.id\b).*\bmess.datum\b",
        stamp="end",
        utc_offset=0.0,
        speeds=("F", "FF_10", "FF"),
        legend={"f|ff(10)?|d|dd(10)?": "-999=missing"},
        caution="The DWD's 10-minute values before 2000 are in UTC+1, and are not shifted.",
    ),
    Dialect(
        "NDBC",
        r"^\W*yy(yy)?\W+mm\W+dd\W+hh\W+(mm\W+)?wd(ir)?\W+wspd\b",
        stamp="end",
        utc_offset=0.0,
        speeds=("WSPD",),
        legend={"wspd": "MM=missing 99=missing", "wd(ir)?": "MM=missing 999=missing"},
    ),
    Dialect(
        "Environment Canada",
        r"wind dir \(10'?s deg\)\W+wind dir flag",
        stamp="end",
        legend={"winddir": "0=calm"},
        good_flag="e?",  # Estimated.
    ),
    replace(
        _ISD,
        mark=r"\bwnd\b[\s\S]*\d{3},\w,[a-z9],\d{4},\w",
        place=r'"(?P<latitude>-?\d+\.\d+)","(?P<longitude>-?\d+\.\d+)"',
        rows=r"^(?=.*?(?<!\d)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]\d\d?:[\d:]+(?: [AP]M)?))"
        r".*?(?<![\d,])(?:999,\w,([CV])|(\d{3}),(\w),[A-Z9]),(\d{4}),(\w)(?![\w,])",
    ),
    replace(
        _ISD,
        mark=r"^\d{4}\w{6}\d{17}\w[-+]\d{5}[-+]\d{6}",
        rows=r"^\w{15}(\d{12}).{33}(?:999\w([CV])|(\d{3})(\w)\w)(\d{4})(\w)",
    ),
    Dialect(
        "NOAA ISD-Lite",
        r"\A\d{4}( [ \d]\d){3}( [- \d]{4}\d){8}$",
        stamp="end",
        utc_offset=0.0,
        legend={"direction": "0=calm -9999=missing", "speed": "-9999=missing"},
        rows=r"^(\d{4}) +(\d+) +(\d+) +(\d+)(?: +\S+){3} +(\S+) +(\S+)",
        cells={"time": "{0}-{1}-{2} {3}:00", "direction": "{4}", "speed (0.1 m/s)": "{5}"},
    ),
    Dialect(
        "EPW",
        r"^location\W[\s\S]*^data periods\W",
        stamp="end",
        place=rf"^location,(?P<name>[^,]*),.*,(?P<latitude>{_NUMBER}),(?P<longitude>{_NUMBER}),"
        rf"(?P<time_zone>\+?{_NUMBER}),(?P<elevation>{_NUMBER})[, ]*$",
        legend={"direction|speed": "999=missing"},
        rows=r"^(\d{4})([,;\t])(\d+)\2(\d+)\2(\d+)\2(?:.*?\2){16}+(.*?)\2(.*?)\2",
        cells={"time": "{0}-{2}-{3} {4}:00", "direction": "{5}", "speed (m/s, 10 m)": "{6}"},
    ),
    Dialect(
        "SAM",
        r"^(\W*(temperature|pressure|speed|direction)){4,}\W*\n.*\batm\b.*\n\W*\d+(\.0+)?[,;\t]",
        place=rf"\A(?:[^,\n]*,){{5}}(?P<latitude>{_NUMBER}),(?P<longitude>{_NUMBER})",
        has_heights_row=True,
    ),
)


def _search_head(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text[:_HEAD_CHARACTERS], re.IGNORECASE | re.MULTILINE)


def recognise(text: str, by_position: bool) -> Dialect:
    """The text's dialect, or an empty one. Columns chosen ``by_position`` stay where they are."""
    eligible = (dialect for dialect in _DIALECTS if not (by_position and dialect.rows))
    return next((dialect for dialect in eligible if _search_head(dialect.mark, text)), Dialect())
