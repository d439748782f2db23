"""What a column's name and unit say that it holds, in the languages of our users."""

import re

from atlas._units import FOOT
from atlas.formats.text._cells import folded_text, name_key
from atlas.formats.text._columns import Column
from atlas.formats.text._measures import header_words

TIME_PARTS = {
    "year": ("year", "yr", "yyyy", "yy", "年", "jahr"),
    "month": ("month", "mon", "mo", "mm", "月", "monat"),
    "day": ("day", "dy", "dd", "da", "日", "tag"),
    "hour": ("hour", "hr", "hh", "hhmm", "時", "时", "stunde"),
    "minute": ("minute", "min", "mi", "mn", "mm", "分"),
    "second": ("second", "sec", "ss", "秒"),
}
DAY_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julianday", "jd")
# CST and IST each stand for several zones.
ZONES = {
    "utc?|gmt": 0.0,
    "mez|cet": 1.0,
    "msk": 3.0,
    "jst|kst": 9.0,
    "est": -5.0,
    "mst": -7.0,
    "pst": -8.0,
    "hst": -10.0,
}
_TIME = re.compile(
    r"time|date|stamp|datum|zeit|fecha|heure|hora|^ts$|年月|日時|日付|時刻|^時間|时间"
    r"|日期|일시|시간|дата|время|^(utc|gmt|[ecmphl]st)$"
)
_NOT_THE_MEAN = re.compile(
    r"max|minim|(?<![\d/])(?<!\d[ _-])min(?![a-z])|min(?=w[ids]|sp|dir|vel)|(?<!au)gust|peak"
    r"|ch\d+[ _]min|flag|qual|qc|status|source|filled|count(?!r?y)|avail|(?<!con)vert"
    r"|shear|turbul|wave|uncert"
    r"|current(?!.wind)|rotor|generator|yaw|dispersion"
    r"|(?<![a-z])(ti|cnr|snr|wpd|tmx|tmn)(?![a-z])|b(ö|oe)e|bö(?![a-z])|spitze|welle|strömung"
    r"|最大|最小|瞬間|品質|均質|現象|時分|波向|流向|流速|极大|阵风|최대|순간|플래그|порыв|макс"
)
_DEVIATION = re.compile(
    r"(?<!km/)std\.? ?(dev|abw)?|stdev|sigma|(standard.)?deviation|sd(?![a-z])|stabw"
    r"|(standard)?abweichung|標準偏差"
)
_MEAN = re.compile(r"average|avg|mean|mittel(wert)?|mittlere|平均")
_DIRECTION = re.compile(
    r"dir(?!e[ck]t(?!ion))|vane|richtung|windfahne|風向(?!・)|风向|풍향|направлен"
    r"|(?<![a-z])(wd|dd|drct)(?![a-z])"
)
_SPEED = re.compile(
    r"speed|spd|anem|veloci|geschw|vitesse|風速|风速|(?<![a-z])(h?ws|ff|vel|sknt)(?![a-z])"
    r"|^wind$|풍속|скорость"
)
# These count only as a whole name, and only where no column has a plainer name or a unit.
_SHORT_NAMES = {
    "speed": re.compile(
        r"(wind|w|風の?)?([vusf]|sp|vel|g|ge|ige|st(ä|ae)rke|ms|速さ|速度)?(wind)?"
    ),
    "direction": re.compile(
        r"(wind|w|風の?)?([dr]|dr|ri|iri|richt|from|bearing|heading|angle|azimuth?|winkel|phi|theta"
        r"|向き|方向|方位角?)(wind)?"
    ),
}
_DEGREES = re.compile(r"(deg(rees?)?|°|(?<![a-z])grad|(?<!\w)度)(?![ _]?[cfk])(?![a-z])")
_UNITS = {
    "cm/s": r"cm ?/ ?s(ec)?",
    "m/s": r"m ?[/∕] ?(s|se[ck]|秒)|m ?s\^?-1|mps|(?<=[(\[])ms(?=[)\]])"
    r"|met(er|re)s?(/| per )sec|м/с|米/秒",
    "knots": r"knots?|knoten|s?knt|kts?|kn|ノット|n(oe|œ)uds?|nudos|узл\w*",
    "km/h": r"km ?[/_] ?(hr?|hour|std|時)|km ?h\^?-1|kmh|kph|kmph|км/ч|stundenkilometer|時速"
    r"|kilomet(er|re)s?(/| per )h(ou)?r",
    "mph": r"mph|(?<=speed )miles|mi(les?)?(/| per )h(our|r)?",
    "ft/s": r"(ft|feet)(/| per )s(ec)?|fps",
}


