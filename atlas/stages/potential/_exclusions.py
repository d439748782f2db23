"""A study's exclusions in order: those that the job lists, and then its limits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas.formats.gis._features import Features
from atlas.formats.gis._polygons import is_polygon_file
from atlas.formats.text._safe import one_line
from atlas.stages.potential._areas import Areas
from atlas.stages.potential._rasters import (
    RasterExclusion,
    beyond,
    by_values,
    open_map,
    require_water,
    slopes,
)
from atlas.stages.potential._settings import MAX_DISTANCE, ExclusionSettings, PotentialSettings
from atlas.stages.potential._task import Rule
from atlas.stages.potential._vectors import VectorExclusion
from atlas.stages.terrain._settings import GroundSettings
from atlas.stages.terrain.ground._values import elevation_values, metres_per_unit

Exclusion = VectorExclusion | RasterExclusion


def _name(settings: ExclusionSettings) -> str:
    rules = [
        settings.layer,
        settings.where,
        settings.values and ", ".join(f"{value:g}" for value in settings.values),
        settings.min is not None and f"from {settings.min:g}",
        settings.max is not None and f"up to {settings.max:g}",
        settings.buffer and f"{settings.buffer:g} m round",
    ]
    rule = "; ".join(filter(None, rules))  # type: ignore[arg-type]
    file = "outside " * settings.outside + Path(settings.path).stem
    return one_line(settings.name or (f"{file} ({rule})" if rule else file))


def _listed(settings: ExclusionSettings, areas: Areas) -> Exclusion:
    path, rule = settings.path, Rule(settings.buffer, settings.outside)
    if is_polygon_file(path):
        if settings.picks_values:
            raise InputError(f"{path} holds shapes. Choose among them with where, not by values.")
        features = Features(path, settings.layer, settings.where, settings.crs)
        exclusion = VectorExclusion(_name(settings), features, rule, areas)
        exclusion.require_touch()
        return exclusion
    footprint = open_map(path, settings.crs, areas)
    if not settings.picks_values:
        raise InputError(f"{path} is a raster. Say what it excludes, with values, min or max.")
    return RasterExclusion(_name(settings), footprint, by_values(footprint.raster, settings), rule)


def _on_land(
    settings: PotentialSettings, terrain: GroundSettings | None, areas: Areas
) -> Iterator[Exclusion]:
    top, steepest = settings.max_elevation, settings.max_slope
    if top is None and steepest is None:
        return
    ground = terrain if terrain and settings.dem in (None, terrain.dem) else GroundSettings()
    if not (path := settings.dem or ground.dem):
        raise InputError("max_slope and max_elevation need a raster of elevation. Give dem.")
    dem = open_map(path, ground.crs, areas, is_fallback=True)
    to_metres = elevation_values(dem.raster, ground.missing_elevation)

    def elevation(window: Tile) -> np.ndarray:
        return to_metres(dem.raster.read(window))

    if top is not None:
        yield RasterExclusion(f"above {top:g} m", dem, beyond(elevation, -np.inf, top), Rule())
    if steepest is not None:
        verdict = beyond(lambda window: slopes(dem, elevation(window), window), 0, steepest)
        yield RasterExclusion(f"steeper than {steepest:g} degrees", dem, verdict, Rule())


def _by_depth(settings: PotentialSettings, areas: Areas) -> Iterator[Exclusion]:
    if settings.bathymetry:
        floor, least = open_map(settings.bathymetry, None, areas), settings.min_depth or 0.0
        scale = metres_per_unit(floor.raster) * (-1 if settings.bathymetry_positive == "up" else 1)

        def depth(window: Tile) -> np.ndarray:
            return scale * floor.raster.read(window)

        require_water(floor, depth)
        name = f"shallower than {least:g} m" if least else "dry land"
        yield RasterExclusion(name, floor, beyond(depth, max(least, 1e-6), np.inf), Rule())
        if (most := settings.max_depth) is not None:
            yield RasterExclusion(
                f"deeper than {most:g} m", floor, beyond(depth, -np.inf, most), Rule()
            )


def _off_the_shore(settings: PotentialSettings, areas: Areas) -> Iterator[Exclusion]:
    if not settings.shore:
        return
    shore = Features(settings.shore, None, None, None)
    least, most = settings.min_shore_distance, settings.max_shore_distance
    # Areas may well lie further out than the least distance, but not on another sea.
    VectorExclusion("", shore, Rule(most or MAX_DISTANCE), areas).require_touch()
    if least is not None:
        yield VectorExclusion(f"within {least:g} m of the shore", shore, Rule(least), areas)
    if most is not None:
        yield VectorExclusion(f"beyond {most:g} m of the shore", shore, Rule(most, True), areas)


def open_exclusions(
    settings: PotentialSettings, terrain: GroundSettings | None, areas: Areas
) -> list[Exclusion]:
    listed = [_listed(one, areas) for one in settings.exclude]
    at_sea = *_by_depth(settings, areas), *_off_the_shore(settings, areas)
    return [*listed, *_on_land(settings, terrain, areas), *at_sea]
