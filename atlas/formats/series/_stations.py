"""A list of weather stations, with the dates on which their site or instruments changed."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._paths import AnyPath
from atlas.formats.gis._points import read_places
from atlas.formats.text._cells import is_gap, plain_text
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._dates import FIRST_YEAR, LAST_YEAR, looks_like_date
from atlas.formats.text._measures import angle_column, degrees, metres
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Table, read_table

MAX_STATION_BYTES = 50_000_000
_MAX_STATIONS = 10_000
_MAX_HEIGHT = 500.0

NAMES = (
    "name",
    "station",
    "station name",
    "site",
    "site name",
    "stationsname",
    "standort",
    "観測所",
    "観測所名",
    "地点",
    "地点名",
)
CODES = ("id", "station id", "code", "station code", "number", "wmo", "観測所番号", "地点番号")
_LATITUDE = ("lat", "latitude", "lat deg", "breite", "geobreite", "breitengrad", "緯度", "緯度度")
_LONGITUDE = (
    "lon",
    "longitude",
    "long",
    "lng",
    "lon deg",
    "länge",
    "geolaenge",
    "längengrad",
    "経度",
    "経度度",
)
_ANEMOMETER = (
    "anemometer height",
    "anemometer height m",
    "sensor height",
    "messhöhe",
    "風速計の高さ",
    "風速計高さ",
)
_HEIGHT = ("height", "height m", "height agl", "measurement height", "高さ")
_CHANGE = re.compile(r"change|reloc|moved|änderung|wechsel|変更|移転|移設")
_NO_DATE = re.compile(r"reason|note|type|kind|comment|理由|内容")
_DATE = ("date", "year", "datum", "jahr", "年月日", "日付", "年")
_START = "観測開始年月日"


class Station(NamedTuple):
    name: str
    code: str
    lat: float
    lon: float
    height: float
    """Of the anemometer, in metres above ground; NaN for a station that has none."""
    last_change_year: int | None


def station_key(name: str) -> str:
    """What two spellings of one station's name have in common."""
    return "".join(one_line(plain_text(name)).casefold().split())


def station_index(stations: list[Station]) -> dict[str, int]:
    """Each station's position in the list, by the key of its name or code."""
    codes = {station_key(s.code): at for at, s in enumerate(stations) if s.code}
    return codes | {station_key(s.name): at for at, s in enumerate(stations)}


def namesakes_of(name: str, stations: list[Station]) -> list[str]:
    """The stations that share this name, and so go by it and their codes."""
    return [s.name for s in stations if station_key(f"{name} ({s.code})") == station_key(s.name)]


def _station_column(table: Table) -> Column:
    return table.find(NAMES) or table.find(CODES) or table.require(NAMES)


def _heights(table: Table) -> np.ndarray:
    column = table.find(_ANEMOMETER) or table.require(_HEIGHT)
    heights = metres(table, column, gaps=True)
    if (wrong := (heights <= 0) | (heights > _MAX_HEIGHT)).any():
        row = int(wrong.argmax())
        raise table.error(
            f"{heights[row]:g} is not from 0 to {_MAX_HEIGHT:g}. Give the anemometer's height in "
            "metres above the ground, not above the sea.",
            row,
            column,
        )
    return heights


def _change_years(table: Table, column: Column, row: int) -> list[int]:
    """The years of a cell's dates. Only the year matters, so day and month may be in any order."""
    cell, years = plain_text(table.texts(column)[row]), list[int]()
    for piece in [] if is_gap(cell) else re.split(r"[;|、]|,(?! ?\d{4}(?!\d))", cell):
        found = [int(y) for y in re.findall(r"(?<!\d)(\d{4})(?:\d{4})?(?!\d)", piece)]
        if re.fullmatch(r" *[1-7]\d{4} *", piece):  # A spreadsheet's count of days.
            found = [int(str(np.datetime64("1899-12-30") + int(piece))[:4])]
        if re.search(r"(?<![\d./-])\d\d?([-/.])\d\d?\1\d\d(?!\d)", piece):
            found = []
        if piece.strip() and not (found and all(FIRST_YEAR <= y <= LAST_YEAR for y in found)):
            raise table.error(
                f"{quoted(cell)} is not a date with a four-digit year. Write changes like 2000 or "
                "2000-10-01, with a semicolon between several.",
                row,
                column,
            )
        years += found
    return years


