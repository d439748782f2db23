"""Conversions that end in a ``.wrg``, ``.rsf`` or ``.mrg``."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

import numpy as np

from atlas._units import WH_PER_MWH
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.gis._prj import format_prj
from atlas.formats.mascot._mrg import mrg_header, mrg_rows
from atlas.formats.wasp._wrg import wrg_header, wrg_rows, write_rsf
from atlas.sites._projection import Projection
from atlas.sites._resource_file import RESOURCE_SUFFIXES, Lattice, ResourceFile, used_fits
from atlas.sites.convert._options import ConvertOptions
from atlas.sites.convert._report_types import ConvertedResource
from atlas.store._location import Location
from atlas.wind.climate._weibull import weibull_bins, weibull_moment
from atlas.wind.climate._within_bins import ENERGY_EDGES
from atlas.wind.energy._aep import gross_energy

_logger = logging.getLogger(__name__)

# No wind carries this many W/m2, and no turbine makes as few Wh in a year.
_LEAST_ENERGY_WH = 1e5


def convert_resource(options: ConvertOptions) -> ConvertedResource:
    resource = ResourceFile(options.source, options.datum)
    lattice = None if options.kind == ".rsf" else resource.lattice()
    projection = options.source_projection(*resource.metres[:, 0])
    files = write_resource(options, resource.pieces(), projection, lattice, resource.corner)
    return {**options.report(files), "content": "resource", "points": len(resource.heights)}


def write_resource(
    options: ConvertOptions,
    pieces: Iterator[ResourcePoints],
    projection: Projection | None,
    lattice: Lattice | None,
    corner: Site | None,
) -> list[str]:
    """With no lattice, a ``.rsf``. ``corner`` is the south-west point, if its degrees are known."""
    first = next(pieces)
    pieces = chain([first], pieces)
    target, prj = Location.of(options.destination), options.prj
    needs_prj = options.needs_prj(projection, first.x[0], first.y[0])
    with target.writing() as path, open(path, "wb") as file:
        if lattice is None:
            write_rsf(file, pieces)
        elif options.kind == ".wrg":
            file.write(wrg_header(lattice.grid))
            _write_reordered(file, map(wrg_rows, pieces), lattice.rows)
        else:
            grid, sectors = lattice.grid, first.sector_frequency.shape[1]
            corner = corner or _corner(options, grid, float(first.height[0]), projection)
            datum, curve = options.datum, options.curve_name
            file.write(mrg_header(grid, corner, sectors, datum=datum, power_curve=curve))
            formatted = (mrg_rows(_with_energy(options, piece)) for piece in pieces)
            _write_reordered(file, formatted, lattice.rows.T)
        if projection and needs_prj:
            prj.write_bytes(format_prj(projection.crs).encode())
    return [str(target), str(prj)] if needs_prj else [str(target)]


def _write_reordered(file: IO[bytes], pieces: Iterable[bytes], rows: np.ndarray) -> None:
    """Rows have one length, so each goes straight to its place, and none waits in memory."""
    start, places = file.tell(), iter(np.argsort(rows.ravel()))
    for piece in pieces:
        for line, place in zip(piece.splitlines(keepends=True), places, strict=False):
            if (offset := start + int(place) * len(line)) != file.tell():
                file.seek(offset)
            file.write(line)


def _corner(
    options: ConvertOptions, grid: ResourceGrid, height: float, projection: Projection | None
) -> Site:
    if projection is None:
        _logger.warning(
            f"{options.source} has no .prj, so the corner's latitude and longitude are written "
            "as 0. Pass --crs to have them."
        )
        return Site(height=height)
    latitude, longitude = projection.to_degrees(grid.x_min, grid.y_min)
    return Site("", latitude, longitude, height)


def _with_energy(options: ConvertOptions, points: ResourcePoints) -> ResourcePoints:
    """Fill what a ``.mrg`` has and a ``.wrg`` may lack: its one column is W/m2, Wh or zero."""
    total = points.sector_frequency.sum(axis=1, keepdims=True)
    frequency = points.sector_frequency / np.where(total > 0, total, 1.0)
    scale, shape = used_fits(points.sector_frequency, points.sector_scale, points.sector_shape)
    if points.energy_wh is None:
        column = points.power_density
        cubes = np.nansum(frequency * weibull_moment(scale, shape, 3), axis=1)
        is_energy = column > _LEAST_ENERGY_WH
        power_density = np.where(is_energy | (column <= 0), 0.5 * options.density * cubes, column)
        points = replace(points, power_density=power_density, energy_wh=is_energy * column)
    if options.turbine is None or options.source_kind not in RESOURCE_SUFFIXES:
        return points
    energy = np.zeros_like(frequency)
    for sector in range(frequency.shape[1]):
        with np.errstate(over="ignore"):
            bins = weibull_bins(scale[:, sector], shape[:, sector], ENERGY_EDGES)
        energy[:, sector] = gross_energy(options.turbine, bins, ENERGY_EDGES, options.density)[0]
    shares = WH_PER_MWH * np.nan_to_num(frequency * energy)
    return replace(points, energy_wh=shares.sum(axis=1), sector_energy_wh=shares)
