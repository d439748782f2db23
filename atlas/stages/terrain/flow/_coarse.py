"""The flow over the terrain that the weather model saw.

The atlas already holds that flow. It is taken out before the fine flow is put in, or large hills
and coasts would count twice.
"""

import copy
import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xxhash

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.formats.gis._raster import grid_transform, raster_of
from atlas.stages.terrain.flow._aligned import AlignedModel
from atlas.stages.terrain.flow._domain import EDGE_MARGIN, MODEL_SIDE, Domain
from atlas.stages.terrain.flow._models import LinearModel
from atlas.stages.terrain.flow._rans import RansModel
from atlas.stages.terrain.ground._maps import Map
from atlas.stages.terrain.ground._surface import Footprint, MapSurface, Surface, Uniform
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._linear import REACH
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._grid import Bounds, Grid, bounds_of, fill_nearest, outline, widened
from atlas.wind.geometry._locate import distance

_FINEST_STEP, _COARSEST_STEP = 100.0, 1000.0
_PARTS = 4
_LONE_CELL = 25_000.0
"""Metres across a cell whose size no neighbour shows: that of a reanalysis."""


class CoarseFlow(NamedTuple):
    """On a window of the atlas's cells."""

    speed_ratio: np.ndarray
    """(height, y, x, sector), from grid north."""
    turning: np.ndarray
    north: np.ndarray
    elevation: np.ndarray
    roughness: np.ndarray

    def at(self, level: int) -> Flow:
        """The cells go row by row."""
        ratio, turning = (field[level].reshape(self.north.size, -1) for field in self[:2])
        return Flow(ratio, turning, self.north.ravel())

    def crop(self, tile: Tile) -> "CoarseFlow":
        flow = (field[:, *tile.slices] for field in self[:2])
        return CoarseFlow(*flow, *(field[tile.slices] for field in self[2:]))


def cell_size(mesh: Mesh, window: Tile) -> float:
    """The shorter side of the cells in a window, in metres."""
    if not mesh.is_a_surface:
        return _LONE_CELL
    y, x = min(window.y0, mesh.shape[0] - 2), min(window.x0, mesh.shape[1] - 2)
    beside = [y + 1, y], [x, x + 1]
    sides = distance(mesh.lat[y, x], mesh.lon[y, x], mesh.lat[beside], mesh.lon[beside])
    return max(float(sides.min()), 1.0)


def _model_roughness(domain: Domain) -> Map | float:
    """What the weather model is taken to have seen."""
    ground = domain.ground
    if ground.coarse_roughness:
        return ground.coarse_roughness
    # A map may be taken out of the atlas only if the fine flow puts one back.
    if ground.flow and not (
        ground.flow.has_roughness_changes and isinstance(ground.roughness, Map)
    ):
        return domain.reference_roughness
    return ground.roughness


def _log_roughness(domain: Domain, bounds: Bounds, *, of_the_model: bool) -> Surface:
    given = _model_roughness(domain) if of_the_model else domain.ground.roughness
    surface = domain.roughness_surface(given, bounds)
    is_given = of_the_model and domain.ground.coarse_roughness
    return surface if is_given else domain.with_trees(surface, bounds)


def coarse_warnings(domain: Domain, mesh: Mesh, window: Tile, has_orography: bool) -> Iterator[str]:
    ground, seen = domain.ground, _model_roughness(domain)
    if ground.flow and not has_orography and mesh.is_a_surface:
        around = outline(widened(domain.bounds, EDGE_MARGIN))
        if not (domain.dem and domain.dem.covers(*around).all()):
            yield (
                f"No elevation is known {EDGE_MARGIN / 1000:g} km round the area, so hills that "
                "the weather model resolved may count twice. Give a wider dem."
            )
    if not mesh.is_a_surface:
        yield (
            "The atlas is a point, a line or a list of sites, so the terrain that the weather "
            "model saw is taken as flat, and hills that it did resolve count twice. Among sites, "
            "the nearest serves."
        )
    if ground.coarse_roughness:
        return
    if isinstance(seen, Map):
        around = outline(widened(domain.bounds, cell_size(mesh, window) / 2))
        if Footprint(seen.raster, domain.frame).covers(*around).mean() < 0.5:
            yield (
                f"{Path(seen.raster.name).name} covers only a part of the atlas's cells, so the "
                "roughness that the weather model saw is a guess. Give coarse_roughness."
            )
    elif ground.flow and (ground.flow.has_roughness_changes or isinstance(ground.roughness, Map)):
        yield (
            f"The weather model is taken to have seen a roughness of {seen:g} m, that of the "
            "imported flow's upstream ground. If it did not, give coarse_roughness."
        )


