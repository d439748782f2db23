"""``.mwp``: MASCOT's statistics and production by sector."""

from dataclasses import replace

import numpy as np

from atlas._paths import AnyPath
from atlas.formats._resource import HARMLESS_SCALE, HARMLESS_SHAPE, SCALE_RANGE, SHAPE_RANGE
from atlas.formats._site import Datum, Site
from atlas.formats.mascot import _namelist
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines, split_words
from atlas.formats.text._safe import ascii_line
from atlas.formats.wasp._tab import MAX_CLIMATE_BYTES, MAX_SECTORS
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.climate._table import Period
from atlas.wind.energy._sector_statistics import SectorStatistics

_GROUP = "mascot_windclimate_power"
# Attribute: heading, format. The order is the file's.
_COLUMNS = {
    "frequency_percent": ("p(%)", "8.3f"),
    "scale": ("A(m/s)", "7.3f"),
    "shape": ("k", "7.3f"),
    "mean_speed": ("U(m/s)", "7.3f"),
    "gross_wh": ("Power Prod.(Wh)", "15.8E"),
    "power_density": ("E(W/m^2)", "9.2f"),
    "capacity_factor_percent": ("CF(%)", "7.2f"),
    "utilisation_hours": ("UT(h)", "7.1f"),
    "net_mean_speed": ("net U", "7.3f"),
    "net_wh": ("net Power Prod.", "15.8E"),
}
_FIELDS = ["direction", *(heading for heading, _ in _COLUMNS.values())]


def read_mwp(path: AnyPath, *, datum: Datum = "tokyo") -> tuple[SectorStatistics, Site]:
    lines = Lines(read_text(path, max_bytes=MAX_CLIMATE_BYTES), path)
    header = _namelist.Namelist(lines, _GROUP)
    sectors = header.count("n_wind_direction", MAX_SECTORS)
    site, periods = header.site(datum), header.periods()
    total = _read_block(lines, None, sectors)
    if not total.frequency_percent[1:].any():
        raise lines.error("every p(%) of the total is zero. Export the file again.")
    blocks = {period: _read_block(lines, period, sectors) for period in periods}
    _namelist.check_finished(lines)
    return replace(total, blocks=blocks), site


def _read_block(lines: Lines, period: Period | None, sectors: int) -> SectorStatistics:
    _namelist.take_title(lines, period)
    words = split_words(lines.take("the TOTAL row"))
    if words and words[0].upper() == "WINDDIR":
        words = split_words(lines.take("the TOTAL row"))
    if not words or words[0].upper() != "TOTAL":
        raise lines.error("the direction (field 1) must be TOTAL here. Check n_wind_direction.")
    rows = [_read_row(lines, ["0", *words[1:]], 0.0)]
    for centre in sector_centres(sectors):
        words = split_words(lines.take(f"the row for {centre:g} degrees"))
        rows.append(_read_row(lines, words, centre))
    columns = np.array(rows).T
    if (total := columns[0, 1:].sum()) > 101 + 0.05 * sectors:
        raise lines.error(f"the sectors' p(%) (field 2) sum to {total:g}, not 100. Correct them.")
    return SectorStatistics(*columns)


def _read_row(lines: Lines, words: list[str], centre: float) -> list[float]:
    direction, *values = lines.parse(words, _FIELDS, optional=2, exact=True)
    if abs(direction - centre) > 0.06:
        raise lines.error(
            f"the direction (field 1) is {direction:g}, not {centre:g}. Check n_wind_direction."
        )
    if lines.within(values[0], "p(%)", 0, 100.5):
        lines.within(values[1], "A(m/s)", *SCALE_RANGE)
        lines.within(values[2], "k", *SHAPE_RANGE)
    # A file from a run without wakes may lack the net columns.
    return [*values[:8], *values[3:5]] if len(values) < len(_COLUMNS) else values


def format_mwp(
    statistics: SectorStatistics,
    site: Site,
    *,
    datum: Datum = "tokyo",
    power_curve: str = "",
    wakes: bool = False,
) -> str:
    """The file's text, in ASCII. ``power_curve`` names the file behind the production.

    A sector with no Weibull fit gets frequency 0 and a harmless scale and shape.
    """
    entries = {
        **_namelist.period_entries(statistics.blocks),
        **_namelist.site_entries(site, datum),
        "n_wind_direction": len(statistics.scale) - 1,
        "pow_anal": ".true." if power_curve or statistics.gross_wh[0] > 0 else ".false.",
        **({"pow_file": _namelist.literal(power_curve)} if power_curve else {}),
        "wake_model": _namelist.literal("katic" if wakes else "none"),
    }
    lines = []
    name = ascii_line(site.description)[:200]
    for period in [None, *_namelist.in_file_order(statistics.blocks)]:
        lines.append(f"[{name}] analyzed by windatlas {_namelist.block_label(period)}")
        lines += _format_rows(statistics if period is None else statistics.blocks[period])
    return _namelist.format_namelist(_GROUP, entries) + "\n".join(lines) + "\n"


def _format_rows(block: SectorStatistics) -> list[str]:
    fitted = np.isfinite(block.scale) & np.isfinite(block.shape)
    block = replace(
        block,
        frequency_percent=np.where(fitted, block.frequency_percent, 0.0),
        scale=np.where(fitted, block.scale, HARMLESS_SCALE),
        shape=np.where(fitted, block.shape, HARMLESS_SHAPE),
    )
    labels = ["TOTAL", *(f"{centre:.2f}" for centre in sector_centres(len(fitted) - 1))]
    columns = [[f"{label:>7}" for label in ["WINDDIR", *labels]]]
    for name, (heading, style) in _COLUMNS.items():
        cells = [format(value, style) for value in np.nan_to_num(getattr(block, name))]
        columns.append([heading.rjust(len(cells[0])), *cells])
    return [" ".join(row) for row in zip(*columns, strict=True)]
