"""A list of weather stations, with the dates on which their site or instruments changed."""

import re
from typing import NamedTuple

import numpy as np

from atlas._paths import AnyPath
from atlas._units import FOOT
from atlas.formats.series._names import header_words
from atlas.formats.text._cells import folded_text, is_gap, name_key, plain_text
from atlas.formats.text._dates import FIRST_YEAR, LAST_YEAR, looks_like_date
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Column, Table, quoted, read_table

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
_ANGLE = re.compile(
    r"([-nsew]?) ?(\d{1,3}(?:\.\d+)?) ?(?:[°度: ] ?(?:(\d{1,2}(?:\.\d+)?) ?(?:['′分: ] ?"
    r"(?:(\d{1,2}(?:\.\d+)?) ?(?:\"|′′|''|秒)?)?)?)?)? ?([nsew]?)"
)
_MINUTES, _SECONDS = r"min(ute)?s?|分", r"sec(ond)?s?|秒"


class Station(NamedTuple):
    name: str
    code: str
    lat: float
    lon: float
    height: float
    """Of the anemometer, in metres above ground."""
    last_change_year: int | None


def station_key(name: str) -> str:
    """What two spellings of one station's name have in common."""
    return "".join(one_line(plain_text(name)).casefold().split())


def station_index(stations: list[Station]) -> dict[str, int]:
    """Each station's position in the list, by the key of its name or code."""
    codes = {station_key(s.code): at for at, s in enumerate(stations) if s.code}
    return codes | {station_key(s.name): at for at, s in enumerate(stations)}


def _station_column(table: Table) -> Column:
    return table.find(NAMES) or table.find(CODES) or table.require(NAMES)


def _angle(cell: str) -> float:
    """Degrees from a spelling such as ``45°24.9'N``; NaN from anything else."""
    match = _ANGLE.fullmatch(folded_text(cell[:40]))
    if not match or max(float(match[3] or 0), float(match[4] or 0)) >= 60:
        return np.nan
    size = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    return -size if {match[1], match[5]} & {"-", "s", "w"} else size


def _part_of_angle(column: Column, whole: Column, part: str) -> bool:
    """Whether a column holds the minutes, or the seconds, of the angle that another begins."""
    words = re.sub(r"[\W_]", "", header_words(column))
    stem = whole.key[:3].rstrip("度")
    return bool(re.fullmatch(rf"({stem}\w*?|緯度|経度)?({part})", words))


def _degrees(table: Table, names: tuple[str, ...], low: float, high: float) -> np.ndarray:
    keys = {name_key(name) for name in names}
    first = next((c for c in table.columns if c.key in keys), None)
    first = first or table.require(names)
    values, unreadable = table.numbers_and_faults(first)
    cells = table.texts(first)
    values[unreadable] = [_angle(cells[row]) for row in np.flatnonzero(unreadable).tolist()]
    following = table.columns[first.position + 1 :]
    for column, part, share in zip(following, (_MINUTES, _SECONDS), (60, 3600), strict=False):
        if not _part_of_angle(column, first, part):
            if share == 60:
                table.find(names)  # Refuses a second column of that name.
            break
        values = values + np.copysign(table.numbers(column) / share, values)
    problem = f"is not an angle from {low:g} to {high:g} degrees. Correct it, or remove the row."
    table.refuse(~((values >= low) & (values <= high)), first, problem)
    return values


def _heights(table: Table) -> np.ndarray:
    column = table.find(_ANEMOMETER) or table.require(_HEIGHT)
    heights = table.numbers(column)
    if re.search(r"\b(ft|feet)\b", " ".join([column.name, *column.details]), re.IGNORECASE):
        heights = heights * FOOT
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
        and (cells := [cell for cell in table.texts(column) if not is_gap(cell)])
        and all(re.fullmatch(r"(19|20)\d\d", cell) or looks_like_date(cell) for cell in cells)
    ]


def read_stations(path: AnyPath) -> tuple[list[Station], list[str]]:
    """The stations, and warnings."""
    known = [*NAMES, *CODES, *_LATITUDE, *_LONGITUDE, *_ANEMOMETER, *_HEIGHT]
    table = read_table(path, known, max_bytes=MAX_STATION_BYTES)
    if len(table) > _MAX_STATIONS:
        raise table.error(f"there are more than {_MAX_STATIONS:,} stations. Keep the region's own.")
    table.load(table.columns)
    name_column, code_column = _station_column(table), table.find(CODES)
    names = [one_line(name) for name in table.texts(name_column)]
    codes = table.texts(code_column) if code_column else [""] * len(table)
    lat, lon = _degrees(table, _LATITUDE, -90, 90), _degrees(table, _LONGITUDE, -180, 360)
    heights, changes = _heights(table), _change_columns(table)
    stations, seen = [], dict[str, int]()
    for row, name in enumerate(names):
        if not name:
            raise table.error("the station has no name. Give it one.", row, name_column)
        if (first := seen.setdefault(station_key(name), row)) != row:
            raise table.error(
                f"{quoted(name)} is on line {table.lines[first]} too. Keep one row, with the "
                "present site and height, and give the date of the change.",
                row,
            )
        years = [year for column in changes for year in _change_years(table, column, row)]
        place = float(lat[row]), float(lon[row]), float(heights[row])
        stations.append(Station(name, codes[row], *place, max(years, default=None)))
    return stations, _unread_dates(table, [*changes, *filter(None, [name_column, code_column])])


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