class _Cells:
    """A window of a mesh, as parallelograms in a frame."""

    def __init__(self, mesh: Mesh, frame: Frame, size: float) -> None:
        self.size = size
        self.centres = np.stack(frame.from_degrees(mesh.lat, mesh.lon), axis=-1)
        self._axes = np.stack([np.gradient(self.centres, axis=axis) for axis in (0, 1)], axis=-1)

    def means(self, surface: Surface) -> np.ndarray:
        offsets = (np.arange(_PARTS) + 0.5) / _PARTS - 0.5
        reach = float(np.abs(self._axes).sum(axis=-1).max())
        step = max(self.size / _PARTS, _FINEST_STEP / 2)
        grid = Grid.covering(widened(bounds_of(*self.centres.T), reach), step)
        field, total = _sample_in_pieces(surface, grid), np.zeros(self.centres.shape[:2])
        for offset in np.stack(np.meshgrid(offsets, offsets), axis=-1).reshape(-1, 2):
            total += grid.interpolate(
                field, *np.moveaxis(self.centres + self._axes @ offset, -1, 0)
            )
        return total / _PARTS**2

    def indices(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Fractional row and column on a first axis, going on past the window's edges."""
        from scipy.spatial import KDTree

        places = np.stack([x, y], axis=-1)
        tree = KDTree(self.centres.reshape(-1, 2), compact_nodes=False)
        nearest = np.unravel_index(tree.query(places)[1], self.centres.shape[:2])
        away = places - self.centres[nearest]
        return nearest + np.einsum("...ij,...j->i...", np.linalg.inv(self._axes)[nearest], away)


def _sample_in_pieces(surface: Surface, grid: Grid) -> np.ndarray:
    values = np.empty(grid.shape, np.float32)
    for tile in regular_tiles(grid.shape, (MODEL_SIDE, MODEL_SIDE)):
        values[tile.slices] = surface.sample(grid.crop(tile))
    return values


def _smoothed(fine: Surface, grid: Grid, size: float) -> np.ndarray:
    """As cells of that size would show it, wherever they lay."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(_sample_in_pieces(fine, grid), 0.4 * size / grid.step, mode="nearest")


def _as_the_model_saw(
    cells: _Cells, values: np.ndarray, fine: Surface, grid: Grid, at: np.ndarray, order: int
) -> np.ndarray:
    """Cell values at the indices ``at``; beyond the mesh, going on as the smoothed map does."""
    from scipy.ndimage import map_coordinates

    inside = ((at >= -0.5) & (at <= np.reshape(values.shape, (2, 1, 1)) - 0.5)).all(axis=0)
    # Slopes go on through the border cells, so that the mesh's edge is no ridge.
    padded = (
        np.pad(values, 4, "reflect", reflect_type="odd") if order > 1 else np.pad(values, 4, "edge")
    )
    field = map_coordinates(padded, at + 4, float, order, mode="nearest")
    if inside.all() or not inside.any():
        return field
    smoothed = _smoothed(fine, grid, cells.size)
    return smoothed + fill_nearest(np.where(inside, field - smoothed, np.nan))


def _surface(values: np.ndarray, grid: Grid, domain: Domain, bounds: Bounds) -> MapSurface:
    raster = raster_of("the coarse terrain", values, grid_transform(grid), domain.frame.crs)
    return MapSurface(raster, domain.frame, bounds, np.asarray, smooth=True)


def _coarse_surfaces(
    domain: Domain,
    mesh: Mesh,
    orography: np.ndarray | None,
    window: Tile,
    grid: Grid,
    *,
    of_the_model: bool,
) -> tuple[Surface, Surface]:
    """Elevation and ln z0, as far round the grid as the flow reaches."""
    size = cell_size(mesh, window)
    dem: Surface = domain.dem or Uniform(0.0)
    roughness = _log_roughness(domain, grid.bounds, of_the_model=of_the_model)
    if not mesh.is_a_surface:
        x, y = np.mean(np.reshape(domain.bounds, (2, 2)), axis=0)
        return Uniform(0.0), Uniform(float(roughness.sample(Grid(x, y, size, 1, 1))[0, 0]))
    margin = math.ceil(REACH / size) + 2
    around = Tile(window.y0 - margin, window.y1 + margin, window.x0 - margin, window.x1 + margin)
    near = around.overlap(mesh.whole)
    assert near
    cells = _Cells(mesh.crop(near), domain.frame, size)
    wide = grid.padded(math.ceil(REACH / grid.step))
    x, y = wide.points()
    if not isinstance(roughness, Uniform):
        logs = _as_the_model_saw(
            cells, cells.means(roughness), roughness, wide, cells.indices(x, y), 1
        )
        roughness = _surface(logs, wide, domain, grid.bounds)
    heights = cells.means(dem) if orography is None else orography[near.slices]
    if np.isnan(heights).any():
        heights = np.where(np.isnan(heights), cells.means(dem), heights)
    if domain.dem and not (domain.ground.flow and orography is not None):
        # The fine flow knows nothing beyond the DEM, so the coarse flow must not either.
        x, y = domain.dem.nearest_inside(x, y)
    at = cells.indices(x, y)
    seen = _as_the_model_saw(cells, heights, dem, wide, at, 3)
    return _surface(seen, wide, domain, grid.bounds), roughness


def mesh_digest(mesh: Mesh, orography: np.ndarray | None) -> list[str]:
    """Of all in an atlas that decides the terrain which its model saw."""
    arrays = [mesh.lat, mesh.lon, *([] if orography is None else [orography])]
    return [mesh.kind, *(xxhash.xxh3_128_hexdigest(array.tobytes()) for array in arrays)]


def align(domain: Domain, mesh: Mesh, orography: np.ndarray | None, window: Tile) -> None:
    """Make a non-linear model agree with the coarse step, which is always linear."""
    if isinstance(domain.model, RansModel):
        # A copy, lest the domain and its model hold each other, and their maps, in a cycle.
        given = copy.copy(domain), mesh, orography, window
        seen = functools.partial(_coarse_surfaces, *given, of_the_model=False)
        domain.model = AlignedModel(domain.model, seen, cell_size(mesh, window))


def _step(cell: float) -> float:
    return float(np.clip(cell / 2, _FINEST_STEP, _COARSEST_STEP).round())


def flow_as_modelled(domain: Domain, x: float, y: float, height: float, size: float) -> Flow:
    """At one place of a weather model of which only the cells' size (m) is known."""
    grid = Grid(x, y, _step(size), 1, 1).padded(1)
    wide = grid.padded(math.ceil(REACH / grid.step))
    fine = domain.dem or Uniform(0.0), _log_roughness(domain, grid.bounds, of_the_model=True)
    ground, logs = (_surface(_smoothed(one, wide, size), wide, domain, grid.bounds) for one in fine)
    model = LinearModel(ground, logs, (height,), domain.model.directions, grid)
    solved = model.solve(grid, domain.reference_roughness)
    ratio, turning = (solved[name][None, :, 0, 1, 1] for name in ("speed_ratio", "turning"))
    return Flow(ratio, turning, domain.frame.true_north(np.array([x]), np.array([y])))


def coarse_flow(
    domain: Domain, mesh: Mesh, orography: np.ndarray | None, window: Tile
) -> CoarseFlow:
    """By the linear model, whatever gave the fine flow. ``orography`` is on the whole mesh."""
    x, y = domain.frame.from_degrees(mesh.lat[window.slices], mesh.lon[window.slices])
    north = domain.frame.true_north(x, y)
    if not mesh.is_a_surface:  # Its ground is uniform, and sites may be a continent apart.
        x, y = np.full_like(x, domain.bounds[0]), np.full_like(y, domain.bounds[1])
    grid = Grid.covering(bounds_of(x, y), _step(cell_size(mesh, window)))
    surfaces = _coarse_surfaces(domain, mesh, orography, window, grid, of_the_model=True)
    model = LinearModel(*surfaces, domain.heights, domain.model.directions, grid)
    flow = np.empty((2, len(model.directions), len(model.heights), *x.shape), np.float32)
    for tile in regular_tiles(grid.shape, (MODEL_SIDE // 2, MODEL_SIDE // 2)):
        part = grid.crop(tile).padded(1)
        west, south, east, top = part.bounds
        here = (x >= west) & (x <= east) & (y >= south) & (y <= top)
        solved = model.solve(part, domain.reference_roughness)
        flow[..., here] = part.interpolate(
            np.array([solved["speed_ratio"], solved["turning"]]), x[here], y[here]
        )
    elevation, logs = (grid.interpolate(_sample_in_pieces(s, grid), x, y) for s in surfaces)
    if orography is not None:
        elevation = np.where(
            np.isnan(orography[window.slices]), elevation, orography[window.slices]
        )
    elif not (mesh.is_a_surface and domain.dem):
        elevation = np.full_like(elevation, np.nan)
    ratio, turning = np.moveaxis(flow, 1, -1)
    return CoarseFlow(ratio, turning, north, elevation, np.exp(logs))
