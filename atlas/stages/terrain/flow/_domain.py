"""The ground round some bounds, with its flow model, for a build, ``flow`` or ``farm``."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from atlas._errors import InputError
from atlas.stages.terrain.flow._imported import ImportedModel
from atlas.stages.terrain.flow._models import (
    FLOW_VERSION,
    Arrays,
    FlowModel,
    LinearModel,
    Solver,
    model_lattice,
)
from atlas.stages.terrain.flow._pending import Pending
from atlas.stages.terrain.flow._rans import MAX_RANS_POINTS, RansModel
from atlas.stages.terrain.ground._maps import Ground, Map, checked_size
from atlas.stages.terrain.ground._surface import (
    Footprint,
    MapSurface,
    Overgrown,
    Raised,
    Surface,
    Uniform,
)
from atlas.stages.terrain.ground._values import canopy_values
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.flow._forest import LOWEST_TREE, above_ground, forest_levels, tree_roughness
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._roughness import DEFAULT_ROUGHNESS
from atlas.wind.flow._ruggedness import RADIUS, is_steep, radius_in_cells, ruggedness_index
from atlas.wind.flow._stability import DEFAULT_LATITUDE, SEA_ROUGHNESS, Upwind
from atlas.wind.geometry._grid import Bounds, Grid, block_mean, bounds_of, outline, widened

MODEL_SIDE = 512
"""The most points of a model's lattice along a tile, which bounds a task's memory."""
TILE_FIGURES = ("holes", "edge_relief", "unsettled")
"""Not by cell: the filled shares of the two maps, ``_edge_relief``, and a ``Solver``'s own."""
EDGE_MARGIN, _EDGE_STEP = 2000.0, 250.0
_FINEST_SLOPE_STEP, _RUGGEDNESS_STEP = 20.0, 100.0
_VALUES_A_TILE = 8_000_000
_UPWIND_REACH, _UPWIND_STEP = 10_000.0, 200.0
_INPUT = "input_"


