"""One page that shows a farm's report."""

from typing import Any

import numpy as np

from atlas.publish import _charts
from atlas.sites.farm._report_types import BySpeed, FarmEnergy

_MOST_LABELS = 40


def farm_picture(report: FarmEnergy, metres: np.ndarray, kind: str) -> bytes:
    """``metres`` is x and y on (2, turbine); ``kind`` is "png", "svg" or "pdf"."""
    months, hours = report.get("by_month"), report.get("by_hour")
    title = (
        f"Net {report['net_gwh']:,.2f} GWh a year, gross {report['gross_gwh']:,.2f}; wake loss "
        f"{report['wake_loss_percent']:.1f} %, capacity factor "
        f"{report['capacity_factor_percent']:.1f} %"
    )
    figure = _charts.new_figure(11, 9 if months or hours else 6.6, title)
    panels = figure.add_gridspec(3 if months or hours else 2, 2, width_ratios=[1.35, 1])
    _draw_map(figure.add_subplot(panels[:2, 0]), report, metres)
    rose = figure.add_subplot(panels[0, 1], polar=True)
    _charts.draw_rose(
        rose, report["by_sector"]["net_gwh"], title="Net energy by sector", unit="GWh"
    )
    _draw_speeds(figure.add_subplot(panels[1, 1]), report["by_speed"])
    if months:
        axes = figure.add_subplot(panels[2, 0])
        _charts.draw_months(axes, months["net_gwh"], y_label="Net GWh")
    if hours:
        axes = figure.add_subplot(panels[2, 1 if months else 0])
        _charts.draw_hours(axes, hours["net_gwh"], y_label="Net GWh")
    return _charts.picture_bytes(figure, kind)


def _draw_map(axes: Any, report: FarmEnergy, metres: np.ndarray) -> None:
    turbines = report["turbines"]
    x, y = (metres - metres.min(axis=1, keepdims=True)) / 1000.0
    values, label = [turbine["wake_loss_percent"] for turbine in turbines], "Wake loss (%)"
    if not report["wake_loss_percent"]:
        values, label = [turbine["net_gwh"] for turbine in turbines], "Net energy (GWh a year)"
    size = float(np.clip(12_000 / len(turbines), 6, 130))
    dots = axes.scatter(x, y, size, values, cmap="viridis", edgecolors="black", linewidths=0.4)
    bar = axes.figure.colorbar(dots, ax=axes, shrink=0.7)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    if len(turbines) <= _MOST_LABELS:
        for turbine, place in zip(turbines, zip(x, y, strict=True), strict=True):
            text, style = _charts.literal(turbine["name"], most=16)
            axes.annotate(text, place, (7, 5), textcoords="offset points", fontsize=8, **style)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    _charts.style_axes(axes, "Turbines", "East (km)", "North (km)")
    axes.grid(False)


def _draw_speeds(axes: Any, by_speed: BySpeed) -> None:
    lower, upper = np.array(by_speed["lower"]), np.array(by_speed["upper"])
    widths = upper - lower
    gross, net = np.array(by_speed["gross_gwh"]), np.array(by_speed["net_gwh"])
    for name, gwh, colour in (("Gross", gross, _charts.SKY), ("Net", net, _charts.BLUE)):
        heights = gwh / widths
        axes.bar(lower, heights, widths, align="edge", color=colour, ec="white", lw=0.4, label=name)
    axes.set_xlim(0, upper[gross > 0].max(initial=10.0) + 1)
    axes.legend(frameon=False, fontsize=8)
    _charts.style_axes(axes, "Energy by free wind speed", _charts.SPEED_LABEL, "GWh per m/s")
