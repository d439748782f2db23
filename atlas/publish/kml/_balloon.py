"""What opens when a cell is clicked in Google Earth: figures, a wind rose and a table."""

import itertools

import numpy as np

from atlas._words import sector_name
from atlas.formats.gis._kml import html_text
from atlas.formats.text._template import Texts, fill, numbers
from atlas.publish._edition import Edition
from atlas.publish._layers import LAYERS
from atlas.store._results import Fields
from atlas.wind.climate._sectors import CLASS_EDGES, sector_centres

FIGURES = (
    *("mean_speed", "risk_std_percent", "interannual_std_percent"),
    *("highest_annual_mean", "lowest_annual_mean", "aep", "aep_p90"),
)
TABLES = ("class_frequency", "sector_mean_speed")
_UNKNOWN = "–"
_STYLE_SHEET = (
    "<style>.wind{font:12px/1.35 sans-serif;color:#222;width:440px}"
    ".wind h3{font-size:15px;margin:0 0 4px}.wind p{margin:6px 0 0}.wind small{color:#555}"
    ".wind table{border-collapse:collapse;font-size:12px}.wind svg{float:right}"
    ".wind td,.wind th{padding:1px 3px}.wind .f td{padding:2px 8px 2px 0;white-space:nowrap}"
    ".wind .t{clear:both;width:100%;text-align:right;font-size:11px}"
    ".wind .t tr:nth-child(even){background:#eef2f5}</style>"
)
# The rose is drawn in the balloon itself, so that a cell needs no picture file.
_RADIUS, _WEDGE_SHARE = 90, 0.86
_RINGS = ((6, "#b8de29"), (4, "#238a8d"), (2, "#440154"))
"""From the outside in: how many speed classes lie within a ring, and its colour."""
_ROSE = (
    '<svg width="200" height="200" viewBox="-115 -110 230 240" font-size="13">'
    '<g fill="none" stroke="#bbb"><circle r="90"/><circle r="45"/><path d="M-90 0H90M0-90V90"/></g>'
    '{rings}<text x="-5" y="-95">N</text><text x="58" y="-78">{top} %</text>{key}</svg>'
)


def balloon_frame(edition: Edition, remark: str = "") -> str:
    """What all of a document's balloons share, round each one's own description."""
    notes = html_text(f"{remark} {edition.notes}".strip())
    return f'{_STYLE_SHEET}<div class="wind">$[description]<p><small>{notes}</small></p></div>'


def place_names(lat: np.ndarray, lon: np.ndarray) -> Texts:
    return fill("{lat}, {lon}", lat=numbers(lat, 4), lon=numbers(lon, 4))


def _figures(fields: Fields) -> Texts:
    layers = [LAYERS[name] for name in FIGURES if name in fields]
    rows = (f"<tr><td>{x.english}<td><b>{{{x.variable}}}</b> {x.unit}" for x in layers)
    values = {x.variable: numbers(fields[x.variable], x.decimals, _UNKNOWN) for x in layers}
    return fill(f'<table class="f">{"".join(rows)}</table>', **values)


def _rose_key() -> str:
    low, high = (CLASS_EDGES[classes] for classes, _ in _RINGS[:0:-1])
    labels = f"under {low:g}", f"{low:g}–{high:g}", f"{high:g}+ m/s"
    entries = zip(_RINGS[::-1], labels, strict=True)
    spans = " ".join(f'<tspan fill="{colour}">■</tspan>{label}' for (_, colour), label in entries)
    return f'<text y="116" text-anchor="middle">{spans}</text>'


def _rings(radii: np.ndarray, colours: list[str]) -> Texts:
    """An SVG path of wedges in each colour, from lengths on (cell, colour, sector)."""
    sectors, radii = radii.shape[-1], radii[..., None]
    angles = (
        (np.arange(sectors)[:, None] + [-_WEDGE_SHARE / 2, _WEDGE_SHARE / 2]) * 2 * np.pi / sectors
    )
    ends = radii[..., None] * np.stack([np.sin(angles), -np.cos(angles)], axis=-1)
    wedges = "M0 0 {} {} {} {}" * sectors
    return numbers(ends, form="".join(f'<path fill="{one}" d="{wedges}"/>' for one in colours))


def _roses(percent: np.ndarray) -> Texts:
    """From class frequencies on (cell, sector, class). The longest wedge meets the outer circle."""
    within = np.nan_to_num(percent).cumsum(axis=2)
    top = within[..., -1].max(axis=1)
    reach = within[..., [classes - 1 for classes, _ in _RINGS]].swapaxes(1, 2)
    rings = _rings(
        reach * (_RADIUS / np.maximum(top, 1e-9))[:, None, None], [*dict(_RINGS).values()]
    )
    return fill(_ROSE, rings=rings, top=numbers(top, 1), key=_rose_key())


def plain_rose(percent: np.ndarray, top: float) -> str:
    """From frequencies by sector. ``top`` % meets the outer circle."""
    rings = _rings(percent[None, None] * _RADIUS / top, [_RINGS[1][1]]).encode().decode()
    return _ROSE.format(rings=rings, top=f"{top:.1f}", key="")


def _tables(fields: Fields) -> Texts:
    percent = fields["class_frequency"]
    by_sector = np.dstack([percent, percent.sum(axis=2), fields["sector_mean_speed"]])
    totals = by_sector[..., :-1].sum(axis=1)
    ranges = [f"{low:g}–{high:g}" for low, high in itertools.pairwise(CLASS_EDGES)]
    headings = ["m/s", *ranges, f"{CLASS_EDGES[-1]:g}+", "All", "Mean m/s"]
    _, sectors, columns = by_sector.shape
    names = (sector_name(centre, sectors) for centre in sector_centres(sectors))
    rows = "".join(f"<tr><th>{name}{'<td>{}' * columns}" for name in names)
    return fill(
        '<table class="t"><caption>Frequency (%) by direction and speed, without calms</caption>'
        f"<tr><th>{'<th>'.join(headings)}{{rows}}<tr><th>All{{totals}}<td></table>",
        rows=numbers(by_sector, 2, _UNKNOWN, rows),
        totals=numbers(totals, 2, _UNKNOWN, "<td>{}"),
    )


def balloons(fields: Fields, names: Texts, height: float, *, full: bool) -> Texts:
    """HTML for cells' ``FIGURES``, and if ``full`` for their ``TABLES`` too."""
    parts = {"name": names, "figures": _figures(fields)}
    heading = f"<h3>{{name}} at {height:g} m</h3>"
    if not full:
        return fill(heading + "{figures}", **parts)
    parts |= {"rose": _roses(fields["class_frequency"]), "table": _tables(fields)}
    return fill(heading + "{rose}{figures}{table}", **parts)
