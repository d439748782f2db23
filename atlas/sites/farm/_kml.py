"""A farm's turbines for Google Earth."""

import math
from typing import Any

from atlas.formats.gis._kml import Document, html_text

# From the least wake loss to the most, in colours that any colour vision orders.
_COLOURS = ("#ffffb2", "#fecc5c", "#fd8d3c", "#f03b20", "#bd0026")
_LOSS_STEP_PERCENT = 4.0
# Key: label, format.
_FIGURES = {
    "hub_height": ("Hub height", "{:g} m"),
    "mean_speed": ("Mean free speed", "{:.2f} m/s"),
    "rated_kw": ("Rated power", "{:,.0f} kW"),
    "gross_gwh": ("Gross", "{:,.3f} GWh a year"),
    "wake_loss_percent": ("Wake loss", "{:.2f} %"),
    "net_gwh": ("Net (P50)", "{:,.3f} GWh a year"),
    "p90_gwh": ("P90, one year", "{:,.3f} GWh"),
    "capacity_factor_percent": ("Capacity factor", "{:.1f} %"),
}


def _known_figures(own: dict[str, Any]) -> dict[str, float]:
    every = own | own["exceedance"][0]
    return {key: every[key] for key in _FIGURES if math.isfinite(every.get(key, math.nan))}


def _table(figures: dict[str, float]) -> str:
    rows = (
        f"<tr><td>{_FIGURES[key][0]}</td><td>{_FIGURES[key][1].format(value)}</td></tr>"
        for key, value in figures.items()
    )
    return f"<table>{''.join(rows)}</table>"


def farm_kml(report: dict[str, Any], name: str) -> bytes:
    legend = f"Pins go from yellow to red with each {_LOSS_STEP_PERCENT:g} % of wake loss."
    notes = "".join(f"<p>{html_text(note)}</p>" for note in [legend, *report["notes"]])
    document = Document(name, _table(_known_figures(report)) + notes)
    # A balloon would show $[name] as markup, so the description carries the name.
    balloon = "$[description]"
    styles = [
        document.style(f"loss{n}", icon=c, balloon_html=balloon) for n, c in enumerate(_COLOURS)
    ]
    for turbine in report["turbines"]:
        figures = _known_figures(turbine)
        step = int(max(turbine["wake_loss_percent"], 0) // _LOSS_STEP_PERCENT)
        document.point(
            turbine["name"],
            turbine["lat"],
            turbine["lon"],
            html=f"<p><b>{html_text(turbine['name'])}</b> ({html_text(turbine['type'])})</p>"
            + _table(figures),
            style=styles[min(step, len(styles) - 1)],
            data={"type": turbine["type"]} | {key: f"{v:.7g}" for key, v in figures.items()},
        )
    return document.kml()
