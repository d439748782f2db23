"""Climates from masts: idealized where they stand, and carried to other heights and places."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from atlas.stages.terrain.flow._coarse import flow_as_modelled
from atlas.stages.terrain.flow._domain import Domain
from atlas.stages.terrain.upstream._blend import Blend, Periods, Traits, Upstream
from atlas.wind.climate._table import ClimateTable, Period
from atlas.wind.climate._within_bins import ENERGY_EDGES, fine_edges
from atlas.wind.flow._generalised import GeneralisedClimate
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._roughness import DEFAULT_ROUGHNESS, log_profile, settled_log_ratio
from atlas.wind.flow._stability import Profile
from atlas.wind.flow._transfer import Climates, idealized, means, scaled

MONTHS: tuple[Period, ...] = tuple(("month", month) for month in range(1, 13))
DEFAULT_MODEL_CELL = 500.0
"""Metres: that of NEDO's database, for which MASCOT's files of this kind were made."""
_FINE_CELL = 100.0
"""Metres. A model with no larger cells has seen the real terrain."""
_TOLERANCE = 1e-6
_NEAR = 10_000.0
_WHOLE_YEARS = 8760 * np.array([1 / 3, 1, 6, 60])
"""Samples in a year, at the steps that loggers and models usually have."""


class Mast(NamedTuple):
    table: ClimateTable
    """From true north."""
    x: float
    y: float
    height: float
    shear: float | None = None
    """The exponent over flat ground; None for the log law."""
    model_cell_size: float | None = None
    """Metres, if the climate is a weather model's and not measured."""
    name: str = "The mast"
    generalised: GeneralisedClimate | None = None
    """If this is no mast, but a climate from which the terrain has been taken out already."""

    @classmethod
    def of_generalised(
        cls, climate: GeneralisedClimate, x: float, y: float, height: float, name: str
    ) -> "Mast":
        table = climate.at(height, DEFAULT_ROUGHNESS, ENERGY_EDGES)
        return cls(table, x, y, height, name=name, generalised=climate)

    @property
    def needs_stability(self) -> bool:
        """To reach other heights."""
        return self.shear is None and self.generalised is None

    @property
    def coarse_cell_size(self) -> float | None:
        """That of a weather model that has not seen the real terrain."""
        return size if (size := self.model_cell_size) and size > _FINE_CELL else None

    @property
    def has_months(self) -> bool:
        blocks = self.table.blocks
        return all(month in blocks and blocks[month].probability.any() for month in MONTHS)

    @property
    def whole_years(self) -> set[int]:
        """A part of a year has a block like any other, and only its count gives it away."""
        blocks = self.table.blocks.items()
        counts = {n: block.valid_count or 0 for (kind, n), block in blocks if kind == "year"}
        fitting = _WHOLE_YEARS[max(counts.values(), default=0) <= 1.01 * _WHOLE_YEARS]
        needed = 0.9 * fitting.min(initial=np.inf) if self.has_months else np.inf
        return {year for year, count in counts.items() if count >= needed}


def model_cell_notes(
    name: object, is_modelled: bool, size: float | None, key: str
) -> Iterator[str]:
    if is_modelled:
        yield (
            f"{name} is a weather model's climate, so only the terrain that cells of "
            f"{size or DEFAULT_MODEL_CELL:g} m show is taken out of it."
        ) + ("" if size else f" If its cells have another size, give {key}.")


def two_model_notes(masts: Sequence[Mast], domain: Domain) -> Iterator[str]:
    if domain.ground.flow_model == "rans" and any(mast.coarse_cell_size for mast in masts):
        yield (
            "A weather model's terrain is taken out of its climate by the linear model, and the "
            "real terrain is put in by rans. On large, steep hills the two differ by several "
            "percent, which passes for terrain. Check against a measured mast."
        )


def generalised_notes(name: object, metres_away: float) -> Iterator[str]:
    if metres_away > _NEAR:
        yield f"{name} is of a place {metres_away / 1000:,.0f} km away. Take a nearer climate."


