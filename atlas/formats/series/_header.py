"""What a file's notes say: the channels, the clock and the place."""

import itertools
import re
from typing import NamedTuple

from atlas._units import FOOT
from atlas.formats._site import Site
from atlas.formats.series._dialects import Dialect
from atlas.formats.series._names import ZONES, height_of, title_text
from atlas.formats.text._cells import is_value
from atlas.formats.text._columns import Column, with_unit
from atlas.formats.text._measures import header_words, parse_angle
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Table

_HOURS = r"([-+]?)(\d{1,2}(?:\.\d+)?)(?::?(\d\d))?(?!\d)"
# A file may name the site's zone too, but its stamps are in the data's.
_ZONE_KEYS = (
    r"(?:data |logger )?time ?zone|(?:utc|gmt|time) offset|offset from utc|zeitzone",
    r"(?:site|local) time ?zone",
)
_HIGHEST_GROUND = 9000.0


class HeaderFacts(NamedTuple):
    """None for what the header does not say."""

    stamp: str | None
    utc_offset: float | None
    site: Site
    unread_zone: str | None


def annotated_columns(table: Table, dialect: Dialect) -> list[Column]:
    """The columns, with their dialect's legend and what NRG's block of their channel says."""
    notes: dict[int, list[str]] = {}
    channel: list[str] = []
    for line in table.notes:
        if match := re.match(r"channel ?#?:?[\s,;]+(\d{1,4})\b", line, re.IGNORECASE):
            channel = notes.setdefault(int(match[1]), [])
        elif match := re.match(r"(description|height|units):?[\s,;]+(.*)", line, re.IGNORECASE):
            # "Maximum" is a make of anemometer.
            said = re.sub(r"(?i)max\w*", "", match[2]).strip(",;\t ")
            channel.append(with_unit(said, "m"))
    columns = []
    for column in table.columns:
        match = re.match(r"ch(\d{1,4})(avg|sd|max|min)", column.key)
        details = (*column.details, *(reversed(notes.get(int(match[1]), [])) if match else ()))
        usual = (text for names, text in dialect.legend.items() if re.fullmatch(names, column.key))
        columns.append(column._replace(details=details, legend=column.legend or next(usual, "")))
    return columns


def _statements(table: Table, place: dict[str, str]) -> str:
    """The notes, then as ``key: value`` lines whatever stands side by side or above its value."""
    rows = [[cell.strip(' "') for cell in re.split(r"[,;\t]", line)] for line in table.notes]
    pairs = [pair for row in rows for pair in itertools.pairwise(row)]
    for keys, values in itertools.pairwise(rows):
        if len(keys) == len(values) > 2 and not any(map(is_value, keys)):
            pairs += zip(keys, values, strict=True)
    for column in table.columns:
        # Some services repeat the station's place in every row.
        if re.fullmatch("latitude|longitude|elevation", column.key):
            cells = set(table.peek(column, 100))
            pairs += [(column.key, cells.pop())] if len(cells) == 1 else []
    pairs += [(key.replace("_", " "), value) for key, value in place.items()]
    return title_text([*table.notes, *(f"{key.rstrip(':')}: {value}" for key, value in pairs)])


def stated_date_order(table: Table, time_columns: list[Column]) -> str | None:
    text = " ".join([*map(header_words, time_columns), title_text(table.notes)])
    orders = {"dmy": r"(dd|tt)[./-]mm[./-](yy|jj)", "mdy": r"mm[./-]dd[./-]yy"}
    found = [order for order, spelling in orders.items() if re.search(rf"\b{spelling}", text)]
    return found[0] if len(found) == 1 else None


def _stated_stamp(text: str, time_name: str) -> str | None:
    places = r"(begin|start|middle|centre|center|end)"
    match = re.search(rf"time ?stamps?[^\n]{{0,30}}?\b{places}(ning)?\b", text)
    match = match or re.search(rf"(?<![a-z]){places}(ning|ing)?(?![a-z])", time_name)
    positions = {"begin": "beginning", "start": "beginning", "end": "end"}
    return positions.get(match[1], "centre") if match else None


def _zone_in(text: str, may_be_bare: bool = False) -> float | None:
    """Hours east of UTC, from ``UTC+09:00``, ``JST`` or, after a key, ``-6`` or ``60`` minutes."""
    if may_be_bare and (minutes := re.match(r"\W*min\w*[^\w+-]*([-+]?\d{1,3})\b", text)):
        return int(minutes[1]) / 60
    match = re.search(rf"(?:utc|gmt) ?(?=[-+]){_HOURS}", text)
    if may_be_bare and not match:
        match = re.match(rf"(?:\W*h\w*[)\]])?[^\w+-]*{_HOURS}", text)
    if match and float(match[2]) <= 14:
        return float(f"{match[1]}1") * (float(match[2]) + int(match[3] or 0) / 60)
    named = (h for names, h in ZONES.items() if re.search(rf"(?<![a-z])({names})(?![a-z/])", text))
    return next(named, None)


def _stated_zone(text: str, time_name: str) -> tuple[float | None, str | None]:
    """The zone, or else the words about it that are not understood."""
    if (zone := _zone_in(time_name)) is not None:
        return zone, None
    stated = [said for key in _ZONE_KEYS for said in re.findall(rf"(?m)^\W*(?:{key})(.+)", text)]
    zones = [_zone_in(said, may_be_bare=True) for said in stated]
    zones += map(_zone_in, re.findall(r"\b(?:times?|stamps?|zeiten)\b.{0,20}\bin (.{2,12})", text))
    zone = next((each for each in zones if each is not None), None)
    return zone, stated[0].strip(" \t:=,;") if stated and zone is None else None


def _stated_angle(text: str, name: str, limit: float) -> float | None:
    angles = map(parse_angle, re.findall(rf"(?m)^\W*{name}[ \t:=,;]+(.+?)[ \t,;]*$", text))
    return next((angle for angle in angles if abs(angle) <= limit), None)


def _stated_site(text: str, name: str, speed: Column) -> Site:
    lat, lon = _stated_angle(text, "latitude", 90), _stated_angle(text, "longitude", 360)
    place = (0.0, 0.0) if lat is None or lon is None else (lat or 0.0, lon or 0.0)
    match = re.search(r"(?m)^\W*elevation[ \t:=,;]+(-?\d{1,4}(?:\.\d+)?) ?(m|ft|)[ \t,;]*$", text)
    elevation = float(match[1]) * (FOOT if match[2] == "ft" else 1.0) if match else 0.0
    elevation = elevation if abs(elevation) <= _HIGHEST_GROUND else 0.0  # 9999 marks a gap.
    return Site(name, *place, height_of(speed) or 0.0, elevation)


def header_facts(
    table: Table, dialect: Dialect, place: dict[str, str], time_columns: list[Column], speed: Column
) -> HeaderFacts:
    text = _statements(table, place)
    time_name = " ".join(f"{header_words(c)} {title_text([c.legend])}" for c in time_columns)
    zone, unread_zone = _stated_zone(text, time_name)
    name = speed.group if dialect.group_is_station else place.get("name", "")
    return HeaderFacts(
        _stated_stamp(text, " ".join(map(header_words, time_columns))) or dialect.stamp,
        dialect.utc_offset if zone is None else zone,
        _stated_site(text, one_line(name).strip(), speed),
        unread_zone,
    )