def title_text(lines: list[str]) -> str:
    return "\n".join(folded_text(line[:300]) for line in lines)


def is_time_name(name: str) -> bool:
    key = name_key(name)
    return bool(_TIME.search(key)) and not re.search(r"zone|offset|max|min|gust", key)


def is_time_part(name: str) -> bool:
    return any(name_key(name) in names for names in TIME_PARTS.values())


def is_known_name(name: str) -> bool:
    """Whether a cell could name a column of a wind series."""
    if len(name) > 80:
        return False
    text = folded_text(name)
    is_channel = re.fullmatch(r"ch\d+(avg|sd)|[uv]\d*", text)
    is_wind = is_channel or _SPEED.search(text) or _DIRECTION.search(text)
    is_short = len(text) > 1 and any(has_short_name(Column(0, name), q) for q in _SHORT_NAMES)
    return bool(is_wind) or is_short or is_time_part(name) or is_time_name(name)


def speed_units_in(text: str) -> list[str]:
    # As in windspeedmph.
    text = re.sub(r"(speed|spd|keit|wind|ws|vel|avg|mean)(?=k|m[pi])", r"\1 ", text)
    return [u for u, x in _UNITS.items() if re.search(rf"(?<![a-z])({x})(ond)?(?![a-z])", text)]


def points_downwind(column: Column) -> bool:
    """Whether the header says that directions are those towards which the wind blows."""
    towards = r"(?<![a-z])to.direction|blow\w* to|[(\[](to|towards?)[)\]]"
    return bool(re.search(towards, header_words(column)))


def quantity_of(column: Column, by_unit: bool = False) -> str | None:
    """``speed``, ``direction`` or ``std``, by the column's name or, less surely, by its unit."""
    text = header_words(column)
    if _NOT_THE_MEAN.search(text):
        return None
    if _DEGREES.search(text) if by_unit else _DIRECTION.search(text):
        is_no_wind = re.search(r"^lat|^lon|temp|^breite|^länge|[緯経温]", text)
        return None if _DEVIATION.search(text) or is_no_wind else "direction"
    # A sensor's name, such as WS500, yields to the unit of its channel.
    is_other = re.search(r"%|°c|deg ?c|hpa|mbar", text) and not speed_units_in(text)
    if speed_units_in(text) if by_unit else _SPEED.search(text) and not is_other:
        return "std" if _DEVIATION.search(text) else "speed"
    return "std" if _DEVIATION.fullmatch(column.key) else None


def has_short_name(column: Column, quantity: str) -> bool:
    """Whether a name such as ``v80``, ``WR`` or ``Wind Avg`` may stand for the quantity."""
    key = re.sub(r"\d+(m(in)?|分間?)?", "", _MEAN.sub("", column.key))
    text, pattern = header_words(column), _SHORT_NAMES.get(quantity)
    is_other = _NOT_THE_MEAN.search(text) or _DEVIATION.search(text) or "%" in text
    return bool(pattern and key not in ("", "w") and pattern.fullmatch(key) and not is_other)


def sensor_key(column: Column) -> str:
    """What the columns of one sensor's statistics have in common."""
    return name_key(_MEAN.sub("", _DEVIATION.sub("", folded_text(column.name))))


def height_of(column: Column) -> float | None:
    """Metres, from a legend or a name such as ``Spd80mN`` or ``Ch1_Anem_58.00m_E``."""
    length = r"(?<![\d.,/])(\d{1,3}(?:[.,]\d+)?) ?(m|ft|feet)(?!/|in|ps|ph|ax|ean| s-1| per)"
    if not (match := re.search(length, f"{header_words(column)} {folded_text(column.legend)}")):
        return None
    return float(match[1].replace(",", ".")) * (1.0 if match[2] == "m" else FOOT)
