"""``.wtg``: WAsP's XML description of a turbine, with one table for each air density."""

import logging
import math
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.text._files import read_text
from atlas.formats.text._safe import one_line
from atlas.formats.wasp._curve_rules import (
    DENSITY_RANGE,
    LENGTH_RANGE,
    MAX_CURVE_BYTES,
    check_curve,
    warn_if_short,
)
from atlas.formats.wasp._xml import PLACE, add_element, number_in, parse_xml, xml_text
from atlas.wind.energy._power_curve import PowerCurve, Turbine

_logger = logging.getLogger(__name__)

_THRUST = "ThrustCoEfficient"


def read_wtg(path: AnyPath) -> Turbine:
    """Of several tables for one density (operating modes), the first is taken, with a warning."""
    root = parse_xml(read_text(path, max_bytes=MAX_CURVE_BYTES), path)
    tables = list(root.iter("performancetable"))
    if not tables:
        raise InputError(f"{root.get(PLACE)}: there is no PerformanceTable. Give a WAsP .wtg.")
    diameter = number_in(root, "RotorDiameter", LENGTH_RANGE)
    height = root.find("suggestedheights/height")
    hub_height = math.nan if height is None else number_in(height, "Height", (0, 1000), 0.0)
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
        raise InputError(f"{table.get(PLACE)}: there is no DataPoint. Export the file again.")

    def column(field: str) -> np.ndarray:
        return np.array([number_in(point, field) for point in points])

    has_thrust = any(point.get(_THRUST.lower()) for point in points)
    curve = PowerCurve(
        column("WindSpeed"),
        column("PowerOutput") / 1000.0,
        column(_THRUST) if has_thrust else None,
        number_in(table, "AirDensity", DENSITY_RANGE),
        number_in(table, f"Stationary{_THRUST}", (0.0, 5.0), 0.0),
    )
    check_curve(curve, [point.attrib[PLACE] for point in points], diameter)
    strategy = table.find("startstopstrategy")
    return curve if strategy is None else _running_range(curve, strategy)


def _running_range(curve: PowerCurve, strategy: Element) -> PowerCurve:
    """The curve from cut-in to cut-out. A table that stops before cut-out keeps its last values."""
    cut_in = max(number_in(strategy, "LowSpeedCutIn", (0, 150), 0.0), curve.cut_in)
    cut_out = number_in(strategy, "HighSpeedCutOut", (0, 150), 0.0) or curve.cut_out
    inner = curve.speeds[(curve.speeds > cut_in) & (curve.speeds < cut_out)]
    speeds = np.array([cut_in, *inner, cut_out])
    power = np.interp(speeds, curve.speeds, curve.power_kw)
    if cut_out <= cut_in or power.max() <= 0:
        raise InputError(
            f"{strategy.get(PLACE)}: there is no power between LowSpeedCutIn ({cut_in:g} m/s) "
            f"and HighSpeedCutOut ({cut_out:g} m/s). Correct them."
        )
    if cut_out > curve.cut_out + 1.0:
        _logger.warning(
            f"{strategy.get(PLACE)}: the table ends at {curve.cut_out:g} m/s, so its last power "
            f"is kept up to HighSpeedCutOut, {cut_out:g} m/s."
        )
    thrust = None if curve.thrust is None else np.interp(speeds, curve.speeds, curve.thrust)
    return replace(curve, speeds=speeds, power_kw=power, thrust=thrust)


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
    add_element(root, "Comments")
    heights = add_element(root, "SuggestedHeights")
    if not math.isnan(turbine.hub_height):
        add_element(heights, "Height").text = f"{turbine.hub_height:.10g}"
    for curve in turbine.curves:
        _add_table(root, curve)
    return xml_text(root)


def _add_table(root: Element, curve: PowerCurve) -> None:
    table = add_element(
        root,
        "PerformanceTable",
        AirDensity=curve.density,
        StationaryThrustCoEfficient=curve.stationary_thrust,
    )
    add_element(
        table,
        "StartStopStrategy",
        LowSpeedCutOut=curve.cut_in,
        LowSpeedCutIn=curve.cut_in,
        HighSpeedCutIn=curve.cut_out,
        HighSpeedCutOut=curve.cut_out,
    )
    points = add_element(table, "DataTable")
    for index, speed in enumerate(curve.speeds):
        watts = curve.power_kw[index] * 1e3
        thrust = {} if curve.thrust is None else {_THRUST: curve.thrust[index]}
        add_element(points, "DataPoint", WindSpeed=speed, PowerOutput=watts, **thrust)
