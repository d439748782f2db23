"""Write each area's store, keeping the flow and the tiles that earlier attempts finished."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile, with_neighbours
from atlas._tasks import LazyItems, Runner
from atlas._words import counted
from atlas.stages.statistics._ranges import ranges_of
from atlas.stages.terrain._cache import cached_arrays, save_arrays
from atlas.stages.terrain._masts import cross_predicted, mast_warnings
from atlas.stages.terrain._plan import Area, TerrainPlan, naming
from atlas.stages.terrain._task import (
    AtlasWindow,
    HeightFigures,
    Recipe,
    TerrainReceipt,
    TerrainTask,
    compute_terrain,
)
from atlas.stages.terrain.flow._coarse import CoarseFlow, coarse_flow, mesh_digest
from atlas.stages.terrain.flow._models import Arrays
from atlas.stages.terrain.flow._pending import solve_pending
from atlas.stages.terrain.flow._warnings import (
    FlowFigures,
    combined,
    flow_warnings,
    residual_warnings,
    unconverged,
)
from atlas.stages.terrain.upstream._atlas import window_of
from atlas.stages.terrain.upstream._masts import MONTHS, IdealMast
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._manifest import AreaSummary, TerrainSummary
from atlas.store._open import ATLAS_STORE
from atlas.store._receipts import kept_receipts, receipt_file, require_written
from atlas.store._results import ResultStore, create_store
from atlas.store._terrain import ALL_VARIABLES, area_store
from atlas.store._zarr import Attrs
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.energy._budget import Budget
from atlas.wind.flow._ira import Flow
from atlas.wind.geometry._grid import Grid, outline
from atlas.wind.geometry._locate import corners


@dataclass
class _AreaRun:
    area: Area
    plan: TerrainPlan
    attrs: Attrs
    budget: Budget
    atlas_years: list[int]
    release: Location
    cache: Location
    """The folder of this area's flow."""
    receipts: Location

    @property
    def _store(self) -> ResultStore:
        return ResultStore(area_store(self.release, self.area.name), (self.area.tile_side,) * 2)

    def _cached(self, kind: str, key: object, make: Callable[[], Arrays]) -> Arrays:
        return cached_arrays(self.cache / f"{kind}-{digest_of(key)}.npz", make)

    @cached_property
    def _coarse(self) -> CoarseFlow:
        atlas, window = self.plan.atlas, self.area.window
        assert atlas and window

        def make() -> Arrays:
            return coarse_flow(self.area.domain, atlas.mesh, atlas.orography, window)._asdict()

        return CoarseFlow(**self._cached("coarse", mesh_digest(atlas.mesh, atlas.orography), make))

    @cached_property
    def _flow_at_masts(self) -> Flow:
        domain, places = self.area.domain, self.area.mast_places
        fields = self._cached("masts", places.tolist(), lambda: domain.at_points(*places[:2]))
        return domain.flow_at(fields, places, [f"the mast of {m.name}" for m in self.area.masts])

    @cached_property
    def _recipe(self) -> Recipe:
        area, common, years = self.area, self.plan.common, self.atlas_years
        periods = list(MONTHS) if all(mast.has_months for mast in area.masts) else []
        if not self.plan.atlas:
            years = sorted(set.intersection(*(mast.whole_years for mast in area.masts)))
            periods += [("year", year) for year in years]
        masts = [
            IdealMast.of(mast, area.domain, self._flow_at_masts.of_cells(np.array([n])), periods)
            for n, mast in enumerate(area.masts)
        ]
        return Recipe(
            self._store,
            area.domain.frame,
            area.heights,
            tuple(map(area.domain.heights.index, area.heights)),
            years,
            masts,
            area.domain.ground.heat_fluxes,
            common.density,
            common.variability_percent,
            common.cut_out_speed,
            self.budget,
            common.energy,
        )

    def _atlas_round(self, grid: Grid) -> AtlasWindow | None:
        if not (self.plan.atlas and (around := self.area.window)):
            return None
        mesh, frame = self.plan.atlas.mesh.crop(around), self.area.domain.frame
        places = outline(grid.bounds) if mesh.is_a_surface else grid.points()
        found = corners(mesh, *frame.to_degrees(*(axis.ravel() for axis in places)))
        near = with_neighbours(window_of(found), mesh)
        window = near.moved(around.y0, around.x0)
        return AtlasWindow(
            self.release / ATLAS_STORE, window, mesh.crop(near), self._coarse.crop(near)
        )

    def _task(self, tile: Tile) -> TerrainTask:
        """The files are read here, since a worker may be on a machine that lacks them."""
        domain, grid = self.area.domain, self.area.grid.crop(tile)
        flow_file, posed_file = self.cache / f"{tile.name}.npz", self.receipts / f"{tile.name}.npz"
        solver = None
        if not flow_file.exists():
            solver, posed = domain.pose(grid)
            save_arrays(posed_file, posed)
        return TerrainTask(
            self._recipe,
            tile,
            grid,
            self._atlas_round(grid),
            flow_file,
            posed_file,
            solver,
            receipt_file(self.receipts, tile),
        )

    def _write_tiles(self, runner: Runner) -> list[TerrainReceipt]:
        receipts = kept_receipts(self.area.tiles, self.receipts, self._store.location)
        label = f"Terrain, {self.area.name}"
        tasks = LazyItems(self._task, [tile for tile in self.area.tiles if tile not in receipts])
        for task, receipt in runner.run(label, compute_terrain, tasks):
            receipts[task.tile] = receipt
            task.posed_file.remove()
        require_written(receipts.values(), self._store.location)
        return [receipts[tile] for tile in self.area.tiles]

    def _warnings(self, flow: FlowFigures, by_height: list[HeightFigures]) -> Iterator[str]:
        yield from self.area.warnings
        yield from flow_warnings(self.area.domain.ground, flow)
        yield from residual_warnings(max(figures["max_residual"] for figures in by_height))
        if lost := max(figures["off_the_atlas"] for figures in by_height):
            yield f"No atlas cell with a climate is near {counted(lost, 'cell')}, left empty."
        if borrowed := max(figures["borrowed"] for figures in by_height):
            yield f"Neighbours stand in for empty atlas cells at {counted(borrowed, 'cell')}."

    def _describe(self, warnings: list[str], written: set[str]) -> None:
        area, grid, frame = self.area, self.area.grid, self.area.domain.frame
        lat, lon = np.empty((2, *grid.shape))
        for tile in area.tiles:
            lat[tile.slices], lon[tile.slices] = frame.to_degrees(*grid.crop(tile).points())
        axes = {
            "height": np.array(area.heights),
            "year": np.array(self._recipe.years, np.int32),
            "month": np.arange(1, 13, dtype=np.int32),
            "sector": sector_centres(area.sectors),
            **(energy.axes if (energy := self.plan.common.energy) else {}),
        }
        variables = {name: variable for name, variable in ALL_VARIABLES.items() if name in written}
        attrs = {**self.attrs, "stability": json.dumps(area.stability).strip('"')}
        attrs |= {"reference": area.reference, "flow_model": area.domain.ground.flow_model}
        attrs |= {"area": area.name, "cell_size": int(grid.step), "warnings": warnings}
        mesh = Mesh("projected", grid.y, grid.x, lat, lon, str(frame.crs))
        create_store(self._store.location, mesh, axes, variables, attrs, self._store.chunk_shape)

    def run(self, runner: Runner) -> tuple[AreaSummary, list[str]]:
        """Gives the area's summary and its warnings."""
        area, receipts = self.area, self._write_tiles(runner)
        area.domain.forget_maps()
        flow = combined([receipt["flow"] for receipt in receipts])
        by_height = [
            combined(parts) for parts in zip(*(r["heights"] for r in receipts), strict=True)
        ]
        ranges = [ranges_of(parts) for parts in zip(*(r["sums"] for r in receipts), strict=True)]
        if not all("mean_speed" in one for one in ranges):
            in_hole = flow["without_flow"] == flow["cells"]
            cause = f"a hole of {area.domain.ground.base.name}" if in_hole else "empty atlas cells"
            raise InputError(f"all of it lies in {cause}. Move it, or check [region] and the DEM.")
        summaries = []
        if area.masts:
            summaries = list(cross_predicted(area.masts, self._recipe.masts, self._flow_at_masts))
        warnings = [*self._warnings(flow, by_height), *mast_warnings(summaries)]
        self._describe(warnings, {file.split("/")[0] for file in receipts[0]["files"]})
        summary: AreaSummary = {
            "name": area.name,
            "cells": area.grid.nx * area.grid.ny,
            "cell_size": int(area.grid.step),
            "reference": area.reference,
            "flow_model": area.domain.ground.flow_model,
            "stability": area.stability,
            "masts": summaries,
            "heights": [{"height": h, **one} for h, one in zip(area.heights, ranges, strict=True)],
            "max_ruggedness_percent": flow.get("max_ruggedness"),
            "max_residual_percent": max(figures["max_residual"] for figures in by_height),
        }
        if "max_unsettled" in flow:
            summary["unconverged_movement"] = flow["max_unsettled"]
        return summary, warnings


