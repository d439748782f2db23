"""Look after an output: its status, its checksums, and its old releases."""

from atlas._errors import AtlasError, InputError, is_storage_fault
from atlas._paths import AnyPath
from atlas.build._dry_run import outstanding_work
from atlas.build._plan import make_plan
from atlas.build._reports import (
    NextBuild,
    PruneReport,
    ReleaseListing,
    RollbackReport,
    StatusReport,
    VerifyReport,
)
from atlas.cluster._runner import open_cluster
from atlas.cluster._worker_check import require_same_output
from atlas.job._file import recorded_job
from atlas.store._checksums import faults
from atlas.store._format import read_versioned
from atlas.store._lock import exclusive
from atlas.store._output import PRODUCT_INDEX, Output, Release


def _listing(release: Release) -> ReleaseListing:
    manifest = release.manifest
    return {
        "id": manifest["id"],
        "created": manifest["created"],
        "title": manifest["title"],
        "windatlas_version": manifest["windatlas_version"],
        "changes": manifest["changes"],
        "years_used": manifest["years"]["used"],
        "partial_years": manifest["years"]["partial"],
        "published": release.is_published,
        "path": str(release.location),
    }


def _outstanding(output: Output) -> NextBuild:
    try:
        job = recorded_job(read_versioned(output.job_file)["job"], output.location)
        with open_cluster() as runner:
            plan, to_ingest = make_plan(job, output, runner, dry_run=True)
        work = outstanding_work(plan, with_products=False, to_ingest=to_ingest)
    except Exception as error:
        if not (isinstance(error, AtlasError) or is_storage_fault(error)):
            raise
        return {"unknown": str(error)}
    return {**work, "years_left_out": plan.tallies.choice().reasons if plan.tallies else {}}


def output_status(output: AnyPath) -> StatusReport:
    """List an output's releases, and what its last job would do if it ran now. Writes nothing.

    If the source is out of reach, ``outstanding`` holds only ``unknown``, with the reason.
    """
    folder = Output.existing(output)
    return {
        "output": str(folder.location),
        "latest": folder.latest_id(),
        "rolled_back": folder.held_back_id() is not None,
        "releases": [_listing(folder.release(name)) for name in folder.release_ids()],
        "outstanding": _outstanding(folder),
    }


def verify_release(
    output: AnyPath,
    *,
    release: str | int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> VerifyReport:
    """Check every file of a release against its checksum. ``ok`` is false if there are ``faults``.

    ``release`` is an ID or a number; the default is the current one.
    """
    folder = Output.existing(output)
    chosen = folder.release(release)
    expected, products = chosen.manifest["files"], chosen.products
    shared = folder.location if scheduler else None
    with open_cluster(workers, scheduler) as runner, require_same_output(runner, shared):
        found = faults(chosen.location, expected, chosen.files(), runner)
        count, sizes = len(expected), products.files()
        if sizes.pop(PRODUCT_INDEX, None) is not None:
            listed = chosen.product_index()["files"]
            found += faults(products, listed, sizes, runner)
            count += len(listed)
        elif sizes or chosen.was_published:
            found.append(f"{products / PRODUCT_INDEX if sizes else products} is missing")
    return {
        "release": chosen.id,
        "ok": not found,
        "file_count": count,
        "published": chosen.is_published,
        "faults": found,
    }


def prune_releases(output: AnyPath, *, keep: int) -> PruneReport:
    """Delete all but the newest ``keep`` releases. The current release is never deleted."""
    if keep < 1:
        raise InputError(f"keep is {keep}; give 1 or more.")
    folder = Output.existing(output)
    with exclusive(folder.location):
        return {"removed": folder.prune(keep), "kept": folder.release_ids()}


def roll_back(output: AnyPath, *, to: str | int | None = None) -> RollbackReport:
    """Point ``latest`` at the release before the current one, or at ``to``, an ID or a number.

    Later builds leave it there until the data or the job changes. Nothing is deleted.
    """
    folder = Output.existing(output)
    with exclusive(folder.location):
        was, target = folder.latest_id(), folder.release(to).id
        if to is None:
            earlier = folder.release_ids()[: folder.release_ids().index(target)]
            if not earlier:
                raise InputError(f"{folder.location} has no release before {target} to go back to.")
            target = earlier[-1]
        folder.make_current(target)
    return {"latest": target, "was": was}
