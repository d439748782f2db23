"""One cell's report as a file: a table, a wind climate, charts, or a time series."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from atlas._paths import PICTURE_SUFFIXES, AnyPath
from atlas.formats._climate_file import CLIMATE_SUFFIXES, format_climate
from atlas.formats._site import Datum, Site
from atlas.formats.text._safe import csv_bytes, csv_number, csv_text, one_line
from atlas.formats.wasp._generalised import GENERALISED_SUFFIXES, format_generalised
from atlas.publish._hourly import CellSeries, series_table
from atlas.publish.point._climate import cell_climate, with_periods
from atlas.publish.point._keys import PointReport, TerrainValues
from atlas.publish.point._picture import cell_picture
from atlas.store._output import Release
from atlas.store._terrain import ALL_VARIABLES
from atlas.store._variables import AXIS_ATTRS
from atlas.wind.flow._generalised import generalise, roughness_of_profile
from atlas.wind.flow._roughness import DEFAULT_ROUGHNESS
from atlas.wind.geometry._locate import wrapped

SUFFIXES = (".csv", *CLIMATE_SUFFIXES, *GENERALISED_SUFFIXES, *PICTURE_SUFFIXES)
_TELLING_SPAN = 1.5
"""The least ratio of two heights that tells a roughness."""


def _place(cell: PointReport | TerrainValues) -> str:
    return f"{cell['lat']:.4f}, {cell['lon']:.4f} at {cell['height']:g} m"


def _notes(report: PointReport, release: Release) -> list[str]:
    return [*report["caveats"].values(), *filter(None, [one_line(release.credit)])]


def _rows(cell: Mapping[str, Any], axes: list[str], prefix: str) -> Iterator[list[object]]:
    for name, spec, unit in (
        ("lat", ".6f", "degree"),
        ("lon", ".6f", "degree"),
        ("height", "g", "m"),
    ):
        yield [prefix + name, format(cell[name], spec), unit]
    for name, variable in ALL_VARIABLES.items():
        if name in cell:
            places = itertools.product(*(cell[dim] for dim in variable.dims))
            for place, value in zip(places, np.array(cell[name], float).ravel(), strict=True):
                at = {dim: f"{n:g}" for dim, n in zip(variable.dims, place, strict=True)}
                yield [prefix + name, csv_number(value, ".7g"), variable.units, *map(at.get, axes)]


def _statistics_csv(report: PointReport, notes: list[str]) -> bytes:
    """One value to a row, with a column for each axis. A terrain cell's names have a prefix."""
    fine = report.get("terrain", TerrainValues())
    axes = [axis for axis in AXIS_ATTRS if axis != "height" and (axis in report or axis in fine)]
    rows: list[list[object]] = [["title", csv_text(one_line(report["title"]))]]
    rows += [["release", report["release"]]]
    rows += [["note", csv_text(text)] for text in notes]
    if fine:
        rows += [["terrain.area", csv_text(fine["area"])], *_rows(fine, axes, "terrain.")]
    rows += _rows(report, axes, "") if "lat" in report else []
    headings = ["variable", "value", "unit", *axes]
    return csv_bytes([headings, *(row + [""] * (len(headings) - len(row)) for row in rows)])


def cell_file(
    report: PointReport, output: AnyPath, release: Release, suffix: str, datum: Datum
) -> bytes:
    """The file of that suffix, one of ``SUFFIXES``. ``datum`` is that of a ``.mwt``'s position."""
    caveats = _notes(report, release)
    if suffix == ".csv":
        return _statistics_csv(report, caveats)
    if suffix in PICTURE_SUFFIXES:
        fine = report["terrain"] if report["leads"] == "terrain" else None
        grid = f", terrain grid {fine['area']}" if fine else ""
        title = f"{_place(fine or report)}{grid}: {report['title']}"
        notes = " ".join([f"Release {report['release']}.", *caveats])
        return cell_picture(fine or report, title, notes, suffix[1:])
    place = _place(report if "lat" in report else report["terrain"])
    table, site = cell_climate(
        report, release, " ".join([f"{report['title']}, {place}.", *caveats])
    )
    if site.is_modelled and "terrain" in report:
        report["warnings"].append(
            f"The {suffix} is of the atlas's cell, without the local terrain."
        )
    table = with_periods(table, report, output, release) if suffix == ".mwt" else table
    return format_climate(table, site, suffix, datum=datum).encode()


def generalised_file(
    report: PointReport, levels: list[PointReport], release: Release, suffix: str, z0: float | None
) -> bytes:
    """From the cell at each of the atlas's heights, over ground of roughness length ``z0``."""
    tables = {level["height"]: cell_climate(level, release, "")[0] for level in levels}
    if z0 is None:
        has_profile = max(tables) > _TELLING_SPAN * min(tables)
        z0 = roughness_of_profile(tables, report["lat"]) if has_profile else DEFAULT_ROUGHNESS
        why = "as its growth with height suggests" if has_profile else "for want of a profile"
        report["warnings"].append(
            f"The {suffix} takes the cell's wind to be that over a roughness length of {z0:g} m, "
            f"{why}. Pass --roughness with the weather model's own; at sea it is 0.0002."
        )
    words = [f"{report['title']}, generalised from z0 {z0:g} m.", *_notes(report, release)]
    site = Site(" ".join(words), report["lat"], wrapped(report["lon"]))
    return format_generalised(generalise(tables, z0, report["lat"]), site, suffix).encode()


def series_csv(report: PointReport, release: Release, series: CellSeries, factor: float) -> bytes:
    """A row for each time step, with speeds multiplied by ``factor``. Gaps are empty."""
    about = (
        f"{one_line(report['title'])}, {_place(report)}, release {report['release']}. "
        f"Speeds (m/s) are the source's times {factor:.6f}."
    )
    columns = {
        "speed": [csv_number(speed, ".3f") for speed in (factor * series.speed).tolist()],
        "direction": [csv_number(d, ".2f") for d in (series.direction.round(2) % 360.0).tolist()],
    }
    notes = " ".join([about, *_notes(report, release)])
    return series_table(series.seconds, series.calendar, columns, notes)
