"""A flow field as a file: from the built-in model, or gathered from another solver's grids."""

import math
from collections.abc import Iterator, Sequence
from typing import NotRequired, TypedDict

import numpy as np
from pydantic import ValidationError

from atlas._errors import InputError, warn
from atlas._mesh import Tile, regular_tiles
from atlas._paths import AnyPath
from atlas._version import __version__
from atlas.cluster._progress import Progress
from atlas.formats._map_file import map_files
from atlas.formats.gis._flow_file import write_flow_file
from atlas.stages.terrain._settings import MAX_SECTORS, AreaSettings
from atlas.stages.terrain.flow._domain import MODEL_SIDE, TILE_FIGURES, Domain, solve_tile
from atlas.stages.terrain.flow._models import Arrays
from atlas.stages.terrain.flow._pending import FlowWork, solve_alone, work_of
from atlas.stages.terrain.flow._rans import DirectionReport, RansModel
from atlas.stages.terrain.flow._warnings import (
    FlowFigures,
    combined,
    flow_figures,
    flow_warnings,
    mesh_warnings,
)
from atlas.stages.terrain.ground._maps import Ground, checked_size, grid_within
from atlas.stages.terrain.ground._open import open_ground
from atlas.stages.terrain.ground._surface import Footprint
from atlas.store._destination import check_destination
from atlas.store._location import Location
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.geometry._crs import same_crs
from atlas.wind.geometry._grid import Grid, outline

MAX_FLOW_CELLS = 400_000_000
_CONTOUR_CELLS = 1_000_000
_SMALLEST_CELL, _LARGEST_CELL = 0.05, 5000.0


class FlowReport(TypedDict):
    file: str
    columns: int
    rows: int
    cell_size: float
    heights: list[float]
    sectors: int
    flow_model: str
    reference_roughness: float
    warnings: list[str]
    work: NotRequired[FlowWork]
    """Only of a dry run, which has none of the rest."""
    min_speed_ratio: NotRequired[float]
    max_speed_ratio: NotRequired[float]
    max_ruggedness_percent: NotRequired[float | None]
    directions: NotRequired[list[DirectionReport]]
    """Only of the rans model."""
    plot: NotRequired[str]


def _settings(**given: object) -> AreaSettings:
    try:
        return AreaSettings.model_validate({"name": "flow", **given})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        keys = [part for part in fault["loc"] if isinstance(part, str)]
        place = f"{keys[-1]} is {fault['input']!r}: " if keys else "Conflicting arguments: "
        raise InputError(f"{place}{cause}.") from None


def _directions(sectors: int, given: float | Sequence[float] | None) -> tuple[float, ...]:
    if given is None:
        return tuple(sector_centres(sectors).tolist())
    values = np.ravel(given).astype(float)
    if not (0 < len(values) <= MAX_SECTORS and ((values >= 0) & (values <= 360)).all()):
        raise InputError(
            f"directions is {values.tolist()}: give 1 to {MAX_SECTORS}, from 0 to 360 degrees."
        )
    return tuple(np.unique(values % 360).tolist())


def _own_grid(ground: Ground) -> Grid | None:
    """The file's own points, if they are a square grid of the frame."""
    raster, t = ground.base, ground.base.transform
    if t.b or t.d or abs(abs(t.e / t.a) - 1) > 1e-6 or not same_crs(raster.crs, ground.frame.crs):
        return None
    return Grid(*ground.whole_bounds()[:2], abs(t.a), raster.shape[1], raster.shape[0])


def _grid(ground: Ground, settings: AreaSettings, cell_size: float | None) -> Grid:
    name, step = f"The flow over {ground.base.name}", cell_size
    from_lines = ground.flow is None and ground.dem is not None and ground.dem.is_from_lines
    if not (step or settings.bounds or from_lines) and (own := _own_grid(ground)):
        return checked_size(own, MAX_FLOW_CELLS, name)
    bounds = ground.within(settings.bounds)[1] if settings.bounds else ground.whole_bounds()
    if step is None:
        step = max(round(Footprint(ground.base, ground.frame).cell_sides(*bounds[:2])[0]), 1)
    if from_lines and not cell_size:
        even = math.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / _CONTOUR_CELLS)
        step = max(step, 5 * math.ceil(even / 5))
    return grid_within(bounds, step, MAX_FLOW_CELLS, name)


def _destination(output: AnyPath, ground: Ground, what: str, suffixes: Sequence[str]) -> Location:
    given = (value for _, value in ground.settings if isinstance(value, str))
    target = check_destination(output, (file for path in given for file in map_files(path)))
    if not target.name.lower().endswith(tuple(suffixes)):
        raise InputError(f"{output}: {what}. Name a file that ends in {suffixes[0]}.")
    return target


def _tiles(domain: Domain, grid: Grid, figures: list[FlowFigures]) -> Iterator[tuple[Tile, Arrays]]:
    """Solve tile by tile, and add each one's figures to the list."""
    side = domain.tile_side(grid, MODEL_SIDE)
    tiles = regular_tiles(grid.shape, (side, side))
    progress = Progress("Tiles" if isinstance(domain.model, RansModel) else "Flow", len(tiles))
    for tile in tiles:
        fields = solve_tile(*domain.pose(grid.crop(tile)))
        figures.append(flow_figures(fields))
        yield (
            tile,
            {
                name: field
                for name, field in fields.items()
                if name not in (*TILE_FIGURES, "in_canopy")
            },
        )
        progress.advance()


