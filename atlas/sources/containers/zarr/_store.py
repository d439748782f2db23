"""Zarr stores. Each array's own metadata is read, since consolidated metadata goes stale."""

import json
import posixpath
from functools import cached_property
from typing import Any

from atlas._errors import AtlasError, InputError
from atlas.sources.containers import _storage
from atlas.sources.containers._container import Container, Index, Node, StoredValues, Variable
from atlas.sources.containers._files import INGEST_FOLDER, SourceFile
from atlas.sources.containers.zarr._array import ZarrArray
from atlas.sources.containers.zarr._icechunk import IcechunkKeys
from atlas.sources.containers.zarr._keys import FolderKeys, Keys, Stamps
from atlas.sources.containers.zarr._references import ReferenceKeys
from atlas.sources.containers.zarr._zipped import ZippedKeys


def _keys_of(file: SourceFile) -> Keys:
    if file.store == "zipped Zarr":
        return ZippedKeys(file.url, file.member or "")
    kinds = {"Zarr": FolderKeys, "Icechunk": IcechunkKeys, "Kerchunk references": ReferenceKeys}
    return kinds[file.store](file.url)


class ZarrStore(Container):
    def __init__(self, file: SourceFile) -> None:
        # Variables and attributes load on first use, for a worker needs two arrays only.
        self.file, self.format, self._keys = file, file.store, _keys_of(file)
        self._arrays: dict[str, ZarrArray] = {}
        self._documents: dict[str, dict[str, Any]] = {}

    def _json(self, path: str, name: str) -> Any:
        content = self._keys.read(key := posixpath.join(path, name))
        try:
            return None if content is None else json.loads(content)
        except ValueError as error:
            raise InputError(f"{self._keys.place(key)} is damaged ({error}). Restore it.") from None

    def _metadata(self, path: str) -> dict[str, Any]:
        """Of a group or an array, with its attributes under one key in either version."""
        if path not in self._documents:
            if (found := self._json(path, "zarr.json")) is None:
                found = self._json(path, ".zarray") or self._json(path, ".zgroup")
                found = found and found | {"attributes": self._json(path, ".zattrs") or {}}
            self._documents[path] = found or {}
        return self._documents[path]

    @cached_property
    def attrs(self) -> dict[str, Any]:  # type: ignore[override]
        root = self._metadata("")
        if not root and _storage.exists(_storage.child(self.file.url, INGEST_FOLDER)):
            raise InputError(f"{self.file}: its first ingest has not finished. Run it again.")
        if not root or "shape" in root:
            raise InputError(
                f"{self.file} is not a Zarr group. Name the store, not an array in it."
            )
        return dict(root.get("attributes", {}))

    @cached_property
    def _consolidated(self) -> list[str]:
        paths = (self._metadata("").get("consolidated_metadata") or {}).get("metadata")
        return list(paths or (self._json("", ".zmetadata") or {}).get("metadata", {}))

    def node(self, path: str) -> Node:
        attrs = dict(self._metadata(path).get("attributes", {})) if path else self.attrs
        if (names := self._keys.folders(path)) is None:
            prefix = posixpath.join(path, "")
            below = (
                key.removeprefix(prefix) for key in self._consolidated if key.startswith(prefix)
            )
            names = sorted({key.split("/")[0] for key in below if key[0] != "."})
        found = {name: self._metadata(posixpath.join(path, name)) for name in names}
        arrays = [name for name in names if "shape" in found[name]]
        variables = {name: self.array(posixpath.join(path, name)).variable for name in arrays}
        return Node(
            attrs, variables, [name for name in names if found[name] and name not in arrays]
        )

    @cached_property
    def variables(self) -> dict[str, Variable]:  # type: ignore[override]
        return self.node("").variables

    def array(self, path: str) -> ZarrArray:
        if path not in self._arrays:
            if "shape" not in (metadata := self._metadata(path)):
                raise AtlasError(f"{self.file} no longer holds {path}. Run the command again.")
            try:
                self._arrays[path] = ZarrArray(self._keys, path, metadata)
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                raise InputError(
                    f"{self._keys.place(path)} has Zarr metadata that cannot be read ({error!r}). "
                    "Write the array again, with regular chunks."
                ) from None
        return self._arrays[path]

    def read(self, name: str, index: Index) -> StoredValues:
        # Only a store whose variables were listed can have derived ones.
        if "variables" in self.__dict__:
            return super().read(name, index)
        return self.read_stored(name, index)

    def read_stored(self, name: str, index: Index) -> StoredValues:
        return self.array(name).read(index)

    def written(self, name: str, axis: int) -> range | None:
        return self.array(name).written(axis)

    def close(self) -> None:
        for array in self._arrays.values():
            array.close()

    def chunk_stamps(self, name: str, index: Index) -> Stamps:
        """By their places, of the chunks behind these values of a variable of the file's group."""
        return self.array(posixpath.join(self.file.group, name)).stamps(index)
