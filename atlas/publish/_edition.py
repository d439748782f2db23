"""What every product's task is given."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from atlas._words import year_ranges
from atlas.formats.text._safe import one_line
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore, StoreReader
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE
from atlas.store._output import Release

Task = Callable[[], None]


class Work(NamedTuple):
    """Tasks of about even size, and those that then join their parts into large files."""

    tasks: Sequence[Task]
    joins: Sequence[Task] = ()


class Edition(NamedTuple):
    """A store of results, the folder for its products, and the words that go on them."""

    store: Location
    folder: Location
    title: str
    period: str
    caveats: tuple[str, ...]
    min_speed: float
    credit: str = ""

    @classmethod
    def of(cls, release: Release, folder: Location, settings: PublishSettings) -> "Edition":
        manifest, reference = release.manifest, release.manifest["reference"]
        years = reference["years"] if reference else manifest["years"]["used"]
        return cls(
            release.location / ATLAS_STORE,
            folder,
            one_line(settings.title),
            year_ranges(years),
            tuple(manifest["caveats"].values()),
            settings.min_speed,
            one_line(settings.web.credit),
        )

    def for_store(self, store: MappedStore) -> "Edition":
        """A terrain area's says which grid it is, and has that area's warnings."""
        if not store.area:
            return self
        attrs = store.dataset.attrs
        title = f"{self.title}: terrain grid {store.area}, cells of {attrs['cell_size']} m"
        caveats = *self.caveats, *attrs["warnings"]
        return self._replace(store=store.location, title=title, caveats=caveats)

    @property
    def notes(self) -> str:
        about = ", ".join(filter(None, [self.title, self.period])) + "."
        return " ".join(filter(None, [about, *self.caveats, self.credit]))

    @property
    def parts(self) -> Location:
        """Where tasks leave what is to be joined."""
        return self.folder / "parts"

    def open(self) -> StoreReader:
        return StoreReader(self.store)
