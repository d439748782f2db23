"""Scatter plots of measured against predicted values, and availability by month."""

import os
from typing import Any

import numpy as np

from atlas.publish import _charts
from atlas.sites.mcp._report_types import Fit, McpReport, Month
from atlas.sites.mcp._result import FilledSeries
from atlas.wind.measured._availability import paired

_MOST_POINTS = 20_000
_MOST_MONTH_LABELS = 12
_LABELS = {"speed": "speed (m/s)", "direction": "direction (°)", "std": "deviation (m/s)"}


def _scatter(axes: Any, result: FilledSeries, index: int, quantity: str, fit: Fit | None) -> None:
    true, predicted = paired(
        result.target.trusted.values(quantity),
        result.predictions[index].wind.values(quantity),
        quantity == "direction",
    )
    title = f"Reference {index + 1}: no fit"
    if fit:
        title = f"Reference {index + 1}: R² {fit['r2']:.3f}, y = {fit['slope']:.3f} x"
        title += f" {'−' if fit['offset'] < 0 else '+'} {abs(fit['offset']):.2f}"
        stride = len(true) // _MOST_POINTS + 1
        x, y, opacity = predicted[::stride], true[::stride], min(0.8, 30 / len(true) ** 0.5)
        axes.plot(
            x, y, ".", color=_charts.BLUE, ms=2.5, mew=0, alpha=max(opacity, 0.25), rasterized=True
        )
        ends = np.array([predicted.min(), predicted.max()])
        axes.plot(ends, fit["slope"] * ends + fit["offset"], color=_charts.VERMILION, lw=1)
    label = _LABELS[quantity]
    _charts.style_axes(axes, title, f"Predicted {label}", f"Measured {label}")


def _availability(axes: Any, months: list[Month]) -> None:
    measured = np.array([month["post_processed_percent"] for month in months])
    filled = np.array([month["after_filling_percent"] for month in months]) - measured
    places = np.arange(len(months))
    axes.bar(places, measured, color=_charts.BLUE, label="measured")
    axes.bar(places, filled, bottom=measured, color=_charts.ORANGE, label="filled")
    stride = -(-len(months) // _MOST_MONTH_LABELS)
    axes.set_xticks(places[::stride], [month["month"] for month in months[::stride]])
    axes.set_ylim(0, 100)
    axes.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    _charts.style_axes(axes, "Availability of the speed", "", "% of the month")


def mcp_picture(result: FilledSeries, report: McpReport, kind: str) -> bytes:
    rows, quantities = len(result.references), result.quantities
    title = f"{os.path.basename(report['name'])}: {report['columns']['speed']}"
    figure = _charts.new_figure(max(4.0 * len(quantities), 7), 3.6 * rows + 2.6, title)
    panels = figure.add_gridspec(rows + 1, len(quantities), height_ratios=[*[3.6] * rows, 2.0])
    for index, reference in enumerate(report["references"]):
        for column, quantity in enumerate(quantities):
            axes = figure.add_subplot(panels[index, column])
            _scatter(axes, result, index, quantity, reference[quantity])
    _availability(figure.add_subplot(panels[rows, :]), report["months"])
    return _charts.picture_bytes(figure, kind)
