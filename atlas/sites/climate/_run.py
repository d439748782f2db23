"""A measured series to a wind climate."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atlas._errors import InputError
from atlas._paths import PICTURE_SUFFIXES, AnyPath, suffix_of
from atlas.formats._climate_file import CLIMATE_SUFFIXES, format_climate
from atlas.formats._site import Datum
from atlas.formats.mascot._mwp import format_mwp
from atlas.formats.series._options import MAX_SPEED, ColumnChoice, SeriesOptions
from atlas.formats.wasp._curve_rules import DENSITY_RANGE
from atlas.sites._arguments import Paths, as_list, check_datum, check_range
from atlas.sites._measured import check_place, read_checked
from atlas.sites._outputs import check_outputs, write_files
from atlas.sites.climate._picture import climate_picture
from atlas.sites.climate._report import climate_report
from atlas.sites.climate._report_types import ClimateReport
from atlas.sites.climate._rows import screen_rows
from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.climate._sectors import EDGE_TOLERANCE
from atlas.wind.energy._sector_statistics import sector_statistics
from atlas.wind.measured._series import tabulate

MAX_SECTORS, MAX_BINS = 360, 2000


def site_climate(
    series: AnyPath,
    *,
    output: Paths = (),
    time: ColumnChoice | Sequence[ColumnChoice] | None = None,
    speed: ColumnChoice | None = None,
    direction: ColumnChoice | None = None,
    date_order: str | None = None,
    stamp: str | None = None,
    utc_offset: float | None = None,
    encoding: str | None = None,
    speed_unit: str | None = None,
    speed_multiplier: float = 1.0,
    speed_offset: float = 0.0,
    direction_multiplier: float = 1.0,
    direction_offset: float = 0.0,
    min_speed: float = 0.0,
    max_speed: float = MAX_SPEED,
    min_direction: float = 0.0,
    max_direction: float = 360.0,
    exclude: AnyPath | None = None,
    drop_stuck: bool = False,
    sectors: int = 16,
    bin_width: float = 1.0,
    bins: int | None = None,
    air_density: float = STANDARD_DENSITY,
    name: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    height: float | None = None,
    datum: Datum = "tokyo",
    std: ColumnChoice | None = None,
) -> ClimateReport:
    """The wind climate of a measured series, overall and by year, month and hour.

    ``time``, ``speed`` and ``direction`` name columns, or number them from 1; ``time`` may list a
    date and a time, or year, month, day, hour and minute. These and ``date_order`` (dmy, mdy or
    ymd), ``stamp`` (beginning, centre or end), ``utc_offset`` (hours), ``encoding`` and
    ``speed_unit`` (m/s, knots, km/h, mph, cm/s or ft/s) are by default taken from the file.
    So is ``std``, the column of the speed's deviation, which gives the turbulence.

    A value is ``logged * multiplier + offset``. The speed limits (m/s) hold for that value, and
    the direction limits (degrees) before the offset. ``exclude`` is a table of sensor, start and
    stop. Stuck sensors are flagged, and their rows rejected only with ``drop_stuck``.

    ``bins`` of ``bin_width`` (m/s), the last open above, by default reach the highest speed.
    ``air_density`` is in kg/m3. Each ``output`` is a ``.tab``, ``.omwc``, ``.mwt``, ``.mwp``,
    ``.png``, ``.svg`` or ``.pdf`` file, labelled by ``name``, ``lat``, ``lon`` (WGS 84; MASCOT's
    files state them in ``datum``) and ``height`` (m above ground). In the report, what is unknown
    is NaN.
    """
    options = SeriesOptions(
        time=time,
        speed=speed,
        direction=direction,
        std=std,
        date_order=date_order,
        stamp=stamp,
        utc_offset=utc_offset,
        encoding=encoding,
        speed_unit=speed_unit,
        speed_multiplier=speed_multiplier,
        speed_offset=speed_offset,
        direction_multiplier=direction_multiplier,
        direction_offset=direction_offset,
        min_speed=min_speed,
        max_speed=max_speed,
        min_direction=min_direction,
        max_direction=max_direction,
        exclude=exclude,
        one_sector=sectors == 1,
    )
    _check_table_shape(sectors, bin_width, bins)
    check_place(lat, lon, height)
    check_range("--air-density", air_density, *DENSITY_RANGE, " kg/m3")
    check_datum(datum)
    outputs = as_list(output)
    check_outputs(outputs, (*CLIMATE_SUFFIXES, ".mwp", *PICTURE_SUFFIXES), [series, exclude])

    measured = read_checked(series, options)
    rows = screen_rows(measured, drop_stuck)
    edges = _edges(rows.wind.speed, bin_width, bins)
    table = tabulate(rows.wind, int(sectors), edges, measured.direction_arc)
    table = table if measured.is_timed else replace(table, blocks={})
    name = name or measured.site.description or os.path.basename(measured.path)
    site = replace(measured.site, description=name, height=height or measured.site.height)
    if lat is not None and lon is not None:
        site = replace(site, latitude=lat, longitude=lon)
    report = climate_report(measured, rows, table, site, air_density, outputs)

    def render(suffix: str) -> bytes:
        if suffix in CLIMATE_SUFFIXES:
            return format_climate(table, site, suffix, datum=datum).encode()
        if suffix == ".mwp":
            return format_mwp(sector_statistics(table, air_density), site, datum=datum).encode()
        return climate_picture(report, suffix[1:])

    report["files"] = write_files({path: render(suffix_of(path)) for path in outputs})
    return report


def _check_table_shape(sectors: int, bin_width: float, bins: int | None) -> None:
    check_range("--sectors", sectors, 1, MAX_SECTORS)
    check_range("--bin-width", bin_width, 0.1, 10, " m/s")
    check_range("--bins", bins, 2, min(MAX_BINS, 200 / bin_width))
    if sectors % 1 or (bins or 0) % 1:
        raise InputError("--sectors and --bins are counts. Give whole numbers.")


def _edges(speed: np.ndarray, width: float, bins: int | None) -> np.ndarray:
    highest = float(np.nanmax(speed))
    count = bins or math.floor((highest + EDGE_TOLERANCE) / width) + 1
    if bins and bins * width <= (mean := float(np.nanmean(speed))):
        raise InputError(
            f"{bins} bins of {width:g} m/s end below the mean speed, {mean:.1f} m/s. "
            "Raise --bins, or leave it out."
        )
    return np.round(np.arange(count + 1) * width, 9)
