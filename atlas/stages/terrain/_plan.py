"""A job's areas, checked against their files and the atlas before any long work."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._inputs import digests_read
from atlas._mesh import Mesh, Tile, regular_tiles, with_neighbours
from atlas.formats._climate_file import read_climate
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.terrain._settings import (
    MAX_HEIGHT,
    MIN_HEIGHT,
    AreaSettings,
    MastSettings,
    TerrainSettings,
)
from atlas.stages.terrain._upstream import Mast, check_heights, corners_inside, window_of
from atlas.stages.terrain.flow._coarse import align, cell_size, coarse_warnings, mesh_digest
from atlas.stages.terrain.flow._domain import Domain
from atlas.stages.terrain.flow._models import FLOW_VERSION
from atlas.stages.terrain.flow._pending import FlowWork, Pending, work_of
from atlas.stages.terrain.flow._warnings import mesh_warnings
from atlas.stages.terrain.ground._maps import Ground, grid_within
from atlas.stages.terrain.ground._open import NOT_OF_THE_GROUND, open_ground
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.wind.geometry._grid import Bounds, Grid, bounds_of

MAX_AREA_CELLS = 50_000_000
DEFAULT_CELL_SIZE = 50
_TILE_SIDE, _ATLAS_CELLS_A_SIDE = 256, 64


class AtlasFacts(NamedTuple):
    mesh: Mesh
    heights: tuple[float, ...]
    sectors: int
    orography: np.ndarray | None
    density: float | None
    """None where it comes from the source."""
    energy: EnergyModel | None


@dataclass(frozen=True)
class Area:
    name: str
    grid: Grid
    tile_side: int
    heights: tuple[float, ...]
    domain: Domain
    """Its model has the area's heights, and the mast's too."""
    mast: Mast | None
    window: Tile
    """The atlas cells round the area, and one more each way."""
    flow_key: str
    """Changes with whatever the fine flow depends on."""
    fingerprint: dict[str, object]
    warnings: tuple[str, ...]

    @property
    def reference(self) -> str:
        return "mast" if self.mast else "atlas"

    @property
    def tiles(self) -> list[Tile]:
        return regular_tiles(self.grid.shape, (self.tile_side, self.tile_side))

    def pending_flow(self, cache: Location) -> list[Pending]:
        """The flow model's long work, unless every tile's flow is in the output's cache."""
        folder, grids = cache / self.flow_key, [self.grid]
        if self.mast:
            grids += self.domain.grids_round(np.array([self.mast.x]), np.array([self.mast.y]))
        elif {f"{tile.name}.npz" for tile in self.tiles} <= set(folder.names()):
            return []
        return self.domain.pending(grids, folder / "directions")


class TerrainPlan(NamedTuple):
    areas: list[Area]
    atlas: AtlasFacts

    @property
    def fingerprint(self) -> list[dict[str, object]]:
        """Changes when a setting or an input file's content does."""
        return [area.fingerprint for area in self.areas]

    @property
    def tasks(self) -> int:
        return sum(len(area.tiles) for area in self.areas)

    def flow_work(self, cache: Location) -> FlowWork:
        return work_of([one for area in self.areas for one in area.pending_flow(cache)])


