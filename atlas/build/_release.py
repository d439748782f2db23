"""From up-to-date tallies to a release."""

import logging
from collections.abc import Callable

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas.build._changes import release_changes
from atlas.build._manifest import make_manifest, simulation_error, store_attrs
from atlas.build._plan import Plan
from atlas.build._publish import publish
from atlas.stages.statistics._plan import StatisticsPlan
from atlas.stages.statistics._run import describe_store, run_statistics
from atlas.stages.tally._kept import KeptTallies
from atlas.store._checksums import checksums, finished_files
from atlas.store._location import Location
from atlas.store._manifest import HeightSummary, Validation
from atlas.store._open import ATLAS_STORE
from atlas.store._output import Output, Release
from atlas.wind.energy._budget import Budget

_logger = logging.getLogger(__name__)


def standing_release(output: Output, identity: str) -> Release | None:
    """The release that a build with this identity would only repeat."""
    known = output.release_ids()
    # After a rollback, both the release in use and the one held back stand.
    for release_id in dict.fromkeys([output.latest_id(), *known[-1:]]):
        if release_id in known and release_id.endswith(identity[:8]):
            release = output.release(release_id)
            if release.manifest["identity"] == identity:
                return release
    return None


def _reuse(output: Output, release: Release) -> None:
    current = output.latest_id()
    if current == release.id:
        return
    if output.held_back_id() != release.id:
        # A build may have been killed between making the release and pointing at it.
        output.make_current(release.id)
    else:
        _logger.warning(
            "Release %s is still what this job gives, and it was rolled back, so 'latest' stays at "
            "%s. To undo that: windatlas rollback %s --to %s",
            *(release.id, current, output.location, release.id),
        )


def _validation(plan: Plan, runner: Runner) -> Validation | None:
    if plan.stations:
        from atlas.build._stations import compare

        grounds = plan.terrain.grounds if plan.terrain else []
        return compare(plan.stations, grounds, plan.output.station_cache, runner)
    return plan.tallies.validation if isinstance(plan.tallies, KeptTallies) else None


def _write_atlas(
    plan: StatisticsPlan,
    budget: Budget,
    validation: Validation | None,
    store: Location,
    receipts: Location,
    runner: Runner,
) -> list[HeightSummary]:
    calibration = None
    if validation and "uncalibrated" in validation:
        from atlas.stages.stations._report import calibration_of

        calibration = calibration_of(validation)[0]
    heights = run_statistics(plan, budget, calibration, store, receipts, runner)
    if not any("mean_speed" in summary for summary in heights):
        raise InputError(
            f"{plan.tallies.name} has no complete year for any cell of the region. Check [region], "
            "or pass --allow-partial-years to use what there is."
        )
    return heights


def _assemble(plan: Plan, identity: str, validation: Validation | None, runner: Runner) -> Release:
    output, atlas, heights = plan.output, plan.statistics, []
    release_id, folder = output.stage(identity)
    store, receipts = folder / ATLAS_STORE, output.work / f"{release_id}-receipts"
    budget = plan.job.uncertainty.budget(simulation_error(plan, validation))
    if atlas:
        heights = _write_atlas(atlas, budget, validation, store, receipts, runner)
    manifest = make_manifest(plan, release_id, heights, validation, budget)
    attrs = store_attrs(plan, manifest)
    if atlas:
        describe_store(atlas, store, attrs, "calibrated" in manifest["caveats"])
    if previous := output.latest():
        manifest["changes"] = release_changes(previous.manifest, manifest)
    if plan.terrain:
        from atlas.stages.terrain._run import run_terrain, terrain_caveats

        shared = attrs, budget, atlas.years if atlas else []
        terrain = run_terrain(plan.terrain, *shared, folder, output.flow_cache, runner)
        manifest["terrain"] = terrain
        manifest["caveats"] |= terrain_caveats(terrain)
    if plan.potential:
        from atlas.stages.potential._run import run_potential

        work = output.work / f"{release_id}-potential"
        manifest["potential"] = run_potential(plan.potential, attrs, budget, folder, work, runner)
    manifest["climates"] = plan.library.store_in(folder) if plan.library else []
    release = Release(folder, manifest)
    manifest["files"] = checksums(folder, finished_files(folder, release.files()), runner)
    return release


def ensure_release(
    plan: Plan, with_products: bool, runner: Runner, confirm_lock: Callable[[], None]
) -> tuple[Release, bool]:
    """The release of the plan's tallies and settings, and whether it had to be made."""
    output, validation = plan.output, _validation(plan, runner)
    identity = plan.identity(simulation_error(plan, validation))
    # Both paths delete what earlier runs left, which after a lost lock is another run's work.
    confirm_lock()
    if release := standing_release(output, identity):
        _reuse(output, release)
        if with_products and not release.is_published:
            publish(output, release, plan.job.publish, runner)
        output.settle_products(release)
        return release, False
    staged = _assemble(plan, identity, validation, runner)
    confirm_lock()
    if with_products:
        publish(output, staged, plan.job.publish, runner)
    else:
        staged.products.remove()
    confirm_lock()
    release = output.commit(staged)
    output.settle_products(release)
    return release, True
