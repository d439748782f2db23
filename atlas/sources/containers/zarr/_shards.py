"""Find one chunk in a Zarr shard, and read no more of the file than that."""

import math
from typing import Any

import numpy as np

from atlas.sources.containers.zarr._keys import Keys

_PLACE, _CHECKSUM_BYTES = np.dtype("<u8"), 4
_UNWRITTEN = 2**64 - 1
_USUAL_INDEX = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
_MOST_INDEXES_KEPT = 64


def is_usual_shard(codecs: list[dict[str, Any]]) -> bool:
    """Whether an array's codecs are those that ``Shards`` reads."""
    first = codecs[0]
    is_shard = len(codecs) == 1 and first["name"] == "sharding_indexed"
    return is_shard and first["configuration"]["index_codecs"] == _USUAL_INDEX


class Shards:
    """``counts`` are a shard's chunks along each dimension."""

    def __init__(self, keys: Keys, counts: tuple[int, ...], is_index_first: bool) -> None:
        self._keys, self._counts, self._is_index_first = keys, counts, is_index_first
        self._indexes: dict[str, np.ndarray] = {}
        self._whole = "", b""

    def _part(self, key: str, start: int, length: int) -> bytes | None:
        """A ZIP file and some web servers give the whole shard, which serves its next chunk too."""
        if self._whole[0] != key:
            content = self._keys.read_part(key, start, length)
            if content is None or len(content) <= length:
                return content
            self._whole = key, content
        return self._whole[1][start : start + length or None]

    def _index(self, key: str) -> np.ndarray | None:
        """Each chunk's first byte and length."""
        from numcodecs import CRC32C

        if key not in self._indexes:
            size = 2 * math.prod(self._counts) * _PLACE.itemsize + _CHECKSUM_BYTES
            stored = self._part(key, 0 if self._is_index_first else -size, size)
            if stored is None:
                return None
            if len(self._indexes) == _MOST_INDEXES_KEPT:
                self._indexes.clear()
            try:
                places = np.frombuffer(CRC32C().decode(stored), _PLACE)
                self._indexes[key] = places.reshape(*self._counts, 2)
            except (RuntimeError, ValueError):
                raise ValueError("its index fails its checksum") from None
        return self._indexes[key]

    def read(self, key: str, place: tuple[int, ...]) -> bytes | None:
        """The chunk at ``place`` in the whole array, from its shard; None if it is missing."""
        if (index := self._index(key)) is None:
            return None
        start, length = index[tuple(np.remainder(place, self._counts))].tolist()
        return None if start == _UNWRITTEN else self._part(key, start, length)
