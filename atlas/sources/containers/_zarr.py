"""Zarr stores. Each array's own metadata is read, since consolidated metadata goes stale."""

import contextlib
import json
from functools import cached_property
from typing import Any

from atlas._errors import AtlasError, InputError
from atlas._redact import redact
from atlas._settings import is_url
from atlas.sources.containers import _storage
from atlas.sources.containers._container import Container, Index, StoredValues, Variable
from atlas.sources.containers._files import INGEST_FOLDER, SourceFile
from atlas.sources.containers._zarr_array import ZarrArray


def _read_json(folder: str, name: str) -> Any:
    url = _storage.child(folder, name)
    content = _storage.read(url)
    try:
        return None if content is None else json.loads(content)
    except ValueError as error:
        raise InputError(f"{redact(url)} is damaged ({error}). Restore it.") from None


def _read_metadata(folder: str) -> dict[str, Any] | None:
    """A group's or an array's metadata, with its attributes under one key in either version."""
    if (metadata := _read_json(folder, "zarr.json")) is not None:
        return metadata
    metadata = _read_json(folder, ".zarray") or _read_json(folder, ".zgroup")
    return metadata and metadata | {"attributes": _read_json(folder, ".zattrs") or {}}


class ZarrStore(Container):
    format = "Zarr"

    def __init__(self, file: SourceFile) -> None:
        # Variables and attributes load on first use, for a worker needs two arrays only.
        self.file = file
        self._arrays: dict[str, ZarrArray | None] = {}
        self._listings: dict[str, dict[str, str | None]] = {}

    @cached_property
    def _root(self) -> dict[str, Any]:
        root = _read_metadata(self.file.url)
        if root is None and _storage.exists(_storage.child(self.file.url, INGEST_FOLDER)):
            raise InputError(f"{self.file}: its first ingest has not finished. Run it again.")
        if root is None or "shape" in root:
            raise InputError(
                f"{self.file} is not a Zarr group. Name the store, not an array in it."
            )
        return root

    @cached_property
    def attrs(self) -> dict[str, Any]:  # type: ignore[override]
        return dict(self._root.get("attributes", {}))

    def _names(self) -> list[str]:
        consolidated = (self._root.get("consolidated_metadata") or {}).get("metadata", {})
        if not self.file.url.startswith("http"):
            listed = _storage.entries(self.file.url)
            return sorted(name for name, stamp in listed.items() if stamp is None)
        # A web server need not list its folders.
        keys = consolidated or (_read_json(self.file.url, ".zmetadata") or {}).get("metadata", {})
        return sorted({key.split("/")[0] for key in keys if key[0] != "."})

    @cached_property
    def variables(self) -> dict[str, Variable]:  # type: ignore[override]
        return {name: array.variable for name in self._names() if (array := self._load(name))}

    def _load(self, name: str) -> ZarrArray | None:
        if name not in self._arrays:
            url = _storage.child(self.file.url, name)
            metadata = _read_metadata(url) or {}
            try:
                self._arrays[name] = ZarrArray(url, name, metadata) if "shape" in metadata else None
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                raise InputError(
                    f"{redact(url)} has Zarr metadata that cannot be read ({error!r}). "
                    "Write the array again, with regular chunks."
                ) from None
        return self._arrays[name]

    def array(self, name: str) -> ZarrArray:
        if (array := self._load(name)) is None:
            raise AtlasError(f"{self.file} no longer holds {name}. Run the command again.")
        return array

    def read(self, name: str, index: Index) -> StoredValues:
        # Only a store whose variables were listed can have derived ones.
        if "variables" in self.__dict__:
            return super().read(name, index)
        return self.read_stored(name, index)

    def read_stored(self, name: str, index: Index) -> StoredValues:
        return self.array(name).read(index)

    def close(self) -> None:
        for array in filter(None, self._arrays.values()):
            array.close()

    def chunk_stamps(self, name: str, index: Index) -> dict[str, str | None]:
        """By URL, of the chunk files behind these values; None for one that is missing."""
        array = self.array(name)
        urls = {key: _storage.child(array.url, key) for key in map(array.key, array.places(index))}
        if is_url(array.url) and not array.url.startswith("http"):
            if name not in self._listings:
                self._listings[name] = _storage.stamps_below(array.url)
            return {url: self._listings[name].get(key) for key, url in urls.items()}
        return {url: _stamp_if_there(url) for url in urls.values()}


def _stamp_if_there(url: str) -> str | None:
    with contextlib.suppress(FileNotFoundError):
        return _storage.stamp(url)
    return None
