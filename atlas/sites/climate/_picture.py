"""The picture of a measured climate."""

from typing import Any

import numpy as np

from atlas.publish import _charts


def _means(report: dict[str, Any], kind: str, count: int) -> list[float]:
    means = {block[kind]: block["mean_speed"] for block in report[f"{kind}s"]}
    return [means.get(number, np.nan) for number in range(1, count + 1)]


def climate_picture(report: dict[str, Any], kind: str) -> bytes:
    frequency, edges = np.array(report["frequency"]), np.array(report["speed_edges"])
    is_timed = report["first"] is not None
    period = f", {report['first'][:10]} to {report['last'][:10]}" if is_timed else ""
    rows = 2 if is_timed else 1
    figure = _charts.new_figure(10, 7.2 if is_timed else 4.0, f"{report['name']}{period}")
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
    if is_timed:
        _charts.draw_months(figure.add_subplot(2, 2, 3), _means(report, "month", 12))
        _charts.draw_hours(figure.add_subplot(2, 2, 4), _means(report, "hour", 24))
    return _charts.picture_bytes(figure, kind)