class Domain:
    """Making one checks the settings against each other; the maps are read on first use.

    ``grid`` gives the lattice and the cell size, and ``bounds`` hold every place that is asked for.
    """

    def __init__(
        self,
        ground: Ground,
        grid: Grid,
        bounds: Bounds,
        heights: tuple[float, ...],
        directions: tuple[float, ...],
    ) -> None:
        self.ground, self.frame, self.bounds, self.heights = ground, ground.frame, bounds, heights
        self.dem = ground.dem and MapSurface(
            ground.dem.raster, self.frame, bounds, ground.dem.convert, smooth=True
        )
        self._maps = [self.dem] if self.dem else []
        self._open_ground = self.roughness_surface(ground.roughness, bounds)
        self.log_roughness = self.with_trees(self._open_ground, bounds)
        self.model: FlowModel
        if ground.flow:
            self.model = ImportedModel(ground.flow, Footprint(ground.base, self.frame), heights)
            return
        assert self.dem
        self.elevation: Surface = self.dem
        """What the wind blows over: in a forest, the displaced ground."""
        self._displacement, levels = self._surface(ground.displacement, bounds), heights
        if ground.displacement:
            self.elevation, levels = Raised(self.dem, self._displacement), forest_levels(heights)
        given = self.elevation, self.log_roughness, levels, directions
        if ground.flow_model == "rans":
            lattice = Grid.covering(bounds, grid.step, grid.x0, grid.y0)
            checked_size(lattice, MAX_RANS_POINTS, "The rans model's mesh")
            self.model = RansModel(*given, lattice, bounds, self.dem.middle())
        else:
            self.model = LinearModel(*given, model_lattice(grid, heights, self.dem.resolution))

    def _surface(self, given: Map | float, bounds: Bounds) -> Surface:
        if not isinstance(given, Map):
            return Uniform(given)
        surface = MapSurface(given.raster, self.frame, bounds, given.convert, smooth=False)
        self._maps += [surface] if bounds == self.bounds else []
        return surface

    def roughness_surface(self, roughness: Map | float, bounds: Bounds) -> Surface:
        """Of ln z0."""
        return self._surface(
            roughness if isinstance(roughness, Map) else math.log(roughness), bounds
        )

    def with_trees(self, log_roughness: Surface, bounds: Bounds) -> Surface:
        if not (canopy := self.ground.canopy):
            return log_roughness
        values = (
            lambda height: height >= LOWEST_TREE,
            lambda height: (height >= LOWEST_TREE) * np.log(tree_roughness(height)),
        )
        maps = (Map(canopy, canopy_values(canopy, of_height)) for of_height in values)
        return Overgrown(log_roughness, *(self._surface(one, bounds) for one in maps))

    def upwind(self, x: float, y: float, sectors: int) -> Upwind:
        """The ground that each sector's wind has crossed on its way to a place."""
        grid = Grid.covering(widened((x, y, x, y), _UPWIND_REACH), _UPWIND_STEP)
        rays = sector_centres(sectors)[:, None] + np.array([-120, 0, 120]) / sectors
        heading = np.exp(1j * np.radians(rays + self.frame.true_north(np.array(x), np.array(y))))
        away = heading[..., None] * np.arange(_UPWIND_STEP / 2, _UPWIND_REACH, _UPWIND_STEP)
        logs = grid.interpolate(self.log_roughness.sample(grid), x + away.imag, y + away.real)
        latitude = self.frame.to_degrees(x, y)[0] if self.frame.crs else np.array(DEFAULT_LATITUDE)
        sea = logs < math.log(SEA_ROUGHNESS)
        return Upwind(np.exp(logs.mean(axis=(1, 2))), sea.mean(axis=(1, 2)), latitude)

    @cached_property
    def reference_roughness(self) -> float:
        """Of the flat ground that ratios are against: for a map, its geometric mean here."""
        flow, roughness = self.ground.flow, self.ground.roughness
        if self.ground.settings.inflow_roughness:
            return self.ground.settings.inflow_roughness
        if flow and flow.reference_roughness:
            return flow.reference_roughness
        if not (isinstance(roughness, Map) or self.ground.canopy):
            return roughness
        if flow:
            return DEFAULT_ROUGHNESS
        west, south, east, north = self.bounds
        grid = Grid.covering(self.bounds, max(east - west, north - south, 1000.0) / 64)
        return float(f"{math.exp(self.log_roughness.sample(grid).mean(dtype=float)):.4g}")

    @property
    def key(self) -> str:
        """Changes with whatever one direction's flow depends on, if the ground has a digest."""
        place = self.frame.crs, self.bounds, self.model.lattice, self.heights
        return digest_of([FLOW_VERSION, self.ground.digest, *place])

    def tile_side(self, grid: Grid, most: float) -> int:
        """In cells of the grid: few enough for the model's lattice, and for its result."""
        by_lattice = MODEL_SIDE * self.model.lattice.step / grid.step
        by_result = math.sqrt(_VALUES_A_TILE / len(self.model.directions) / len(self.model.heights))
        return max(round(min(most, by_lattice, by_result, max(grid.shape))), 1)

    def forget_maps(self) -> None:
        """Free the memory of what has been read."""
        for surface in self._maps:
            surface.forget()

    def require_cover(self, x: np.ndarray, y: np.ndarray, name: Callable[[int], str]) -> list[str]:
        """Refuse places off the DEM or the flow, each named by its index. Gives warnings."""
        for raster in (self.ground.base, *([self.dem.raster] if self.dem else [])):
            footprint = Footprint(raster, self.frame)
            if not (inside := footprint.covers(x, y)).all():
                first = int(inside.argmin())
                raise InputError(
                    f"{name(first)} reaches x {x.flat[first]:.0f}, y {y.flat[first]:.0f}, outside "
                    f"{raster.name}, which spans {footprint.extent()}. Move it, or widen the map."
                )
        warnings = []
        maps = self.ground.roughness, self.ground.coarse_roughness
        for raster in filter(
            None, [*(m.raster for m in maps if isinstance(m, Map)), self.ground.canopy]
        ):
            warnings += self._roughness_cover(Footprint(raster, self.frame), x, y)
        return warnings

    def _roughness_cover(self, footprint: Footprint, x: np.ndarray, y: np.ndarray) -> list[str]:
        name = footprint.raster.name
        if footprint.covers(x, y).all():
            return []
        rows, columns = footprint.raster.shape
        own = bounds_of(*footprint.places(*outline((0, 0, rows - 1, columns - 1))))
        near = widened(self.bounds, RADIUS)
        if not (own[0] < near[2] and own[1] < near[3] and own[2] > near[0] and own[3] > near[1]):
            raise InputError(
                f"{name} spans {footprint.extent()}, away from x {self.bounds[0]:.0f}, "
                f"y {self.bounds[1]:.0f}, where it is needed. Check its CRS, or give another map."
            )
        return [f"{Path(name).name} covers only a part; beyond it, roughness is as at its edge."]

    def _ruggedness(self, dem: MapSurface, grid: Grid) -> np.ndarray:
        step = max(dem.resolution, _FINEST_SLOPE_STEP)
        parts = math.ceil(_RUGGEDNESS_STEP / step)
        inner = Grid.covering(grid.bounds, step * parts)
        slopes = inner.padded(radius_in_cells(inner.step)).subdivided(parts)
        known = dem.known(slopes.padded(1))
        # A slope needs the neighbours on both sides.
        mapped = known[2:, 1:-1] & known[:-2, 1:-1] & known[1:-1, 2:] & known[1:-1, :-2]
        steep = is_steep(dem.sample(slopes.padded(1)), step) & mapped
        steep, mapped = (block_mean(mask.astype(np.float32), parts) for mask in (steep, mapped))
        return inner.interpolate(ruggedness_index(steep, mapped, inner.step), *grid.points())

    def _edge_relief(self, grid: Grid) -> float:
        """Metres between the highest and the lowest ground that is near, but only guessed."""
        near = Grid.covering(widened(grid.bounds, EDGE_MARGIN), _EDGE_STEP)
        if self.dem is None or not (guessed := ~self.dem.known(near)).any():
            return 0.0
        return float(np.ptp(self.dem.sample(near)[guessed]))

    def pending(self, grids: Sequence[Grid], cache: Location) -> list[Pending]:
        """What must be solved before these grids can be posed. The cache is this domain's alone."""
        return self.model.pending(grids, self.reference_roughness, cache)

    def pose(self, grid: Grid) -> tuple[Solver, Arrays]:
        """All that ``solve_tile`` needs, read from the files."""
        elevation = ruggedness = np.full(grid.shape, np.nan)
        known = np.ones(grid.shape, bool)
        if self.dem:
            refinement = max(round(grid.step / self.model.lattice.step), 1)
            elevation = self.dem.sample(grid.refined(refinement))[::refinement, ::refinement]
            ruggedness = self._ruggedness(self.dem, grid)
            known = self.dem.known(grid)
        maps = self.dem, self._open_ground
        arrays = {
            "elevation": np.where(known, elevation, np.nan).astype(np.float32),
            "ruggedness_index": np.where(known, ruggedness, np.nan).astype(np.float32),
            "has_flow": known | bool(self.ground.flow),
            "holes": np.array(
                [m.hole_share(grid) if isinstance(m, MapSurface) else 0.0 for m in maps]
            ),
            "edge_relief": np.array(self._edge_relief(grid)),
        }
        inputs = {_INPUT + name: values for name, values in self.model.inputs(grid).items()}
        solver = self.model.solver(grid, self.reference_roughness)
        if self.ground.displacement:
            inputs[_INPUT + "displacement"] = self._displacement.sample(grid)
            solver = partial(_solve_in_forest, solver, self.heights, self.reference_roughness)
        return solver, arrays | inputs

    def grids_round(self, x: np.ndarray, y: np.ndarray) -> dict[Grid, list[int]]:
        """Pieces of the model's lattice, each with the indices of the places that it serves."""
        lattice, groups = self.model.lattice, defaultdict(list)
        blocks = np.array([x - x.min(), y - y.min()]) // (lattice.step * MODEL_SIDE / 2)
        for index, block in enumerate(blocks.T):
            groups[tuple(block)].append(index)
        grids: dict[Grid, list[int]] = defaultdict(list)
        for members in groups.values():
            bounds = bounds_of(x[members], y[members])
            grids[Grid.covering(bounds, lattice.step, lattice.x0, lattice.y0)] += members
        return grids

    def at_points(self, x: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
        """The fields of ``solve_tile`` with places on the last axis, in place of y and x."""
        found: dict[str, np.ndarray] = {}
        for grid, members in self.grids_round(x, y).items():
            at = x[members], y[members]
            for name, field in solve_tile(*self.pose(grid)).items():
                if name in TILE_FIGURES:
                    own = field[..., None]
                elif name == "turning":  # It jumps at 180, where the wind blows backwards.
                    own = np.angle(grid.interpolate(np.exp(1j * np.radians(field)), *at), deg=True)
                else:
                    own = grid.interpolate(field, *at)
                found.setdefault(name, np.empty((*own.shape[:-1], len(x))))[..., members] = own
        return found

    def at_heights(self, field: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """A field of ``at_points`` on (place, sector), each place at its own height."""
        return field[:, list(map(self.heights.index, heights)), np.arange(len(heights))].T

    def flow_at(self, fields: Arrays, places: np.ndarray, names: Sequence[str]) -> Flow:
        """The flow at places on (x y height, point), from ``at_points``; none is an error."""
        x, y, heights = places
        ratio, turning = (self.at_heights(fields[k], heights) for k in ("speed_ratio", "turning"))
        if (lost := np.isnan(ratio + turning).any(axis=1)).any():
            raise InputError(
                f"{names[int(lost.argmax())]} lies in a hole of {self.ground.base.name}, or on its "
                "very edge. Move it, or fill the hole (missing_elevation = 0 does so for sea)."
            )
        return Flow(ratio, turning, self.frame.true_north(x, y))


def _solve_in_forest(
    solver: Solver, heights: tuple[float, ...], reference: float, inputs: Arrays
) -> Arrays:
    own = dict(inputs)
    displacement = own.pop("displacement")
    return above_ground(solver(own), heights, displacement, reference)


def solve_tile(solver: Solver, posed: Arrays) -> dict[str, np.ndarray]:
    """A tile's flow, elevation, ruggedness_index and figures; it needs no file."""
    inputs = {key.removeprefix(_INPUT): v for key, v in posed.items() if key.startswith(_INPUT)}
    flow = {
        name: field
        if name in TILE_FIGURES
        else np.where(posed["has_flow"], field, np.nan).astype(np.float32)
        for name, field in solver(inputs).items()
    }
    return flow | {
        name: posed[name] for name in ("elevation", "ruggedness_index", "holes", "edge_relief")
    }
