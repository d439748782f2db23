"""The front door for sites: the ground, and climates at points from an atlas or a mast."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.stages.terrain._fields import all_round
from atlas.stages.terrain._settings import MAX_HEIGHT, MIN_HEIGHT, GroundSettings
from atlas.stages.terrain._upstream import (
    Mast,
    atlas_upstream,
    check_heights,
    corners_inside,
    mast_upstream,
    window_of,
)
from atlas.stages.terrain.flow._coarse import align, coarse_flow, coarse_warnings, mesh_digest
from atlas.stages.terrain.flow._domain import Domain
from atlas.stages.terrain.flow._pending import solve_alone
from atlas.stages.terrain.flow._warnings import (
    flow_figures,
    flow_warnings,
    mesh_warnings,
    residual_warnings,
)
from atlas.stages.terrain.ground._maps import Ground
from atlas.stages.terrain.ground._open import open_ground
from atlas.stages.terrain.ground._surface import Footprint
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._open import mesh_of
from atlas.wind.climate._table import ClimateTable
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._transfer import Climates, realized
from atlas.wind.geometry._grid import Grid, bounds_of
from atlas.wind.geometry._locate import Corners

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "Ground",
    "GroundSettings",
    "Mast",
    "PointClimates",
    "Solving",
    "climates_from_atlas",
    "climates_from_mast",
    "open_ground",
]

_STEPS_A_HEIGHT = 4


class Solving(NamedTuple):
    """Where the rans model runs, and the folder that keeps its work."""

    workers: int | None = None
    scheduler: str | None = None
    cache: AnyPath | None = None


class PointClimates(NamedTuple):
    tables: list[ClimateTable]
    """From grid north."""
    elevation: np.ndarray
    air_density: np.ndarray
    variability_percent: np.ndarray
    warnings: list[str]
    extras: dict[str, np.ndarray]
    """Turbulence intensity and inclination, if the flow gives them."""


class _Points:
    def __init__(
        self, ground: Ground, places: np.ndarray, names: Sequence[str], sectors: int
    ) -> None:
        x, y, heights = places
        for name, (east, north, height) in zip(names, places.T, strict=True):
            if not (np.isfinite(east + north) and MIN_HEIGHT <= height <= MAX_HEIGHT):
                raise InputError(
                    f"{name} is at x {east:g}, y {north:g} and {height:g} m. It needs a place on "
                    f"the map, and a height from {MIN_HEIGHT:g} to {MAX_HEIGHT:g} m."
                )
        levels = tuple(np.unique(heights).tolist())
        # Points lie between the lattice's, so it is finer than an area's would be.
        step = min(Footprint(ground.base, ground.frame).cell_sides(x[0], y[0])[0], levels[0] / 2)
        lattice = Grid(0.0, 0.0, max(step, levels[0] / _STEPS_A_HEIGHT), 1, 1)
        if ground.flow_model == "rans":
            lattice = lattice._replace(step=float(ground.settings.cell_size or levels[0] / 2))
        directions = ground.flow_directions(sectors)
        self.domain = Domain(ground, lattice, bounds_of(x, y), levels, directions)
        cover = self.domain.require_cover(x, y, names.__getitem__)
        self._places, self._names = places, names
        self.warnings = [*ground.notes, *cover, *mesh_warnings(self.domain)]

    def solve(self, solving: Solving, atlas_key: object = None) -> None:
        domain, (x, y, heights) = self.domain, self._places
        with tempfile.TemporaryDirectory() as scratch:
            folder = Location.of(solving.cache or scratch) / digest_of([domain.key, atlas_key])
            pending = domain.pending(list(domain.grids_round(x, y)), folder)
            solve_alone(pending, folder, solving.workers, solving.scheduler)
            self.fields = domain.at_points(x, y)
        self.flow = domain.flow_at(self.fields, self._places, self._names)
        self._extras = {
            k: domain.at_heights(self.fields[k], heights) for k in domain.ground.flow_extras
        }
        self.warnings += flow_warnings(domain.ground, flow_figures(self.fields), "points")

    def extras(self, upstream: Climates, which: slice | np.ndarray) -> dict[str, np.ndarray]:
        by_sector = {name: values[which] for name, values in self._extras.items()}
        return all_round(upstream, self.flow.of_cells(which), by_sector)


def _places(
    x: ArrayLike, y: ArrayLike, heights: ArrayLike, names: Sequence[str] | None
) -> tuple[np.ndarray, list[str]]:
    places = np.array(np.broadcast_arrays(x, y, heights), float).reshape(3, -1)
    return places, list(names or (f"Point {n + 1}" for n in range(places.shape[1])))


def _tables(upstream: Climates, flow: Flow) -> list[ClimateTable]:
    found = realized(upstream, flow.onto_its_own_north())
    return [found.as_table(n) for n in range(len(flow.speed_ratio))]


def climates_from_atlas(
    ground: Ground,
    x: ArrayLike,
    y: ArrayLike,
    heights: ArrayLike,
    atlas: "xr.Dataset",
    *,
    names: Sequence[str] | None = None,
    solving: Solving | None = None,
) -> PointClimates:
    """Places are in ``ground.frame``, and heights in metres above ground."""
    places, names = _places(x, y, heights, names)
    mesh, count = mesh_of(atlas), places.shape[1]
    notes = list(check_heights(places[2].tolist(), atlas["height"].values.tolist(), "Hub height"))
    found = corners_inside(mesh, *ground.frame.to_degrees(*places[:2]), names)
    points, window = _Points(ground, places, names, atlas.sizes["sector"]), window_of(found)
    orography = atlas["orography"].values if "orography" in atlas.variables else None
    align(points.domain, mesh, orography, window)
    points.solve(solving or Solving(), mesh_digest(mesh, orography))
    coarse = coarse_flow(points.domain, mesh, orography, window)
    notes += coarse_warnings(points.domain, mesh, window, orography is not None)
    tables, residual = np.empty(count, object), 0.0
    density, variability = np.empty((2, count))
    extras = {name: np.empty(count) for name in ground.flow_extras}
    # A density from the source's weather follows the altitude; one that the job fixed does not.
    follows = atlas.attrs.get("air_density_from_source")
    elevation = points.fields["elevation"]
    for level, height in enumerate(points.domain.model.heights):
        own = np.flatnonzero(places[2] == height)
        upstream = atlas_upstream(
            atlas, window, coarse, level, height, Corners(*(a[own] for a in found))
        )
        assert upstream.blend
        if not upstream.blend.reached.all():
            raise InputError(
                f"{names[own[upstream.blend.reached.argmin()]]} has no atlas cell with a climate "
                "round it. Check its position, and the job's [region]."
            )
        tables[own] = _tables(upstream.at(slice(None)), points.flow.of_cells(own))
        for name, values in points.extras(upstream.at(slice(None)), own).items():
            extras[name][own] = values
        traits = upstream.traits
        density[own] = traits.density_at(elevation[own] + height) if follows else traits.density
        variability[own] = traits.variability_percent
        residual = max(residual, 100 * upstream.residual)
    warnings = [*points.warnings, *notes, *residual_warnings(residual)]
    return PointClimates(list(tables), elevation, density, variability, warnings, extras)


def climates_from_mast(
    ground: Ground,
    x: ArrayLike,
    y: ArrayLike,
    heights: ArrayLike,
    mast: Mast,
    *,
    names: Sequence[str] | None = None,
    solving: Solving | None = None,
) -> PointClimates:
    """As ``climates_from_atlas``. The mast's year, month and hour tables go the same way."""
    places, names = _places(x, y, heights, names)
    with_mast = np.column_stack([places, [mast.x, mast.y, mast.height]])
    points = _Points(ground, with_mast, [*names, "The mast"], mast.table.sectors)
    points.solve(solving or Solving())
    at_mast, flow = points.flow.of_cells(np.s_[-1:]), points.flow.of_cells(np.s_[:-1])
    profile = mast.profile(places[2], points.domain.reference_roughness)
    flow = flow._replace(speed_ratio=flow.speed_ratio * profile[:, None])

    def carried(table: ClimateTable) -> tuple[list[ClimateTable], float]:
        if not table.probability.any():
            nothing = realized(Climates.of_table(table), flow)
            return [nothing.as_table(0)] * len(profile), 0.0
        upstream, residual = mast_upstream(Climates.of_table(table), at_mast)
        return _tables(upstream, flow), 100 * residual

    totals, residual = carried(mast.table)
    blocks = {period: carried(table)[0] for period, table in mast.table.blocks.items()}
    tables = [
        replace(total, blocks={period: block[n] for period, block in blocks.items()})
        for n, total in enumerate(totals)
    ]
    elevation = points.fields["elevation"][:-1]
    upstream, _ = mast_upstream(Climates.of_table(mast.table), at_mast)
    extras = points.extras(upstream, np.s_[:-1])
    unknown = np.full(len(profile), np.nan)
    warnings = [*points.warnings, *residual_warnings(residual)]
    return PointClimates(tables, elevation, unknown, unknown, warnings, extras)
