"""From up-to-date tallies to a release."""

import logging
from collections.abc import Callable
from typing import Any

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas.build._changes import release_changes
from atlas.build._manifest import (
    make_manifest,
    make_model,
    release_identity,
    simulation_error,
    store_attrs,
)
from atlas.build._plan import Plan
from atlas.build._publish import publish
from atlas.stages.statistics._run import describe_store, write_statistics
from atlas.store._checksums import checksums, finished_files
from atlas.store._open import ATLAS_STORE
from atlas.store._output import MANIFEST, PRODUCTS, Output, Release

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


def _validation(plan: Plan, runner: Runner) -> dict[str, Any]:
    from atlas.stages.stations._run import measure_error

    return measure_error(plan.job, plan.tallies.source, plan.output.cache / "stations", runner)


def _assemble(
    plan: Plan, identity: str, validation: dict[str, Any] | None, runner: Runner
) -> Release:
    output, model = plan.output, make_model(plan, validation)
    release_id, folder = output.stage(identity)
    store, receipts = folder / ATLAS_STORE, output.work / f"{release_id}-receipts"
    heights = write_statistics(plan, model, store, receipts, runner)
    if not any("mean_speed" in summary for summary in heights):
        raise InputError(
            f"{plan.tallies.name} has no complete year for any cell of the region. Check [region], "
            "or pass --allow-partial-years to use what there is."
        )
    manifest = {"id": release_id, "identity": identity}
    manifest |= make_manifest(plan, model, heights, validation)
    describe_store(plan, model, store, store_attrs(plan, manifest))
    previous = output.latest()
    later: dict[str, Any] = {
        "changes": previous and release_changes(previous.manifest, manifest),
        "terrain": None,
    }
    if plan.terrain:
        from atlas.stages.terrain._stage import build_terrain

        later["terrain"] = build_terrain(plan.terrain, folder, output.cache / "flow", runner)
    sizes = released_files(finished_files(folder))
    return Release(folder, {**manifest, **later, "files": checksums(folder, sizes, runner)})


def released_files(sizes: dict[str, int]) -> dict[str, int]:
    """Those of a release's files that its manifest lists; the products have their own index."""
    return {n: size for n, size in sizes.items() if n.split("/")[0] not in (MANIFEST, PRODUCTS)}


def ensure_release(
    plan: Plan, with_products: bool, runner: Runner, confirm_lock: Callable[[], None]
) -> tuple[Release, bool]:
    """The release of the plan's tallies and settings, and whether it had to be made."""
    output = plan.output
    validation = _validation(plan, runner) if plan.stations else None
    identity = release_identity(plan, simulation_error(plan, validation))
    # Both paths delete what earlier runs left, which after a lost lock is another run's work.
    confirm_lock()
    if release := standing_release(output, identity):
        _reuse(output, release)
        if with_products and not release.is_published:
            publish(output, release, plan.job.publish, runner)
        return release, False
    staged = _assemble(plan, identity, validation, runner)
    confirm_lock()
    if with_products:
        publish(output, staged, plan.job.publish, runner)
    else:
        staged.products.remove()
    confirm_lock()
    return output.commit(staged), True
