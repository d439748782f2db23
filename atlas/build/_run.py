"""The build: do whatever is missing, and nothing else."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._words import year_ranges
from atlas.build._changes import changed_keys
from atlas.build._dry_run import outstanding_work
from atlas.build._manifest import job_warnings
from atlas.build._plan import Plan, make_plan
from atlas.build._publish import product_summary
from atlas.build._release import ensure_release
from atlas.cluster._runner import DaskRunner, open_cluster
from atlas.cluster._worker_check import require_shared_storage
from atlas.job._file import load_job, make_job, record_job
from atlas.job._given_sources import job_file_among, listed_paths
from atlas.job._job import Job
from atlas.stages.tally._years import incomplete_years
from atlas.store._format import versioned
from atlas.store._lock import exclusive
from atlas.store._open import ATLAS_STORE
from atlas.store._output import Output, Release
from atlas.store._tally_file import DamagedTally

_logger = logging.getLogger(__name__)

_FROM_MANIFEST = ("title", "cells", "heights", "simulation_error_percent", "caveats", "terrain")


def _as_job(given: AnyPath | Sequence[AnyPath] | Mapping[str, Any], output: AnyPath | None) -> Job:
    if isinstance(given, Mapping):
        replaced = {"output": {**given.get("output", {}), "path": output}} if output else {}
        return make_job({**given, **replaced})
    paths = listed_paths(given)
    if file := job_file_among(paths):
        return load_job(file, output)
    if output is None:
        raise InputError(
            "No output is named. Give a job file (.toml), or add -o OUT after the sources."
        )
    return make_job({"source": {"path": paths}, "output": {"path": output}})


def with_cubes(job: Job, runner: DaskRunner, dry_run: bool) -> tuple[Job, dict[str, Any]]:
    """Ingest what has arrived for each source that names a cube, and read the cubes instead."""
    reports = {}
    for role, settings in (("source", job.source), ("reference", job.reference)):
        if settings and settings.cube:
            from atlas.build._ingest import ingest_for_build

            cube, reports[role] = ingest_for_build(settings, runner, dry_run=dry_run)
            job = job.model_copy(update={role: type(settings)(**dict(settings) | dict(cube))})
    return job, reports


def _check_reread(plan: Plan, reread: set[int]) -> None:
    used = {year.year for tallies in plan.tally_sets for year in tallies.choice().used}
    if reread - used:
        raise InputError(
            f"--reread names {year_ranges(reread - used)}, but the years that this job reads are "
            f"{year_ranges(used)}."
        )


def _invalidating_settings(plan: Plan) -> list[str]:
    """The settings whose change keeps the last release's tallies from serving this build."""
    latest = plan.output.latest()
    earlier = latest.manifest["tallies"] if latest else []
    return [
        key
        for before, tallies in zip(earlier, plan.tally_sets, strict=False)
        if not tallies.store.settings()
        for key in changed_keys(before["settings"], tallies.settings)
    ]


def _update(
    plan: Plan,
    runner: DaskRunner,
    reread: set[int],
    publish: bool,
    confirm_lock: Callable[[], None],
) -> tuple[Release, bool]:
    def attempt(years: set[int]) -> tuple[Release, bool]:
        for tallies in plan.tally_sets:
            tallies.update(runner, years)
        if plan.reference:
            plan.reference.check_covers(plan.tallies)
        return ensure_release(plan, publish, runner, confirm_lock)

    try:
        return attempt(reread)
    except DamagedTally:
        _logger.warning(
            "A stored tally is damaged. Each is now checked, and made again if need be."
        )
        for tallies in plan.tally_sets:
            tallies.reopen()
        return attempt(set())


def _work_done(plan: Plan, previous: Release | None) -> dict[str, Any]:
    reports = [tallies.report for tallies in plan.tally_sets]
    was_short = incomplete_years(previous.manifest["years"]["left_out"] if previous else {})
    samples, seconds = sum(r.samples for r in reports), sum(r.seconds for r in reports)
    return {
        "years_tallied": {
            str(year): "newly complete" if year in was_short else reason
            for year, reason in reports[0].tallied.items()
        },
        "years_checked": sorted(reports[0].checked),
        "reference_years_tallied": {
            str(y): why for r in reports[1:] for y, why in r.tallied.items()
        },
        "tiles_tallied": sum(report.tiles for report in reports),
        "samples": samples,
        "tally_seconds": seconds,
        "samples_per_second": samples / seconds if samples else None,
    }


