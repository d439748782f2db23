"""Write each area's store, keeping the flow and the tiles that earlier attempts finished."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile, with_neighbours
from atlas._tasks import LazyItems, Runner
from atlas._words import counted
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.stages.terrain._plan import Area, AtlasFacts, TerrainPlan, naming
from atlas.stages.terrain._task import (
    HeightFigures,
    MastUpstream,
    Recipe,
    TerrainReceipt,
    TerrainTask,
    compute_terrain,
)
from atlas.stages.terrain._upstream import Mast, mast_upstream, window_of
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
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._manifest import AreaHeight, AreaSummary, Range, TerrainSummary
from atlas.store._open import ATLAS_STORE
from atlas.store._receipts import kept_receipts, receipt_file, require_written
from atlas.store._results import ResultStore, create_store
from atlas.store._terrain import (
    FLOW_VARIABLES,
    GROUND_VARIABLES,
    SECTOR_ENERGY_VARIABLES,
    TERRAIN_VARIABLES,
    area_store,
)
from atlas.store._variables import ENERGY_AXES, ENERGY_VARIABLES
from atlas.store._zarr import METADATA
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.flow._transfer import Climates
from atlas.wind.geometry._grid import outline
from atlas.wind.geometry._locate import corners


@dataclass
class _AreaRun:
    area: Area
    atlas: AtlasFacts
    atlas_attrs: Mapping[str, Any]
    release: Location
    cache: Location
    """The folder of this area's flow."""
    receipts: Location

    @property
    def _store(self) -> ResultStore:
        return ResultStore(area_store(self.release, self.area.name), (self.area.tile_side,) * 2)

    def _cached(self, kind: str, key: object, make: Callable[[], Arrays]) -> Arrays:
        file = self.cache / f"{kind}-{digest_of(key)}.npz"
        if not file.exists():
            save_arrays(file, make())
        return load_arrays(file)

    @cached_property
    def _coarse(self) -> CoarseFlow:
        mesh, orography = self.atlas.mesh, self.atlas.orography

        def make() -> Arrays:
            return coarse_flow(self.area.domain, mesh, orography, self.area.window)._asdict()

        return CoarseFlow(**self._cached("coarse", mesh_digest(mesh, orography), make))

    def _mast_upstream(self, mast: Mast) -> MastUpstream:
        domain, place = self.area.domain, np.array([[mast.x], [mast.y], [mast.height]])

        def make() -> Arrays:
            return domain.at_points(*place[:2]) | {
                "roughness": np.array(domain.reference_roughness)
            }

        fields = self._cached("mast", [mast.x, mast.y], make)
        flow = domain.flow_at(fields, place, ["the mast"])
        climates, residual = mast_upstream(Climates.of_table(mast.table), flow)
        profile = mast.profile(np.array(self.area.heights), float(fields["roughness"]))
        return MastUpstream(climates.trimmed(), residual, profile)

    @cached_property
    def _recipe(self) -> Recipe:
        area = self.area
        return Recipe(
            self.release / ATLAS_STORE,
            self._store,
            area.domain.frame,
            area.heights,
            tuple(map(area.domain.model.heights.index, area.heights)),
            self._mast_upstream(area.mast) if area.mast else None,
            self.atlas.density,
            self.atlas_attrs.get("simulation_error_percent", 0.0),
            self.atlas.energy,
        )

    def _task(self, tile: Tile) -> TerrainTask:
        """The files are read here, since a worker may be on a machine that lacks them."""
        domain, around, grid = self.area.domain, self.area.window, self.area.grid.crop(tile)
        mesh = self.atlas.mesh.crop(around)
        places = outline(grid.bounds) if mesh.is_a_surface else grid.points()
        found = corners(mesh, *domain.frame.to_degrees(*(axis.ravel() for axis in places)))
        near = with_neighbours(window_of(found), mesh)
        flow_file, posed_file = self.cache / f"{tile.name}.npz", self.receipts / f"{tile.name}.npz"
        solver = None
        if not flow_file.exists():
            solver, posed = domain.pose(grid)
            save_arrays(posed_file, posed)
        return TerrainTask(
            self._recipe,
            tile,
            grid,
            near.moved(around.y0, around.x0),
            mesh.crop(near),
            self._coarse.crop(near),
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

    def _describe(self, warnings: list[str]) -> None:
        area, grid, frame = self.area, self.area.grid, self.area.domain.frame
        lat, lon = np.empty((2, *grid.shape))
        for tile in area.tiles:
            lat[tile.slices], lon[tile.slices] = frame.to_degrees(*grid.crop(tile).points())
        axes = {
            "height": np.array(area.heights),
            "sector": sector_centres(area.mast.table.sectors if area.mast else self.atlas.sectors),
            **ENERGY_AXES,
        }
        variables = TERRAIN_VARIABLES | GROUND_VARIABLES
        variables |= {name: FLOW_VARIABLES[name] for name in area.domain.ground.flow_extras}
        variables |= ENERGY_VARIABLES | SECTOR_ENERGY_VARIABLES if self.atlas.energy else {}
        attrs = {k: v for k, v in self.atlas_attrs.items() if k != "mesh_kind"}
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
        if not all(figures["with_values"] for figures in by_height):
            in_hole = flow["without_flow"] == flow["cells"]
            cause = f"a hole of {area.domain.ground.base.name}" if in_hole else "empty atlas cells"
            raise InputError(f"all of it lies in {cause}. Move it, or check [region] and the DEM.")
        warnings = list(self._warnings(flow, by_height))
        self._describe(warnings)
        summary: AreaSummary = {
            "name": area.name,
            "cells": area.grid.nx * area.grid.ny,
            "cell_size": int(area.grid.step),
            "reference": area.reference,
            "flow_model": area.domain.ground.flow_model,
            "heights": list(map(_height_summary, area.heights, by_height)),
            "max_ruggedness_percent": flow.get("max_ruggedness"),
            "max_residual_percent": max(figures["max_residual"] for figures in by_height),
        }
        if "max_unsettled" in flow:
            summary["unconverged_movement"] = flow["max_unsettled"]
        return summary, warnings


def _height_summary(height: float, figures: HeightFigures) -> AreaHeight:
    mean = figures["sum_of_means"] / figures["with_values"]
    speeds = Range(mean=mean, min=figures["min_mean"], max=figures["max_mean"])
    return {"height": height, "mean_speed": speeds}


def terrain_caveats(terrain: TerrainSummary) -> dict[str, str]:
    movement = max(area.get("unconverged_movement", 0.0) for area in terrain["areas"])
    return {"unconverged_flow": unconverged(movement)} if movement else {}


def run_terrain(
    plan: TerrainPlan, release: Location, cache: Location, runner: Runner
) -> TerrainSummary:
    """Write ``release/terrain/<area>.zarr`` from the release's atlas.zarr.

    ``cache`` keeps the flow for later releases, and loses that of areas which are no more.
    """
    atlas, attrs = plan.atlas, (release / ATLAS_STORE / METADATA).read_json()["attributes"]
    shared = [release.url, attrs, atlas.density, atlas.energy and atlas.energy.describe()]
    found, in_use = TerrainSummary(areas=[], warnings=[]), set()
    for area in plan.areas:
        flow, receipts = area.flow_key, f"receipts-{digest_of([shared, area.fingerprint])}"
        in_use |= {flow, receipts}
        with naming(area.name):
            solve_pending(area.pending_flow(cache), runner, f"Flow, {area.name}")
            run = _AreaRun(area, atlas, attrs, release, cache / flow, cache / receipts)
            summary, warnings = run.run(runner)
        found["areas"].append(summary)
        found["warnings"] += [f"Area {area.name}: {text}" for text in warnings]
    for name in set(cache.names()) - in_use:
        (cache / name).remove()
    return found
