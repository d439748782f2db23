"""A flow field as a file: from the built-in model, or gathered from another solver's grids."""

import math
import os
from collections.abc import Iterator, Sequence
from typing import TypedDict

import numpy as np
from pydantic import ValidationError

from atlas._errors import InputError, warn
from atlas._mesh import Tile, regular_tiles
from atlas._paths import AnyPath, same_file
from atlas._version import __version__
from atlas.cluster._progress import Progress
from atlas.formats._map_file import map_files
from atlas.formats.gis._flow_file import write_flow_file
from atlas.stages.terrain._settings import AreaSettings
from atlas.stages.terrain.flow._domain import MODEL_SIDE, TILE_FIGURES, Domain, solve_tile
from atlas.stages.terrain.flow._models import Arrays
from atlas.stages.terrain.flow._warnings import FlowFigures, combined, flow_figures, flow_warnings
from atlas.stages.terrain.ground._maps import Ground, Map, checked_size, grid_within
from atlas.stages.terrain.ground._open import open_ground
from atlas.stages.terrain.ground._surface import Footprint
from atlas.store._location import Location
from atlas.wind.geometry._crs import same_crs
from atlas.wind.geometry._grid import Grid, outline

MAX_FLOW_CELLS = 400_000_000
_CONTOUR_CELLS = 1_000_000


class FlowReport(TypedDict):
    file: str
    columns: int
    rows: int
    cell_size: float
    heights: list[float]
    sectors: int
    flow_model: str
    reference_roughness: float
    min_speed_ratio: float
    max_speed_ratio: float
    max_ruggedness_percent: float | None
    warnings: list[str]


def _settings(**given: object) -> AreaSettings:
    try:
        return AreaSettings.model_validate({"name": "flow", **given})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        keys = [part for part in fault["loc"] if isinstance(part, str)]
        place = f"{keys[-1]} is {fault['input']!r}: " if keys else "Conflicting arguments: "
        raise InputError(f"{place}{cause}.") from None


def _own_grid(ground: Ground) -> Grid | None:
    """The file's own points, if they are a square grid of the frame."""
    raster, t = ground.base, ground.base.transform
    if t.b or t.d or abs(abs(t.e / t.a) - 1) > 1e-6 or not same_crs(raster.crs, ground.frame.crs):
        return None
    return Grid(*ground.whole_bounds()[:2], abs(t.a), raster.shape[1], raster.shape[0])


def _grid(ground: Ground, settings: AreaSettings) -> Grid:
    name, step = f"The flow over {ground.base.name}", settings.cell_size
    from_lines = ground.flow is None and ground.dem is not None and ground.dem.is_from_lines
    if not (step or settings.bounds or from_lines) and (own := _own_grid(ground)):
        return checked_size(own, MAX_FLOW_CELLS, name)
    bounds = ground.within(settings.bounds)[1] if settings.bounds else ground.whole_bounds()
    if step is None:
        step = max(round(Footprint(ground.base, ground.frame).cell_sides(*bounds[:2])[0]), 1)
    if from_lines and not settings.cell_size:
        even = math.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / _CONTOUR_CELLS)
        step = max(step, 5 * math.ceil(even / 5))
    return grid_within(bounds, step, MAX_FLOW_CELLS, name)


def _destination(output: AnyPath, ground: Ground) -> Location:
    target = Location.of(output)
    if os.path.isdir(target.url):
        raise InputError(f"{output} is a folder. Name the file to write, such as flow.nc.")
    given = (value for _, value in ground.settings if isinstance(value, str))
    if any(same_file(target.url, file) for path in given for file in map_files(path)):
        raise InputError(f"{output} is one of the inputs. Name another file to write.")
    if not target.name.lower().endswith((".nc", ".nc4")):
        raise InputError(f"{output}: a flow field is NetCDF. Name a file that ends in .nc.")
    return target


