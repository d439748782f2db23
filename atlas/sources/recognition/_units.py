"""Units as files spell them, and the factor and shift that give ours."""

import math
import re

from atlas._units import FOOT, SPEED_UNITS, SURVEY_FOOT, ZERO_CELSIUS

Conversion = tuple[float, float]


def _table(spellings: dict[str, float | Conversion]) -> dict[str, Conversion]:
    return {
        spelling: change if isinstance(change, tuple) else (change, 0.0)
        for words, change in spellings.items()
        for spelling in words.split()
    }


_SPEED_SPELLINGS = {
    "m/s": "ms-1 mps m/sec msec-1 m/second m/seconds msecond-1 ms⁻¹",
    "knots": "knot kt kts kn knts nauticalmile/hour nauticalmiles/hour",
    "km/h": "kmh-1 km/hr kmhr-1 kph kmh kmph km/hour kmhour-1",
    "mph": "mi/h mih-1 mi/hr mile/hour miles/hour miles/h milehour-1",
    "cm/s": "cms-1 cm/sec cm/second",
    "ft/s": "fts-1 feet/second",
}
_SPEED = _table({f"{unit} {more}": SPEED_UNITS[unit] for unit, more in _SPEED_SPELLINGS.items()})
_ANGLE = _table({"deg °": 1.0, "rad": 180 / math.pi})
_TEMPERATURE = _table(
    {
        "k kelvin degk degreek degreesk degreeskelvin": (1.0, -ZERO_CELSIUS),
        "c °c degc celsius degreec degreesc degreecelsius degreescelsius": 1.0,
        "f °f degf fahrenheit": (5 / 9, -160 / 9),
    }
)
_PRESSURE = _table(
    {"pa pascal pascals": 0.01, "hpa mb mbar millibar millibars hectopascal": 1.0, "kpa": 10.0}
)
_RATIO = _table({"1 kg/kg kgkg-1 fraction 0-1": 1.0, "g/kg gkg-1": 0.001, "% percent": 0.01})
_LENGTH = _table(
    {
        "m mag gpm": 1.0,
        "km": 1000.0,
        "ft feet foot internationalfoot": FOOT,
        "ussurveyfoot ussurveyfeet us-ft ftus": SURVEY_FOOT,
    }
)
_TABLES = {
    **dict.fromkeys(("u", "v", "speed"), _SPEED),
    **dict.fromkeys(("temperature", "dew_point"), _TEMPERATURE),
    **dict.fromkeys(("pressure", "vapour_pressure"), _PRESSURE),
    **dict.fromkeys(("relative_humidity", "specific_humidity", "mixing_ratio"), _RATIO),
    "direction": _ANGLE,
    "length": _LENGTH,
}


def conversion(quantity: str, units: str) -> Conversion | None:
    """To m/s, degrees, deg C, hPa, a fraction or metres; None if the units are of another kind."""
    spelling = re.sub(r"[ _]per[ _]", "/", units.lower().replace("−", "-"))
    spelling = re.sub(r"[\s_*^.{}()\[\]·]", "", re.sub(r"met(er|re)s?", "m", spelling))
    if quantity == "direction":  # Words on north and the convention often follow the unit.
        spelling = re.sub(r"^(?:compass)?(deg|°|rad).*", r"\1", spelling)
    elif quantity == "length":
        spelling = re.sub(r"(agl|above(the)?(ground|surface)(level)?)$", "", spelling)
    return _TABLES[quantity].get(spelling.replace("kilom", "km").replace("centim", "cm"))


def metres_per(units: str) -> float | None:
    """A unit may be a multiple of another, as in '100 km'."""
    multiple = re.match(r"(\d+\.?\d*(?:e\d+)?)[ *]", units)
    change = conversion("length", units[multiple.end() :] if multiple else units)
    return change[0] * float(multiple[1] if multiple else 1) if change else None
