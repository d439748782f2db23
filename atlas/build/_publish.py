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
from atlas.store._lock import exclusive
from atlas.store._manifest import ProductIndex
from atlas.store._output import PRODUCT_INDEX, Output, Release


def _require_whole(release: Release) -> None:
    """A lost chunk would be published as cells without wind."""
    sizes = release.location.files()
    for name, entry in release.manifest["files"].items():
        if sizes.get(name) != entry["size"]:
            raise AtlasError(
                f"{release.location / name} is missing or has changed, so release {release.id} "
                "cannot be published. Restore it; 'windatlas verify' lists every such file."
            )


def publish(output: Output, release: Release, settings: PublishSettings, runner: Runner) -> None:
    """On a disk, products are made aside and renamed; in an object store the index comes last."""
    from atlas.publish._products import write_products

    _require_whole(release)
    local = output.location.is_local
    folder = output.work / "products" if local else release.products
    (folder / PRODUCT_INDEX).remove()
    folder.remove()
    made = write_products(release, folder, settings, runner)
    files = checksums(folder, finished_files(folder), runner)
    index: ProductIndex = {**versions(), "release": release.id, **made, "files": files}
    (folder / PRODUCT_INDEX).write_json(index)
    if local:
        replaced = output.work / "replaced-products"
        replaced.remove()
        if release.products.exists():
            release.products.rename(replaced)
        folder.rename(release.products)
        replaced.remove()


def product_summary(release: Release) -> ProductSummary | None:
    if not release.is_published:
        return None
    index = release.product_index()
    return {
        "path": str(release.products),
        "file_count": len(index["files"]),
        "bytes": sum(entry["size"] for entry in index["files"].values()),
        "open": {label: str(release.products / name) for label, name in index["open"].items()},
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
