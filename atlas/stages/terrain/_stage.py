"""The terrain stage of a build: from a finished atlas.zarr to each area's fine grid."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas._tasks import Runner
from atlas.job._job import Job
from atlas.stages.statistics._energy import EnergyModel, fixed_density
from atlas.stages.terrain._plan import Area, AtlasMesh, FileDigests, plan_area
from atlas.stages.terrain._run import AreaBuild
from atlas.stages.terrain.ground._open import open_ground
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE

_RECEIPTS = "receipts-"
_NOT_OF_THE_GROUND = {"name", "bounds", "lat", "lon", "size", "heights", "cell_size", "mast"}


@dataclass(frozen=True)
class TerrainPlan:
    areas: list[Area]
    atlas: AtlasMesh
    density: float | None
    """None to take it from the atlas."""
    energy: EnergyModel | None

    @property
    def identity(self) -> list[dict[str, Any]]:
        """JSON that changes when a setting or an input file's content does."""
        return [area.identity for area in self.areas]

    @property
    def tasks(self) -> int:
        return sum(len(area.tiles) for area in self.areas)


@contextlib.contextmanager
def _naming(area: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"[terrain] area {area!r}: {error}") from error


def plan_terrain(
    job: Job, mesh: Mesh, heights: tuple[float, ...], orography: np.ndarray | None
) -> TerrainPlan:
    """Check the job's areas against their files, and against the atlas's mesh and heights."""
    assert job.terrain
    atlas, digests = AtlasMesh(mesh, heights, job.climate.sectors, orography), FileDigests()
    areas, grounds = [], {}
    for settings in job.terrain.resolved_areas():
        with _naming(settings.name):
            key = settings.model_dump_json(exclude=_NOT_OF_THE_GROUND)
            if key not in grounds:
                grounds[key] = open_ground(settings)
            areas.append(plan_area(settings, grounds[key], atlas, digests))
    density = None if job.air.from_source else fixed_density(job.air)
    return TerrainPlan(areas, atlas, density, EnergyModel.of(job.energy))


def build_terrain(
    plan: TerrainPlan, release: Location, cache: Location, runner: Runner
) -> dict[str, Any]:
    """Write ``release/terrain/<area>.zarr``, and give a summary.

    ``cache`` keeps the flow for later releases, and loses that of areas which are no more.
    """
    attrs = (release / ATLAS_STORE / "zarr.json").read_json()["attributes"]
    shared = [release.url, attrs, plan.density, plan.energy and plan.energy.describe()]
    summaries, in_use = [], set()
    for area in plan.areas:
        folders = cache / area.flow_key, cache / (_RECEIPTS + digest_of([shared, area.identity]))
        in_use |= {folder.name for folder in folders}
        build = AreaBuild(area, plan.atlas, attrs, plan.density, plan.energy, release, *folders)
        with _naming(area.name):
            summaries.append(build.run(runner))
    for name in set(cache.names()) - in_use:
        (cache / name).remove()
    warnings = [f"Area {s['name']}: {text}" for s in summaries for text in s.pop("warnings")]
    return {"areas": summaries, "warnings": warnings}
