"""``.wtg``: WAsP's XML description of a turbine, with one table for each air density."""

import logging
import math
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError, SubElement, TreeBuilder, indent, tostring

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import parse_number
from atlas.formats.text._safe import one_line
from atlas.formats.wasp._curve_rules import (
    DENSITY_RANGE,
    LENGTH_RANGE,
    MAX_CURVE_BYTES,
    check_curve,
    warn_if_short,
)
from atlas.wind.energy._power_curve import PowerCurve, Turbine

_logger = logging.getLogger(__name__)

_PLACE = " place"  # No XML attribute can have this name.
_THRUST = "ThrustCoEfficient"


class _PlacingBuilder(TreeBuilder):
    """Notes each element's line, and drops namespaces and the case of names."""

    def __init__(self, path: AnyPath) -> None:
        super().__init__()
        self.path = path
        self.reader = DefusedXMLParser(target=self)

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        name, expat = tag.rpartition("}")[2], self.reader.parser
        place = f"line {expat.CurrentLineNumber}, column {expat.CurrentColumnNumber + 1}"
        found = {key.lower(): value for key, value in attributes.items()}
        return super().start(name.lower(), found | {_PLACE: f"{self.path}, {place} ({name})"})


def _parse(path: AnyPath) -> Element:
    text = read_text(path, max_bytes=MAX_CURVE_BYTES)
    reader = _PlacingBuilder(path).reader
    try:
        reader.feed(text.lstrip() if text.lstrip().startswith("<?xml") else text)
        return reader.close()
    except DefusedXmlException:
        raise InputError(
            f"{path}, line {reader.parser.CurrentLineNumber}: XML entities are declared here, and "
            "they are never expanded. Remove the DOCTYPE, and write the values out."
        ) from None
    except ParseError as error:
        raise InputError(
            f"{path}, line {error.position[0]}, column {error.position[1] + 1}: the XML is broken "
            f"({str(error).partition(':')[0]}). It may be cut short; export it again."
        ) from None


def _number(
    element: Element,
    field: str,
    limits: tuple[float, float] = (-math.inf, math.inf),
    default: float | None = None,
) -> float:
    """An attribute, or the element's text if ``field`` is its own name."""
    own = element.tag == field.lower()
    word = ((element.text if own else element.get(field.lower())) or "").strip()
    if not word and default is not None:
        return default
    value = parse_number(word)
    if value is None:
        problem = f"is {word[:30]!r}, which is not a number" if word else "is missing"
        raise InputError(f"{element.get(_PLACE)}: {field} {problem}. Correct it.")
    if not limits[0] <= value <= limits[1]:
        raise InputError(
            f"{element.get(_PLACE)}: {field} is {value:g}. "
            f"It must be from {limits[0]:g} to {limits[1]:g}."
        )
    return value


def read_wtg(path: AnyPath) -> Turbine:
    """Of several tables for one density (operating modes), the first is taken, with a warning."""
    root = _parse(path)
    tables = list(root.iter("performancetable"))
    if not tables:
        raise InputError(f"{root.get(_PLACE)}: there is no PerformanceTable. Give a WAsP .wtg.")
    diameter = _number(root, "RotorDiameter", LENGTH_RANGE)
    height = root.find("suggestedheights/height")
    hub_height = math.nan if height is None else _number(height, "Height", (0, 1000), 0.0)
    curves: dict[float, PowerCurve] = {}
    for table in tables:
        curve = _read_table(table, diameter)
        curves.setdefault(curve.density, curve)
    if len(curves) < len(tables):
        _logger.warning(
            f"{path}: several tables share an air density, and the first of each is used. "
            "For another operating mode, save a file with that mode alone."
        )
    warn_if_short(next(iter(curves.values())), str(path))
    name = root.get("description", "")
    return Turbine(name, hub_height or math.nan, diameter, tuple(curves.values()))


