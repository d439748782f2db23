"""What a logger's header says: who wrote it, the channels, the clock and the place."""

import re
from typing import NamedTuple

from atlas.formats._site import Site
from atlas.formats.series._names import header_words, height_of, title_text
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Column, Table


class HeaderFacts(NamedTuple):
    """None for what the header does not say."""

    writer: str | None
    stamp: str | None
    utc_offset: float | None
    site: Site


def with_channel_notes(table: Table) -> list[Column]:
    """The columns. NRG's ``CH1Avg`` gets the description, height and unit of channel 1's block."""
    notes: dict[int, list[str]] = {}
    channel: list[str] = []
    for line in table.preamble:
        if match := re.match(r"channel ?#?:?[\s,;]+(\d{1,4})\b", line, re.IGNORECASE):
            channel = notes.setdefault(int(match[1]), [])
        elif match := re.match(r"(description|height|units):?[\s,;]+(.*)", line, re.IGNORECASE):
            # "Maximum" is a make of anemometer.
            channel.append(re.sub(r"(?i)max\w*", "", match[2]).strip(",;\t "))
    columns = []
    for column in table.columns:
        match = re.fullmatch(r"ch(\d{1,4})(avg|sd|max|min)", column.key)
        extra = reversed(notes.get(int(match[1]), [])) if match else ()
        columns.append(column._replace(details=(*column.details, *extra)))
    return columns


def _writer(table: Table, text: str) -> tuple[str | None, str | None]:
    """Who wrote the file, and where in the interval that writer puts its stamps."""
    if "ダウンロードした時刻" in text or any("品質情報" in c.details for c in table.columns):
        return "JMA", "end"
    if re.match(r'"?toa5', text):
        return "Campbell", "end"
    if "windographer" in text:
        return "Windographer", None
    if re.search(r"symphonie|nrg |^sdr\b", text):
        return "NRG", "beginning"
    return None, None


def _stated_stamp(text: str, time_name: str) -> str | None:
    places = r"(begin|start|middle|centre|center|end)"
    match = re.search(rf"time ?stamps?[^\n]{{0,30}}?\b{places}(ning)?\b", text)
    match = match or re.search(rf"(?<![a-z]){places}(ning|ing)?(?![a-z])", time_name)
    positions = {"begin": "beginning", "start": "beginning", "end": "end"}
    return positions.get(match[1], "centre") if match else None


def _stated_zone(text: str, time_name: str) -> float | None:
    hours = r"([-+]?)(\d{1,2}(?:\.\d+)?)(?::?(\d\d))?(?!\d)"
    match = re.search(rf"(?:utc|gmt) ?(?=[-+]){hours}", time_name)
    match = match or re.search(rf"(?m)^\W*time ?zone[\s:=,;(]*(?:utc|gmt)? ?{hours}", text)
    if match and float(match[2]) <= 14:
        return float(f"{match[1]}1") * (float(match[2]) + int(match[3] or 0) / 60)
    if re.search(r"(?<![a-z])(utc|gmt)(?![a-z])", time_name):
        return 0.0
    if re.search(r"(?<![a-z])(mez|cet)(?![a-z/])", time_name):
        return 1.0
    return 9.0 if "jst" in time_name else None


def _stated_number(text: str, name: str, limit: float) -> float | None:
    pattern = rf"(?m)^\W*{name}[ \t:=,;]+([nsew]?) ?(-?\d+(?:\.\d+)?)[ °]*([nsewm]?)[ \t,;]*$"
    if not (match := re.search(pattern, text)) or abs(float(match[2])) > limit:
        return None
    return -abs(float(match[2])) if {match[1], match[3]} & {"s", "w"} else float(match[2])


def _stated_site(text: str, name: str, speed: Column) -> Site:
    lat, lon = _stated_number(text, "latitude", 90), _stated_number(text, "longitude", 360)
    place = (0.0, 0.0) if lat is None or lon is None else (lat or 0.0, lon or 0.0)
    elevation = _stated_number(text, "elevation", 9000)
    return Site(name, *place, height_of(speed) or 0.0, elevation or 0.0)


def header_facts(table: Table, time_columns: list[Column], speed: Column) -> HeaderFacts:
    text = title_text(table.preamble)
    time_name = " ".join(map(header_words, time_columns))
    writer, usual_stamp = _writer(table, text)
    return HeaderFacts(
        writer,
        _stated_stamp(text, time_name) or usual_stamp,
        9.0 if writer == "JMA" else _stated_zone(text, time_name),
        _stated_site(text, one_line(speed.group) if writer == "JMA" else "", speed),
    )
