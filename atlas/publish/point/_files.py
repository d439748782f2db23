"""One cell's report as a file: a table, a wind climate, charts, or a time series."""

import csv
import io
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from atlas.formats._site import Datum, Site
from atlas.formats.mascot._mwt import format_mwt
from atlas.formats.text._files import csv_text, one_line
from atlas.formats.wasp._tab import format_tab
from atlas.publish import _charts as charts
from atlas.publish.downloads._csv import csv_bytes
from atlas.publish.point._hourly import CellSeries
from atlas.store._variables import AXIS_ATTRS, VARIABLES
from atlas.wind.climate._calendar import time_stamps
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._table import ClimateTable, normalised

Report = dict[str, Any]
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
SUFFIXES = (".csv", ".tab", ".mwt", *PICTURE_SUFFIXES)


def _array(report: Report, name: str) -> np.ndarray:
    return np.array(report[name], float)


def _place(report: Report) -> str:
    return f"{report['lat']:.4f}, {report['lon']:.4f} at {report['height']:g} m"


def _table_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return csv_bytes(text.getvalue())


def _number(value: float, spec: str) -> str:
    return format(value, spec) if np.isfinite(value) else ""


def _statistics_csv(report: Report) -> bytes:
    """One value to a row, with a column for each axis."""
    axes = [axis for axis in AXIS_ATTRS if axis != "height" and axis in report]
    rows: list[list[object]] = [["title", csv_text(one_line(report["title"])), ""]]
    rows += [["release", report["release"], ""]]
    rows += [["note", text, ""] for text in report["caveats"].values()]
    rows += [[name, f"{report[name]:.6f}", "degree"] for name in ("lat", "lon")]
    rows += [["height", f"{report['height']:g}", "m"]]
    rows = [row + [""] * len(axes) for row in rows]
    for name, variable in VARIABLES.items():
        if name in report:
            places = itertools.product(*(report[dim] for dim in variable.dims))
            for place, value in zip(places, _array(report, name).ravel(), strict=True):
                at = {dim: f"{n:g}" for dim, n in zip(variable.dims, place, strict=True)}
                rows.append([name, _number(value, ".7g"), variable.units, *map(at.get, axes)])
    return _table_bytes([["variable", "value", "unit", *axes], *rows])


def _climate(report: Report) -> tuple[ClimateTable, Site]:
    words = " ".join([f"{report['title']}, {_place(report)}.", *report["caveats"].values()])
    site = Site(words, report["lat"], report["lon"], report["height"], report["orography"] or 0.0)
    return ClimateTable(normalised(_array(report, "frequency")), SPEED_EDGES), site


def _draw_years(axes: Any, report: Report) -> None:
    from matplotlib.ticker import MaxNLocator

    years, mean = report["year"], report["mean_speed"]
    axes.plot(years, _array(report, "annual_mean_speed"), "o-", color=charts.BLUE, markersize=4)
    axes.axhline(mean, color=charts.VERMILION, linewidth=1, label=f"Mean {mean:.2f} m/s")
    axes.set_xlim(years[0] - 0.7, years[-1] + 0.7)
    axes.margins(y=0.25)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False)
    axes.legend(frameon=False, fontsize=8, loc="upper right")
    charts.style_axes(axes, "By year", "", charts.SPEED_LABEL)


def _draw_profile(axes: Any, report: Report) -> None:
    heights, speeds = (_array(report["profile"], name) for name in ("height", "mean_speed"))
    between = np.geomspace(heights[0], heights[-1])
    axes.plot(np.interp(np.log(between), np.log(heights), speeds), between, color=charts.BLUE)
    axes.plot(speeds, heights, "o", color=charts.BLUE, markersize=4)
    axes.set_xlim(0, 1.15 * np.nanmax(speeds) or 1.0)
    axes.set_ylim(0, 1.15 * heights.max())
    shear = report["shear_exponent"]
    title = "By height" + ("" if shear is None else f" (shear exponent {shear:.3f})")
    charts.style_axes(axes, title, charts.SPEED_LABEL, "Height (m)")


def _picture(report: Report, kind: str) -> bytes:
    figure = charts.new_figure(12.5, 7.5, f"{_place(report)}: {report['title']}")
    frequency = _array(report, "frequency")
    rose = figure.add_subplot(2, 3, 1, polar=True)
    speeds, years, months, hours, profile = (figure.add_subplot(2, 3, n) for n in range(2, 7))
    charts.draw_rose(rose, *charts.speed_classes(frequency, SPEED_EDGES))
    fit = (float(_array(report, name)) for name in ("weibull_scale", "weibull_shape"))
    charts.draw_histogram(speeds, frequency.sum(axis=0), SPEED_EDGES, *fit)
    _draw_years(years, report)
    spread = np.nan_to_num(_array(report, "monthly_std_speed"))
    charts.draw_months(
        months, _array(report, "monthly_mean_speed"), spread if spread.any() else None
    )
    zone = f"By hour of day (UTC{report['utc_offset_hours']:+g})"
    charts.draw_hours(hours, _array(report, "hourly_mean_speed"), title=zone)
    _draw_profile(profile, report)
    notes = " ".join([f"Release {report['release']}.", *report["caveats"].values()])
    figure.supxlabel(notes, fontsize=8, color=charts.GREY, wrap=True)
    return charts.picture_bytes(figure, kind)


def cell_file(report: Report, suffix: str, datum: Datum) -> bytes:
    """The file of that suffix, one of ``SUFFIXES``. ``datum`` is that of a ``.mwt``'s position."""
    if suffix in PICTURE_SUFFIXES:
        return _picture(report, suffix[1:])
    if suffix == ".tab":
        return format_tab(*_climate(report)).encode()
    if suffix == ".mwt":
        return format_mwt(*_climate(report), datum=datum, source_type="atlas").encode()
    return _statistics_csv(report)


def series_csv(report: Report, series: CellSeries, factor: float) -> bytes:
    """A row for each time step, with speeds multiplied by ``factor``. Gaps are empty."""
    about = (
        f"{one_line(report['title'])}, {_place(report)}, release {report['release']}. "
        f"Speeds (m/s) are the source's times {factor:.6f}."
    )
    notes = csv_text(" ".join([about, *report["caveats"].values()]))
    columns = (
        [f"{stamp}Z" for stamp in time_stamps(series.seconds, series.calendar)],
        [_number(speed, ".3f") for speed in (factor * series.speed).tolist()],
        [_number(angle, ".2f") for angle in (series.direction.round(2) % 360.0).tolist()],
        [notes],
    )
    return _table_bytes([["time", "speed", "direction", "notes"], *itertools.zip_longest(*columns)])