def _read_table(table: Element, diameter: float) -> PowerCurve:
    points = list(table.iter("datapoint"))
    if not points:
        raise InputError(f"{table.get(_PLACE)}: there is no DataPoint. Export the file again.")

    def column(field: str) -> np.ndarray:
        return np.array([_number(point, field) for point in points])

    has_thrust = any(point.get(_THRUST.lower()) for point in points)
    curve = PowerCurve(
        column("WindSpeed"),
        column("PowerOutput") / 1000.0,
        column(_THRUST) if has_thrust else None,
        _number(table, "AirDensity", DENSITY_RANGE),
        _number(table, f"Stationary{_THRUST}", (0.0, 5.0), 0.0),
    )
    check_curve(curve, [point.attrib[_PLACE] for point in points], diameter)
    strategy = table.find("startstopstrategy")
    return curve if strategy is None else _running_range(curve, strategy)


def _running_range(curve: PowerCurve, strategy: Element) -> PowerCurve:
    """The curve from cut-in to cut-out. A table that stops before cut-out keeps its last values."""
    cut_in = max(_number(strategy, "LowSpeedCutIn", (0, 150), 0.0), curve.cut_in)
    cut_out = _number(strategy, "HighSpeedCutOut", (0, 150), 0.0) or curve.cut_out
    inner = curve.speeds[(curve.speeds > cut_in) & (curve.speeds < cut_out)]
    speeds = np.array([cut_in, *inner, cut_out])
    power = np.interp(speeds, curve.speeds, curve.power_kw)
    if cut_out <= cut_in or power.max() <= 0:
        raise InputError(
            f"{strategy.get(_PLACE)}: there is no power between LowSpeedCutIn ({cut_in:g} m/s) "
            f"and HighSpeedCutOut ({cut_out:g} m/s). Correct them."
        )
    if cut_out > curve.cut_out + 1.0:
        _logger.warning(
            f"{strategy.get(_PLACE)}: the table ends at {curve.cut_out:g} m/s, so its last power "
            f"is kept up to HighSpeedCutOut, {cut_out:g} m/s."
        )
    thrust = None if curve.thrust is None else np.interp(speeds, curve.speeds, curve.thrust)
    return replace(curve, speeds=speeds, power_kw=power, thrust=thrust)


def _add(parent: Element, tag: str, **numbers: float) -> Element:
    return SubElement(parent, tag, {name: f"{value:.10g}" for name, value in numbers.items()})


def format_wtg(turbine: Turbine) -> str:
    """The file's text, to be saved as UTF-8."""
    root = Element(
        "WindTurbineGenerator",
        FormatVersion="1.01",
        Description=one_line(turbine.name),
        ManufacturerName="",
        ReferenceURI="",
        RotorDiameter=f"{turbine.rotor_diameter:.10g}",
    )
    _add(root, "Comments")
    heights = _add(root, "SuggestedHeights")
    if not math.isnan(turbine.hub_height):
        _add(heights, "Height").text = f"{turbine.hub_height:.10g}"
    for curve in turbine.curves:
        _add_table(root, curve)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add_table(root: Element, curve: PowerCurve) -> None:
    table = _add(
        root,
        "PerformanceTable",
        AirDensity=curve.density,
        StationaryThrustCoEfficient=curve.stationary_thrust,
    )
    _add(
        table,
        "StartStopStrategy",
        LowSpeedCutOut=curve.cut_in,
        LowSpeedCutIn=curve.cut_in,
        HighSpeedCutIn=curve.cut_out,
        HighSpeedCutOut=curve.cut_out,
    )
    points = _add(table, "DataTable")
    for index, speed in enumerate(curve.speeds):
        watts = curve.power_kw[index] * 1e3
        thrust = {} if curve.thrust is None else {_THRUST: curve.thrust[index]}
        _add(points, "DataPoint", WindSpeed=speed, PowerOutput=watts, **thrust)
