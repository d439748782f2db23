"""A power curve as a table with named columns, as makers and NREL's archive give it."""

import math
import re

from atlas._paths import AnyPath
from atlas.formats.series._units import speed_unit_factor, unknown_unit
from atlas.formats.text._cells import folded_text
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._measures import METRES, stated_factor
from atlas.formats.text._table import Table, read_table
from atlas.formats.wasp._curve_rules import (
    DENSITY_RANGE,
    LENGTH_RANGE,
    MAX_CURVE_BYTES,
    check_curve,
    warn_if_short,
)
from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.energy._power_curve import PowerCurve, Turbine

_SPEED = ["wind speed", "speed", "ws", "v", "u", "wind", "windgeschwindigkeit", "風速"]
_POWER = [
    "power",
    "p",
    "output",
    "power output",
    "electrical power",
    "leistung",
    "出力",
    "発電出力",
]
_THRUST = ("ct", "thrust coefficient", "thrust coeff", "schubbeiwert", "スラスト係数")
_SPEED += [f"{name} {unit}" for name in _SPEED for unit in ("m/s", "mps", "km/h", "mph")]
_POWER += [f"{name} {unit}" for name in _POWER for unit in ("kw", "mw", "w")]
_KILOWATTS = {"k ?we?|kilowatts?": 1.0, "m ?we?|megawatts?": 1000.0, "w|watts?": 0.001}


def _noted(table: Table, name: str, limits: tuple[float, float], is_length: bool) -> float | None:
    """A figure from a title row such as ``Rotor diameter: 90 m``."""
    for note in map(folded_text, table.notes):
        if match := re.search(
            rf"(?:{name})[^\d\n]{{0,16}}(\d+(?:\.\d+|,\d+(?![,\d]))?) ?\w*", note
        ):
            factor = stated_factor(table, Column(0, match[0]), METRES, "m") if is_length else None
            value = float(match[1].replace(",", ".")) * (factor or 1.0)
            if not limits[0] <= value <= limits[1]:
                raise table.error(f"{quoted(match[0])} is out of range. Correct that title row.")
            return value
    return None


def read_curve_table(path: AnyPath, rotor_diameter: float | None) -> Turbine:
    """What neither the title rows nor the caller give is NaN."""
    table = read_table(path, [*_SPEED, *_POWER, *_THRUST], max_bytes=MAX_CURVE_BYTES)
    speed, power, thrust = table.require(_SPEED), table.require(_POWER), table.find(_THRUST)
    diameter = _noted(table, "diameter|durchmesser|直径", LENGTH_RANGE, True) or rotor_diameter
    height = _noted(table, "hub ?height|nabenhöhe|ハブ高", LENGTH_RANGE, True)
    density = _noted(table, "air ?density|luftdichte|空気密度", DENSITY_RANGE, False)
    if (speed_factor := speed_unit_factor(table, speed)) is None:
        unit = quoted(unknown_unit(table, speed) or "")
        raise table.error(f"the unit {unit} is not known. Give m/s.", column=speed)
    power_factor = stated_factor(table, power, _KILOWATTS, "kW")
    if power_factor is None and diameter is None:
        raise table.error("the power has no unit. Head it 'Power [kW]', or W or MW.", column=power)
    curve = PowerCurve(
        table.numbers(speed) * speed_factor,
        table.numbers(power) * (power_factor or 1.0),
        table.numbers(thrust) if thrust else None,
        density or STANDARD_DENSITY,
    )
    places = [f"{table.path}, line {line}" for line in table.lines]
    check_curve(curve, places, diameter)
    warn_if_short(curve, places[-1])
    return Turbine("", height or math.nan, diameter or math.nan, (curve,))
