"""Everything that can be known and checked before any long work. Planning writes nothing."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from atlas._inputs import Inputs
from atlas._version import __version__
from atlas.job._job import Job
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.statistics._plan import StatisticsPlan, plan_statistics
from atlas.stages.tally._plan import TallyPlan, plan_tally
from atlas.stages.tally._reference import Reference, plan_reference
from atlas.store._format import digest_of
from atlas.store._output import Output

if TYPE_CHECKING:  # Only a job that has these stages pays for loading them.
    from atlas.stages.stations._plan import StationsPlan
    from atlas.stages.terrain._plan import TerrainPlan


@dataclass(frozen=True)
class Plan:
    job: Job
    output: Output
    tallies: TallyPlan
    reference: Reference | None
    statistics: StatisticsPlan
    terrain: "TerrainPlan | None"
    stations: "StationsPlan | None"
    products: object
    """JSON that changes when the products would."""
    inputs: Inputs

    @property
    def tally_plans(self) -> list[TallyPlan]:
        return self.statistics.tally_plans

    @property
    def settings_digest(self) -> str:
        """Changes with everything but the wind that decides a release. Paths play no part."""
        optional = [stage and stage.fingerprint for stage in (self.terrain, self.stations)]
        stages = [*self.statistics.fingerprint, *optional, self.products]
        return digest_of([__version__, *stages, list(self.inputs.digests.values())])

    def identity(self, error_percent: float | None) -> str:
        """Equal for two builds exactly when they would give the same release."""
        wind = [tallies.fingerprint for tallies in self.tally_plans]
        return digest_of([self.settings_digest, wind, error_percent])


def make_plan(job: Job, output: Output) -> Plan:
    with Inputs().watched() as inputs:
        return _plan_stages(job, output, inputs)


def _plan_stages(job: Job, output: Output, inputs: Inputs) -> Plan:
    energy = EnergyModel.of(job.energy)
    tallies = plan_tally(
        job.source,
        job.region,
        job.period,
        job.climate,
        output,
        with_air=job.air.from_source,
        tile_size=job.cluster.tile_size,
    )
    job.publish.levels(tallies.heights)
    reference = plan_reference(job.reference, tallies, output) if job.reference else None
    statistics = plan_statistics(job.variability, job.air, energy, tallies, reference)
    terrain = stations = None
    if job.terrain:
        from atlas.stages.terrain._plan import AtlasFacts, plan_terrain

        atlas = AtlasFacts(
            tallies.mesh,
            tallies.heights,
            job.climate.sectors,
            tallies.orography,
            statistics.density,
            energy,
        )
        terrain = plan_terrain(job.terrain, atlas)
    if job.stations:
        from atlas.stages.stations._plan import plan_stations

        stations = plan_stations(job.stations, job.period, job.climate, tallies.source)
    products = job.publish.check(tallies.mesh)
    return Plan(job, output, tallies, reference, statistics, terrain, stations, products, inputs)
