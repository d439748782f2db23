"""An output folder: its releases, and which of them is current.

windatlas.json    marks the folder as ours, with its format version
job.json          the job of the last build that began
tallies/          the years
releases/ID/      atlas.zarr, terrain/, potential/, products/, published.json, manifest.json
latest            a link to the current release, or a file that names it
held.json         present while ``latest`` is rolled back
work/             what an unfinished build leaves for the next
cache/            flow fields and station means
"""

import contextlib
import os
import re
from typing import NamedTuple

from atlas._errors import InputError
from atlas._paths import OUTPUT_MARKER, AnyPath
from atlas.store._format import read_versioned, versioned
from atlas.store._location import PARTIAL_SUFFIX, Location
from atlas.store._lock import LOCK_NAME
from atlas.store._manifest import EnergySummary, Manifest, ProductIndex
from atlas.wind.energy._budget import Budget

MANIFEST = "manifest.json"
PRODUCTS, PRODUCT_INDEX = "products", "index.json"
_NEXT_PRODUCTS, _PUBLISHED = "products.next", "published.json"
_HARMLESS = {LOCK_NAME, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}
_RELEASE_ID = re.compile(r"(\d{4,})-[0-9a-f]{8}")


class Release(NamedTuple):
    location: Location
    manifest: Manifest

    @property
    def id(self) -> str:
        return self.manifest["id"]

    @property
    def budget(self) -> Budget:
        model = {"model": self.manifest["simulation_error_percent"]}
        return Budget(**self.manifest.get("uncertainty_percent", model))

    @property
    def credit(self) -> str:
        return self.manifest["job"]["publish"].get("web", {}).get("credit", "")

    @property
    def warnings(self) -> list[str]:
        parts = self.manifest, self.manifest["terrain"], self.manifest.get("potential")
        return [text for part in parts if part for text in part["warnings"]]

    @property
    def turbines(self) -> list[EnergySummary]:
        first = self.manifest["energy"]
        return [first, *self.manifest.get("other_turbines", [])] if first else []

    @property
    def has_atlas(self) -> bool:
        """One that was made from masts alone has only its terrain areas."""
        return self.manifest["source"] is not None

    def files(self) -> dict[str, int]:
        """The sizes of the files that belong in the manifest; products have their own index."""
        apart = MANIFEST, PRODUCTS, _NEXT_PRODUCTS, _PUBLISHED
        return {
            n: size for n, size in self.location.files().items() if n.split("/")[0] not in apart
        }

    @property
    def next_products(self) -> Location:
        """Products that are made again lie here, and are the current ones once their index is."""
        return self.location / _NEXT_PRODUCTS

    @property
    def products(self) -> Location:
        is_switched = (self.next_products / PRODUCT_INDEX).exists()
        return self.next_products if is_switched else self.location / PRODUCTS

    def product_index(self) -> ProductIndex:
        return read_versioned(self.products / PRODUCT_INDEX)

    @property
    def is_published(self) -> bool:
        return (self.products / PRODUCT_INDEX).exists()

    @property
    def was_published(self) -> bool:
        return (self.location / _PUBLISHED).exists()


def _overwrite(old: Location, new: Location) -> None:
    """Object by object, so that whoever reads the old folder by its address misses no file."""
    names = new.files().keys()
    new.copy_files(sorted(names - {PRODUCT_INDEX}), old)
    new.copy_files([PRODUCT_INDEX], old)
    for name in old.files().keys() - names:
        (old / name).remove()
    (new / PRODUCT_INDEX).remove()


def _number(release_id: str) -> int:
    return int(release_id.split("-")[0])


