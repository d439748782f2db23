"""Conversions of one place's climate."""

import logging
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from atlas._errors import InputError
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.mascot import _nedo
from atlas.formats.mascot._mwp import format_mwp, read_mwp
from atlas.formats.mascot._mwt import format_mwt, read_mwt
from atlas.formats.text._lines import parse_number
from atlas.formats.wasp._tab import format_tab, read_tab
from atlas.sites._arguments import check_range
from atlas.sites._projection import Projection
from atlas.sites._resource_file import RESOURCE_SUFFIXES, ResourceFile, weibull_table
from atlas.sites.convert._grid import write_resource
from atlas.sites.convert._options import Conversion
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._table import ClimateTable
from atlas.wind.energy._sector_statistics import SectorStatistics, sector_statistics

logger = logging.getLogger(__name__)

# Turning blurs the sectors, and no direction is known better than this.
_LEAST_TURN_DEGREES = 0.5
_WEIBULL_RANGES = {"scale": (1.0, 30.0), "shape": (0.5, 6.0)}
_FINE_EDGES = np.arange(0.0, 51.01, 0.25)


@dataclass(frozen=True)
class _Climate:
    table: ClimateTable
    site: Site
    source_type: Literal["observation", "atlas"] = "observation"
    statistics: SectorStatistics | None = None
    """As read, where the source is a ``.mwp``."""


def convert_climate(job: Conversion) -> dict[str, Any]:
    climate = _read(job)
    table, site = climate.table, climate.site
    if job.height is not None:
        site = replace(site, height=job.height)
    if job.kind == ".tab":
        files = job.write(format_tab(table, site))
    elif job.kind in RESOURCE_SUFFIXES:
        files = _write_point(job, replace(climate, site=site))
    else:
        files = job.write(_mascot_text(job, replace(climate, site=_in_degrees(job, site))))
    if table.blocks and job.kind not in (".mwt", ".mwp"):
        logger.info(f"A {job.kind} file has no years, months or hours; it holds the total.")
    report = {"content": "climate", "sectors": table.sectors, "mean_speed": table.mean_speed}
    return {"files": files, **report}


def _read(job: Conversion) -> _Climate:
    # Fits become bins of 1 m/s, or finer ones where they only serve to compute.
    edges = SPEED_EDGES if job.kind in (".tab", ".mwt") else _FINE_EDGES
    if job.source_kind == ".tab":
        return _Climate(*read_tab(job.source))
    if job.source_kind == ".mwt":
        return _Climate(*read_mwt(job.source, datum=job.datum))
    if job.source_kind == ".mwp":
        statistics, site = read_mwp(job.source, datum=job.datum)
        return _Climate(_table_of(statistics, edges), site, "atlas", statistics)
    if job.source_kind in RESOURCE_SUFFIXES:
        return _read_point(job, edges)
    return _read_nedo(job)


def _table_of(rows: SectorStatistics, edges: np.ndarray) -> ClimateTable:
    table = weibull_table(rows.frequency_percent[1:], rows.scale[1:], rows.shape[1:], edges)
    return replace(
        table, blocks={key: _table_of(block, edges) for key, block in rows.blocks.items()}
    )


def _read_nedo(job: Conversion) -> _Climate:
    rose = _nedo.read_rose(job.source, datum=job.datum)
    site, fit = rose.site, {}
    for name, given in (("scale", job.weibull_scale), ("shape", job.weibull_shape)):
        flag = f"--weibull-{name}"
        value = parse_number(given) if isinstance(given, str) else given
        if not isinstance(value, int | float):
            mesh = value or given or _nedo.find_mesh(job.source, rose, name)
            if mesh is None or isinstance(mesh, int | float):
                raise InputError(
                    f"{job.source}: speeds from 12 m/s up are rebuilt from the Weibull {name}, and "
                    f"its mesh file, {rose.area}{_nedo.MESH_SUFFIXES[name]}.dat, is not beside the "
                    f"rose. Put it there, or pass {flag} with that file or with the number."
                )
            value, elevation = _nedo.read_mesh(mesh, rose, name)
            site = replace(site, elevation=elevation)
            flag = f"{mesh}: the Weibull {name} at i = {rose.i}, j = {rose.j}"
        check_range(
            flag, value, *_WEIBULL_RANGES[name], "; see that scale and shape are not swapped"
        )
        fit[name] = value
    if fit["shape"] > fit["scale"]:
        logger.warning("The Weibull shape is above the scale. See that they are not swapped.")
    logger.info(
        f"Rebuilt speeds from 12 m/s up with c {fit['scale']:g} m/s and k {fit['shape']:g}."
    )
    return _Climate(_nedo.rebuild_tail(rose, **fit), site, "atlas")


def _position(text: str) -> tuple[float, float] | None:
    x, _, y = (parse_number(word.strip()) for word in text.partition(","))
    return None if x is None or y is None else (x, y)


def _chosen_row(job: Conversion, source: ResourceFile) -> int:
    grid, places = source.survey()
    if job.point is None:
        if places.shape[1] > 1:
            raise InputError(
                f"{job.source} holds {places.shape[1]:,} points, and a {job.kind} file holds one. "
                "Choose it with --point NAME or --point X,Y."
            )
        return 0
    if position := _position(job.point):
        gaps = np.abs(places[:2].T - position).max(axis=1)
        rows = np.flatnonzero(gaps <= min(gaps.min(), grid.cell / 2 if grid else 1.0))
        rows = rows[:1] if grid else rows
    else:
        names = [np.full(len(p), "") if p.names is None else p.names for p in source.pieces()]
        rows = np.flatnonzero(np.concatenate(names) == job.point)
    if job.height is not None:
        rows = rows[np.abs(places[2, rows] - job.height) < 0.06]
    if len(rows) != 1:
        (west, south), (east, north) = places[:2].min(axis=1), places[:2].max(axis=1)
        raise InputError(
            f"{job.source} has {len(rows) or 'no'} rows for --point {job.point}. Give one row's "
            f"name or X,Y, and --height if there are several: x runs from {west:.10g} to "
            f"{east:.10g}, and y from {south:.10g} to {north:.10g}."
        )
    return int(rows[0])


