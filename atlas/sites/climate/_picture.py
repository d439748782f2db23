"""The picture of a measured climate."""

from typing import Any

import numpy as np

from atlas.publish import _charts
from atlas.sites.climate._report_types import ClimateReport, Turbulence
from atlas.wind.climate._table import normalised
from atlas.wind.measured._turbulence import CATEGORIES, normal_turbulence


def _by_number(means: dict[int, float], count: int) -> list[float]:
    return [means.get(number, np.nan) for number in range(1, count + 1)]


def _draw_turbulence(axes: Any, found: Turbulence) -> None:
    speeds = np.array(found["speeds"])
    for name, reference in CATEGORIES.items():
        limit = 100 * normal_turbulence(reference, speeds)
        axes.plot(speeds, limit, color=_charts.GREY, linewidth=0.6)
        axes.annotate(f" {name}", (speeds[-1], limit[-1]), fontsize=7, va="center")
    for label, shares, colour in (
        ("Representative", found["by_speed"]["representative"], _charts.VERMILION),
        ("Mean", found["by_speed"]["mean"], _charts.BLUE),
    ):
        percent = 100 * np.array(shares)
        axes.plot(speeds, percent, "o-", color=colour, markersize=3, label=label)
    axes.set(xlim=(0, speeds[-1] + 2), ylim=(0, 40))
    axes.legend(frameon=False, fontsize=8)
    _charts.style_axes(axes, "Turbulence, and the IEC's categories", _charts.SPEED_LABEL, "%")


def climate_picture(report: ClimateReport, kind: str) -> bytes:
    frequency, edges = np.array(report["frequency"]), np.array(report["speed_edges"])
    first, last = report["first"], report["last"]
    period = f", {first[:10]} to {last[:10]}" if first and last else ""
    rows = 2 if period else 1
    figure = _charts.new_figure(14, 7.2 if period else 4.0, f"{report['name']}{period}")
    axis = report["wind_axis_percent"]
    _charts.draw_rose(
        figure.add_subplot(rows, 3, 1, polar=True),
        *_charts.speed_classes(frequency, edges),
        title="Wind rose" + (f": {axis:.0f} % on the wind axis" if np.isfinite(axis) else ""),
    )
    energy = np.nan_to_num(np.multiply(report["sector_power_density"], report["sector_frequency"]))
    rose = figure.add_subplot(rows, 3, 2, polar=True)
    _charts.draw_rose(rose, 100 * normalised(energy), title="Energy rose")
    _charts.draw_histogram(
        figure.add_subplot(rows, 3, 3),
        frequency.sum(axis=0),
        edges,
        report["weibull_scale"],
        report["weibull_shape"],
        title=f"Mean {report['mean_speed']:.2f} m/s, {report['power_density']:.0f} W/m²",
    )
    if period:
        months = {block["month"]: block["mean_speed"] for block in report["months"]}
        hours = {block["hour"]: block["mean_speed"] for block in report["hours"]}
        columns = 3 if report["turbulence"] else 2
        below = [figure.add_subplot(2, columns, columns + n + 1) for n in range(columns)]
        _charts.draw_months(below[0], _by_number(months, 12))
        _charts.draw_hours(below[1], _by_number(hours, 24))
        if report["turbulence"]:
            _draw_turbulence(below[2], report["turbulence"])
    return _charts.picture_bytes(figure, kind)
