"""A job's areas, checked against their files and the atlas before any long work."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._inputs import digests_read
from atlas._mesh import Mesh, Tile, regular_tiles, with_neighbours
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.terrain._masts import read_masts
from atlas.stages.terrain._settings import MAX_HEIGHT, MIN_HEIGHT, AreaSettings, TerrainSettings
from atlas.stages.terrain.flow._coarse import align, cell_size, coarse_warnings, mesh_digest
from atlas.stages.terrain.flow._domain import Domain
from atlas.stages.terrain.flow._models import FLOW_VERSION
from atlas.stages.terrain.flow._pending import FlowWork, Pending, work_of
from atlas.stages.terrain.flow._warnings import mesh_warnings
from atlas.stages.terrain.ground._maps import Ground, grid_within
from atlas.stages.terrain.ground._open import NOT_OF_THE_GROUND, open_ground
from atlas.stages.terrain.upstream._atlas import (
    check_heights,
    corners_inside,
    is_outside,
    window_of,
)
from atlas.stages.terrain.upstream._masts import Mast, two_model_notes
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.wind.geometry._grid import Bounds, Grid, bounds_of

MAX_AREA_CELLS = 50_000_000
DEFAULT_CELL_SIZE = 50
_TILE_SIDE, _ATLAS_CELLS_A_SIDE = 256, 48


class AtlasFacts(NamedTuple):
    mesh: Mesh
    heights: tuple[float, ...]
    source_heights: list[float]
    sectors: int
    orography: np.ndarray | None


class Common(NamedTuple):
    """What a job gives all its areas alike."""

    density: float | None
    """None where it comes from the source."""
    energy: EnergyModel | None
    cut_out_speed: float
    variability_percent: float | None
    """Without an atlas."""


@dataclass(frozen=True)
class Area:
    name: str
    grid: Grid
    tile_side: int
    heights: tuple[float, ...]
    sectors: int
    domain: Domain
    """It has the area's heights, and the masts' too."""
    masts: list[Mast]
    window: Tile | None
    """The atlas cells round the area, and one more each way."""
    is_extrapolated: bool
    """Whether the log law takes its wind to another height."""
    flow_key: str
    """Changes with whatever the fine flow depends on."""
    fingerprint: dict[str, object]
    warnings: tuple[str, ...]

    @property
    def reference(self) -> str:
        return "mast" if self.masts else "atlas"

    @property
    def stability(self) -> str | dict[str, float]:
        return self.domain.ground.stability.model_dump()

    @property
    def tiles(self) -> list[Tile]:
        return regular_tiles(self.grid.shape, (self.tile_side, self.tile_side))

    @property
    def mast_places(self) -> np.ndarray:
        """On (x y height, mast)."""
        return np.transpose([(mast.x, mast.y, mast.height) for mast in self.masts])

    def pending_flow(self, cache: Location) -> list[Pending]:
        """The flow model's long work, unless every tile's flow is in the output's cache."""
        folder, grids = cache / self.flow_key, [self.grid]
        if self.masts:
            grids += self.domain.grids_round(*self.mast_places[:2])
        elif {f"{tile.name}.npz" for tile in self.tiles} <= set(folder.names()):
            return []
        return self.domain.pending(grids, folder / "directions")


class TerrainPlan(NamedTuple):
    areas: list[Area]
    atlas: AtlasFacts | None
    common: Common

    @property
    def fingerprint(self) -> list[dict[str, object]]:
        """Changes when a setting or an input file's content does."""
        return [area.fingerprint for area in self.areas]

    @property
    def grounds(self) -> list[Ground]:
        return [area.domain.ground for area in self.areas]

    @property
    def uses_stability(self) -> bool:
        return any(area.is_extrapolated and area.domain.ground.heat_fluxes for area in self.areas)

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


def _default_heights(
    ground: Ground, atlas: AtlasFacts | None, masts: list[Mast], energy: EnergyModel | None
) -> tuple[float, ...]:
    hub = [energy.turbine.hub_height] if energy else []
    known = atlas.heights if atlas else [*(mast.height for mast in masts), *hub]
    heights = ground.flow.heights if ground.flow else known
    usable = tuple(height for height in heights if MIN_HEIGHT <= height <= MAX_HEIGHT)
    if not usable:
        raise InputError(f"No height is from {MIN_HEIGHT:g} to {MAX_HEIGHT:g} m. Give heights.")
    return usable