def terrain_caveats(terrain: TerrainSummary) -> dict[str, str]:
    movement = max(area.get("unconverged_movement", 0.0) for area in terrain["areas"])
    return {"unconverged_flow": unconverged(movement)} if movement else {}


def run_terrain(
    plan: TerrainPlan,
    attrs: Attrs,
    budget: Budget,
    years: list[int],
    release: Location,
    cache: Location,
    runner: Runner,
) -> TerrainSummary:
    """Write ``release/terrain/<area>.zarr`` from masts, or from the release's atlas.zarr.

    ``attrs`` and ``years`` are the atlas's. ``cache`` keeps the flow for later releases,
    and loses that of areas which are no more.
    """
    found, in_use = TerrainSummary(areas=[], warnings=[]), set()
    for area in plan.areas:
        flow, receipts = area.flow_key, f"receipts-{digest_of([release.url, area.fingerprint])}"
        in_use |= {flow, receipts}
        with naming(area.name):
            solve_pending(area.pending_flow(cache), runner, f"Flow, {area.name}")
            run = _AreaRun(
                area, plan, attrs, budget, years, release, cache / flow, cache / receipts
            )
            summary, warnings = run.run(runner)
        found["areas"].append(summary)
        found["warnings"] += [f"Area {area.name}: {text}" for text in warnings]
    for name in set(cache.names()) - in_use:
        (cache / name).remove()
    return found
