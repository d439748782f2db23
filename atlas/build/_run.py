"""The build: do whatever is missing, and nothing else."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator

from atlas._errors import InputError, warn
from atlas._paths import AnyPath
from atlas._tasks import Runner
from atlas._words import year_ranges
from atlas.build._changes import changed_keys
from atlas.build._plan import Plan, make_plan
from atlas.build._publish import product_summary
from atlas.build._release import ensure_release
from atlas.build._reports import BuildReport, Built, Outstanding
from atlas.build._warnings import job_warnings
from atlas.cluster._runner import open_cluster
from atlas.cluster._worker_check import require_shared_folder
from atlas.job._file import record_job
from atlas.job._given import Sources, given_job
from atlas.job._job import Job
from atlas.sources.containers._open import forget_files
from atlas.stages.stations._cache import year_file
from atlas.stages.tally._chunking import chunking
from atlas.stages.tally._kept import KeptTallies
from atlas.stages.tally._plan import TALLY_METHOD
from atlas.stages.tally._run import TallyReport, reopen_years, run_tally
from atlas.stages.tally._years import YearChoice, incomplete_years
from atlas.store._format import versioned
from atlas.store._lock import exclusive
from atlas.store._manifest import Years
from atlas.store._open import ATLAS_STORE
from atlas.store._output import Output, Release
from atlas.store._tally_file import DamagedTally

_logger = logging.getLogger(__name__)


def _check_reread(plan: Plan, reread: set[int]) -> None:
    used = {year for tallies in plan.tally_plans for year in tallies.choice().numbers}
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
        for before, tallies in zip(earlier, plan.tally_plans, strict=False)
        if not tallies.store.tiling()
        for key in changed_keys(before["settings"], tallies.settings)
    ]


def _notices(plan: Plan, invalidating: list[str]) -> Iterator[str]:
    """Why the build will take long, said before it does."""
    if "method" in invalidating:
        yield (
            "The stored tallies are an earlier version's, and lack the months by sector and speed "
            "that monthly energy and the terrain need. So every year is read again, once."
        )
    if settings := [key for key in invalidating if key != "method"]:
        yield (
            "The stored tallies do not serve this job, so every year is read again. "
            f"What changed: {', '.join(settings)}."
        )
    has_hours = plan.tallies and not isinstance(plan.tallies, KeptTallies)
    if has_hours and (advice := chunking(plan.tally_plans[0].source)["advice"]):
        yield advice


def _update(
    plan: Plan, runner: Runner, reread: set[int], publish: bool, confirm_lock: Callable[[], None]
) -> tuple[Release, bool, list[TallyReport]]:
    reports = [TallyReport() for _ in plan.tally_plans]

    def attempt(years: set[int]) -> tuple[Release, bool]:
        for tallies, report in zip(plan.tally_plans, reports, strict=True):
            run_tally(tallies, runner, report, years)
        if plan.reference and plan.tallies:
            plan.reference.check_covers(plan.tallies)
        return ensure_release(plan, publish, runner, confirm_lock)

    try:
        return *attempt(reread), reports
    except DamagedTally:
        if isinstance(plan.tallies, KeptTallies):
            raise
        _logger.warning(
            "A stored tally is damaged. Each is now checked, and made again if need be."
        )
        for tallies in plan.tally_plans:
            reopen_years(tallies)
        return *attempt(set()), reports


def _work_done(reports: list[TallyReport], previous: Release | None) -> Built:
    before = previous.manifest["years"] if previous else Years(used=[], left_out={}, partial=[])
    reasons = dict.fromkeys(incomplete_years(before["left_out"]), "newly complete")
    if previous and any(
        t["settings"]["method"] < TALLY_METHOD for t in previous.manifest["tallies"]
    ):
        reasons |= dict.fromkeys(before["used"], "read again for its months")
    own = reports[0] if reports else TallyReport()
    samples, seconds = sum(r.samples for r in reports), sum(r.seconds for r in reports)
    return {
        "years_tallied": {
            str(year): reasons.get(year, reason) for year, reason in own.tallied.items()
        },
        "years_checked": sorted(own.checked),
        "reference_years_tallied": {
            str(y): why for r in reports[1:] for y, why in r.tallied.items()
        },
        "tiles_tallied": sum(report.tiles for report in reports),
        "samples": samples,
        "tally_seconds": seconds,
        "samples_per_second": samples / seconds if samples else None,
    }


def _run(plan: Plan, given: Job, runner: Runner, reread: set[int], publish: bool) -> Built:
    output = plan.output
    probes = [probe for tallies in plan.tally_plans for probe in tallies.probes()]
    probes += [forget_files] * bool(reread)
    with exclusive(output.location) as confirm_lock, plan.inputs.watched():
        output.create()
        output.job_file.write_json(versioned({"job": record_job(given, output.location)}))
        previous = output.latest()
        for year in reread:
            year_file(output.station_cache, year).remove()
        with require_shared_folder(runner, output.work, probes):
            release, is_new, reports = _update(plan, runner, reread, publish, confirm_lock)
        confirm_lock()
        output.tidy()
        pruned = output.prune(keep) if (keep := given.output.keep_releases) else []
    manifest = release.manifest
    return {
        "release": release.id,
        "new_release": is_new,
        "atlas": str(release.location / ATLAS_STORE) if release.has_atlas else None,
        "products": product_summary(release),
        "title": manifest["title"],
        "cells": manifest["cells"],
        "heights": manifest["heights"],
        "simulation_error_percent": manifest["simulation_error_percent"],
        "uncertainty_percent": release.budget._asdict(),
        "caveats": manifest["caveats"],
        "terrain": manifest["terrain"],
        "potential": manifest.get("potential"),
        "partial_years": manifest["years"]["partial"],
        "changes": manifest["changes"] if is_new else None,
        "warnings": release.warnings,
        "pruned": pruned,
        **_work_done(reports, previous),
    }


def build_atlas(
    job: Sources,
    output: AnyPath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    publish: bool = True,
    allow_partial_years: bool = False,
    reread: Iterable[int] = (),
    dry_run: bool = False,
) -> BuildReport:
    """Build an atlas, resume one, or bring one up to date, and give a JSON-ready report.

    ``job`` is a ``.toml`` job file, a mapping with the same tables, or one or more sources.
    ``output`` is needed with sources, and replaces a job's own. ``workers`` starts that many local
    processes, and ``scheduler`` is a Dask address or scheduler file; by default the work runs on
    this process's threads. ``reread`` names years to read again although they look unchanged.
    ``dry_run`` only reports what would be done.

    Raises ``InputError`` for bad input, and ``AtlasError`` for any other failure. Either way the
    previous release stays current.
    """
    started, given, years = time.perf_counter(), given_job(job, output), set(reread)
    if allow_partial_years:
        climate = given.climate.model_copy(update={"allow_partial_years": True})
        given = given.model_copy(update={"climate": climate})
    folder = Output(given.output.path)
    folder.check_usable()
    if years:
        forget_files()
    with open_cluster(workers, scheduler, given.cluster) as runner:
        plan, ingested = make_plan(given, folder, runner, dry_run, years)
        _check_reread(plan, years)
        invalidating = _invalidating_settings(plan)
        warn([*_notices(plan, invalidating)])
        due: Outstanding = {}
        if dry_run:
            # At the top, this loads numba at a stack depth that costs Python 3.11 a further 0.1 s.
            from atlas.build._dry_run import outstanding_work

            due = outstanding_work(plan, publish, ingested, years)
        built: Built = {} if dry_run else _run(plan, given, runner, years, publish)
    choice = plan.tallies.choice() if plan.tallies else YearChoice([], {})
    ingest_warnings = [line for done in ingested.values() for line in done["warnings"]]
    return {
        "output": str(folder.location),
        "dry_run": dry_run,
        "source": plan.tallies.description if plan.tallies else None,
        "reference": plan.reference.describe() if plan.reference else None,
        "ingested": ingested,
        "years_used": choice.numbers,
        "years_left_out": choice.reasons,
        "invalidated_by": invalidating,
        **due,
        **built,
        "warnings": [*ingest_warnings, *job_warnings(plan), *built.get("warnings", [])],
        "seconds": time.perf_counter() - started,
    }
