"""A Zarr store inside a ZIP file, read in place."""

import functools
import zipfile
from collections.abc import Iterable

from atlas._errors import AtlasError
from atlas.sources.containers import _storage
from atlas.sources.containers._copies import UNPACKING_ERRORS, local_copy
from atlas.sources.containers.zarr._keys import Keys, Stamps


@functools.lru_cache(maxsize=8)
def kept_archive(url: str, stamp: str | None) -> zipfile.ZipFile:
    """Kept open for the next tile, since its directory may list a million chunks."""
    with local_copy(url, stamp) as path:
        return zipfile.ZipFile(path)


class ZippedKeys(Keys):
    def __init__(self, url: str, folder: str) -> None:
        super().__init__(url)
        self._prefix = folder and f"{folder}/"
        try:
            self._archive = kept_archive(url, _storage.stamp(url))
        except UNPACKING_ERRORS as error:
            raise self._damaged("its directory", error) from None

    @functools.cached_property
    def every(self) -> list[str]:  # type: ignore[override]
        names = self._archive.namelist()
        return [name.removeprefix(self._prefix) for name in names if name.startswith(self._prefix)]

    def _damaged(self, key: str, error: Exception) -> AtlasError:
        return AtlasError(f"{self.place(key)} cannot be unzipped ({error}). Fetch the file again.")

    def _entry(self, key: str) -> zipfile.ZipInfo | None:
        return self._archive.NameToInfo.get(self._prefix + key)

    def read(self, key: str) -> bytes | None:
        if (entry := self._entry(key)) is None:
            return None
        try:
            with self._archive.open(entry) as stream:
                return stream.read(entry.file_size)
        except UNPACKING_ERRORS as error:
            raise self._damaged(key, error) from None

    def stamps(self, array: str, chunks: Iterable[str]) -> Stamps:
        """By checksum, so that zipping the store again with a new year leaves the others be."""
        entries = {chunk: self._entry(f"{array}/{chunk}") for chunk in chunks}
        return {chunk: f"{e.file_size} {e.CRC}" if e else None for chunk, e in entries.items()}
