"""What a logger's header says: which column is what, the clock, and the place."""

import re
from typing import NamedTuple

from atlas.formats._table import Column, Table
from atlas.formats._table_cells import name_key, plain_text

TIME_PARTS = {
    "year": ("year", "yr", "yyyy", "yy", "年", "jahr"),
    "month": ("month", "mon", "mo", "mm", "月", "monat"),
    "day": ("day", "dy", "dd", "da", "日", "tag"),
    "hour": ("hour", "hr", "hh", "hhmm", "時", "时", "stunde"),
    "minute": ("minute", "min", "mi", "mn", "mm", "分"),
    "second": ("second", "sec", "ss", "秒"),
}
_TIME = re.compile(
    r"time|date|stamp|datum|zeit|fecha|heure|hora|^ts$|年月|日時|日付|時刻|^時間|时间"
)
_NOT_THE_MEAN = re.compile(
    r"max|(?<!\d)(?<!\d[ _-])min|gust|peak|flag|qual|qc|status|source|filled|count|avail|vert|shear"
    r"|turbul|wave|current|rotor|generator|yaw|(?<![a-z])(ti|cnr|snr|wpd|tmx|tmn)(?![a-z])|dispersion"
    r"|最大|最小|瞬間|品質|均質|現象|時分"
)
_DEVIATION = re.compile(r"std\.? ?(dev)?|stdev|sigma|(standard.)?deviation|sd(?![a-z])|標準偏差")
_MEAN = re.compile(r"average|avg|mean|平均")
_DIRECTION = re.compile(
    r"dir(?!ect(?!ion))|vane|richtung|風向(?!・)|风向|(?<![a-z])(wd|dd|drct)(?![a-z])"
)
_SPEED = re.compile(
    r"speed|spd|anem|veloci|geschw|vitesse|風速|风速|(?<![a-z])(h?ws|ff|vel|sknt)(?![a-z])"
    r"|^wind$"
)
_DEGREES = re.compile(r"(deg(rees?)?|°)(?![ _]?[cfk])(?![a-z])")
_UNITS = {
    "cm/s": r"cm/s",
    "m/s": r"m ?/ ?s|m s-1|mps|met(er|re)s?(/| per )sec",
    "knots": r"knots?|s?knt|kts?|kn|ノット",
    "km/h": r"km ?/ ?hr?|km h-1|kmh|kph|kmph",
    "mph": r"mph|miles?(/| per )h(ou)?r",
}


class HeaderFacts(NamedTuple):
    """None for what the header does not say."""

    writer: str | None
    stamp: str | None
    utc_offset: float | None
    latitude: float | None
    longitude: float | None
    elevation: float | None


def _words(column: Column) -> str:
    return plain_text(" ".join([column.name, *column.details])).casefold()


def is_time_name(name: str) -> bool:
    key = name_key(name)
    return bool(_TIME.search(key)) and not re.search(r"zone|offset|max|min|gust", key)


def is_known_name(name: str) -> bool:
    """Whether a cell could name a column of a wind series."""
    if len(name) > 80:
        return False
    text = plain_text(name).casefold()
    is_part = any(name_key(name) in names for names in TIME_PARTS.values())
    is_channel = re.fullmatch(r"ch\d+(avg|sd)|[uv]\d*", text)
    return bool(is_part or is_channel or _SPEED.search(text) or _DIRECTION.search(text)) or (
        is_time_name(name)
    )


def speed_unit(column: Column) -> str | None:
    text = _words(column)
    found = (u for u, x in _UNITS.items() if re.search(rf"(?<![a-z])({x})(ond)?(?![a-z])", text))
    return next(found, None)


def unit_scale(column: Column) -> float:
    """0.1 for a column in ``0.1 m/s``."""
    return 0.1 if re.search(r"[(\[ ]0[.,]1 ?m/s", _words(column)) else 1.0


def quantity_of(column: Column, by_unit: bool = False) -> str | None:
    """``speed``, ``direction`` or ``std``, by the column's name or, less surely, by its unit."""
    text = _words(column)
    if _NOT_THE_MEAN.search(text):
        return None
    if _DEGREES.search(text) if by_unit else _DIRECTION.search(text):
        is_position = re.match(r"lat|lon|temp", text)
        return None if _DEVIATION.search(text) or is_position else "direction"
    if speed_unit(column) if by_unit else _SPEED.search(text):
        return "std" if _DEVIATION.search(text) else "speed"
    return "std" if _DEVIATION.fullmatch(name_key(column.name)) else None


def sensor_key(column: Column) -> str:
    """What the columns of one sensor's statistics have in common."""
    name = plain_text(column.name).casefold()
    return name_key(_MEAN.sub("", _DEVIATION.sub("", name)))


def height_of(column: Column) -> float | None:
    """Metres, from a name such as ``Spd80mN`` or ``Ch1_Anem_58.00m_E``."""
    match = re.search(r"(?<![\d.])(\d{1,3}(?:\.\d+)?) ?m(?!/|in|ps|ph|ax|ean| s-1)", _words(column))
    return float(match[1]) if match else None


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
        match = re.fullmatch(r"ch(\d{1,4})(avg|sd|max|min)", name_key(column.name))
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
    return 9.0 if "jst" in time_name else None


def _stated_number(text: str, name: str, limit: float) -> float | None:
    pattern = rf"(?m)^\W*{name}[ \t:=,;]+([nsew]?) ?(-?\d+(?:\.\d+)?)[ °]*([nsewm]?)[ \t,;]*$"
    if not (match := re.search(pattern, text)) or abs(float(match[2])) > limit:
        return None
    return -abs(float(match[2])) if {match[1], match[3]} & {"s", "w"} else float(match[2])


def header_facts(table: Table, time_columns: list[Column]) -> HeaderFacts:
    text = "\n".join(plain_text(line[:300]) for line in table.preamble).casefold()
    time_name = " ".join(map(_words, time_columns))
    writer, usual_stamp = _writer(table, text)
    return HeaderFacts(
        writer,
        _stated_stamp(text, time_name) or usual_stamp,
        9.0 if writer == "JMA" else _stated_zone(text, time_name),
        _stated_number(text, "latitude", 90),
        _stated_number(text, "longitude", 360),
        _stated_number(text, "elevation", 9000),
    )
