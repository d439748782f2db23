"""Build one area's store, keeping the flow and the tiles that earlier attempts finished."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xxhash

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas._tasks import LazyItems, Runner
from atlas._words import counted
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.stages.terrain._plan import Area, AtlasMesh
from atlas.stages.terrain._points import Mast, flow_at
from atlas.stages.terrain._task import MastUpstream, Recipe, TerrainTask, compute_terrain
from atlas.stages.terrain._upstream import mast_profile, mast_upstream, window_of
from atlas.stages.terrain.flow._coarse import CoarseFlow, coarse_flow, is_a_surface
from atlas.stages.terrain.flow._models import Arrays
from atlas.stages.terrain.flow._warnings import Figures, combined, flow_warnings, residual_warnings
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE
from atlas.store._receipts import kept_receipts, receipt_file, require_written
from atlas.store._results import ResultStore, create_store
from atlas.store._terrain import (
    GROUND_VARIABLES,
    SECTOR_ENERGY_VARIABLES,
    TERRAIN_VARIABLES,
    area_store,
)
from atlas.store._variables import ENERGY_VARIABLES, EXCEEDANCE_LEVELS, HORIZON_YEARS
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.flow._transfer import Climates
from atlas.wind.geometry._grid import outline, with_neighbours
from atlas.wind.geometry._locate import corners


@dataclass
class AreaBuild:
    area: Area
    atlas: AtlasMesh
    atlas_attrs: Mapping[str, Any]
    density: float | None
    energy: EnergyModel | None
    release: Location
    cache: Location
    """The folder of this area's flow."""
    receipts: Location

    @property
    def _cube(self) -> ResultStore:
        return ResultStore(area_store(self.release, self.area.name), (self.area.tile_side,) * 2)

    def _cached(self, kind: str, key: Any, make: Callable[[], Arrays]) -> Arrays:
        file = self.cache / f"{kind}-{digest_of(key)}.npz"
        if not file.exists():
            save_arrays(file, make())
        return load_arrays(file)

    @cached_property
    def _coarse(self) -> CoarseFlow:
        mesh, orography = self.atlas.mesh, self.atlas.orography
        arrays = [mesh.lat, mesh.lon, *([] if orography is None else [orography])]
        key = [mesh.kind, *(xxhash.xxh3_128_hexdigest(array.tobytes()) for array in arrays)]

        def make() -> Arrays:
            return coarse_flow(self.area.site, mesh, orography, self.area.window)._asdict()

        return CoarseFlow(**self._cached("coarse", key, make))

    def _mast_upstream(self, mast: Mast) -> MastUpstream:
        site, (x, y, height) = self.area.site, np.array([[mast.x], [mast.y], [mast.height]])

        def make() -> Arrays:
            return site.at_points(x, y) | {"roughness": np.array(site.reference_roughness)}

        fields = self._cached("mast", [mast.x, mast.y], make)
        flow = flow_at(site, fields, x, y, height, ["the mast"])
        climates, residual = mast_upstream(Climates.of_table(mast.table), flow)
        heights = np.array(self.area.heights)
        profile = mast_profile(heights, mast.height, float(fields["roughness"]), mast.shear)
        return MastUpstream(climates.trimmed(), residual, profile)

    @cached_property
    def _recipe(self) -> Recipe:
        area = self.area
        return Recipe(
            self.release / ATLAS_STORE,
            self._cube,
            area.site.frame,
            area.heights,
            tuple(map(area.site.model.heights.index, area.heights)),
            self._mast_upstream(area.mast) if area.mast else None,
            self.density,
            self.atlas_attrs.get("simulation_error_percent", 0.0),
            self.energy,
        )

    def _task(self, tile: Tile) -> TerrainTask:
        """The files are read here, since a worker may be on a machine that lacks them."""
        site, around, grid = self.area.site, self.area.window, self.area.grid.crop(tile)
        mesh = self.atlas.mesh.crop(around)
        places = outline(grid.bounds) if is_a_surface(mesh) else grid.points()
        found = corners(mesh, *site.frame.to_degrees(*(axis.ravel() for axis in places)))
        near = with_neighbours(window_of(found), mesh)
        flow_file, posed_file = self.cache / f"{tile.name}.npz", self.receipts / f"{tile.name}.npz"
        solver = None
        if not flow_file.exists():
            solver, posed = site.pose(grid)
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

    def _write_tiles(self, runner: Runner) -> list[Any]:
        receipts = kept_receipts(self.area.tiles, self.receipts, self._cube.location)
        label = f"Terrain, {self.area.name}"
        tasks = LazyItems(self._task, [tile for tile in self.area.tiles if tile not in receipts])
        for task, receipt in runner.run(label, compute_terrain, tasks):
            receipts[task.tile] = receipt
            task.posed_file.remove()
        require_written(receipts.values(), self._cube.location)
        return [receipts[tile] for tile in self.area.tiles]

    def _warnings(self, flow: Figures, by_height: list[Figures]) -> Iterator[str]:
        yield from self.area.warnings
        yield from flow_warnings(self.area.site.ground, flow)
        yield from residual_warnings(max(figures["max_residual"] for figures in by_height))
        if lost := max(int(figures["off_the_atlas"]) for figures in by_height):
            yield f"No atlas cell with a climate is near {counted(lost, 'cell')}, left empty."
        if borrowed := max(int(figures["borrowed"]) for figures in by_height):
            yield f"Neighbours stand in for empty atlas cells at {counted(borrowed, 'cell')}."

    def _describe(self, warnings: list[str]) -> None:
        area, grid, frame = self.area, self.area.grid, self.area.site.frame
        lat, lon = np.empty((2, *grid.shape))
        for tile in area.tiles:
            lat[tile.slices], lon[tile.slices] = frame.to_degrees(*grid.crop(tile).points())
        axes = {
            "height": area.heights,
            "sector": sector_centres(area.mast.table.sectors if area.mast else self.atlas.sectors),
            "horizon": np.array(HORIZON_YEARS, np.int32),
            "exceedance": np.array(EXCEEDANCE_LEVELS, np.int32),
        }
        variables = TERRAIN_VARIABLES | GROUND_VARIABLES
        variables |= ENERGY_VARIABLES | SECTOR_ENERGY_VARIABLES if self.energy else {}
        attrs = {k: v for k, v in self.atlas_attrs.items() if k != "mesh_kind"} | self._origin()
        attrs |= {"area": area.name, "cell_size": int(grid.step), "warnings": warnings}
        mesh = Mesh("projected", grid.y, grid.x, lat, lon, str(frame.crs))
        create_store(self._cube.location, mesh, axes, variables, attrs, self._cube.chunk_shape)

    def _origin(self) -> dict[str, str]:
        return {
            "reference": "mast" if self.area.mast else "atlas",
            "flow_model": "imported" if self.area.site.ground.flow else "linear",
        }

    def run(self, runner: Runner) -> dict[str, Any]:
        """Gives the area's summary."""
        area, receipts = self.area, self._write_tiles(runner)
        area.site.forget_maps()
        flow = combined([receipt["flow"] for receipt in receipts])
        by_height = [
            combined(parts) for parts in zip(*(r["heights"] for r in receipts), strict=True)
        ]
        if not all(figures["with_values"] for figures in by_height):
            in_hole = flow["without_flow"] == flow["cells"]
            cause = f"a hole of {area.site.ground.base.name}" if in_hole else "empty atlas cells"
            raise InputError(f"all of it lies in {cause}. Move it, or check [region] and the DEM.")
        warnings = list(self._warnings(flow, by_height))
        self._describe(warnings)
        speeds = [
            {
                "mean": f["sum_of_means"] / f["with_values"],
                "min": f["min_mean"],
                "max": f["max_mean"],
            }
            for f in by_height
        ]
        return {
            "name": area.name,
            "cells": area.grid.nx * area.grid.ny,
            "cell_size": int(area.grid.step),
            **self._origin(),
            "heights": [
                {"height": h, "mean_speed": s} for h, s in zip(area.heights, speeds, strict=True)
            ],
            "max_ruggedness_percent": flow.get("max_ruggedness"),
            "max_residual_percent": max(figures["max_residual"] for figures in by_height),
            "warnings": warnings,
        }
