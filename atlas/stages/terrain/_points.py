"""The front door for sites: the ground, and climates at points from an atlas or a mast."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.stages.terrain._fields import all_round
from atlas.stages.terrain._settings import MAX_HEIGHT, MIN_HEIGHT, GroundSettings
from atlas.stages.terrain.flow._coarse import align, coarse_flow, coarse_warnings, mesh_digest
from atlas.stages.terrain.flow._domain import Domain
from atlas.stages.terrain.flow._pending import Pending, solve_alone
from atlas.stages.terrain.flow._warnings import (
    flow_figures,
    flow_warnings,
    mesh_warnings,
    residual_warnings,
)
from atlas.stages.terrain.ground._maps import Ground
from atlas.stages.terrain.ground._open import open_ground
from atlas.stages.terrain.ground._surface import Footprint
from atlas.stages.terrain.upstream._atlas import (
    atlas_upstream,
    check_heights,
    corners_inside,
    window_of,
    within,
)
from atlas.stages.terrain.upstream._blend import Periods
from atlas.stages.terrain.upstream._masts import (
    DEFAULT_MODEL_CELL,
    MONTHS,
    IdealMast,
    Mast,
    generalised_notes,
    model_cell_notes,
    two_model_notes,
)
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._open import mesh_of
from atlas.wind.climate._table import ClimateTable, Period
from atlas.wind.climate._within_bins import ENERGY_EDGES
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._transfer import Climates, realized, speed_factor
from atlas.wind.geometry._grid import Grid, bounds_of
from atlas.wind.geometry._locate import Corners

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "DEFAULT_MODEL_CELL",
    "Ground",
    "GroundSettings",
    "Mast",
    "PointClimates",
    "Solving",
    "climates_from_atlas",
    "climates_from_mast",
    "generalised_notes",
    "model_cell_notes",
    "open_ground",
]

_STEPS_A_HEIGHT = 4
_STABILITY_NOTE = "The wind goes from the mast's height to the hubs with the air's mean stability."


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


class Points:
    """The flow at places on (x y height, point), once what is pending has been solved."""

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

    def pending(self, cache: Location) -> list[Pending]:
        return self.domain.pending(list(self.domain.grids_round(*self._places[:2])), cache)

    @cached_property
    def fields(self) -> dict[str, np.ndarray]:
        return self.domain.at_points(*self._places[:2])

    @cached_property
    def flow(self) -> Flow:
        return self.domain.flow_at(self.fields, self._places, self._names)

    def solve(self, solving: Solving, atlas_key: object = None) -> None:
        domain = self.domain
        with tempfile.TemporaryDirectory() as scratch:
            folder = Location.of(solving.cache or scratch) / digest_of([domain.key, atlas_key])
            solve_alone(self.pending(folder), folder, solving.workers, solving.scheduler)
            self.warnings += flow_warnings(domain.ground, flow_figures(self.fields), "points")

    def extras(self, upstream: Climates, which: np.ndarray) -> dict[str, np.ndarray]:
        by_sector = {
            name: self.domain.at_heights(self.fields[name], self._places[2])[which]
            for name in self.domain.ground.flow_extras
        }
        return all_round(upstream, self.flow.of_cells(which), by_sector)


def _places(
    x: ArrayLike, y: ArrayLike, heights: ArrayLike, names: Sequence[str] | None
) -> tuple[np.ndarray, list[str]]:
    places = np.array(np.broadcast_arrays(x, y, heights), float).reshape(3, -1)
    return places, list(names or (f"Point {n + 1}" for n in range(places.shape[1])))


def _tables(upstream: Climates, flow: Flow) -> list[ClimateTable]:
    found = realized(upstream, flow.onto_its_own_north())
    return [found.as_table(n) for n in range(len(flow.speed_ratio))]


def _with_blocks(
    totals: list[ClimateTable], blocks: dict[Period, list[ClimateTable]]
) -> list[ClimateTable]:
    return [
        replace(total, blocks={period: block[n] for period, block in blocks.items()})
        for n, total in enumerate(totals)
    ]


def _months(months: Periods, flow: Flow, means: np.ndarray) -> dict[Period, list[ClimateTable]]:
    """Those that all the places have. ``means`` are the whole year's speeds there."""
    assert months.table
    factor = speed_factor(means, months.means(flow)[:, 0])
    flow = flow._replace(speed_ratio=flow.speed_ratio * factor[:, None])
    tables = {month: months.blend(months.table(n)) for n, month in enumerate(MONTHS)}
    return {
        month: _tables(Climates.of(table, ENERGY_EDGES, np.nan), flow)
        for month, table in tables.items()
        if np.isfinite(table).all()
    }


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
    levels, fluxes = atlas["height"].values.tolist(), ground.heat_fluxes
    notes = list(check_heights(places[2].tolist(), levels, "Hub height", neutral=not fluxes))
    found = corners_inside(mesh, *ground.frame.to_degrees(*places[:2]), names)
    points, window = Points(ground, places, names, atlas.sizes["sector"]), window_of(found)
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
    for level, height in enumerate(points.domain.heights):
        own = np.flatnonzero(places[2] == height)
        near = Corners(
            found.rows[own] - window.y0, found.columns[own] - window.x0, found.weights[own]
        )
        upstream = atlas_upstream(within(atlas, window), coarse, level, height, near, fluxes)
        if not upstream.blend.reached.all():
            raise InputError(
                f"{names[own[upstream.blend.reached.argmin()]]} has no atlas cell with a climate "
                "round it. Check its position, and the job's [region]."
            )
        flow = points.flow.of_cells(own)
        totals = _tables(upstream.at(), flow)
        means = np.array([total.mean_speed for total in totals])
        months = _months(upstream.months, flow, means) if upstream.months else {}
        tables[own] = _with_blocks(totals, months)
        for name, values in points.extras(upstream.at(), own).items():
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
    points = Points(ground, with_mast, [*names, "The mast"], mast.table.sectors)
    points.solve(solving or Solving())
    ideal = IdealMast.of(mast, points.domain, points.flow.of_cells(np.s_[-1:]), mast.table.blocks)
    count = places.shape[1]
    tables, extras = np.empty(count, object), {name: np.empty(count) for name in ground.flow_extras}
    for height in set(places[2].tolist()):
        own = np.flatnonzero(places[2] == height)
        flow = points.flow.of_cells(own)
        blocks = {period: _tables(ideal.at(height, period), flow) for period in mast.table.blocks}
        tables[own] = _with_blocks(_tables(ideal.at(height), flow), blocks)
        for name, values in points.extras(ideal.at(height), own).items():
            extras[name][own] = values
    warnings = [*points.warnings, *residual_warnings(100 * ideal.residual)]
    warnings += two_model_notes([mast], points.domain)
    if ground.heat_fluxes and mast.needs_stability and len(points.domain.heights) > 1:
        warnings.append(_STABILITY_NOTE)
    elevation, unknown = points.fields["elevation"][:-1], np.full(count, np.nan)
    return PointClimates(list(tables), elevation, unknown, unknown, warnings, extras)
