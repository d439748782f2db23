"""What an ingest takes of a job's [source] table."""

from typing import NamedTuple

from atlas.sources._settings import SourceSettings
from atlas.store._format import digest_of
from atlas.store._location import Location


class IngestSettings(NamedTuple):
    source: SourceSettings
    cube: Location
    lossless: bool
    reread: frozenset[int] = frozenset()
    """Years to compare with the files, although their stamps are as they were."""

    @property
    def digest(self) -> str:
        """Of the keys that say how the files are read."""
        keys = set(SourceSettings.model_fields) - {"path", "cube", "lossless"}
        return digest_of(self.source.model_dump(include=keys, exclude_defaults=True))


def cube_as_source(cube: Location) -> SourceSettings:
    return SourceSettings.model_validate({"path": cube.url})