def _read_point(job: Conversion, edges: np.ndarray) -> _Climate:
    source = ResourceFile(job.source, job.datum)
    row = source.rows(np.array([_chosen_row(job, source)]))
    x, y, height = float(row.x[0]), float(row.y[0]), float(row.height[0])
    table = weibull_table(row.sector_frequency[0], row.sector_scale[0], row.sector_shape[0], edges)
    if not table.probability.any():
        raise InputError(
            f"{job.source} has no climate at {x:.10g}, {y:.10g}. Choose another point."
        )
    name = "" if row.names is None else row.names[0]
    title = f"{name or job.source.stem} at x {x:.10g} y {y:.10g}"
    site = Site(title, height=height, elevation=float(row.elevation[0]))
    if projection := job.source_projection(x, y):
        latitude, longitude = projection.to_degrees(x, y)
        site = replace(site, latitude=latitude, longitude=longitude)
        table = _turned(table, -projection.true_north(x, y), "true")
    else:
        logger.warning(
            f"{job.source} has no .prj, so latitude and longitude are written as 0, and "
            "directions stay on grid north. Pass --crs to have them."
        )
    return _Climate(table, site, "atlas")


def _turned(table: ClimateTable, degrees: float, north: str) -> ClimateTable:
    if abs(degrees) < _LEAST_TURN_DEGREES:
        return table
    logger.info(f"Directions are turned by {degrees:+.2f} degrees, to count from {north} north.")
    return table.turned(degrees)


def _in_degrees(job: Conversion, site: Site) -> Site:
    if site.in_degrees:
        return site
    if job.given_projection is None:
        logger.warning(
            f"{job.source} gives its position in metres, so latitude and longitude are written "
            "as 0. Pass --crs to have them."
        )
        return replace(site, latitude=0.0, longitude=0.0)
    latitude, longitude = job.given_projection.to_degrees(*_metres(job, site))
    return replace(site, latitude=latitude, longitude=longitude)


def _metres(job: Conversion, site: Site) -> tuple[float, float]:
    if job.point is None:
        logger.warning(
            f"{job.source} gives its position in metres, read as y = {site.latitude:.10g} and "
            f"x = {site.longitude:.10g}. If that is the wrong way round, pass --point X,Y."
        )
        return site.longitude, site.latitude
    if (position := _position(job.point)) is None:
        raise InputError(f"--point is {job.point!r}. Give the position in metres, as X,Y.")
    return position


def _statistics(job: Conversion, climate: _Climate, table: ClimateTable) -> SectorStatistics:
    if climate.statistics and table is climate.table and not (job.turbine or job.air_density):
        return climate.statistics
    return sector_statistics(table, job.density, job.turbine)


def _mascot_text(job: Conversion, climate: _Climate) -> str:
    table, site = climate.table, climate.site
    if job.kind == ".mwt":
        return format_mwt(table, site, datum=job.datum, source_type=climate.source_type)
    rows = _statistics(job, climate, table)
    wakes = bool(rows.net_wh[0] != rows.gross_wh[0])
    return format_mwp(rows, site, datum=job.datum, power_curve=job.curve_name, wakes=wakes)


def _write_point(job: Conversion, climate: _Climate) -> list[str]:
    site, table, projection = climate.site, climate.table, job.given_projection
    x, y, corner = 0.0, 0.0, None
    if job.point is not None or not site.in_degrees:
        x, y = _metres(job, site)
    elif site.is_placed:
        place, corner = (site.latitude, site.longitude), site
        projection = projection or Projection.beside(job.destination) or Projection.utm(*place)
        x, y = projection.to_metres(*place).round(1)
    else:
        projection = None
        logger.warning(f"{job.source} has no position, so x and y are 0. Pass --point X,Y.")
    if projection:
        table = _turned(table, projection.true_north(x, y), "grid")
    rows = _statistics(job, climate, table)
    if not np.isfinite(rows.scale[1:]).any():
        raise InputError(f"{job.source}: no sector has a Weibull fit. Give a table with more bins.")
    first = np.array([x, y, site.height])
    grid = None if job.kind == ".rsf" else ResourceGrid(1, 1, x, y, 1.0)
    points = _as_point(rows, job.source.stem, first, site.elevation)
    return write_resource(job, [points], first, projection, grid, np.zeros((1, 1), int), corner)


def _as_point(
    rows: SectorStatistics, name: str, place: np.ndarray, elevation: float
) -> ResourcePoints:
    return ResourcePoints(
        x=place[:1],
        y=place[1:2],
        elevation=np.array([elevation]),
        height=place[2:],
        scale=rows.scale[:1],
        shape=rows.shape[:1],
        power_density=rows.power_density[:1],
        sector_frequency=rows.frequency_percent[None, 1:] / 100.0,
        sector_scale=rows.scale[None, 1:],
        sector_shape=rows.shape[None, 1:],
        names=np.array([name]),
        mean_speed=rows.mean_speed[:1],
        energy_wh=rows.gross_wh[:1],
        sector_mean_speed=rows.mean_speed[None, 1:],
        sector_energy_wh=rows.gross_wh[None, 1:],
        sector_power_density=rows.power_density[None, 1:],
    )
