"""``.tab``: WAsP's observed wind climate. Its block is also the body of a ``.mwt``."""

import logging
from dataclasses import replace

import numpy as np

from atlas._paths import AnyPath
from atlas.formats._site import Site
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines, split_words
from atlas.formats.text._safe import ascii_line
from atlas.wind.climate._table import ClimateTable, normalised

_logger = logging.getLogger(__name__)

MAX_CLIMATE_BYTES = 100_000_000
MAX_SECTORS, MAX_BINS = 360, 10_000
_MAX_EDGE = 1000.0
# Rounding moves a sum by less than this share; a lost row or a wrong digit moves it by more.
_SUM_TOLERANCE = 0.03
_USUAL_ROUNDING = 0.005


def read_tab(path: AnyPath) -> tuple[ClimateTable, Site]:
    """The climate with the file's speed factor and direction offset applied."""
    lines = Lines(read_text(path, max_bytes=MAX_CLIMATE_BYTES), path)
    table, site = read_block(lines, lines.title())
    if not table.probability.any():
        raise lines.error("every frequency is zero, so there is no climate. Export it again.")
    return table, site


def read_block(lines: Lines, title: str, bins: int | None = None) -> tuple[ClimateTable, Site]:
    """What follows a title: ``bins`` rows of speeds, or all the rows that are left."""
    latitude, longitude, height = lines.numbers(["latitude", "longitude", "height"])
    site = Site(title, latitude, longitude, lines.within(height, "height", 0, 10_000))
    fields = ["number of sectors", "speed factor", "direction offset", "kind of table"]
    count, factor, offset, *kind = lines.numbers(fields, optional=1)
    sectors = lines.count(count, fields[0], MAX_SECTORS)
    lines.within(factor, fields[1], 0.01, 100)
    lines.within(offset, fields[2], -360, 360)
    # A fourth number of 1 marks a table of counts, which has no row of sector frequencies.
    counted = kind == [1] and len(split_words(lines.peek() or "")) > sectors
    frequency = None if counted else _read_frequencies(lines, sectors)
    frequency_line = lines.number
    edges, weights = _read_bins(lines, sectors, bins)
    if frequency is not None:
        weights = _joint_weights(lines, frequency, weights, frequency_line)
    # brightwind writes its bin width as the factor, beside edges that are already in m/s.
    if "brightwind" in title.lower():
        factor = 1.0
    elif factor != 1.0:
        _logger.warning(
            f"{lines.name}: speeds are multiplied by the file's speed factor, {factor:g}. "
            "If the bin edges are already in m/s, set that factor to 1."
        )
    return ClimateTable(normalised(weights), edges * factor).turned(offset), site


def _shares(lines: Lines, values: list[float], fields: list[str]) -> list[float]:
    return [lines.within(value, name, 0, 1e12) for value, name in zip(values, fields, strict=True)]


def sums_to_whole(frequency: np.ndarray) -> bool:
    """As shares, per cent or per mille."""
    slack = _SUM_TOLERANCE + len(frequency) * 0.0005
    return any(abs(frequency.sum() / whole - 1) <= slack for whole in (1, 100, 1000))


def _read_frequencies(lines: Lines, sectors: int) -> np.ndarray:
    fields = [f"frequency of sector {sector + 1}" for sector in range(sectors)]
    frequency = np.array(_shares(lines, lines.numbers(fields, exact=True), fields))
    if (total := frequency.sum()) and not sums_to_whole(frequency):
        raise lines.error(f"the sector frequencies sum to {total:g}, not 100. Correct them.")
    return frequency


def _read_bins(lines: Lines, sectors: int, bins: int | None) -> tuple[np.ndarray, np.ndarray]:
    fields = ["upper speed", *(f"share in sector {sector + 1}" for sector in range(sectors))]
    edges, rows, taken = [0.0], list[list[float]](), 0
    while taken < bins if bins else (lines.peek() is not None or not rows):
        edge, *shares = lines.numbers(fields, exact=True)
        taken += 1
        if taken > MAX_BINS:
            raise lines.error(f"there are more than {MAX_BINS:,} speed bins. Use wider bins.")
        if edge == 0 and taken == 1 and bins != 1 and not any(shares):
            continue
        if not edges[-1] + 1e-6 < edge <= _MAX_EDGE:
            raise lines.error(
                f"the upper speed (field 1) is {edge:g}. It must be above {edges[-1]:g}, where "
                f"the bin begins, and at most {_MAX_EDGE:g}."
            )
        edges.append(edge)
        rows.append(_shares(lines, shares, fields[1:]))
    return np.array(edges), np.array(rows).T


def _joint_weights(
    lines: Lines, frequency: np.ndarray, shares: np.ndarray, frequency_line: int
) -> np.ndarray:
    sums = shares.sum(axis=1)
    # A sector too rare to print its frequency may have shares, but not the other way round.
    used = frequency > 0
    if used.any():
        # Some writers give each sector's shares in %, or as fractions.
        whole = next((w for w in (1, 100) if np.allclose(sums[used], w, rtol=0.01)), 1000)
        wrong = used & (np.abs(sums / whole - 1) > _SUM_TOLERANCE)
        if wrong.any():
            sector = int(wrong.argmax())
            raise lines.error(
                f"the shares in sector {sector + 1} (field {sector + 2}, from line "
                f"{frequency_line + 1} to here) sum to {sums[sector]:g}, not 1000. "
                "Rows may be missing, or a value mistyped; correct the file."
            )
        if (lost := 1 - np.average(sums, weights=frequency) / whole) > _USUAL_ROUNDING:
            _logger.warning(
                f"{lines.name}, line {lines.number}: the shares up to here lack {100 * lost:.1f} % "
                "of the wind. If the rows of the highest speeds are missing, energy is too low."
            )
    return frequency[:, None] * shares / np.where(sums > 0, sums, 1.0)[:, None]


def format_block(table: ClimateTable, site: Site) -> str:
    """A block with speed factor 1 and direction offset 0. A sector with no sample is all zeros."""
    probability, edges = normalised(np.nan_to_num(table.probability)), table.edges
    if edges[0] > 0:  # The format's first bin always begins at zero.
        probability, edges = np.pad(probability, ((0, 0), (1, 0))), np.append(0.0, edges)
    frequency = probability.sum(axis=1)
    per_mille = 1000.0 * probability.T / np.where(frequency > 0, frequency, 1.0)
    row = " %8.3f" * table.sectors
    lines = [
        site.description,
        f"{site.latitude:.6f} {site.longitude:.6f} {site.height:.2f}",
        f"{table.sectors} 1.00 0.00",
        " " * 8 + " %8.4f" * table.sectors % tuple(100.0 * frequency),
        *(f"{e:8.4f}" + row % tuple(s) for e, s in zip(edges[1:], per_mille, strict=True)),
    ]
    return "\n".join(lines) + "\n"


def format_tab(table: ClimateTable, site: Site) -> str:
    """The file's text, in ASCII. The format has no place for blocks."""
    title = ascii_line(site.description) or "Wind climate"
    return format_block(table, replace(site, description=title))
