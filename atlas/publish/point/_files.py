"""One cell's report as a file: a table, a wind climate, charts, or a time series."""

import itertools
from typing import Any

import numpy as np

from atlas._paths import PICTURE_SUFFIXES
from atlas.formats._site import Datum, Site
from atlas.formats.mascot._mwt import format_mwt
from atlas.formats.text._safe import csv_bytes, csv_number, csv_text, one_line
from atlas.formats.wasp._tab import format_tab
from atlas.publish import _charts as charts
from atlas.publish.point._hourly import CellSeries
from atlas.publish.point._keys import PointReport
from atlas.store._variables import AXIS_ATTRS, VARIABLES
from atlas.wind.climate._calendar import time_stamps
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._table import ClimateTable, normalised

SUFFIXES = (".csv", ".tab", ".mwt", *PICTURE_SUFFIXES)


def _array(values: object) -> np.ndarray:
    """None becomes NaN."""
    return np.array(values, float)


def _place(report: PointReport) -> str:
    return f"{report['lat']:.4f}, {report['lon']:.4f} at {report['height']:g} m"


def _statistics_csv(report: PointReport) -> bytes:
    """One value to a row, with a column for each axis."""
    axes = [axis for axis in AXIS_ATTRS if axis != "height" and axis in report]
    rows: list[list[object]] = [["title", csv_text(one_line(report["title"])), ""]]
    rows += [["release", report["release"], ""]]
    rows += [["note", text, ""] for text in report["caveats"].values()]
    rows += [[name, f"{report[name]:.6f}", "degree"] for name in ("lat", "lon")]
    rows += [["height", f"{report['height']:g}", "m"]]
    rows = [row + [""] * len(axes) for row in rows]
    by_name = dict(report)
    for name, variable in VARIABLES.items():
        if name in report:
            places = itertools.product(*(_array(by_name[dim]) for dim in variable.dims))
            for place, value in zip(places, _array(by_name[name]).ravel(), strict=True):
                at = {dim: f"{n:g}" for dim, n in zip(variable.dims, place, strict=True)}
                rows.append([name, csv_number(value, ".7g"), variable.units, *map(at.get, axes)])
    return csv_bytes([["variable", "value", "unit", *axes], *rows])


def _climate(report: PointReport) -> tuple[ClimateTable, Site]:
    words = " ".join([f"{report['title']}, {_place(report)}.", *report["caveats"].values()])
    site = Site(words, report["lat"], report["lon"], report["height"], report["orography"] or 0.0)
    return ClimateTable(normalised(_array(report["frequency"])), SPEED_EDGES), site


def _draw_years(axes: Any, report: PointReport) -> None:
    from matplotlib.ticker import MaxNLocator

    years, mean = report["year"], report["mean_speed"]
    axes.plot(years, _array(report["annual_mean_speed"]), "o-", color=charts.BLUE, markersize=4)
    axes.axhline(mean, color=charts.VERMILION, linewidth=1, label=f"Mean {mean:.2f} m/s")
    axes.set_xlim(years[0] - 0.7, years[-1] + 0.7)
    axes.margins(y=0.25)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False)
    axes.legend(frameon=False, fontsize=8, loc="upper right")
    charts.style_axes(axes, "By year", "", charts.SPEED_LABEL)


def _draw_profile(axes: Any, report: PointReport) -> None:
    heights, speeds = _array(report["profile"]["height"]), _array(report["profile"]["mean_speed"])
    between = np.geomspace(heights[0], heights[-1])
    axes.plot(np.interp(np.log(between), np.log(heights), speeds), between, color=charts.BLUE)
    axes.plot(speeds, heights, "o", color=charts.BLUE, markersize=4)
    axes.set_xlim(0, 1.15 * np.nanmax(speeds) or 1.0)
    axes.set_ylim(0, 1.15 * heights.max())
    shear = report["shear_exponent"]
    title = "By height" + ("" if shear is None else f" (shear exponent {shear:.3f})")
    charts.style_axes(axes, title, charts.SPEED_LABEL, "Height (m)")


def _picture(report: PointReport, kind: str) -> bytes:
    figure = charts.new_figure(12.5, 7.5, f"{_place(report)}: {report['title']}")
    frequency = _array(report["frequency"])
    rose = figure.add_subplot(2, 3, 1, polar=True)
    speeds, years, months, hours, profile = (figure.add_subplot(2, 3, n) for n in range(2, 7))
    charts.draw_rose(rose, *charts.speed_classes(frequency, SPEED_EDGES))
    fit = _array([report["weibull_scale"], report["weibull_shape"]]).tolist()
    charts.draw_histogram(speeds, frequency.sum(axis=0), SPEED_EDGES, *fit)
    _draw_years(years, report)
    spread = np.nan_to_num(_array(report["monthly_std_speed"]))
    means = _array(report["monthly_mean_speed"])
    charts.draw_months(months, means, spread if spread.any() else None)
    zone = f"By hour of day (UTC{report['utc_offset_hours']:+g})"
    charts.draw_hours(hours, _array(report["hourly_mean_speed"]), title=zone)
    _draw_profile(profile, report)
    notes = " ".join([f"Release {report['release']}.", *report["caveats"].values()])
    figure.supxlabel(notes, fontsize=8, color=charts.GREY, wrap=True)
    return charts.picture_bytes(figure, kind)


def cell_file(report: PointReport, suffix: str, datum: Datum) -> bytes:
    """The file of that suffix, one of ``SUFFIXES``. ``datum`` is that of a ``.mwt``'s position."""
    if suffix in PICTURE_SUFFIXES:
        return _picture(report, suffix[1:])
    if suffix == ".tab":
        return format_tab(*_climate(report)).encode()
    if suffix == ".mwt":
        return format_mwt(*_climate(report), datum=datum, source_type="atlas").encode()
    return _statistics_csv(report)


def series_csv(report: PointReport, series: CellSeries, factor: float) -> bytes:
    """A row for each time step, with speeds multiplied by ``factor``. Gaps are empty."""
    about = (
        f"{one_line(report['title'])}, {_place(report)}, release {report['release']}. "
        f"Speeds (m/s) are the source's times {factor:.6f}."
    )
    notes = csv_text(" ".join([about, *report["caveats"].values()]))
    columns = (
        [f"{stamp}Z" for stamp in time_stamps(series.seconds, series.calendar)],
        [csv_number(speed, ".3f") for speed in (factor * series.speed).tolist()],
        [csv_number(angle, ".2f") for angle in (series.direction.round(2) % 360.0).tolist()],
        [notes],
    )
    return csv_bytes([["time", "speed", "direction", "notes"], *itertools.zip_longest(*columns)])
