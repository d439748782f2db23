"""Everything that can be known and checked before any long work. Planning writes nothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile, regular_tiles
from atlas._redact import redact
from atlas.job._given_sources import require_outside
from atlas.job._job import Job
from atlas.sources._model import Source
from atlas.sources._open import open_source
from atlas.sources._settings import SourceSettings
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.tally._chunking import chunking
from atlas.stages.tally._plan import TallySet
from atlas.stages.tally._reference import Reference, plan_reference
from atlas.stages.tally._region import centre_longitude, select_region
from atlas.stages.tally._task import TallySpec
from atlas.stages.tally._tiling import result_shapes
from atlas.store._output import Output
from atlas.wind.climate._profile import Level, level_for


@dataclass(frozen=True)
class Plan:
    job: Job
    output: Output
    mesh: Mesh
    """The atlas's own: the source's, cut to the region."""
    tallies: TallySet
    result_tiles: list[Tile]
    chunk_shape: tuple[int, int]
    energy: EnergyModel | None
    reference: Reference | None
    terrain: Any
    stations: dict[str, Any] | None
    products: Any
    """JSON that changes when the products would."""
    advice: str | None
    """How the source could be stored to be read faster."""

    @property
    def tally_sets(self) -> list[TallySet]:
        return [self.tallies, *([self.reference.tallies] if self.reference else [])]


def _name(settings: SourceSettings) -> str:
    others = len(settings.path) - 1
    return redact(settings.path[0]) + (f" (and {others} more)" if others else "")


def _levels(job: Job, source: Source) -> tuple[Level, ...]:
    levels = []
    for height in sorted({*source.heights, *job.climate.hub_heights}):
        try:
            levels.append(level_for(height, source.heights))
        except ValueError as error:
            raise InputError(
                f"[climate] hub_heights: {height:g} m cannot be made from {_name(job.source)}, "
                f"because {error}. Remove that height, or give a source with more levels."
            ) from None
    return tuple(levels)


def orography(tallies: TallySet) -> np.ndarray | None:
    """The model's ground height on the atlas's mesh, if the source holds it."""
    whole = tallies.source.orography()
    return None if whole is None else whole[tallies.region.window.slices]


def _terrain_plan(job: Job, tallies: TallySet, mesh: Mesh) -> Any:
    from atlas.stages.terrain._stage import plan_terrain

    heights = tuple(level.height for level in tallies.spec.levels)
    return plan_terrain(job, mesh, heights, orography(tallies))


def _station_check(job: Job, source: Source) -> dict[str, Any]:
    from atlas.stages.stations._run import check_stations

    return check_stations(job, source)


def make_plan(job: Job, output: Output) -> Plan:
    energy = EnergyModel.of(job.energy)
    source = open_source(job.source, centre_longitude=centre_longitude(job.region))
    require_outside((part.file for part in source.parts), output.location, "output")
    if job.air.from_source and not source.has_air:
        raise InputError(
            f"[air] from_source is set, but {_name(job.source)} has no near-surface temperature "
            "and pressure. Give [air] density, or temperature_c and elevation."
        )
    climate, region = job.climate, select_region(source.mesh, job.region)
    spec = TallySpec(
        _levels(job, source), climate.sectors, climate.cut_out_speed, job.air.from_source
    )
    job.publish.levels([level.height for level in spec.levels])
    tallies = TallySet(
        _name(job.source),
        source,
        spec,
        region,
        job.period,
        climate,
        job.cluster.tile_size,
        output.tallies,
    )
    tallies.choice()
    mesh = source.mesh.crop(region.window)
    reference = None
    if settings := job.reference:
        middle = float(mesh.lon[mesh.shape[0] // 2, mesh.shape[1] // 2])
        coarse = open_source(settings, centre_longitude=middle)
        require_outside((part.file for part in coarse.parts), output.location, "output")
        reference = plan_reference(job, settings, coarse, _name(settings), tallies, output.tallies)
    task_shape, chunk_shape = result_shapes(tallies.grid.shape, mesh.shape)
    return Plan(
        job,
        output,
        mesh,
        tallies,
        [
            tile
            for tile in regular_tiles(mesh.shape, task_shape)
            if region.inside[tile.slices].any()
        ],
        chunk_shape,
        energy,
        reference,
        _terrain_plan(job, tallies, mesh) if job.terrain else None,
        _station_check(job, source) if job.stations else None,
        job.publish.check(mesh),
        chunking(source)["advice"],
    )