def _extent(settings: AreaSettings, ground: Ground, step: int) -> tuple[Ground, Bounds]:
    """The ground in the frame that suits the area, and the area's bounds in that frame."""
    if settings.bounds:
        return ground.within(settings.bounds)
    if settings.lat is None or settings.lon is None or settings.size is None:
        return ground, ground.whole_bounds()
    ground = ground.centred_on(settings.lon, settings.lat)
    x, y = np.round(np.divide(ground.frame.from_degrees(settings.lat, settings.lon), step)) * step
    across, up = (size // (2 * step) * step for size in (settings.size[0], settings.size[-1]))
    return ground, (x - across, y - up, x + across, y + up)


def _read_mast(settings: MastSettings, ground: Ground) -> Mast:
    path = settings.climate
    table, site = read_climate(path, datum=settings.datum)
    if settings.x is not None and settings.y is not None:
        x, y = ground.frame.from_crs(ground.given_crs, settings.x, settings.y)
    elif settings.lat is not None and settings.lon is not None:
        x, y = ground.frame.from_degrees(settings.lat, settings.lon)
    elif site.is_placed:
        x, y = ground.frame.from_degrees(site.latitude, site.longitude)
    else:
        raise InputError(f"{path} gives no position in degrees. Give lat and lon, or x and y.")
    height = settings.height or site.height
    if not MIN_HEIGHT <= height <= MAX_HEIGHT:
        raise InputError(f"{path} gives a height of {height:g} m. Give the mast's height.")
    return Mast(table, float(x), float(y), height, settings.shear)


def _default_heights(ground: Ground, atlas: AtlasFacts) -> tuple[float, ...]:
    heights = ground.flow.heights if ground.flow else atlas.heights
    usable = tuple(height for height in heights if MIN_HEIGHT <= height <= MAX_HEIGHT)
    if not usable:
        raise InputError(f"No height is from {MIN_HEIGHT:g} to {MAX_HEIGHT:g} m. Give heights.")
    return usable


def _perimeter(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    (west, south, east, north), ones = grid.bounds, np.ones
    x = np.concatenate([grid.x, grid.x, west * ones(grid.ny), east * ones(grid.ny)])
    return x, np.concatenate([south * ones(grid.nx), north * ones(grid.nx), grid.y, grid.y])


def _plan_area(settings: AreaSettings, ground: Ground, atlas: AtlasFacts) -> Area:
    step = settings.cell_size or DEFAULT_CELL_SIZE
    ground, bounds = _extent(settings, ground, step)
    grid = grid_within(bounds, step, MAX_AREA_CELLS, "it")
    heights = tuple(sorted({*map(float, settings.heights or _default_heights(ground, atlas))}))
    with digests_read() as mast_files:
        mast = _read_mast(settings.mast, ground) if settings.mast else None
    x, y = _perimeter(grid)
    wanted = np.column_stack([[x, y], *([[mast.x, mast.y]] if mast else [])])
    if not np.isfinite(wanted).all():
        raise InputError("the mast has no place in the DEM's CRS. Check its position.")
    levels = tuple(sorted({*heights, *([mast.height] if mast else [])}))
    directions = ground.flow_directions(mast.table.sectors if mast else atlas.sectors)
    domain = Domain(ground, grid, bounds_of(*wanted), levels, directions)
    cover = domain.require_cover(
        wanted[0], wanted[1], lambda index: "it" if index < len(x) else "the mast"
    )
    window = window_of(corners_inside(atlas.mesh, *ground.frame.to_degrees(x, y), ["it"]))
    if not atlas.mesh.is_a_surface:  # A site may be nearest to the middle of the area alone.
        window = atlas.mesh.whole
    warnings = [*ground.notes, *cover, *mesh_warnings(domain)]
    if not mast:
        warnings += [
            *check_heights(heights, atlas.heights, "heights"),
            *coarse_warnings(domain, atlas.mesh, window, atlas.orography is not None),
        ]
    by_atlas = _ATLAS_CELLS_A_SIDE * cell_size(atlas.mesh, window) / step
    side = domain.tile_side(grid, min(_TILE_SIDE, by_atlas))
    flow: list[object] = [FLOW_VERSION, ground.digest, ground.frame.crs]
    if ground.flow_model == "rans" and not mast:
        align(domain, atlas.mesh, atlas.orography, with_neighbours(window, atlas.mesh))
        flow += mesh_digest(atlas.mesh, atlas.orography)
    key = digest_of([*flow, grid, side, domain.bounds, levels, len(directions)])
    fingerprint: dict[str, object] = {"name": settings.name, "flow": key, "heights": list(heights)}
    if mast:
        fingerprint["mast"] = [mast_files, *mast[1:]]
    window = with_neighbours(window, atlas.mesh)
    return Area(
        settings.name, grid, side, heights, domain, mast, window, key, fingerprint, tuple(warnings)
    )


@contextlib.contextmanager
def naming(area: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"[terrain] area {area!r}: {error}") from error


def plan_terrain(terrain: TerrainSettings, atlas: AtlasFacts) -> TerrainPlan:
    areas, grounds = [], {}
    for settings in terrain.resolved_areas():
        with naming(settings.name):
            key = settings.model_dump_json(exclude=NOT_OF_THE_GROUND)
            if key not in grounds:
                grounds[key] = open_ground(settings, digested=True)
            areas.append(_plan_area(settings, grounds[key], atlas))
    return TerrainPlan(areas, atlas)
