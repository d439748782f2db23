"""``.mwt``: MASCOT's table by sector and speed, with blocks for years, months and hours."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from atlas._paths import AnyPath
from atlas.formats._site import Datum, Site, in_datum
from atlas.formats.mascot import _namelist
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines
from atlas.formats.text._safe import ascii_line
from atlas.formats.wasp import _tab
from atlas.formats.wasp._tab import MAX_BINS, MAX_CLIMATE_BYTES, MAX_SECTORS
from atlas.wind.climate._table import ClimateTable, Period

Variable = Literal["probability", "energy_density", "power_production"]

_GROUP = "mascot_windclimate_table"
# MASCOT would stumble over a key of our own, so the description carries this.
_CELL_SIZE = re.compile(r"Mesh ([1-9]\d{0,5}) m\.$")
_LONGEST_WORDS = 180
_UNITS = {"energy_density": "W/m2", "power_production": "Wh"}


def read_mwt(
    path: AnyPath, *, datum: Datum = "tokyo", variable: Variable = "probability"
) -> tuple[ClimateTable, Site]:
    """The table of shares. A file that holds another ``variable`` is refused."""
    lines = Lines(read_text(path, max_bytes=MAX_CLIMATE_BYTES), path)
    header = _namelist.Namelist(lines, _GROUP)
    key = "variable" if header.text("variable") else "variables"
    if (held := header.text(key, "probability").lower()) != variable:
        problem = f"variable is {held!r}, and {variable!r} is needed. Give the .mwt that holds it."
        raise header.error(key, problem)
    sectors = header.count("n_wind_direction", MAX_SECTORS)
    bins = header.count("n_bin_class", MAX_BINS)
    site, periods = header.site(datum), header.periods()
    if header.text("source_type").strip().lower() == "atlas":
        size = _CELL_SIZE.search(site.description)
        site = replace(site, is_modelled=True, cell_size=float(size[1]) if size else None)
    total = _read_period(lines, None, sectors, bins, None)
    if not total.probability.any():
        raise lines.error("every frequency of the total is zero. Export the file again.")
    blocks = {period: _read_period(lines, period, sectors, bins, total) for period in periods}
    _namelist.check_finished(lines)
    return replace(total, blocks=blocks), site


def _read_period(
    lines: Lines, period: Period | None, sectors: int, bins: int, total: ClimateTable | None
) -> ClimateTable:
    title = _namelist.take_title(lines, period)
    start = lines.number
    # A block's title repeats the description, which says nothing of who wrote the numbers.
    table, _ = _tab.read_block(lines, "", bins)
    if table.sectors != sectors:
        raise lines.error(
            f"the number of sectors is {table.sectors}, but n_wind_direction is {sectors}. "
            "Make them agree.",
            start + 2,
        )
    if total is not None and not np.array_equal(table.edges, total.edges):
        raise lines.error("this block's upper speeds differ from the total's. Correct them.", start)
    counts = dict(re.findall(r"(total|valid)_data *= *(\d{1,15})", title))
    valid, seen = (int(counts[key]) if key in counts else None for key in ("valid", "total"))
    return replace(table, valid_count=valid, total_count=seen)


def format_mwt(
    table: ClimateTable,
    site: Site,
    *,
    datum: Datum = "tokyo",
    variable: Variable = "probability",
    totals: Mapping[Period | None, float] | None = None,
) -> str:
    """The file's text, in ASCII.

    For energy density or production the table holds shares, as for probability, and each block's
    title carries its entry of ``totals`` (W/m2 or Wh a year; None is the whole).
    """
    if site.cell_size and not _CELL_SIZE.search(site.description):
        words = ascii_line(site.description)[:_LONGEST_WORDS]
        site = replace(site, description=f"{words} Mesh {site.cell_size:.0f} m.")
    entries = {
        **_namelist.site_entries(site, datum),
        "n_bin_class": len(table.edges) - int(table.edges[0] <= 0),
        "n_wind_direction": table.sectors,
        "variable": _namelist.literal(variable),
        "source_type": _namelist.literal("atlas" if site.is_modelled else "observation"),
        **_namelist.period_entries(table.blocks),
    }
    parts = [_namelist.format_namelist(_GROUP, entries)]
    position = in_datum(site, datum)
    # A title that began like a comment would be passed over.
    name = ascii_line(site.description)[:200].lstrip('#!,;" ')
    for period in [None, *_namelist.in_file_order(table.blocks)]:
        block = table if period is None else table.blocks[period]
        title = name + _namelist.block_label(period)
        if block.valid_count is not None:
            seen = block.total_count or block.valid_count
            title += f" | total_data={seen}, valid_data={block.valid_count},"
        if totals:
            title += f" | sum={totals[period]:.8E} {_UNITS[variable]}"
        parts.append(_tab.format_block(block, Site(title, *position, site.height)))
    return "".join(parts)
