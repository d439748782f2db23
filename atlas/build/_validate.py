"""Measure a job's simulation error without building."""

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.build._ingest import with_cubes
from atlas.cluster._runner import open_cluster
from atlas.cluster._worker_check import require_seen
from atlas.job._file import load_job
from atlas.sources._open import open_source
from atlas.stages.stations._plan import plan_stations
from atlas.stages.stations._run import run_stations
from atlas.stages.tally._region import centre_longitude
from atlas.store._manifest import Validation
from atlas.store._output import Output


def validate_job(
    job: AnyPath, *, workers: int | None = None, scheduler: str | None = None
) -> Validation:
    """Compare a job's source with the annual means observed at its ``[stations]``.

    Each station-year's error is ``(simulated - observed) / the station's observed long-term mean``
    in %. The report has their mean, ``bias_percent``, and their population standard deviation,
    ``simulation_error_percent``; the same by station; and what was left out, with the reason.
    ``workers`` and ``scheduler`` are as in ``build_atlas``. No release is made.
    """
    settings = load_job(job)
    if (stations := settings.stations) is None:
        raise InputError(
            f"{job} names no stations. Add:\n[stations]\n"
            'path = "stations.csv"\nannual_means = "annual_means.csv"'
        )
    output = Output(settings.output.path)
    cache = output.station_cache if output.is_ours() else None
    with open_cluster(workers, scheduler, settings.cluster) as runner:
        settings, _ = with_cubes(settings, runner, dry_run=True)
        source = open_source(settings.source, centre_longitude=centre_longitude(settings.region))
        plan = plan_stations(stations, settings.period, settings.climate, source)
        last = max(plan.years.values())
        with require_seen(runner, [source.reader(last.start, last.stop).probe]):
            return run_stations(plan, cache, runner)