class Output:
    def __init__(self, path: AnyPath | Location) -> None:
        self.location = Location.of(path)
        self.tallies = self.location / "tallies"
        self.releases = self.location / "releases"
        self.work = self.location / "work"
        self.flow_cache = self.location / "cache/flow"
        self.station_cache = self.location / "cache/stations"
        self.job_file = self.location / "job.json"
        self._latest = self.location / "latest"
        self._held = self.location / "held.json"

    @classmethod
    def existing(cls, path: AnyPath | Location) -> "Output":
        output = cls(path)
        if not output.is_ours():
            cause = (
                "is not an output of windatlas" if output.location.exists() else "does not exist"
            )
            raise InputError(
                f"{output.location} {cause}. Give the folder that 'windatlas build' wrote, "
                f"the one that holds {OUTPUT_MARKER}."
            )
        return output

    def is_ours(self) -> bool:
        """Whether the folder is marked as an output. One of a newer format is refused."""
        try:
            read_versioned(self.location / OUTPUT_MARKER)
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def check_usable(self) -> None:
        """Refuse a place that holds anything but an output of ours. Writes nothing."""
        fix = "Choose a new or empty folder as the output; nothing was changed."
        try:
            names = self.location.names()
        except NotADirectoryError:
            raise InputError(f"{self.location} is a file, or lies under one. {fix}") from None
        foreign = [n for n in names if n not in _HARMLESS and not n.endswith(PARTIAL_SUFFIX)]
        # Asked after the listing, since another build may be starting here at this moment.
        if not self.is_ours() and foreign:
            raise InputError(
                f"{self.location} is not an output of windatlas, and already holds "
                f"{', '.join(foreign[:3])}{' and more' * (len(foreign) > 3)}. {fix}"
            )

    def create(self) -> None:
        if not self.is_ours():
            (self.location / OUTPUT_MARKER).write_json(versioned({"format": "windatlas output"}))

    def tidy(self) -> None:
        """Delete what unfinished runs left, once a release has made it useless."""
        self.work.remove()
        for name in self.location.names():
            if name.endswith(PARTIAL_SUFFIX):
                (self.location / name).remove()

    def _release_folders(self) -> list[str]:
        return sorted(filter(_RELEASE_ID.fullmatch, self.releases.names()), key=_number)

    def release_ids(self) -> list[str]:
        """The complete releases, oldest first."""
        return [n for n in self._release_folders() if (self.releases / n / MANIFEST).exists()]

    def latest_id(self) -> str | None:
        if self._latest.is_local and os.path.islink(self._latest.url):
            return os.path.basename(os.readlink(self._latest.url))
        # A copy made by following links has a folder here.
        for read in (
            lambda: self._latest.read_bytes().decode().strip(),
            lambda: read_versioned(self._latest / MANIFEST)["id"],
        ):
            with contextlib.suppress(FileNotFoundError, IsADirectoryError, PermissionError):
                return read()
        return None

    def latest(self) -> Release | None:
        current = self.latest_id()
        return self.release(current) if current in self.release_ids() else None

    def release(self, name: str | int | None = None) -> Release:
        """The release with this ID or number, or else the current one."""
        known, wanted = self.release_ids(), str(name or self.latest_id())
        for release_id in known:
            if wanted == release_id or (wanted.isdecimal() and int(wanted) == _number(release_id)):
                folder = self.releases / release_id
                return Release(folder, read_versioned(folder / MANIFEST))
        if not known:
            raise InputError(
                f"{self.location} has no release yet. Run 'windatlas build' to its end."
            )
        what = f"release {name}" if name else "current release; run 'windatlas build' again"
        raise InputError(f"{self.location} has no {what}. Its releases are {', '.join(known)}.")

    def stage(self, identity: str) -> tuple[str, Location]:
        """The next release's ID and where to assemble it, with any work that was left there.

        A disk can rename a finished folder into place. An object store cannot, so there the
        release is assembled in place, and exists once its manifest does.
        """
        known = self.release_ids()
        release_id = f"{_number(known[-1]) + 1 if known else 1:04d}-{identity[:8]}"
        for name in self.work.names():
            if _RELEASE_ID.match(name) and not name.startswith(release_id):
                (self.work / name).remove()
        for name in set(self._release_folders()) - {*known, release_id}:
            if not self.location.is_local:
                (self.releases / name).remove()
        return release_id, (self.work if self.location.is_local else self.releases) / release_id

    def commit(self, staged: Release) -> Release:
        """Make an assembled release exist, and then make it current."""
        final = self.releases / staged.id
        if self.location.is_local:
            (staged.location / MANIFEST).write_json(staged.manifest)
            staged.location.flush()
            staged.location.rename(final)
        else:
            (final / MANIFEST).write_json(staged.manifest)
        self.make_current(staged.id)
        return Release(final, staged.manifest)

    def settle_products(self, release: Release) -> None:
        """Bring a release's current products to their lasting place, and note that it has them."""
        lasting, replaced = release.location / PRODUCTS, self.work / "replaced-products"
        is_switched = release.products != lasting
        if is_switched and not lasting.is_local:
            _overwrite(lasting, release.next_products)
        elif is_switched:
            replaced.remove()
            if lasting.exists():
                lasting.rename(replaced)
            release.next_products.rename(lasting)
            replaced.remove()
        release.next_products.remove()
        if release.is_published and not release.was_published:
            (release.location / _PUBLISHED).write_json(versioned({"release": release.id}))

    def held_back_id(self) -> str | None:
        """The newest release at the time of a rollback, while that rollback stands."""
        with contextlib.suppress(FileNotFoundError):
            return read_versioned(self._held)["held_back"]
        return None

    def make_current(self, release_id: str) -> None:
        newest = self.release_ids()[-1]
        if release_id != newest:
            self._held.write_json(versioned({"held_back": newest}))
        self._point_latest_at(release_id)
        if release_id == newest:
            self._held.remove()

    def _point_latest_at(self, release_id: str) -> None:
        if not self.location.is_local:
            self._latest.write_bytes(f"{release_id}\n".encode())
            return
        if os.path.isdir(self._latest.url) and not os.path.islink(self._latest.url):
            self._latest.remove()
        with self._latest.writing() as path:
            try:
                path.symlink_to(f"releases/{release_id}", target_is_directory=True)
            except OSError:  # Windows and some shared drives have no links.
                path.write_text(f"{release_id}\n")

    def prune(self, keep: int) -> list[str]:
        """Delete all but the newest ``keep`` releases and the current one, and give their IDs.

        Tallies that no remaining release was made from go too.
        """
        doomed = [name for name in self.release_ids()[:-keep] if name != self.latest_id()]
        manifests = {name: self.release(name).manifest for name in self.release_ids()}
        keys = {name: {t["key"] for t in manifests[name]["tallies"]} for name in manifests}
        kept = set().union(*(keys[name] for name in keys if name not in doomed))
        # First, so that a prune that is stopped still knows them the next time.
        for key in set().union(*(keys[name] for name in doomed)) - kept:
            (self.tallies / key).remove()
        newest = max(map(_number, keys), default=0)
        remains = [n for n in self._release_folders() if n not in keys and _number(n) < newest]
        for release_id in doomed + remains * (not self.location.is_local):
            # The release stops existing at one stroke, before its files go.
            folder = self.releases / release_id
            if self.location.is_local:
                folder = folder.rename(self.work / release_id)
            (folder / MANIFEST).remove()
            folder.remove()
        return doomed
