"""Run a study's tiles, keeping those that an earlier attempt finished, and store its results."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from atlas._mesh import Tile
from atlas._tasks import LazyItems, Runner
from atlas._words import listed
from atlas.formats.gis._geotiff import write_geotiff
from atlas.publish._resample import OUTSIDE
from atlas.publish._stores import StoreReader
from atlas.stages.potential._figures import Sums, Terms
from atlas.stages.potential._plan import PotentialPlan
from atlas.stages.potential._shapes import polygons_in
from atlas.stages.potential._task import PotentialTask, Wind, find_available, summed
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.store._location import Location
from atlas.store._manifest import PotentialSummary
from atlas.store._open import ATLAS_STORE
from atlas.store._potential import CELL_ROW, AreaResult, ExclusionRow, StoredStudy
from atlas.store._terrain import area_store
from atlas.store._zarr import Attrs
from atlas.wind.energy._budget import Budget
from atlas.wind.geometry._cover import Chains
from atlas.wind.geometry._grid import widened

_CELLS_AT_ONCE = 1 << 17
_WORTH_A_WARNING = 1e-3
"""The share of the land that remains which a raster may fail to judge, as along its rim."""


@dataclass
class _StudyRun:
    plan: PotentialPlan
    release: Location
    work: Location

    @cached_property
    def _winds(self) -> list[Wind]:
        return [
            Wind(area_store(self.release, area) if area else self.release / ATLAS_STORE, at, hub)
            for area, at, hub, _ in self.plan.grids
        ]

    @cached_property
    def _borders(self) -> list[Chains]:
        return [Chains.of_polygons(polygons_in(one)) for one in self.plan.areas.shapes[:, None]]

    def _result_file(self, tile: Tile) -> Location:
        return self.work / f"{tile.name}.npz"

    def _task(self, tile: Tile) -> PotentialTask:
        """The files are read here, since a worker may be on a machine that lacks them."""
        plan, posed_file = self.plan, self.work / f"{tile.name}-posed.npz"
        box, parts = plan.areas.box(tile), plan.tiles[tile]
        posed = {f"area {n}": self._borders[n].edges(box.bounds) for n in parts}
        for n, exclusion in enumerate(plan.exclusions):
            posed |= {f"{n} {key}": values for key, values in exclusion.posed(box.bounds).items()}
        save_arrays(posed_file, posed)
        near = (
            n for n, grid in enumerate(plan.grids) if not grid.area or box.intersects(grid.outline)
        )
        return PotentialTask(
            plan.areas.crs,
            plan.areas.grid,
            tile,
            parts,
            [exclusion.rule for exclusion in plan.exclusions],
            {n: self._winds[n] for n in near},
            plan.settings.min_mean_speed or 0.0,
            posed_file,
            self._result_file(tile),
        )

    def run_tiles(self, runner: Runner) -> None:
        done = set(self.work.names())
        due = [tile for tile in self.plan.tiles if self._result_file(tile).name not in done]
        for task, _ in runner.run("Potential", find_available, LazyItems(self._task, due)):
            task.posed_file.remove()

    def _gathered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In km2: by area, what the exclusions take and what has no wind; and the cells' land."""
        shapes, exclusions = self.plan.areas.shapes, len(self.plan.exclusions)
        points, taken = np.zeros(len(shapes), int), np.zeros((len(shapes), exclusions + 1, 3), int)
        parts = []
        for tile in self.plan.tiles:
            result = load_arrays(self._result_file(tile))
            points[result["areas"]] += result["land"]
            taken[result["areas"]] += result["taken"]
            parts.append(result["cells"])
        rows = np.vstack(parts)
        rows = summed(rows[:, :-1], rows[:, -1])
        # By each area's exact size, so that its parts add up to that.
        km2 = shapely.area(shapes) / 1e6 / np.maximum(points, 1)
        cells = np.rec.fromarrays([*rows.T[:3], rows[:, 3] * km2[rows[:, 2]]], dtype=CELL_ROW)
        lost = cells[cells["grid"] == OUTSIDE]
        uncovered = np.bincount(lost["area"], lost["km2"], len(shapes)) + km2 * (points == 0)
        return taken * km2[:, None, None], uncovered, np.asarray(cells[len(lost) :])

    def results(self, budget: Budget) -> tuple[AreaResult, list[AreaResult], np.ndarray]:
        """The whole study's, each area's, and the rows of ``CELL_ROW``."""
        plan, (taken, uncovered, cells) = self.plan, self._gathered()
        years = (
            0 if plan.grids[-1].area else StoreReader(self._winds[-1].store).dataset.sizes["year"]
        )
        terms = Terms(plan.settings.capacity_density, plan.energy, budget, years)
        sums = Sums(len(plan.areas.names), terms)
        for number, (location, height, hub) in enumerate(self._winds):
            store, own = StoreReader(location), cells[cells["grid"] == number]
            for start in range(0, len(own), _CELLS_AT_ONCE):
                sums.add(store, height, hub, own[start : start + _CELLS_AT_ONCE])
        names = [exclusion.name for exclusion in plan.exclusions]
        if (least := plan.settings.min_mean_speed) is not None:
            names.append(f"mean speed below {least:g} m/s")
        land = np.column_stack(
            [shapely.area(plan.areas.shapes) / 1e6, taken[..., 1].sum(1), uncovered]
        )

        def result(name: str, which: slice) -> AreaResult:
            rows = [
                ExclusionRow(exclusion=one, alone_km2=alone, in_order_km2=added, unjudged_km2=lost)
                for one, (alone, added, lost) in zip(
                    names, taken[which].sum(0).tolist(), strict=False
                )
            ]
            return sums.result(name, which, land[which].sum(axis=0), rows)

        each = [result(name, slice(n, n + 1)) for n, name in enumerate(plan.areas.names)]
        return result("", slice(None)), each, cells

    def write_map(self, file: Location, attrs: Attrs) -> None:
        def read(window: Tile) -> np.ndarray:
            values = np.full(window.shape, np.nan, np.float32)
            for tile in self.plan.tiles:
                if part := tile.overlap(window):
                    share = load_arrays(self._result_file(tile))["share"]
                    values[part.relative_to(window).slices] = share[part.relative_to(tile).slices]
            return values

        grid, crs = self.plan.areas.grid, self.plan.areas.crs
        tags = {
            k: str(attrs[k]) for k in ("title", "source", "comment", "acknowledgment") if k in attrs
        }
        edges, bands = widened(grid.bounds, grid.step / 2), ["share of the cell that is available"]
        with file.writing() as path:
            write_geotiff(path, grid.shape, edges, crs, read, bands, units="1", tags=tags)


