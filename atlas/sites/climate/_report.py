"""The report on a measured climate."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from atlas._errors import warn
from atlas._paths import PICTURE_SUFFIXES, AnyPath, suffix_of
from atlas._units import DAY
from atlas.formats._site import Site
from atlas.formats.series._read import MeasuredSeries
from atlas.sites._measured import columns_of, rounded
from atlas.sites.climate._report_types import ClimateReport, Statistics, Timing
from atlas.sites.climate._rows import ScreenedRows
from atlas.sites.climate._turbulence import turbulence_doubts, turbulence_of
from atlas.wind.climate._sectors import CALM_SPEED, sector_centres
from atlas.wind.climate._table import MONTH_DAYS, ClimateTable
from atlas.wind.measured._series import wind_axis

_ENOUGH_DAYS = 0.9 * 365


def _statistics(table: ClimateTable, density: float) -> Statistics:
    mean_speed, power_density = table.moment(1), table.power_density(density)
    (scale, shape), (energy_scale, energy_shape) = table.moment_fit(), table.energy_fit()
    return {
        "valid_count": table.valid_count or 0,
        "mean_speed": float(mean_speed[0]),
        "weibull_scale": float(scale[0]),
        "weibull_shape": float(shape[0]),
        "energy_weibull_scale": float(energy_scale[0]),
        "energy_weibull_shape": float(energy_shape[0]),
        "power_density": float(power_density[0]),
        "sector_frequency": (100.0 * table.sector_frequency).tolist(),
        "sector_mean_speed": rounded(mean_speed[1:]),
        "sector_weibull_scale": rounded(scale[1:]),
        "sector_weibull_shape": rounded(shape[1:]),
        "sector_energy_weibull_scale": rounded(energy_scale[1:]),
        "sector_energy_weibull_shape": rounded(energy_shape[1:]),
        "sector_power_density": rounded(power_density[1:]),
        "frequency": rounded(100.0 * table.probability),
    }


def _mean_of_months(table: ClimateTable) -> float:
    """Each calendar month weighs by its days, however many rows it has. NaN if one is missing."""
    if any(("month", month) not in table.blocks for month in range(1, 13)):
        return math.nan
    means = [table.blocks["month", month].mean_speed for month in range(1, 13)]
    return float(np.average(np.array(means), weights=MONTH_DAYS))


def _doubts(
    measured: MeasuredSeries,
    rows: ScreenedRows,
    table: ClimateTable,
    site: Site,
    outputs: list[AnyPath],
) -> Iterator[str]:
    days = (table.valid_count or 0) * rows.wind.step / DAY
    balanced = _mean_of_months(table)
    if not measured.is_timed:
        yield (
            "No column holds dates, so each row counts alike, and there are no tables by year, "
            "month or hour. Check that the rows cover whole years, and are not daily means."
        )
    elif days < _ENOUGH_DAYS:
        yield (
            f"The record is short: its valid rows add up to {days:.3g} days. Less than a year "
            "misses seasons; windatlas mcp --extend corrects it to the long term."
        )
    elif not abs(balanced / (table.mean_speed or 1.0) - 1) < 0.01:
        effect = "" if math.isnan(balanced) else f" Weighted evenly, they give {balanced:.3f} m/s."
        yield f"The months of the year are unevenly covered, which biases the mean.{effect}"
    directions = np.unique(rows.wind.direction[np.isfinite(rows.wind.speed + rows.wind.direction)])
    if not len(directions) and table.sectors > 1:
        yield "No row has a direction, so the sectors share the rows evenly."
    elif len(directions) >= 8:
        spacing = float(np.median(np.diff(directions)))
        per_sector = 360.0 / table.sectors / spacing
        is_coarse = spacing >= 5 and spacing > measured.direction_arc
        if is_coarse and not np.diff(directions).min() < spacing and per_sector % 1 > 1e-6:
            yield (
                f"Directions come in steps of {spacing:g} degrees, which {table.sectors} sectors "
                f"divide unevenly. Pass --sectors with a divisor of {360 / spacing:g}."
            )
    if rows.wind.speed[np.isfinite(rows.wind.speed)].max() > table.edges[-1]:
        yield f"The last bin holds all speeds above {table.edges[-2]:g} m/s. Raise --bins."
    if not site.height and any(suffix_of(path) not in PICTURE_SUFFIXES for path in outputs):
        yield "The height is unknown, and is written as 0. Pass --height."


def _timing(measured: MeasuredSeries, valid_count: int) -> Timing:
    if not measured.is_timed:
        return Timing(first=None, last=None, step_seconds=None, stamp=None, coverage_percent=None)
    wind = measured.wind
    first, last = measured.stamps_at([0, -1])
    expected = round((wind.starts[-1] - wind.starts[0]) / wind.step) + 1
    return {
        "first": first,
        "last": last,
        "step_seconds": wind.step,
        "stamp": measured.stamp,
        "coverage_percent": min(100.0 * valid_count / expected, 100.0),
    }


def climate_report(
    measured: MeasuredSeries,
    rows: ScreenedRows,
    table: ClimateTable,
    site: Site,
    density: float,
    outputs: list[AnyPath],
) -> ClimateReport:
    speed = rows.wind.speed[np.isfinite(rows.wind.speed)]
    axis, axis_share = wind_axis(table.sector_frequency)
    doubts = _doubts(measured, rows, table, site, outputs)
    timing, std = _timing(measured, len(speed)), measured.columns["std"]
    turbulence, iec_class = turbulence_of(rows.wind, std, table.sectors, table.mean_speed)
    doubts = chain(doubts, turbulence_doubts(turbulence, timing["step_seconds"]))
    blocks = [(*period, _statistics(own, density)) for period, own in sorted(table.blocks.items())]
    return {
        "name": site.description,
        "lat": site.latitude if site.is_placed else None,
        "lon": site.longitude if site.is_placed else None,
        "height": site.height or None,
        "columns": columns_of(measured),
        **timing,
        "utc_offset_hours": measured.utc_offset,
        "assumptions": measured.assumptions,
        "warnings": warn([*measured.warnings, *rows.warnings, *doubts]),
        "rejected_count": sum(each["count"] for each in rows.rejected),
        "rejected": rows.rejected,
        "stuck": rows.stuck,
        "calm_count": int((speed < CALM_SPEED).sum()),
        "highest_speed": float(speed.max()),
        "mean_of_monthly_means": _mean_of_months(table),
        "wind_axis_direction": axis,
        "wind_axis_percent": 100.0 * axis_share,
        "air_density": density,
        "sector_centres": sector_centres(table.sectors).tolist(),
        "speed_edges": table.edges.tolist(),
        **_statistics(table, density),
        "turbulence": turbulence,
        "iec_class": iec_class,
        "years": [{"year": n, **figures} for kind, n, figures in blocks if kind == "year"],
        "months": [{"month": n, **figures} for kind, n, figures in blocks if kind == "month"],
        "hours": [{"hour": n, **figures} for kind, n, figures in blocks if kind == "hour"],
        "files": [],
    }
