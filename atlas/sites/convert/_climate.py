"""Conversions of one place's climate."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from atlas._errors import InputError
from atlas.formats._climate_file import CLIMATE_SUFFIXES, read_climate
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.mascot import _nedo
from atlas.formats.mascot._mwp import format_mwp, read_mwp
from atlas.formats.mascot._mwt import format_mwt
from atlas.formats.text._lines import parse_number
from atlas.formats.wasp._generalised import format_generalised, read_generalised
from atlas.formats.wasp._omwc import format_omwc
from atlas.formats.wasp._tab import format_tab
from atlas.sites._arguments import check_range, number_or_path
from atlas.sites._projection import Projection
from atlas.sites._resource_file import RESOURCE_SUFFIXES, Lattice, ResourceFile, weibull_table
from atlas.sites.convert._options import ConvertOptions
from atlas.sites.convert._report_types import ConvertedClimate
from atlas.sites.convert._resource import write_resource
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._table import ClimateTable
from atlas.wind.energy._sector_statistics import SectorStatistics, sector_statistics
from atlas.wind.flow._roughness import DEFAULT_ROUGHNESS

_logger = logging.getLogger(__name__)

# Turning blurs the sectors, and no direction is known better than this.
_LEAST_TURN_DEGREES = 0.5
_WEIBULL_RANGES = {"scale": (1.0, 30.0), "shape": (0.5, 6.0)}
_FINE_EDGES = np.arange(0.0, 51.01, 0.25)


@dataclass(frozen=True)
class _Climate:
    table: ClimateTable
    site: Site
    statistics: SectorStatistics | None = None
    """As read, where the source is a ``.mwp``."""


def convert_climate(options: ConvertOptions) -> ConvertedClimate:
    climate = _read(options)
    if options.height is not None:
        climate = replace(climate, site=replace(climate.site, height=options.height))
    table = climate.table
    if options.kind == ".tab":
        files = options.write(format_tab(table, climate.site))
    elif options.kind == ".omwc":
        files = options.write(format_omwc(table, _in_degrees(options, climate.site)))
    elif options.kind in RESOURCE_SUFFIXES:
        files = _write_point(options, climate)
    else:
        files = options.write(_mascot_text(options, climate))
    if table.blocks and options.kind not in (".mwt", ".mwp"):
        _logger.info(f"A {options.kind} file has no years, months or hours; it holds the total.")
    return {
        **options.report(files),
        "content": "climate",
        "sectors": table.sectors,
        "mean_speed": table.mean_speed,
    }


def convert_generalised(options: ConvertOptions) -> ConvertedClimate:
    """The mean that is reported is that at 100 m over grass."""
    climate, site = read_generalised(options.source)
    table = climate.at(100.0, DEFAULT_ROUGHNESS, _FINE_EDGES)
    return {
        **options.report(options.write(format_generalised(climate, site, options.kind))),
        "content": "climate",
        "sectors": table.sectors,
        "mean_speed": table.mean_speed,
    }


def _read(options: ConvertOptions) -> _Climate:
    # Fits become bins of 1 m/s, or finer ones where they only serve to compute.
    edges = SPEED_EDGES if options.kind in CLIMATE_SUFFIXES else _FINE_EDGES
    if options.source_kind in CLIMATE_SUFFIXES:
        return _Climate(*read_climate(options.source, datum=options.datum))
    if options.source_kind == ".mwp":
        statistics, site = read_mwp(options.source, datum=options.datum)
        return _Climate(_table_of(statistics, edges), site, statistics)
    if options.source_kind in RESOURCE_SUFFIXES:
        return _read_point(options, edges)
    return _read_nedo(options)


def _table_of(rows: SectorStatistics, edges: np.ndarray) -> ClimateTable:
    table = weibull_table(rows.frequency_percent[1:], rows.scale[1:], rows.shape[1:], edges)
    return replace(
        table, blocks={key: _table_of(block, edges) for key, block in rows.blocks.items()}
    )


def _read_nedo(options: ConvertOptions) -> _Climate:
    rose = _nedo.read_rose(options.source, datum=options.datum)
    site, fit = rose.site, {}
    for name, given in (("scale", options.weibull_scale), ("shape", options.weibull_shape)):
        flag, value = f"--weibull-{name}", number_or_path(given)
        if not isinstance(value, int | float):
            mesh = value or _nedo.find_mesh(options.source, rose, name)
            if mesh is None:
                raise InputError(
                    f"{options.source}: speeds from 12 m/s up are rebuilt from the Weibull {name}, "
                    f"and its mesh file, {rose.area}{_nedo.MESH_SUFFIXES[name]}.dat, is not beside "
                    f"the rose. Put it there, or pass {flag} with that file or with the number."
                )
            value, elevation = _nedo.read_mesh(mesh, rose, name)
            site = replace(site, elevation=elevation)
            flag = f"{mesh}: the Weibull {name} at i = {rose.i}, j = {rose.j}"
        check_range(
            flag, value, *_WEIBULL_RANGES[name], "; see that scale and shape are not swapped"
        )
        fit[name] = value
    if fit["shape"] > fit["scale"]:
        _logger.warning("The Weibull shape is above the scale. See that they are not swapped.")
    _logger.info(
        f"Rebuilt speeds from 12 m/s up with c {fit['scale']:g} m/s and k {fit['shape']:g}."
    )
    return _Climate(_nedo.rebuild_tail(rose, **fit), replace(site, is_modelled=True))


def _position(text: str) -> tuple[float, float] | None:
    x, _, y = (parse_number(word.strip()) for word in text.partition(","))
    return None if x is None or y is None else (x, y)


def _chosen_row(options: ConvertOptions, resource: ResourceFile) -> int:
    grid, metres = resource.header, resource.metres
    if options.point is None:
        if metres.shape[1] > 1:
            raise InputError(
                f"{options.source} holds {metres.shape[1]:,} points, and a {options.kind} file "
                "holds one. Choose it with --point NAME or --point X,Y."
            )
        return 0
    if position := _position(options.point):
        gaps = np.abs(metres.T - position).max(axis=1)
        rows = np.flatnonzero(gaps <= min(gaps.min(), grid.cell / 2 if grid else 1.0))
        rows = rows[:1] if grid else rows
    else:
        names = [np.full(len(p), "") if p.names is None else p.names for p in resource.pieces()]
        rows = np.flatnonzero(np.concatenate(names) == options.point)
    if options.height is not None:
        rows = rows[np.abs(resource.heights[rows] - options.height) < 0.06]
    if len(rows) != 1:
        (west, south), (east, north) = metres.min(axis=1), metres.max(axis=1)
        raise InputError(
            f"{options.source} has {len(rows) or 'no'} rows for --point {options.point}. Give "
            "one row's name or X,Y, and --height if there are several: x runs from "
            f"{west:.10g} to {east:.10g}, and y from {south:.10g} to {north:.10g}."
        )
    return int(rows[0])


def _read_point(options: ConvertOptions, edges: np.ndarray) -> _Climate:
    resource = ResourceFile(options.source, options.datum)
    row = resource.rows(np.array([_chosen_row(options, resource)]))
    x, y, height = float(row.x[0]), float(row.y[0]), float(row.height[0])
    table = weibull_table(row.sector_frequency[0], row.sector_scale[0], row.sector_shape[0], edges)
    if not table.probability.any():
        raise InputError(
            f"{options.source} has no climate at {x:.10g}, {y:.10g}. Choose another point."
        )
    name = "" if row.names is None else row.names[0]
    title = f"{name or options.source.stem} at x {x:.10g} y {y:.10g}"
    site = Site(title, height=height, elevation=float(row.elevation[0]))
    if projection := options.source_projection(x, y):
        latitude, longitude = projection.to_degrees(x, y)
        site = replace(site, latitude=latitude, longitude=longitude)
        table = _turned(table, -projection.true_north(x, y), "true")
    else:
        _logger.warning(
            f"{options.source} has no .prj, so latitude and longitude are written as 0, and "
            "directions stay on grid north. Pass --crs to have them."
        )
    if resource.header:  # A grid's cells tell how much of the terrain its climates hold.
        site = replace(site, is_modelled=True, cell_size=resource.header.cell)
    return _Climate(table, site)


def _turned(table: ClimateTable, degrees: float, north: str) -> ClimateTable:
    if abs(degrees) < _LEAST_TURN_DEGREES:
        return table
    _logger.info(f"Directions are turned by {degrees:+.2f} degrees, to count from {north} north.")
    return table.turned(degrees)


def _in_degrees(options: ConvertOptions, site: Site) -> Site:
    if site.in_degrees:
        return site
    if options.given_projection is None:
        _logger.warning(
            f"{options.source} gives its position in metres, so latitude and longitude are written "
            "as 0. Pass --crs to have them."
        )
        return replace(site, latitude=0.0, longitude=0.0)
    latitude, longitude = options.given_projection.to_degrees(*_metres(options, site))
    return replace(site, latitude=latitude, longitude=longitude)


def _metres(options: ConvertOptions, site: Site) -> tuple[float, float]:
    if options.point is None:
        _logger.warning(
            f"{options.source} gives its position in metres, read as y = {site.latitude:.10g} and "
            f"x = {site.longitude:.10g}. If that is the wrong way round, pass --point X,Y."
        )
        return site.longitude, site.latitude
    if (position := _position(options.point)) is None:
        raise InputError(f"--point is {options.point!r}. Give the position in metres, as X,Y.")
    return position


def _statistics(
    options: ConvertOptions, climate: _Climate, table: ClimateTable
) -> SectorStatistics:
    is_as_read = table is climate.table and not (options.turbine or options.air_density)
    if climate.statistics and is_as_read:
        return climate.statistics
    return sector_statistics(table, options.density, options.turbine)


def _mascot_text(options: ConvertOptions, climate: _Climate) -> str:
    table, site = climate.table, _in_degrees(options, climate.site)
    if options.kind == ".mwt":
        return format_mwt(table, site, datum=options.datum)
    rows = _statistics(options, climate, table)
    wakes = bool(rows.net_wh[0] != rows.gross_wh[0])
    return format_mwp(rows, site, datum=options.datum, power_curve=options.curve_name, wakes=wakes)


def _write_point(options: ConvertOptions, climate: _Climate) -> list[str]:
    site, table, projection = climate.site, climate.table, options.given_projection
    x, y, corner = 0.0, 0.0, None
    if options.point is not None or not site.in_degrees:
        x, y = _metres(options, site)
    elif site.is_placed:
        place, corner = (site.latitude, site.longitude), site
        projection = projection or options.destination_projection or Projection.utm(*place)
        x, y = projection.to_metres(*place).round(1)
    else:
        projection = None
        _logger.warning(f"{options.source} has no position, so x and y are 0. Pass --point X,Y.")
    if projection:
        table = _turned(table, projection.true_north(x, y), "grid")
    rows = _statistics(options, climate, table)
    if not np.isfinite(rows.scale[1:]).any():
        raise InputError(
            f"{options.source}: no sector has a Weibull fit. Give a table with more bins."
        )
    point = ResourcePoints(
        x=np.array([x]),
        y=np.array([y]),
        elevation=np.array([site.elevation]),
        height=np.array([site.height], float),
        scale=rows.scale[:1],
        shape=rows.shape[:1],
        power_density=rows.power_density[:1],
        sector_frequency=rows.frequency_percent[None, 1:] / 100.0,
        sector_scale=rows.scale[None, 1:],
        sector_shape=rows.shape[None, 1:],
        names=np.array([options.source.stem]),
        mean_speed=rows.mean_speed[:1],
        energy_wh=rows.gross_wh[:1],
        sector_mean_speed=rows.mean_speed[None, 1:],
        sector_energy_wh=rows.gross_wh[None, 1:],
        sector_power_density=rows.power_density[None, 1:],
    )
    grid = ResourceGrid(1, 1, x, y, 1.0)
    lattice = None if options.kind == ".rsf" else Lattice(grid, np.zeros((1, 1), int))
    return write_resource(options, iter([point]), projection, lattice, corner)
