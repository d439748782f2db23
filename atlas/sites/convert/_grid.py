"""Conversions that end in a ``.wrg``, ``.rsf`` or ``.mrg``."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import IO, Any

import numpy as np

from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.gis._prj import format_prj
from atlas.formats.mascot._mrg import mrg_header, mrg_rows
from atlas.formats.wasp._wrg import wrg_header, wrg_rows, write_wrg
from atlas.sites._projection import Projection
from atlas.sites._resource_file import RESOURCE_SUFFIXES, ResourceFile
from atlas.sites.convert._options import Conversion
from atlas.store._location import Location
from atlas.wind.climate._weibull import weibull_bins, weibull_moment
from atlas.wind.energy._aep import gross_energy

logger = logging.getLogger(__name__)

# No wind carries this many W/m2, and no turbine makes as few Wh in a year.
_LEAST_ENERGY_WH = 1e5
_ENERGY_EDGES = np.arange(0.0, 50.01, 0.25)


def convert_grid(job: Conversion) -> dict[str, Any]:
    source = ResourceFile(job.source, job.datum)
    header, places = source.survey()
    _, corner, pieces = source.open()
    grid, rows = (None, None) if job.kind == ".rsf" else source.lattice(header, places)
    projection = job.source_projection(*places[:2, 0])
    files = write_resource(job, pieces, places[:, 0], projection, grid, rows, corner)
    return {"files": files, "content": "resource", "points": places.shape[1]}


def write_resource(
    job: Conversion,
    pieces: Iterable[ResourcePoints],
    first: np.ndarray,
    projection: Projection | None,
    grid: ResourceGrid | None,
    rows: np.ndarray | None,
    corner: Site | None,
) -> list[str]:
    """``first`` is any point's x, y and height; ``rows`` gives each grid point's row on (y, x)."""
    target = Location.of(job.destination)
    prj = Location.of(target.url[: -len(job.kind)] + ".prj")
    needs_prj = job.needs_prj(projection, *first[:2])
    with target.writing() as path, open(path, "wb") as file:
        if grid is None or rows is None:
            write_wrg(file, None, pieces)
        elif job.kind == ".wrg":
            file.write(wrg_header(grid))
            _write_reordered(file, map(wrg_rows, pieces), rows)
        else:
            corner = corner or _corner(job, grid, float(first[2]), projection)
            _write_mrg(job, file, grid, corner, pieces, rows)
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
    job: Conversion, grid: ResourceGrid, height: float, projection: Projection | None
) -> Site:
    if projection is None:
        logger.warning(
            f"{job.source} has no .prj, so the corner's latitude and longitude are written as 0. "
            "Pass --crs to have them."
        )
        return Site(height=height)
    latitude, longitude = projection.to_degrees(grid.x_min, grid.y_min)
    return Site("", latitude, longitude, height)


def _write_mrg(
    job: Conversion,
    file: IO[bytes],
    grid: ResourceGrid,
    corner: Site,
    pieces: Iterable[ResourcePoints],
    rows: np.ndarray,
) -> None:
    remaining = iter(pieces)
    first = next(remaining)
    sectors = first.sector_frequency.shape[1]
    file.write(mrg_header(grid, corner, sectors, datum=job.datum, power_curve=job.curve_name))
    formatted = (mrg_rows(_with_energy(job, piece)) for piece in chain([first], remaining))
    _write_reordered(file, formatted, rows.T)


def _with_energy(job: Conversion, points: ResourcePoints) -> ResourcePoints:
    """Fill what a ``.mrg`` has and a ``.wrg`` may lack: its one column is W/m2, Wh or zero."""
    used = points.sector_frequency > 0
    total = points.sector_frequency.sum(axis=1, keepdims=True)
    frequency = points.sector_frequency / np.where(total > 0, total, 1.0)
    scale = np.where(used, np.maximum(points.sector_scale, 0.01), np.nan)
    shape = np.where(used, points.sector_shape, np.nan)
    if points.energy_wh is None:
        column = points.power_density
        cubes = np.nansum(frequency * weibull_moment(scale, shape, 3), axis=1)
        is_energy = column > _LEAST_ENERGY_WH
        power_density = np.where(is_energy | (column <= 0), 0.5 * job.density * cubes, column)
        points = replace(points, power_density=power_density, energy_wh=is_energy * column)
    if job.turbine is None or job.source_kind not in RESOURCE_SUFFIXES:
        return points
    energy = np.zeros_like(frequency)
    for sector in range(frequency.shape[1]):
        with np.errstate(over="ignore"):
            bins = weibull_bins(scale[:, sector], shape[:, sector], _ENERGY_EDGES)
        energy[:, sector] = gross_energy(job.turbine, bins, _ENERGY_EDGES, job.density)[0]
    shares = 1e6 * np.nan_to_num(frequency * energy)
    return replace(points, energy_wh=shares.sum(axis=1), sector_energy_wh=shares)
