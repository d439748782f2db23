"""Everything that can be known and checked before any long work. Planning writes nothing."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from atlas._errors import InputError
from atlas._inputs import Inputs
from atlas._tasks import Runner
from atlas._version import __version__
from atlas.build._ingest import with_cubes
from atlas.job._file import record_job
from atlas.job._job import Job
from atlas.sources.containers._files import SourceGone
from atlas.stages.ingest._report import IngestReport
from atlas.stages.statistics._energy import EnergyModel, fixed_density
from atlas.stages.statistics._plan import StatisticsPlan, plan_statistics
from atlas.stages.tally._kept import KeptTallies, kept_tallies
from atlas.stages.tally._plan import TallyPlan, plan_tally
from atlas.stages.tally._reference import Reference, plan_reference
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._output import Output

if TYPE_CHECKING:  # Only a job that has these stages pays for loading them.
    from atlas.stages.potential._plan import PotentialPlan
    from atlas.stages.stations._library import Library
    from atlas.stages.stations._plan import StationsPlan
    from atlas.stages.terrain._plan import TerrainPlan


@dataclass(frozen=True)
class Plan:
    job: Job
    output: Output
    energy: EnergyModel | None
    statistics: StatisticsPlan | None
    """None for a job of masts alone."""
    terrain: "TerrainPlan | None"
    stations: "StationsPlan | None"
    library: "Library | None"
    potential: "PotentialPlan | None"
    products: object
    """JSON that changes when the products would."""
    inputs: Inputs

    @property
    def tally_plans(self) -> list[TallyPlan]:
        """The source's, then any reference's."""
        return self.statistics.tally_plans if self.statistics else []

    @property
    def tallies(self) -> TallyPlan | None:
        return self.statistics.tallies if self.statistics else None

    @property
    def reference(self) -> Reference | None:
        return self.statistics.reference if self.statistics else None

    @property
    def settings_digest(self) -> str:
        """Changes with everything but the wind that decides a release. Paths play no part."""
        job, planned = self.job, (self.statistics, self.terrain, self.stations, self.potential)
        stages = [stage and stage.fingerprint for stage in planned]
        tables = [t.model_dump() for t in (job.climate, job.variability, job.uncertainty, job.air)]
        energy = self.energy and [one.describe() for one in self.energy.each]
        others = [energy, self.library and [*self.library.climates.values()], self.products]
        return digest_of([__version__, *stages, tables, *others, [*self.inputs.digests.values()]])

    def identity(self, error_percent: float | None) -> str:
        """Equal for two builds exactly when they would give the same release."""
        wind = [tallies.fingerprint for tallies in self.tally_plans]
        return digest_of([self.settings_digest, wind, error_percent])


def make_plan(
    job: Job, output: Output, runner: Runner, dry_run: bool, reread: Collection[int] = ()
) -> tuple[Plan, dict[str, IngestReport]]:
    """Also brings the job's cubes up to date, unless it is a dry run, and gives their reports."""
    try:
        effective, ingested = with_cubes(job, runner, dry_run, reread)
        return _plan(effective, output, None), ingested
    except SourceGone:
        cube = job.source and job.source.cube and Location.of(job.source.cube).exists()
        record = record_job(job, output.location)
        if reread or cube or not (kept := kept_tallies(output, record, job.period, job.climate)):
            raise
        return _plan(job, output, kept), {}


def _plan(job: Job, output: Output, kept: KeptTallies | None) -> Plan:
    with Inputs().watched() as inputs:
        energy = EnergyModel.of(job.energy)
        statistics = _plan_atlas(job, output, energy, kept)
        tallies = statistics.tallies if statistics else None
        terrain, stations, library = _plan_terrain(job, tallies, energy), None, None
        if job.stations:
            from atlas.stages.stations._library import read_library
            from atlas.stages.stations._plan import plan_stations

            library = read_library(job.stations)
            if tallies and job.stations.path and not kept:
                stations = plan_stations(job.stations, job.period, job.climate, tallies.source)
        products = job.publish.check(tallies.mesh if tallies else None)
        potential = _plan_potential(job, tallies, terrain, energy)
    stages = statistics, terrain, stations, library, potential
    return Plan(job, output, energy, *stages, products, inputs)


def _plan_potential(
    job: Job, tallies: TallyPlan | None, terrain: "TerrainPlan | None", energy: EnergyModel | None
) -> "PotentialPlan | None":
    if not job.potential:
        return None
    from atlas.stages.potential._plan import plan_potential

    return plan_potential(job.potential, job.terrain, tallies, terrain, energy)


def _plan_atlas(
    job: Job, output: Output, energy: EnergyModel | None, kept: KeptTallies | None
) -> StatisticsPlan | None:
    if not job.source:
        return None
    hubs = energy.hub_heights if energy else []
    tallies = kept or plan_tally(
        job.source,
        job.region,
        job.period,
        job.climate,
        output,
        with_air=job.air.from_source,
        tile_size=job.cluster.tile_size,
        hubs=hubs,
    )
    if lacking := set(hubs) - set(tallies.heights):
        raise InputError(
            f"[energy] hub_height: {min(lacking):g} m is no height of the stored tallies, and the "
            "source's hours are gone. Put them back, or choose one of the atlas's heights."
        )
    job.publish.levels(tallies.heights)
    reference = plan_reference(job.reference, tallies, output) if job.reference else None
    return plan_statistics(fixed_density(job.air), energy, tallies, reference)


def _plan_terrain(
    job: Job, tallies: TallyPlan | None, energy: EnergyModel | None
) -> "TerrainPlan | None":
    if not job.terrain:
        return None
    from atlas.stages.terrain._plan import AtlasFacts, Common, plan_terrain

    atlas = None
    if tallies:
        own = tallies.heights, tallies.spec.source_heights, tallies.spec.sectors
        atlas = AtlasFacts(tallies.mesh, *own, tallies.orography)
    variability = job.variability.interannual_percent
    common = Common(fixed_density(job.air), energy, job.climate.cut_out_speed, variability)
    return plan_terrain(job.terrain, atlas, common)
