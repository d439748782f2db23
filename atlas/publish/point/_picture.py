"""One cell's charts."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from atlas.publish import _charts as charts
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._weibull import weibull_bins

_Cell = Mapping[str, Any]
"""A terrain cell's values, or the atlas cell's, under the names that both use."""


def _array(values: object) -> np.ndarray:
    """None becomes NaN."""
    return np.array(values, float)


def _rose(axes: Any, cell: _Cell) -> None:
    if "frequency" in cell:
        charts.draw_rose(axes, *charts.speed_classes(_array(cell["frequency"]), SPEED_EDGES))
    else:
        charts.draw_rose(axes, _array(cell["sector_frequency"]))


def _energy_rose(axes: Any, cell: _Cell) -> None:
    charts.draw_rose(axes, _array(cell["sector_energy_percent"]), title="Energy rose")


def _speeds(axes: Any, cell: _Cell) -> None:
    scale, shape = _array([cell["weibull_scale"], cell["weibull_shape"]]).tolist()
    if "frequency" in cell:
        percent, title = _array(cell["frequency"]).sum(axis=0), "Speed distribution"
    else:
        percent, title = 100 * weibull_bins(scale, shape, SPEED_EDGES), "Fitted distribution"
    charts.draw_histogram(axes, percent, SPEED_EDGES, scale, shape, title=title)


def _years(axes: Any, cell: _Cell) -> None:
    from matplotlib.ticker import MaxNLocator

    years, mean = cell["year"], cell["mean_speed"]
    axes.plot(years, _array(cell["annual_mean_speed"]), "o-", color=charts.BLUE, markersize=4)
    axes.axhline(mean, color=charts.VERMILION, linewidth=1, label=f"Mean {mean:.2f} m/s")
    axes.set_xlim(years[0] - 0.7, years[-1] + 0.7)
    axes.margins(y=0.25)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False)
    axes.legend(frameon=False, fontsize=8, loc="upper right")
    charts.style_axes(axes, "By year", "", charts.SPEED_LABEL)


def _months(axes: Any, cell: _Cell) -> None:
    spread = np.nan_to_num(_array(cell.get("monthly_std_speed")))
    charts.draw_months(axes, _array(cell["monthly_mean_speed"]), spread if spread.any() else None)


def _monthly_energy(axes: Any, cell: _Cell) -> None:
    charts.draw_months(axes, _array(cell["monthly_aep"]), y_label="Energy (MWh)")


def _hours(axes: Any, cell: _Cell) -> None:
    zone = f"By hour of day (UTC{cell['utc_offset_hours']:+g})"
    charts.draw_hours(axes, _array(cell["hourly_mean_speed"]), title=zone)


def _profile(axes: Any, cell: _Cell) -> None:
    heights, speeds = _array(cell["profile"]["height"]), _array(cell["profile"]["mean_speed"])
    between = np.geomspace(heights[0], heights[-1])
    axes.plot(np.interp(np.log(between), np.log(heights), speeds), between, color=charts.BLUE)
    axes.plot(speeds, heights, "o", color=charts.BLUE, markersize=4)
    axes.set_xlim(0, 1.15 * np.nanmax(speeds) or 1.0)
    axes.set_ylim(0, 1.15 * heights.max())
    shear = cell.get("shear_exponent")
    title = "By height" + ("" if shear is None else f" (shear exponent {shear:.3f})")
    charts.style_axes(axes, title, charts.SPEED_LABEL, "Height (m)")


# Each under the variable that it needs.
_CHARTS: dict[str, Callable[[Any, _Cell], None]] = {
    "sector_frequency": _rose,
    "sector_energy_percent": _energy_rose,
    "weibull_shape": _speeds,
    "profile": _profile,
    "annual_mean_speed": _years,
    "monthly_mean_speed": _months,
    "monthly_aep": _monthly_energy,
    "hourly_mean_speed": _hours,
}


def cell_picture(cell: _Cell, title: str, notes: str, kind: str) -> bytes:
    shown = [draw for name, draw in _CHARTS.items() if name in cell]
    columns = (len(shown) + 1) // 2
    figure = charts.new_figure(4 * columns, 7.5, title)
    for number, draw in enumerate(shown, 1):
        draw(figure.add_subplot(2, columns, number, polar=draw in (_rose, _energy_rose)), cell)
    text, style = charts.literal(notes, most=1500)
    # matplotlib's own wrapping takes dollar signs for formulas, whatever it is told.
    figure.supxlabel(textwrap.fill(text, 60 * columns), fontsize=8, color=charts.GREY, **style)
    return charts.picture_bytes(figure, kind)
