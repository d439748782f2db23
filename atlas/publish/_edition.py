"""What every product's task is given."""

from collections.abc import Callable
from typing import NamedTuple

from atlas._words import year_ranges
from atlas.formats.text._safe import one_line
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import StoreReader
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE
from atlas.store._output import Release

Task = Callable[[], None]


class Edition(NamedTuple):
    """A store of results, the folder for its products, and the words that go on them."""

    store: Location
    folder: Location
    title: str
    period: str
    caveats: tuple[str, ...]
    min_speed: float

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
        )

    @property
    def notes(self) -> str:
        return " ".join([f"{self.title}, {self.period}.", *self.caveats])

    def open(self) -> StoreReader:
        return StoreReader(self.store)
