"""A study's areas and exclusions, checked against their files and the wind before any long work."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from atlas._errors import InputError
from atlas._inputs import digests_read
from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.publish._names import DEFAULT_HEIGHT, main_height
from atlas.stages.potential._areas import Areas, read_areas
from atlas.stages.potential._exclusions import Exclusion, open_exclusions
from atlas.stages.potential._rasters import RasterExclusion
from atlas.stages.potential._settings import PotentialSettings
from atlas.stages.potential._shapes import projected
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.tally._plan import TallyPlan
from atlas.stages.terrain._plan import TerrainPlan
from atlas.stages.terrain._settings import GroundSettings
from atlas.wind.geometry._crs import to_degrees, to_metres
from atlas.wind.geometry._grid import widened
from atlas.wind.geometry._locate import locate


class WindGrid(NamedTuple):
    area: str | None
    """A terrain area's name; None for the atlas."""
    height: float
    """Of the mean speed."""
    hub: float
    """Of the first turbine's energy."""
    outline: shapely.Polygon | None
    """Of a terrain area, in the study's metres."""


@dataclass(frozen=True)
class PotentialPlan:
    settings: PotentialSettings
    areas: Areas
    exclusions: list[Exclusion]
    grids: list[WindGrid]
    """Those that may cover some land, finest first."""
    energy: EnergyModel | None
    tiles: dict[Tile, dict[int, Tile]]
    """Each with the part of it that an area may cover, by the area's number."""
    fingerprint: object


def _meets(mesh: Mesh, areas: Areas) -> bool:
    """Whether a corner of an area lies on the atlas, or a cell of the atlas in an area."""
    if np.isfinite(locate(mesh, *to_degrees(areas.crs, *areas.marks.T))).any():
        return True
    some = np.s_[:: mesh.shape[0] // 300 + 1, :: mesh.shape[1] // 300 + 1]
    cells = shapely.points(*to_metres(areas.crs, mesh.lat[some].ravel(), mesh.lon[some].ravel()))
    return bool(shapely.STRtree(cells).query(areas.shapes, "intersects").size)


def _covering(
    areas: Areas, atlas: TallyPlan | None, terrain: TerrainPlan | None
) -> Iterator[tuple[str | None, tuple[float, ...], shapely.Polygon | None]]:
    for area in sorted(terrain.areas if terrain else [], key=lambda one: (one.grid.step, one.name)):
        crs, box = area.domain.frame.crs, shapely.box(*widened(area.grid.bounds, area.grid.step))
        assert crs
        outline = projected(np.array([box]), crs, areas.crs)[0]
        if shapely.intersects(outline, areas.shapes).any():
            yield area.name, area.heights, outline
    if atlas and _meets(atlas.mesh, areas):
        yield None, atlas.heights, None


def _wind_grids(
    settings: PotentialSettings,
    areas: Areas,
    atlas: TallyPlan | None,
    terrain: TerrainPlan | None,
    energy: EnergyModel | None,
) -> list[WindGrid]:
    wanted = settings.height or (energy and energy.describe()["hub_height"]) or DEFAULT_HEIGHT
    grids, hubs = [], energy.hub_heights if energy else []
    for name, heights, outline in _covering(areas, atlas, terrain):
        height = main_height(heights, wanted, None)
        grids.append(WindGrid(name, height, [*hubs, height][0], outline))
        if settings.height and not np.isclose(height, wanted):
            owner = f"terrain area {name!r}" if name else "the atlas"
            key = "its heights" if name else "[climate] hub_heights"
            raise InputError(
                f"height: {owner} has no {wanted:g} m. Add it to {key}, or choose another."
            )
    if not grids:
        lat, lon = to_degrees(areas.crs, *shapely.get_coordinates(areas.shapes)[0])
        raise InputError(
            f"{settings.areas} lies near latitude {lat:.2f}, longitude {lon:.2f}, and touches none "
            "of the wind's cells. Check its CRS, and the job's [region]."
        )
    return grids


def _tiles(areas: Areas, exclusions: list[Exclusion], most: int) -> dict[Tile, dict[int, Tile]]:
    rasters = (one for one in exclusions if isinstance(one, RasterExclusion))
    side = min([most, *(one.widest_tile(areas.grid.step) for one in rasters)])
    every, tiles = regular_tiles(areas.grid.shape, (side, side)), dict[Tile, dict[int, Tile]]()
    pairs = shapely.STRtree([areas.box(tile) for tile in every]).query(areas.shapes, "intersects")
    for tile, area in sorted(pairs[::-1].T.tolist()):
        if part := areas.tile_round(area).overlap(every[tile]):  # It may only touch the edge.
            tiles.setdefault(every[tile], {})[area] = part
    return tiles


def plan_potential(
    settings: PotentialSettings,
    ground: GroundSettings | None,
    atlas: TallyPlan | None,
    terrain: TerrainPlan | None,
    energy: EnergyModel | None,
) -> PotentialPlan:
    """``ground`` is the job's [terrain], whose DEM serves if the study names none."""
    try:
        with digests_read() as files:
            areas = read_areas(settings, atlas.mesh if atlas else None)
            grids = _wind_grids(settings, areas, atlas, terrain, energy)
            exclusions = open_exclusions(settings, ground, areas)
        tiles = _tiles(areas, exclusions, settings.tile_size)
    except InputError as error:
        raise InputError(f"[potential] {error}") from error
    pathless = {"rewrite_path": lambda path: "a file"}
    fingerprint = [
        settings.model_dump(mode="json", exclude={"tile_size"}, context=pathless),
        ground and [ground.crs, ground.missing_elevation],
        files,
        areas.names,
        [exclusion.name for exclusion in exclusions],
    ]
    return PotentialPlan(settings, areas, exclusions, grids, energy, tiles, fingerprint)
