"""The task that takes one tile of an area from its flow to its energy."""

from typing import TYPE_CHECKING, NamedTuple, NotRequired, TypedDict

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import Mesh, Tile
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.stages.terrain._fields import Conditions, all_round, cell_fields
from atlas.stages.terrain._upstream import Upstream, atlas_traits, atlas_upstream, within
from atlas.stages.terrain.flow._coarse import CoarseFlow
from atlas.stages.terrain.flow._domain import solve_tile
from atlas.stages.terrain.flow._models import Solver
from atlas.stages.terrain.flow._warnings import FlowFigures, extremes, flow_figures
from atlas.store._location import Location
from atlas.store._open import open_store
from atlas.store._receipts import Receipt
from atlas.store._results import Fields, ResultStore, gathered
from atlas.store._terrain import GROUND_VARIABLES
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._transfer import Climates
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._grid import Grid
from atlas.wind.geometry._locate import Corners, corners

if TYPE_CHECKING:
    import xarray as xr

_CELLS_AT_ONCE = 512


class MastUpstream(NamedTuple):
    climates: Climates
    residual: float
    profile: np.ndarray
    """For each of the area's heights, the upstream speed over that at the mast's height."""


class Recipe(NamedTuple):
    """What an area's tiles share."""

    atlas: Location
    store: ResultStore
    frame: Frame
    heights: tuple[float, ...]
    levels: tuple[int, ...]
    """Where each height is among the flow's."""
    mast: MastUpstream | None
    density: float | None
    """None to take the atlas's to each cell's altitude."""
    error_percent: float
    energy: EnergyModel | None


class TerrainTask(NamedTuple):
    recipe: Recipe
    tile: Tile
    grid: Grid
    window: Tile
    """The atlas cells round the tile."""
    mesh: Mesh
    coarse: CoarseFlow
    """Like ``mesh``, on the window."""
    flow_file: Location
    posed_file: Location
    solver: Solver | None
    """None if the flow is in the cache."""
    receipt: Location


class HeightFigures(TypedDict):
    with_values: int
    sum_of_means: float
    off_the_atlas: int
    borrowed: int
    max_residual: float
    min_mean: NotRequired[float]
    max_mean: NotRequired[float]


class TerrainReceipt(Receipt):
    flow: FlowFigures
    heights: list[HeightFigures]


def _flow_fields(task: TerrainTask) -> Fields:
    if task.flow_file.exists():
        return load_arrays(task.flow_file)
    if task.solver is None or not task.posed_file.exists():
        raise AtlasError(
            f"{task.flow_file} is missing on a worker. Check that every worker sees the same "
            "storage, then run the build again."
        )
    fields = solve_tile(task.solver, load_arrays(task.posed_file))
    save_arrays(task.flow_file, fields)
    return fields


def _upstream(task: TerrainTask, atlas: "xr.Dataset", index: int, found: Corners) -> Upstream:
    recipe, whole = task.recipe, task.window.relative_to(task.window)
    if recipe.mast is None:
        level, height = recipe.levels[index], recipe.heights[index]
        return atlas_upstream(atlas, whole, task.coarse, level, height, found)
    traits = atlas_traits(atlas, whole, task.coarse, recipe.heights[index], found)
    return Upstream(recipe.mast.climates, recipe.mast.residual, None, traits)


def _fields(
    recipe: Recipe, upstream: Upstream, flow: Flow, extras: Fields, altitude: np.ndarray
) -> Fields:
    traits, count = upstream.traits, len(altitude)
    density = np.full(count, recipe.density) if recipe.density else traits.density_at(altitude)
    every = density, traits.variability_percent, traits.annual_factor, traits.above_offset

    def piece(start: int) -> tuple[slice, Fields]:
        cells = slice(start, start + _CELLS_AT_ONCE)
        conditions = Conditions(*(values[cells] for values in every))
        climates, own = upstream.at(cells), flow.of_cells(cells)
        fields = cell_fields(climates, own, conditions, recipe.error_percent, recipe.energy)
        return cells, fields | all_round(climates, own, {k: v[cells] for k, v in extras.items()})

    return gathered(count, map(piece, range(0, count, _CELLS_AT_ONCE)))


def _figures(mean: np.ndarray, upstream: Upstream) -> HeightFigures:
    blend = upstream.blend
    figures: HeightFigures = {
        "with_values": int(np.isfinite(mean).sum()),
        "sum_of_means": float(np.nansum(mean, dtype=float)),
        "off_the_atlas": int((~blend.reached).sum()) if blend else 0,
        "borrowed": int(blend.borrowed.sum()) if blend else 0,
        "max_residual": 100 * upstream.residual,
    }
    if ends := extremes(mean):
        figures["min_mean"], figures["max_mean"] = ends
    return figures


def compute_terrain(task: TerrainTask) -> TerrainReceipt:
    """Write the tile at every height, then a receipt of its files and figures, and give that."""
    recipe, solved = task.recipe, _flow_fields(task)
    x, y = (axis.ravel() for axis in task.grid.points())
    found = corners(task.mesh, *recipe.frame.to_degrees(x, y))
    north = recipe.frame.true_north(x, y)
    atlas = within(open_store(recipe.atlas, chunks=None), task.window)
    ground = {name: solved[name].ravel() for name in GROUND_VARIABLES}
    files: dict[str, int] = {}
    by_height = []
    for index, (height, level) in enumerate(zip(recipe.heights, recipe.levels, strict=True)):
        upstream = _upstream(task, atlas, index, found)
        own = {k: v[:, level].reshape(-1, len(x)).T for k, v in solved.items() if v.ndim == 4}
        profile = recipe.mast.profile[index] if recipe.mast else 1.0
        flow = Flow(own.pop("speed_ratio") * profile, own.pop("turning"), north)
        fields = _fields(recipe, upstream, flow, own, ground["elevation"] + height)
        fields["speed_up"] /= profile
        files |= recipe.store.write(task.tile, index, fields | ground)
        by_height.append(_figures(fields["mean_speed"], upstream))
    receipt = TerrainReceipt(files=files, flow=flow_figures(solved), heights=by_height)
    task.receipt.write_json(receipt)
    return receipt
