"""``.pow``: a power curve as text, as in WAsP and MASCOT."""

import math

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines
from atlas.formats.text._safe import ascii_line
from atlas.formats.wasp._curve_rules import (
    DENSITY_RANGE,
    LENGTH_RANGE,
    MAX_CURVE_BYTES,
    check_curve,
    warn_if_short,
)
from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.energy._power_curve import PowerCurve, Turbine


def read_pow(path: AnyPath) -> Turbine:
    lines = Lines(read_text(path, max_bytes=MAX_CURVE_BYTES), path)
    name = lines.title()
    height, diameter = lines.numbers(["hub height", "rotor diameter"])
    lines.within(height, "hub height", *LENGTH_RANGE)
    lines.within(diameter, "rotor diameter", *LENGTH_RANGE)
    factors = lines.numbers(["speed factor", "power factor", "air density"], optional=1)
    speed_factor = lines.within(factors[0], "speed factor", 0.01, 2.0)
    power_factor = lines.within(factors[1], "power factor", 1e-3, 1e8)
    density = lines.within([*factors, STANDARD_DENSITY][2], "air density", *DENSITY_RANGE)
    columns, places = _read_rows(lines)
    thrust = columns[2] if len(columns) > 2 else None
    power_kw = columns[1] * (power_factor / 1000.0)
    curve = PowerCurve(columns[0] * speed_factor, power_kw, thrust, density)
    check_curve(curve, places, diameter)
    warn_if_short(curve, places[-1])
    return Turbine(name, height, diameter, (curve,))


def _read_rows(lines: Lines) -> tuple[np.ndarray, list[str]]:
    rows: list[list[float]] = []
    places = []
    while (line := lines.peek()) is not None or not rows:
        if line and not any(map(str.isdigit, line)):  # Column headings, or a closing remark.
            lines.take("a remark")
            continue
        rows.append(lines.numbers(["speed", "power", "thrust coefficient"], optional=1))
        places.append(f"{lines.name}, line {lines.number}")
        if len(rows[-1]) != len(rows[0]):
            raise lines.error(
                "the thrust coefficient (field 3) is in only one of this row and the first. "
                "Give it in every row or in none."
            )
    return np.array(rows).T.copy(), places


def format_pow(turbine: Turbine) -> str:
    """The file's text. It holds one curve: the nearest to the standard air density."""
    if math.isnan(turbine.hub_height):
        raise InputError("A .pow file needs a hub height, and the turbine has none. Pass --height.")
    curve = turbine.nearest_curve()
    columns = [curve.speeds, curve.power_kw, *([] if curve.thrust is None else [curve.thrust])]
    lines = [
        ascii_line(turbine.name) or "Power curve",
        f"{turbine.hub_height:.10g} {turbine.rotor_diameter:.10g}",
        f"1.0 1000.0 {curve.density:.10g}",
        *(" ".join(f"{value:10.10g}" for value in row) for row in zip(*columns, strict=True)),
    ]
    return "\n".join(lines) + "\n"
