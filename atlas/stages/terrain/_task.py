"""The task that takes one tile of an area from its flow to its energy."""

from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import Mesh, Tile
from atlas.stages.statistics._energy import EnergyModel, best_of, take_by_turbine
from atlas.stages.statistics._ranges import Sums, sums_of
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.stages.terrain._fields import Conditions, all_round, cell_fields, monthly_aep
from atlas.stages.terrain.flow._coarse import CoarseFlow
from atlas.stages.terrain.flow._domain import solve_tile
from atlas.stages.terrain.flow._models import Solver
from atlas.stages.terrain.flow._warnings import FlowFigures, flow_figures
from atlas.stages.terrain.upstream._atlas import atlas_upstream, within
from atlas.stages.terrain.upstream._blend import Traits, Upstream, pieces
from atlas.stages.terrain.upstream._masts import IdealMast, masts_upstream
from atlas.store._location import Location
from atlas.store._open import open_store
from atlas.store._receipts import Receipt
from atlas.store._results import Fields, ResultStore, gathered
from atlas.store._terrain import GROUND_VARIABLES
from atlas.wind.climate._annual import mean_of_years, ratio, std_of_years
from atlas.wind.climate._months import month_days
from atlas.wind.energy._budget import Budget
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._stability import HeatFluxes
from atlas.wind.flow._transfer import sector_gains, speed_factor
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._grid import Grid
from atlas.wind.geometry._locate import corners


class Recipe(NamedTuple):
    """What an area's tiles share."""

    store: ResultStore
    frame: Frame
    heights: tuple[float, ...]
    levels: tuple[int, ...]
    """Where each height is among the flow's."""
    years: list[int]
    masts: list[IdealMast]
    fluxes: HeatFluxes | None
    density: float | None
    """None to take the atlas's to each cell's altitude."""
    variability_percent: float | None
    """Without an atlas."""
    cut_out_speed: float
    budget: Budget
    energy: EnergyModel | None


class AtlasWindow(NamedTuple):
    """The atlas cells round a tile."""

    store: Location
    window: Tile
    mesh: Mesh
    coarse: CoarseFlow


class TerrainTask(NamedTuple):
    recipe: Recipe
    tile: Tile
    grid: Grid
    atlas: AtlasWindow | None
    flow_file: Location
    posed_file: Location
    solver: Solver | None
    """None if the flow is in the cache."""
    receipt: Location


class HeightFigures(TypedDict):
    off_the_atlas: int
    borrowed: int
    max_residual: float


class TerrainReceipt(Receipt):
    flow: FlowFigures
    heights: list[HeightFigures]
    sums: list[Sums]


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


def _upstreams(task: TerrainTask, x: np.ndarray, y: np.ndarray) -> Iterator[Upstream]:
    """For each height. An atlas gives masts what they lack: variability, air, years and months."""
    recipe, masts = task.recipe, task.recipe.masts
    if task.atlas is None:
        yield from (masts_upstream(masts, x, y, height) for height in recipe.heights)
        return
    store, window, mesh, coarse = task.atlas
    atlas = within(open_store(store, chunks=None), window)
    found, levels = corners(mesh, *recipe.frame.to_degrees(x, y)), atlas["height"].values
    for height, level in zip(recipe.heights, recipe.levels, strict=True):
        if not masts:
            yield atlas_upstream(atlas, coarse, level, height, found, recipe.fluxes)
            continue
        own, nearest = masts_upstream(masts, x, y, height), levels[abs(levels - height).argmin()]
        model = atlas_upstream(atlas, coarse, level, nearest, found, None)
        traits = Traits._make([*model.traits[:3], *own.traits[3:]])
        yield own._replace(traits=traits, years=model.years, months=own.months or model.months)


def _fields(
    task: TerrainTask,
    upstream: Upstream,
    flow: Flow,
    extras: Fields,
    elevation: np.ndarray,
    height: float,
) -> Fields:
    altitude = elevation + height
    recipe, traits, count = task.recipe, upstream.traits, len(altitude)
    density = np.full(count, recipe.density) if recipe.density else traits.density_at(altitude)
    years = upstream.years.means(flow) if upstream.years else None
    variability = traits.variability_percent
    if task.atlas is None:
        variability = np.full(count, recipe.variability_percent, float)
    elif years is not None:
        own = 100 * ratio(std_of_years(years.T[1:]), mean_of_years(years.T[1:]))
        variability = np.where(np.isnan(own), variability, own)
    every = density, variability, traits.annual_factor, traits.above_offset

    def piece(cells: slice) -> tuple[slice, Fields]:
        conditions = Conditions(*(values[cells] for values in every))
        climates, own = upstream.at(cells), flow.of_cells(cells)
        fields = cell_fields(
            climates, own, height, conditions, recipe.budget, recipe.cut_out_speed, recipe.energy
        )
        return cells, fields | all_round(climates, own, {k: v[cells] for k, v in extras.items()})

    fields = gathered(count, map(piece, pieces(count)))
    if years is not None:
        fields["annual_mean_speed"] = (
            years[:, 1:] * speed_factor(fields["mean_speed"], years[:, 0])[:, None]
        )
    if months := upstream.months:
        means = months.means(flow)
        scale = speed_factor(fields["mean_speed"] / traits.annual_factor, means[:, 0])[:, None]
        fields["monthly_mean_speed"] = means[:, 1:] * scale
        if energy := recipe.energy:
            gains, days = sector_gains(flow, months.run.shape[-1]) * scale, month_days(recipe.years)
            fields["monthly_aep"] = monthly_aep(months, gains, fields, energy, days)
    return fields


def _figures(upstream: Upstream) -> HeightFigures:
    return {
        "off_the_atlas": int((~upstream.blend.reached).sum()),
        "borrowed": int(upstream.blend.borrowed.sum()),
        "max_residual": 100 * upstream.residual,
    }


def compute_terrain(task: TerrainTask) -> TerrainReceipt:
    """Write the tile at every height, then a receipt of its files and figures, and give that."""
    recipe, solved = task.recipe, _flow_fields(task)
    x, y = (axis.ravel() for axis in task.grid.points())
    north = recipe.frame.true_north(x, y)
    ground = {name: solved[name].ravel() for name in GROUND_VARIABLES}
    files: dict[str, int] = {}
    by_height, by_turbine, sums = [], [], []
    for index, upstream in enumerate(_upstreams(task, x, y)):
        height, level = recipe.heights[index], recipe.levels[index]
        own = {k: v[:, level].reshape(-1, len(x)).T for k, v in solved.items() if v.ndim == 4}
        flow = Flow(own.pop("speed_ratio"), own.pop("turning"), north)
        fields = _fields(task, upstream, flow, own, ground["elevation"], height)
        by_turbine.append(take_by_turbine(fields))
        files |= recipe.store.write(task.tile, index, fields)
        by_height.append(_figures(upstream))
        sums.append(sums_of(fields))
    of_all_heights = ground | best_of(by_turbine)
    for index in range(len(recipe.heights)):
        files |= recipe.store.write(task.tile, index, of_all_heights)
    receipt = TerrainReceipt(files=files, flow=flow_figures(solved), heights=by_height, sums=sums)
    task.receipt.write_json(receipt)
    return receipt