def _idealized(table: ClimateTable, flow: Flow) -> tuple[Climates, float]:
    """The climate on fine bins, with room for what a sheltered mast holds back."""
    known = Climates.of_table(table)
    if not table.probability.any():
        return known, 0.0
    # The top bin takes all that lies above it, so an empty one keeps the table's own end.
    padded = np.pad(known.table, [(0, 0), (0, 0), (0, 1)])
    known = Climates(padded, np.append(known.edges, known.edges[-1] + 1), known.sums)
    halves = np.union1d(known.edges, (known.edges[:-1] + known.edges[1:]) / 2)
    if halves[0] > 0:
        halves = np.append(halves[0] / max(flow.speed_ratio.max(), 1.001), halves)
    beyond = np.arange(halves[-1] + 1, halves[-1] / flow.speed_ratio.min() + 1)[:200]
    upstream, residual = idealized(known, flow, fine_edges(np.append(halves, beyond)), _TOLERANCE)
    return upstream, float(residual[0])


class IdealMast(NamedTuple):
    place: tuple[float, float, float]
    upstream: dict[Period | None, Climates]
    """At the mast's height. None is the whole."""
    residual: float
    lift: dict[float, np.ndarray]
    """For each of the domain's heights, the speed over that at the mast's, on (1, sector)."""
    by_height: dict[float, Climates] | None = None
    """In place of ``lift``, for a generalised climate."""

    @classmethod
    def of(cls, mast: Mast, domain: Domain, flow: Flow, periods: Iterable[Period]) -> "IdealMast":
        """``flow`` is the fine one at the mast."""
        if mast.generalised:
            at = partial(
                mast.generalised.at, roughness=domain.reference_roughness, edges=ENERGY_EDGES
            )
            given = {height: Climates.of_table(at(height)) for height in domain.heights}
            return cls((mast.x, mast.y, mast.height), {None: given[mast.height]}, 0.0, {}, given)
        if size := mast.coarse_cell_size:
            flow = flow_as_modelled(domain, mast.x, mast.y, mast.height, size)
        whole, residual = _idealized(mast.table, flow)
        blocks = {period: _idealized(mast.table.blocks[period], flow)[0] for period in periods}
        speeds, z0 = means(whole.sums)[..., 0], domain.reference_roughness
        profile = None
        if mast.shear is None and (fluxes := domain.ground.heat_fluxes):
            upwind = domain.upwind(mast.x, mast.y, mast.table.sectors)
            # The speeds are over the flat reference ground, and the stress is the upwind ground's.
            gain = np.exp(settled_log_ratio(np.log(upwind.roughness), mast.height, z0))
            profile = Profile.of(speeds * gain, mast.height, upwind, fluxes)

        def lift(height: float) -> np.ndarray:
            if mast.shear is not None:
                return np.full_like(speeds, (height / mast.height) ** mast.shear)
            neutral = log_profile(height, z0) / log_profile(mast.height, z0)
            return neutral * (
                profile.gain(mast.height, height) if profile else np.ones_like(speeds)
            )

        lifts = {height: lift(height) for height in domain.heights}
        return cls((mast.x, mast.y, mast.height), {None: whole} | blocks, residual, lifts)

    def at(self, height: float, period: Period | None = None) -> Climates:
        if self.by_height:
            return self.by_height[height]
        return scaled(self.upstream[period], self.lift[height])


def masts_upstream(
    masts: Sequence[IdealMast], x: np.ndarray, y: np.ndarray, height: float
) -> Upstream:
    """The masts weigh by inverse squared distance, so each one's own place has its climate."""
    east, north, up = np.transpose([mast.place for mast in masts])
    squares = (x[:, None] - east) ** 2 + (y[:, None] - north) ** 2 + (height - up) ** 2
    every = np.broadcast_to(np.arange(len(masts)), squares.shape)
    blend = Blend(every, 1 / (squares + 1e-6), np.ones(len(masts), bool))

    def joined(period: Period | None) -> Climates:
        tables, edges, sums = zip(*(mast.at(height, period) for mast in masts), strict=True)
        return Climates(np.concatenate(tables), edges[0], np.concatenate(sums))

    def periods(kind: str) -> Periods | None:
        own = [period for period in masts[0].upstream if period and period[0] == kind]
        run = np.stack([joined(period).sums[..., 1] for period in [None, *own]], axis=1)
        return Periods(run, blend, lambda index: joined(own[index]).table) if own else None

    unknown = np.full(len(x), np.nan)
    traits = Traits(unknown, unknown, unknown, np.ones(len(x)), np.zeros(len(x)))
    residual = max(mast.residual for mast in masts)
    return Upstream(
        joined(None).trimmed(), residual, blend, traits, periods("year"), periods("month")
    )
