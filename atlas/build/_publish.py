"""Make a release's products, so that they appear whole or not at all."""

from atlas._errors import AtlasError
from atlas._paths import AnyPath
from atlas._tasks import Runner
from atlas.build._reports import ProductSummary, PublishReport
from atlas.cluster._runner import open_cluster
from atlas.cluster._worker_check import require_shared_folder
from atlas.job._file import recorded_job
from atlas.publish._settings import PublishSettings
from atlas.store._checksums import checksums, finished_files
from atlas.store._format import versions
from atlas.store._location import Location
from atlas.store._lock import exclusive
from atlas.store._manifest import ProductIndex
from atlas.store._output import MANIFEST, PRODUCT_INDEX, Output, Release


def _require_whole(release: Release) -> None:
    """A lost chunk would be published as cells without wind."""
    sizes = release.files()
    for name, entry in release.manifest["files"].items():
        if sizes.get(name) != entry["size"]:
            raise AtlasError(
                f"{release.location / name} is missing or has changed, so release {release.id} "
                "cannot be published. Restore it; 'windatlas verify' lists every such file."
            )


def _make_products(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> None:
    from atlas.publish._products import write_products

    _require_whole(release)
    (folder / PRODUCT_INDEX).remove()
    folder.remove()
    made = write_products(release, folder, settings, runner)
    files = checksums(folder, finished_files(folder, folder.files()), runner)
    index: ProductIndex = {**versions(), "release": release.id, **made, "files": files}
    (folder / PRODUCT_INDEX).write_json(index)


def publish(output: Output, release: Release, settings: PublishSettings, runner: Runner) -> None:
    """Make the products aside, and switch to them at one stroke."""
    if not (release.location / MANIFEST).exists():  # Nobody sees this release yet.
        _make_products(release, release.products, settings, runner)
        return
    output.settle_products(release)
    folder = output.work / "products" if output.location.is_local else release.next_products
    _make_products(release, folder, settings, runner)
    if folder.is_local:
        folder.flush()
        folder.rename(release.next_products)
    output.settle_products(release)


def product_summary(release: Release) -> ProductSummary | None:
    if not release.is_published:
        return None
    folder, index = release.products, release.product_index()
    return {
        "path": str(folder),
        "file_count": len(index["files"]),
        "bytes": sum(entry["size"] for entry in index["files"].values()),
        "open": {label: str(folder / name) for label, name in index["open"].items()},
        "warnings": index["warnings"],
    }


def publish_release(
    output: AnyPath,
    *,
    release: str | int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> PublishReport:
    """Make a release's products again, with its own settings, and give where they are.

    ``release`` is an ID or a number; the default is the current one. No hourly data is read.
    """
    folder = Output.existing(output)
    with exclusive(folder.location), open_cluster(workers, scheduler) as runner:
        chosen = folder.release(release)
        settings = recorded_job(chosen.manifest["job"], folder.location).publish
        with require_shared_folder(runner, folder.work, []):
            publish(folder, chosen, settings, runner)
    return {"release": chosen.id, "products": product_summary(chosen)}
