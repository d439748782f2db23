"""The picture of a measured climate."""

import numpy as np

from atlas.publish import _charts
from atlas.sites.climate._report_types import ClimateReport


def _by_number(means: dict[int, float], count: int) -> list[float]:
    return [means.get(number, np.nan) for number in range(1, count + 1)]


def climate_picture(report: ClimateReport, kind: str) -> bytes:
    frequency, edges = np.array(report["frequency"]), np.array(report["speed_edges"])
    first, last = report["first"], report["last"]
    period = f", {first[:10]} to {last[:10]}" if first and last else ""
    rows = 2 if period else 1
    figure = _charts.new_figure(10, 7.2 if period else 4.0, f"{report['name']}{period}")
    axis = report["wind_axis_percent"]
    _charts.draw_rose(
        figure.add_subplot(rows, 2, 1, polar=True),
        *_charts.speed_classes(frequency, edges),
        title="Wind rose" + (f": {axis:.0f} % on the wind axis" if np.isfinite(axis) else ""),
    )
    _charts.draw_histogram(
        figure.add_subplot(rows, 2, 2),
        frequency.sum(axis=0),
        edges,
        report["weibull_scale"],
        report["weibull_shape"],
        title=f"Mean {report['mean_speed']:.2f} m/s, {report['power_density']:.0f} W/m²",
    )
    if period:
        months = {block["month"]: block["mean_speed"] for block in report["months"]}
        hours = {block["hour"]: block["mean_speed"] for block in report["hours"]}
        _charts.draw_months(figure.add_subplot(2, 2, 3), _by_number(months, 12))
        _charts.draw_hours(figure.add_subplot(2, 2, 4), _by_number(hours, 24))
    return _charts.picture_bytes(figure, kind)