def _attrs(domain: Domain, reports: list[DirectionReport]) -> dict[str, object]:
    ground = domain.ground
    attrs: dict[str, object] = {
        "source": f"windatlas {__version__}",
        "flow_model": ground.flow_model,
        "reference_roughness": domain.reference_roughness,
    }
    if not ground.flow and (ground.canopy or ground.roughness != domain.reference_roughness):
        attrs["roughness_changes"] = "included"
    if not all(one["converged"] for one in reports):
        attrs["unconverged_movement"] = [0.0 if r["converged"] else r["movement"] for r in reports]
    return attrs


def _write(
    domain: Domain, grid: Grid, target: Location, picture: Location | None, report: FlowReport
) -> None:
    """Write the files, and add what they hold to the report."""
    ground, model = domain.ground, domain.model
    if isinstance(model, RansModel):
        report["directions"] = model.reports()
    attrs, parts = _attrs(domain, report.get("directions", [])), list[FlowFigures]()
    with target.writing() as path:
        tiles = _tiles(domain, grid, parts)
        write_flow_file(
            path, grid, ground.frame.crs, domain.heights, model.directions, attrs, tiles
        )
        figures = combined(parts)
        if figures["without_flow"] == figures["cells"]:
            raise InputError(f"All of the area lies in a hole of {ground.base.name}. Move it.")
        if picture:
            from atlas.stages.terrain.flow._plot import flow_picture

            picture.write_bytes(flow_picture(path, domain, grid, picture.name[-3:].lower()))
            report["plot"] = str(picture)
    report["min_speed_ratio"] = figures["min_speed_ratio"]
    report["max_speed_ratio"] = figures["max_speed_ratio"]
    report["max_ruggedness_percent"] = figures.get("max_ruggedness")
    report["warnings"] += flow_warnings(ground, figures)


def compute_flow(
    dem: AnyPath,
    output: AnyPath,
    *,
    heights: float | Sequence[float],
    sectors: int = 16,
    directions: float | Sequence[float] | None = None,
    model: str = "linear",
    inflow_roughness: float | None = None,
    roughness: float | AnyPath | None = None,
    land_cover: AnyPath | None = None,
    land_cover_table: AnyPath | None = None,
    crs: str | None = None,
    cell_size: float | None = None,
    bounds: Sequence[float] | None = None,
    missing_elevation: float | None = None,
    speed_grids: AnyPath | Sequence[AnyPath] | None = None,
    turning_grids: AnyPath | Sequence[AnyPath] | None = None,
    plot: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    canopy_height: float | AnyPath | None = None,
) -> FlowReport:
    """Write the speed ratio and turning over a DEM (GeoTIFF, .grd or .map) to a NetCDF file.

    ``heights`` are metres above ground. The wind comes from ``sectors`` directions all round, or
    else from ``directions`` in degrees from grid north. ``roughness`` is a length in metres or a
    map of it; the default is a .map DEM's own lines, else 0.03. With ``speed_grids`` and
    ``turning_grids`` (a glob, or a file for each sector) another solver's flow at one height is
    imported in place of a model's. ``plot`` names a picture to draw.

    ``model="rans"`` also gives turbulence intensity and inclination. It runs on ``workers`` or a
    ``scheduler`` as in ``build_atlas``, and keeps its work in a folder named as the output with
    ``.cache`` added. ``dry_run`` only reports that work. The other arguments are as the keys of a
    job's [terrain], though ``cell_size`` may be a fraction. Gives a report.
    """
    levels = sorted(set(np.ravel(heights).tolist()))
    if (turning_grids and not speed_grids) or (speed_grids and len(levels) != 1):
        raise InputError("To import a flow, give the speed grids and the one height they are for.")
    if speed_grids and (directions is not None or model != "linear"):
        raise InputError("Imported grids bring their own flow. Leave out model and directions.")
    if cell_size is not None and not _SMALLEST_CELL <= cell_size <= _LARGEST_CELL:
        raise InputError(
            f"cell_size is {cell_size:g}: give {_SMALLEST_CELL:g} to {_LARGEST_CELL:g} m."
        )
    grids = {
        "sectors": sectors,
        "speed_ratio": speed_grids,
        "turning": turning_grids,
    }
    settings = _settings(
        dem=dem,
        heights=levels,
        sectors=None if speed_grids else sectors,
        roughness=roughness,
        land_cover=land_cover,
        land_cover_table=land_cover_table,
        canopy_height=canopy_height,
        crs=crs,
        model=None if speed_grids else model,
        inflow_roughness=inflow_roughness,
        bounds=bounds,
        missing_elevation=missing_elevation,
        flow_grids={"height": levels[0], **grids} if speed_grids else None,
    )
    winds = _directions(sectors, directions)
    ground = open_ground(settings.model_copy(update={"sectors": None}))
    ground = ground.within(settings.bounds)[0] if settings.bounds else ground
    target = _destination(output, ground, "a flow field is NetCDF", (".nc", ".nc4"))
    picture = (
        None
        if plot is None
        else _destination(plot, ground, "a plot is a picture", (".png", ".svg", ".pdf"))
    )
    grid = _grid(ground, settings, cell_size)
    domain = Domain(ground, grid, grid.bounds, tuple(map(float, levels)), winds)
    cover = domain.require_cover(*outline(grid.bounds), lambda _: "The area")
    report: FlowReport = {
        "file": str(target),
        "columns": grid.nx,
        "rows": grid.ny,
        "cell_size": grid.step,
        "heights": list(domain.heights),
        "sectors": len(winds),
        "flow_model": ground.flow_model,
        "reference_roughness": domain.reference_roughness,
        "warnings": [*ground.notes, *cover, *mesh_warnings(domain)],
    }
    cache = target.parent / f"{target.name}.cache" / domain.key
    pending = domain.pending([grid], cache)
    if dry_run:
        report["work"] = work_of(pending)
    else:
        solve_alone(pending, cache, workers, scheduler)
        _write(domain, grid, target, picture, report)
    return {**report, "warnings": warn(report["warnings"])}