def _tiles(domain: Domain, grid: Grid, figures: list[FlowFigures]) -> Iterator[tuple[Tile, Arrays]]:
    """Solve tile by tile, and add each one's figures to the list."""
    side = domain.tile_side(grid, MODEL_SIDE)
    tiles = regular_tiles(grid.shape, (side, side))
    progress = Progress("Flow", len(tiles))
    for tile in tiles:
        fields = solve_tile(*domain.pose(grid.crop(tile)))
        figures.append(flow_figures(fields))
        yield tile, {name: field for name, field in fields.items() if name not in TILE_FIGURES}
        progress.advance()


def compute_flow(
    dem: AnyPath,
    output: AnyPath,
    *,
    heights: float | Sequence[float],
    sectors: int = 16,
    roughness: float | AnyPath | None = None,
    land_cover: AnyPath | None = None,
    land_cover_table: AnyPath | None = None,
    crs: str | None = None,
    cell_size: int | None = None,
    bounds: Sequence[float] | None = None,
    missing_elevation: float | None = None,
    speed_grids: AnyPath | Sequence[AnyPath] | None = None,
    turning_grids: AnyPath | Sequence[AnyPath] | None = None,
) -> FlowReport:
    """Write the speed ratio and turning over a DEM (GeoTIFF, .grd or .map) to a NetCDF file.

    ``heights`` are metres above ground. ``roughness`` is a length in metres or a map of it; the
    default is a .map DEM's own lines, else 0.03. With ``speed_grids`` and ``turning_grids`` (a
    glob, or a file for each sector) another solver's flow at one height is imported in place of
    the built-in model's. The other arguments are as the keys of a job's [terrain]. Gives a report.
    """
    levels = sorted(set(np.ravel(heights).tolist()))
    if (turning_grids and not speed_grids) or (speed_grids and len(levels) != 1):
        raise InputError("To import a flow, give the speed grids and the one height they are for.")
    grids = {"sectors": sectors, "speed_ratio": speed_grids, "turning": turning_grids}
    settings = _settings(
        dem=dem,
        heights=levels,
        sectors=None if speed_grids else sectors,
        roughness=roughness,
        land_cover=land_cover,
        land_cover_table=land_cover_table,
        crs=crs,
        cell_size=cell_size,
        bounds=bounds,
        missing_elevation=missing_elevation,
        flow_grids={"height": levels[0], **grids} if speed_grids else None,
    )
    ground = open_ground(settings)
    ground = ground.within(settings.bounds)[0] if settings.bounds else ground
    target, grid = _destination(output, ground), _grid(ground, settings)
    domain = Domain(ground, grid, grid.bounds, tuple(map(float, levels)), sectors)
    warnings = [*ground.notes, *domain.require_cover(*outline(grid.bounds), lambda _: "The area")]
    attrs = {
        "source": f"windatlas {__version__}",
        "flow_model": ground.flow_model,
        "reference_roughness": domain.reference_roughness,
    }
    if isinstance(ground.roughness, Map) and not ground.flow:
        attrs["roughness_changes"] = "included"
    parts: list[FlowFigures] = []
    with target.writing() as path:
        tiles = _tiles(domain, grid, parts)
        write_flow_file(path, grid, ground.frame.crs, domain.model.heights, sectors, attrs, tiles)
        figures = combined(parts)
        if figures["without_flow"] == figures["cells"]:
            raise InputError(f"All of the area lies in a hole of {ground.base.name}. Move it.")
    warnings += flow_warnings(ground, figures)
    return {
        "file": str(target),
        "columns": grid.nx,
        "rows": grid.ny,
        "cell_size": grid.step,
        "heights": list(domain.model.heights),
        "sectors": sectors,
        "flow_model": ground.flow_model,
        "reference_roughness": domain.reference_roughness,
        "min_speed_ratio": figures["min_speed_ratio"],
        "max_speed_ratio": figures["max_speed_ratio"],
        "max_ruggedness_percent": figures.get("max_ruggedness"),
        "warnings": warn(warnings),
    }