def _perimeter(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    (west, south, east, north), ones = grid.bounds, np.ones
    x = np.concatenate([grid.x, grid.x, west * ones(grid.ny), east * ones(grid.ny)])
    return x, np.concatenate([south * ones(grid.nx), north * ones(grid.nx), grid.y, grid.y])


def _plan_area(
    settings: AreaSettings, ground: Ground, atlas: AtlasFacts | None, common: Common
) -> Area:
    step = settings.cell_size or DEFAULT_CELL_SIZE
    ground, bounds = _extent(settings, ground, step)
    grid = grid_within(bounds, step, MAX_AREA_CELLS, "it")
    with digests_read() as mast_files:
        masts, warnings = read_masts(settings.mast or (), ground, grid)
    given = settings.heights or _default_heights(ground, atlas, masts, common.energy)
    hubs = common.energy.hub_heights if common.energy else []
    heights, (x, y) = tuple(sorted({*map(float, given), *hubs})), _perimeter(grid)
    lat, lon = ground.frame.to_degrees(x, y)  # This refuses local metres, which no store can hold.
    wanted = np.column_stack([[x, y], *([mast.x, mast.y] for mast in masts)])
    names = ["it"] * len(x) + [f"the mast of {mast.name}" for mast in masts]
    levels = tuple(sorted({*heights, *(mast.height for mast in masts)}))
    sectors = masts[0].table.sectors if masts or not atlas else atlas.sectors
    domain = Domain(ground, grid, bounds_of(*wanted), levels, ground.flow_directions(sectors))
    cover = domain.require_cover(wanted[0], wanted[1], names.__getitem__)
    warnings += [*ground.notes, *cover, *mesh_warnings(domain), *two_model_notes(masts, domain)]
    flow: list[object] = [FLOW_VERSION, ground.digest, ground.frame.crs]
    window, most = None, float(_TILE_SIDE)
    is_extrapolated = len(levels) > 1 and any(mast.needs_stability for mast in masts)
    if atlas:
        inner = window_of(corners_inside(atlas.mesh, lat, lon, ["it"]))
        if not atlas.mesh.is_a_surface:  # A site may be nearest to the middle of the area alone.
            inner = atlas.mesh.whole
        window = with_neighbours(inner, atlas.mesh)
        most = min(most, _ATLAS_CELLS_A_SIDE * cell_size(atlas.mesh, inner) / step)
        if not masts:
            is_extrapolated = any(is_outside(height, atlas.source_heights) for height in heights)
            warnings += [
                *check_heights(heights, atlas.heights, "heights", neutral=not ground.heat_fluxes),
                *coarse_warnings(domain, atlas.mesh, inner, atlas.orography is not None),
            ]
        if ground.flow_model == "rans" and not masts:
            align(domain, atlas.mesh, atlas.orography, window)
            flow += mesh_digest(atlas.mesh, atlas.orography)
    side = domain.tile_side(grid, most)
    key = digest_of([*flow, grid, side, domain.bounds, levels, len(domain.model.directions)])
    fingerprint: dict[str, object] = {
        "name": settings.name,
        "flow": key,
        "heights": list(heights),
        "stability": ground.heat_fluxes,
        "masts": [mast_files, [mast[1:-1] for mast in masts]],
    }
    return Area(
        *(settings.name, grid, side, heights, sectors, domain, masts, window),
        *(is_extrapolated, key, fingerprint, tuple(warnings)),
    )


@contextlib.contextmanager
def naming(area: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"[terrain] area {area!r}: {error}") from error


def open_grounds(terrain: TerrainSettings) -> Iterator[tuple[AreaSettings, Ground]]:
    """Each area, with its ground. Areas with the same files share one."""
    grounds = {}
    for settings in terrain.resolved_areas():
        if (key := settings.model_dump_json(exclude=NOT_OF_THE_GROUND)) not in grounds:
            with naming(settings.name):
                grounds[key] = open_ground(settings, digested=True)
        yield settings, grounds[key]


def plan_terrain(terrain: TerrainSettings, atlas: AtlasFacts | None, common: Common) -> TerrainPlan:
    """Without an atlas, every area must have a mast."""
    areas = []
    for settings, ground in open_grounds(terrain):
        with naming(settings.name):
            areas.append(_plan_area(settings, ground, atlas, common))
    return TerrainPlan(areas, atlas, common)
