"""One cell's wind climate, for ``.tab`` and ``.mwt``."""

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Site
from atlas.publish._geometry import cell_metres
from atlas.publish._hourly import cell_series
from atlas.publish.point._keys import PointReport
from atlas.store._open import ATLAS_STORE, mesh_of, open_store
from atlas.store._output import Release
from atlas.wind.climate._calendar import time_stamps
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._table import ClimateTable, normalised
from atlas.wind.measured._series import WindSeries, tabulate

UNCHANGED_SHARE = 1e-4
_LONE_CELL = 25_000.0


def speed_factor(report: PointReport) -> float:
    """What the atlas has multiplied the source's speeds by."""
    return (report.get("long_term_factor") or 1.0) * (report.get("calibration_factor") or 1.0)


def cell_climate(report: PointReport, release: Release, words: str) -> tuple[ClimateTable, Site]:
    """The atlas's own; or where only a terrain cell has values, that of its sectors' fits."""
    if "frequency" not in report:
        fine = report["terrain"]
        by_sector = [fine["sector_frequency"], fine["sector_weibull_scale"]]
        fit = np.array([*by_sector, fine["sector_weibull_shape"]], float)
        table = ClimateTable.from_weibull(fit[0], fit[1], fit[2], SPEED_EDGES)
        return table, Site(words, fine["lat"], fine["lon"], fine["height"])
    mesh = mesh_of(open_store(release.location / ATLAS_STORE, chunks=None))
    size = cell_metres(mesh)[0] if mesh.is_a_surface else _LONE_CELL
    place = report["lat"], report["lon"], report["height"], report["orography"] or 0.0
    table = ClimateTable(normalised(np.array(report["frequency"], float)), SPEED_EDGES)
    return table, Site(words, *place, is_modelled=True, cell_size=size)


def _from_hours(report: PointReport, output: AnyPath, release: Release) -> ClimateTable:
    by_year = zip(report["year"], report["annual_maximum_speed"], strict=True)
    years = [year for year, top in by_year if top is not None]
    series = cell_series(output, release, report["row"], report["column"], report["height"], years)
    local = series.seconds + round(3600 * report["utc_offset_hours"])
    stamps = time_stamps(local, series.calendar)
    parts = {"year": (0, 4, 0), "month": (5, 7, 0), "hour": (11, 13, 1)}
    periods = {k: np.array([int(s[a:b]) + n for s in stamps]) for k, (a, b, n) in parts.items()}
    speed = series.speed * speed_factor(report)
    wind = WindSeries(local, series.step_seconds, speed, series.direction, speed * np.nan)
    table = tabulate(wind, len(report["sector"]), SPEED_EDGES, periods=periods)
    for month, built in enumerate(report["monthly_mean_speed"], 1):
        block = table.blocks.get(("month", month))
        if built and not (block and abs(block.mean_speed - built) <= UNCHANGED_SHARE * built):
            raise InputError("The source has changed since this release. Build again.")
    return table


def with_periods(
    table: ClimateTable, report: PointReport, output: AnyPath, release: Release
) -> ClimateTable:
    """With blocks by year, month and hour from the cell's hours; without those, with a warning."""
    try:
        return _from_hours(report, output, release) if "frequency" in report else table
    except InputError as error:
        report["warnings"].append(f"The .mwt has no tables by year, month and hour. {error}")
        return table