def _warnings(plan: PotentialPlan, whole: AreaResult, areas: list[AreaResult]) -> Iterator[str]:
    yield from plan.areas.warnings
    yield from dict.fromkeys(text for exclusion in plan.exclusions for text in exclusion.warnings())
    figures = whole["figures"]
    lacking = [one["figures"]["area"] for one in areas if one["figures"]["uncovered_km2"]]
    if figures["uncovered_km2"] >= (plan.areas.grid.step / 1000) ** 2:
        yield (
            f"No wind grid covers {figures['uncovered_km2']:,.4g} km2 that no exclusion takes, in "
            f"{listed(lacking, 5)}. It is left out of the available land, capacity and energy."
        )
    for number, row in enumerate(whole["exclusions"]):
        name, unjudged = row["exclusion"], row["unjudged_km2"]
        if unjudged > _WORTH_A_WARNING * (figures["area_km2"] - figures["excluded_km2"]):
            yield f"{name!r} cannot be judged on {unjudged:,.4g} km2, which is left available."
        if number < len(plan.settings.exclude) and not row["alone_km2"]:
            yield f"The exclusion {name!r} takes no land. Check its rule."
    heights = sorted({grid.hub for grid in plan.grids})
    own = plan.energy.describe()["hub_height"] if plan.energy else None
    if heights[1:] or (own and own not in heights):
        hub = f", and the turbine's hub is at {own:g} m" if own else ""
        yield (
            f"The wind is that at {' and '.join(f'{height:g}' for height in heights)} m{hub}. "
            "[energy] hub_height gives every grid that height."
        )


def run_potential(
    plan: PotentialPlan,
    attrs: Attrs,
    budget: Budget,
    release: Location,
    work: Location,
    runner: Runner,
) -> PotentialSummary:
    """Write ``release/potential/`` from the release's stores, whose ``attrs`` these are."""
    run, stored = _StudyRun(plan, release, work), StoredStudy(release)
    run.run_tiles(runner)
    whole, areas, cells = run.results(budget)
    run.write_map(stored.map_file, attrs)
    stored.write(
        {
            "crs": plan.areas.crs,
            "grids": [(grid.area, grid.hub) for grid in plan.grids],
            "whole": whole,
            "areas": areas,
        },
        plan.areas.shapes,
        cells,
    )
    return {
        "capacity_density": plan.settings.capacity_density,
        "cell_size": plan.settings.cell_size,
        "heights": sorted({grid.height for grid in plan.grids}),
        "whole": whole["figures"],
        "areas": [area["figures"] for area in areas],
        "warnings": [f"Potential: {text}" for text in _warnings(plan, whole, areas)],
    }