def _run(
    plan: Plan, given: Job, runner: DaskRunner, reread: set[int], publish: bool
) -> dict[str, Any]:
    output = plan.output
    readers = [
        tallies.source.reader(year.start, year.stop)
        for tallies in plan.tally_sets
        for year in tallies.choice().used[-1:]
    ]
    with exclusive(output.location) as confirm_lock:
        output.create()
        output.job_file.write_json(versioned({"job": record_job(given, output.location)}))
        previous = output.latest()
        with require_shared_storage(runner, output, readers):
            release, is_new = _update(plan, runner, reread, publish, confirm_lock)
        confirm_lock()
        output.tidy()
        pruned = output.prune(keep) if (keep := given.output.keep_releases) else []
    manifest = release.manifest
    return {
        "release": release.id,
        "new_release": is_new,
        "atlas": str(release.location / ATLAS_STORE),
        "products": product_summary(release),
        **{key: manifest[key] for key in _FROM_MANIFEST},
        "partial_years": manifest["years"]["partial"],
        "changes": manifest["changes"] if is_new else None,
        "warnings": [*manifest["warnings"], *(manifest["terrain"] or {}).get("warnings", [])],
        "pruned": pruned,
        **_work_done(plan, previous),
    }


def build_atlas(
    job: AnyPath | Sequence[AnyPath] | Mapping[str, Any],
    output: AnyPath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    publish: bool = True,
    allow_partial_years: bool = False,
    reread: Iterable[int] = (),
    dry_run: bool = False,
) -> dict[str, Any]:
    """Build an atlas, resume one, or bring one up to date, and give a JSON-ready report.

    ``job`` is a ``.toml`` job file, a mapping with the same tables, or one or more sources.
    ``output`` is needed with sources, and replaces a job's own. ``workers`` starts that many local
    processes, and ``scheduler`` is a Dask address or scheduler file; by default the work runs on
    this process's threads. ``reread`` names years to read again although they look unchanged.
    ``dry_run`` only reports what would be done.

    Raises ``InputError`` for bad input, and ``AtlasError`` for any other failure. Either way the
    previous release stays current.
    """
    started, given, years = time.perf_counter(), _as_job(job, output), set(reread)
    if allow_partial_years:
        climate = given.climate.model_copy(update={"allow_partial_years": True})
        given = given.model_copy(update={"climate": climate})
    folder = Output(given.output.path)
    folder.check_usable()
    with open_cluster(workers, scheduler, given.cluster) as runner:
        effective, ingested = with_cubes(given, runner, dry_run)
        plan = make_plan(effective, folder)
        _check_reread(plan, years)
        if invalidating := _invalidating_settings(plan):
            _logger.warning(
                "The stored tallies do not serve this job, so every year is read again. "
                "What changed: %s.",
                ", ".join(invalidating),
            )
        if advice := plan.advice:
            _logger.warning("%s", advice)
        if dry_run:
            report = outstanding_work(plan, publish, ingested, years)
        else:
            report = _run(plan, given, runner, years, publish)
    choice = plan.tallies.choice()
    ingest_warnings = [line for done in ingested.values() for line in done["warnings"]]
    return {
        "output": str(folder.location),
        "dry_run": dry_run,
        "source": plan.tallies.source.describe(),
        "reference": plan.reference and plan.reference.describe(),
        "ingested": ingested,
        "years_used": [year.year for year in choice.used],
        "years_left_out": {str(year): reason for year, reason in choice.left_out.items()},
        "invalidated_by": invalidating,
        **report,
        "warnings": [*ingest_warnings, *job_warnings(plan), *report.get("warnings", [])],
        "seconds": time.perf_counter() - started,
    }
