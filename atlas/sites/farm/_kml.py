"""A farm's turbines for Google Earth."""

import math
from typing import NamedTuple

from atlas.formats.gis._kml import Document, html_text
from atlas.sites.farm._report_types import Energy, FarmEnergy

# From the least wake loss to the most, in colours that any colour vision orders.
_COLOURS = ("#ffffb2", "#fecc5c", "#fd8d3c", "#f03b20", "#bd0026")
_LOSS_STEP_PERCENT = 4.0


class _Figure(NamedTuple):
    key: str
    value: float
    label: str
    style: str


def _known_figures(own: Energy, *first: _Figure) -> list[_Figure]:
    figures = [
        *first,
        _Figure("rated_kw", own["rated_kw"], "Rated power", "{:,.0f} kW"),
        _Figure("gross_gwh", own["gross_gwh"], "Gross", "{:,.3f} GWh a year"),
        _Figure("wake_loss_percent", own["wake_loss_percent"], "Wake loss", "{:.2f} %"),
        _Figure("net_gwh", own["net_gwh"], "Net (P50)", "{:,.3f} GWh a year"),
        _Figure("p90_gwh", own["exceedance"][0]["p90_gwh"], "P90, one year", "{:,.3f} GWh"),
        _Figure(
            "capacity_factor_percent", own["capacity_factor_percent"], "Capacity factor", "{:.1f} %"
        ),
    ]
    return [figure for figure in figures if math.isfinite(figure.value)]


def _table(figures: list[_Figure]) -> str:
    rows = (f"<tr><td>{f.label}</td><td>{f.style.format(f.value)}</td></tr>" for f in figures)
    return f"<table>{''.join(rows)}</table>"


def farm_kml(report: FarmEnergy, name: str) -> bytes:
    legend = f"Pins go from yellow to red with each {_LOSS_STEP_PERCENT:g} % of wake loss."
    notes = "".join(f"<p>{html_text(note)}</p>" for note in [legend, *report["notes"]])
    document = Document(name, _table(_known_figures(report)) + notes)
    # A balloon would show $[name] as markup, so the description carries the name.
    balloon = "$[description]"
    styles = [
        document.style(f"loss{n}", icon=c, balloon_html=balloon) for n, c in enumerate(_COLOURS)
    ]
    for turbine in report["turbines"]:
        figures = _known_figures(
            turbine,
            _Figure("hub_height", turbine["hub_height"], "Hub height", "{:g} m"),
            _Figure("mean_speed", turbine["mean_speed"], "Mean free speed", "{:.2f} m/s"),
        )
        step = int(max(turbine["wake_loss_percent"], 0) // _LOSS_STEP_PERCENT)
        document.point(
            turbine["name"],
            turbine["lat"],
            turbine["lon"],
            html=f"<p><b>{html_text(turbine['name'])}</b> ({html_text(turbine['type'])})</p>"
            + _table(figures),
            style=styles[min(step, len(styles) - 1)],
            data={"type": turbine["type"]} | {f.key: f"{f.value:.7g}" for f in figures},
        )
    return document.kml()
