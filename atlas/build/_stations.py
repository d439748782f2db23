"""Compare a job's source with its stations: in a build, or by itself."""

import tempfile
from collections.abc import Sequence
from typing import TYPE_CHECKING

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._tasks import Runner
from atlas.build._ingest import with_cubes
from atlas.cluster._runner import open_cluster
from atlas.cluster._worker_check import require_seen
from atlas.job._file import load_job
from atlas.sources._open import open_source
from atlas.stages.stations._plan import StationsPlan, plan_stations
from atlas.stages.stations._run import run_stations
from atlas.stages.tally._region import centre_longitude
from atlas.store._location import Location
from atlas.store._manifest import Validation
from atlas.store._output import Output

if TYPE_CHECKING:
    from atlas.stages.terrain.ground._maps import Ground


def compare(
    plan: StationsPlan, grounds: "Sequence[Ground]", cache: Location, runner: Runner
) -> Validation:
    """A station that one of the grounds covers is compared after the terrain step."""
    if grounds:
        from atlas.stages.terrain._stations import StationTerrain

        source = plan.source
        terrain = StationTerrain(
            grounds, source.mesh, source.orography(), plan.sectors, cache / "terrain", runner
        )
        on_terrain = [one._replace(gains=terrain.gains(one.station)) for one in plan.comparisons]
        plan = plan._replace(comparisons=on_terrain, warnings=plan.warnings + terrain.warnings)
    return run_stations(plan, cache, runner)


def validate_job(
    job: AnyPath, *, workers: int | None = None, scheduler: str | None = None
) -> Validation:
    """Compare a job's source with the annual means observed at its ``[stations]``.

    Each station-year's error is ``(simulated - observed) / the station's observed long-term mean``
    in %. The report has their mean, ``bias_percent``, and their population standard deviation,
    ``simulation_error_percent``; the same by station; and what was left out, with the reason.
    With ``calibrate``, those two are of each station predicted from the others, and
    ``uncalibrated`` has them without. ``workers`` and ``scheduler`` are as in ``build_atlas``.
    No release is made.
    """
    settings = load_job(job)
    if not ((stations := settings.stations) and stations.path):
        raise InputError(
            f"{job} names no stations. Add:\n[stations]\n"
            'path = "stations.csv"\nannual_means = "annual_means.csv"'
        )
    output, grounds = Output(settings.output.path), []
    if settings.terrain:
        from atlas.stages.terrain._plan import open_grounds

        grounds = [ground for _, ground in open_grounds(settings.terrain)]
    with (
        open_cluster(workers, scheduler, settings.cluster) as runner,
        tempfile.TemporaryDirectory() as scratch,
    ):
        settings, _ = with_cubes(settings, runner, dry_run=True)
        assert settings.source
        source = open_source(settings.source, centre_longitude=centre_longitude(settings.region))
        plan = plan_stations(stations, settings.period, settings.climate, source)
        last = max(plan.years.values())
        cache = output.station_cache if output.is_ours() else Location.of(scratch)
        with require_seen(runner, [source.reader(last.start, last.stop).probe]):
            return compare(plan, grounds, cache, runner)