def _change_columns(table: Table) -> list[Column]:
    return [c for c in table.columns if _CHANGE.search(c.key) and not _NO_DATE.search(c.key)]


def _unread_dates(table: Table, read: list[Column]) -> list[str]:
    """A column of changes under an unforeseen name would otherwise pass unnoticed."""
    return [
        f"{table.path}: {column.label} holds dates, and is not read. If they are changes of site "
        "or instrument, name it 'changes'."
        for column in table.columns
        if column not in read
        and column.key != _START
        and (cells := [cell for cell in table.texts(column) if not is_gap(cell)])
        and all(re.fullmatch(r"(19|20)\d\d", cell) or looks_like_date(cell) for cell in cells)
    ]


def read_stations(path: AnyPath) -> tuple[list[Station], list[str]]:
    """The stations, and warnings."""
    known = [*NAMES, *CODES, *_LATITUDE, *_LONGITUDE, *_ANEMOMETER, *_HEIGHT]
    table = read_places(path, known, [*_LATITUDE, *_LONGITUDE], MAX_STATION_BYTES)
    if len(table) > _MAX_STATIONS:
        raise table.error(f"there are more than {_MAX_STATIONS:,} stations. Keep the region's own.")
    table.load(table.columns)
    name_column, code_column = _station_column(table), table.find(CODES)
    names = [one_line(name) for name in table.texts(name_column)]
    codes = table.texts(code_column) if code_column else [""] * len(table)
    lat = degrees(table, angle_column(table, _LATITUDE), -90, 90)
    lon = degrees(table, angle_column(table, _LONGITUDE), -180, 360)
    heights, changes = _heights(table), _change_columns(table)
    table.refuse(np.equal(names, ""), name_column, "is no name. Give the station one.")
    stations = []
    for row, name in _rows_to_keep(table, names, codes, heights).items():
        years = [year for column in changes for year in _change_years(table, column, row)]
        place = float(lat[row]), float(lon[row]), float(heights[row])
        stations.append(Station(name, codes[row], *place, max(years, default=None)))
    return stations, _unread_dates(table, [*changes, *filter(None, [name_column, code_column])])


def _rows_to_keep(
    table: Table, names: list[str], codes: Sequence[str], heights: np.ndarray
) -> dict[int, str]:
    """Each station's row, and a name that no other has.

    JMA gives a station a second row, with no anemometer, for instruments that stand elsewhere.
    """
    rows: dict[tuple[str, str], int] = {}
    for row, name in enumerate(names):
        key = station_key(name), codes[row]
        first = rows.setdefault(key, row)
        if first != row and not np.isnan(heights[first] + heights[row]):
            raise table.error(
                f"{quoted(name)} is on {table.row_word} {table.lines[first]} too. Keep one row, "
                "with the present site and height, and give the date of the change. Two stations "
                "of one name need a column 'id'.",
                row,
            )
        rows[key] = row if np.isnan(heights[first]) else first
    namesakes = Counter(name for name, _ in rows)
    return {
        row: names[row] if namesakes[name] == 1 else f"{names[row]} ({code})"
        for (name, code), row in rows.items()
    }


def with_changes(stations: list[Station], path: AnyPath) -> list[Station]:
    """The stations, with the changes that a table of station and date adds."""
    table = read_table(path, [*NAMES, *CODES, *_DATE, "changes"], max_bytes=MAX_STATION_BYTES)
    name_column = _station_column(table)
    dated = table.find(_DATE)
    dates = [dated] if dated else _change_columns(table) or [table.require(_DATE)]
    index, changed = station_index(stations), list(stations)
    for row, name in enumerate(table.texts(name_column)):
        if (at := index.get(station_key(name))) is None:
            problem = f"{quoted(name)} is not in the station list. Spell it as there, or remove it."
            raise table.error(problem, row, name_column)
        years = [year for column in dates for year in _change_years(table, column, row)]
        last = max(filter(None, [changed[at].last_change_year, *years]), default=None)
        changed[at] = changed[at]._replace(last_change_year=last)
    return changed
