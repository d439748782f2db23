"""One array of a Zarr store, version 2 or 3, read chunk by chunk.

Common codecs are read here, since zarr takes about five times the processor time on LZ4 chunks,
and does not say which chunks are missing. Any other codec is left to zarr.
"""

import base64
import contextlib
import itertools
import math
import posixpath
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from atlas._errors import AtlasError, is_storage_fault
from atlas._redact import redact
from atlas.sources.containers._container import Index, StoredValues, Variable, shape_of
from atlas.sources.containers._limits import check_size
from atlas.sources.containers.zarr import _buffers
from atlas.sources.containers.zarr._chunk_codecs import check_blosc_length, decode_chunk, is_direct
from atlas.sources.containers.zarr._keys import Keys, Stamps
from atlas.sources.containers.zarr._shards import Shards, is_usual_shard

_Place = tuple[int, ...]
_NARROW_CHUNK = 4
# Each forecast run is a level of its own, and a year has too many to keep.
_FEWEST_LEVELS_KEPT, _KEPT_BYTES = 16, 64_000_000


def _number(value: Any) -> Any:
    """JSON has no NaN, so Zarr spells it out, and xarray writes a float's bytes in base 64."""
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError):
        return float(value)
    with contextlib.suppress(ValueError, struct.error):
        return struct.unpack("<d", base64.b64decode(value))[0]
    return None


def _dtype(name: Any) -> np.dtype:
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(name, str):
            return np.dtype(name)
    return np.dtype(object)


def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """NumPy pays for each row, so a short row goes as one item."""
    if source.size > 1 and source.strides[-1] == target.strides[-1] == source.itemsize:
        row = f"V{source.shape[-1] * source.itemsize}"
        source, target = source.view(row), target.view(row)
    target[...] = source


class ZarrArray:
    def __init__(self, keys: Keys, path: str, metadata: dict[str, Any]) -> None:
        self._keys, self.path, self._metadata = keys, path, metadata
        name = posixpath.basename(path)
        self._buffers: dict[_Place, np.ndarray] = {}
        self._decoded: dict[_Place, tuple[_Place, int, int]] = {}
        self._library_arrays: dict[Any, Any] = {}
        self._prefix: list[str] = []
        self._shards: Shards | None = None
        self._stamped: tuple[list[range] | None, Stamps] = None, {}
        attrs = dict(metadata.get("attributes", {}))
        self._fill = _number(metadata.get("fill_value"))
        if metadata["zarr_format"] == 2:
            dims, dtype, chunks, codecs = self._version_2(attrs)
        else:
            dims, dtype, chunks, codecs = self._version_3()
        # Zero is merely Zarr's default, and a wind of zero is no gap.
        if self._fill and dtype.kind in "iuf":
            attrs["fill_value"] = self._fill
        elif self._fill == 0 and metadata["zarr_format"] == 2 and attrs.get("add_offset"):
            attrs["fill_value"] = 0
        for key in {"_FillValue", "missing_value"} & set(attrs):
            attrs[key] = _number(attrs[key])
        shape = tuple(metadata["shape"])
        dims = dims or [f"{name}_{axis}" for axis in range(len(shape))]
        if not len(dims) == len(shape) == len(chunks):
            raise ValueError("its shape, chunks and dimension names differ in length")
        self.variable = Variable(name, tuple(map(str, dims)), shape, dtype, attrs, tuple(chunks))
        self._codecs, self._is_direct = codecs, dtype.kind in "iuf" and is_direct(codecs)
        self._unit = tuple(chunks) if self._is_direct else self.file_chunks
        """The shape of what is decoded at once."""

    def _version_2(self, attrs: dict[str, Any]) -> tuple[Any, np.dtype, Any, list[str]]:
        metadata = self._metadata
        self._separator = metadata.get("dimension_separator") or "."
        self.file_chunks = tuple(metadata["chunks"])
        codecs = [metadata["compressor"]["id"]] if metadata.get("compressor") else []
        if metadata.get("filters") or metadata.get("order") == "F":
            codecs.insert(0, "other")
        return attrs.get("_ARRAY_DIMENSIONS"), _dtype(metadata["dtype"]), self.file_chunks, codecs

    def _version_3(self) -> tuple[Any, np.dtype, Any, list[str]]:
        metadata = self._metadata
        keys = metadata["chunk_key_encoding"]
        self._prefix, separator = (["c"], "/") if keys["name"] == "default" else ([], ".")
        self._separator = keys.get("configuration", {}).get("separator", separator)
        self.file_chunks = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        first, *later = metadata["codecs"]
        chunks = first.get("configuration", {}).get("chunk_shape", self.file_chunks)
        if is_usual_shard(metadata["codecs"]):
            shard = first["configuration"]
            counts = tuple(a // b for a, b in zip(self.file_chunks, chunks, strict=True))
            self._shards = Shards(self._keys, counts, shard.get("index_location") == "start")
            first, *later = shard["codecs"]
        settings = first.get("configuration", {})
        dtype = _dtype(metadata["data_type"])
        if settings.get("endian") == "big":
            dtype = dtype.newbyteorder(">")
        codecs = [codec["name"].removeprefix("numcodecs.") for codec in later]
        if first["name"] != "bytes":
            codecs.insert(0, "other")
        return metadata.get("dimension_names"), dtype, chunks, codecs

    def key(self, place: _Place) -> str:
        return self._separator.join([*self._prefix, *map(str, place)]) or "0"

    def _numbers(self, index: Index, shape: tuple[int, ...]) -> list[range]:
        """Along each dimension, of the chunks or files of this shape that hold these values."""
        parts = (part if isinstance(part, slice) else slice(part, part + 1) for part in index)
        numbers = [
            range(part.start // size, -(-part.stop // size))
            for part, size in zip(parts, shape, strict=True)
        ]
        check_size(
            self._keys.place(self.path), math.prod(map(len, numbers)), "chunks in a time span"
        )
        return numbers

    def _places(self, index: Index) -> Iterator[_Place]:
        return itertools.product(*self._numbers(index, self._unit))

    def stamps(self, index: Index) -> Stamps:
        """By their places, of the files that hold these values. Long ones serve year after year."""
        if (numbers := self._numbers(index, self.file_chunks)) != self._stamped[0]:
            found = self._keys.stamps(self.path, map(self.key, itertools.product(*numbers)))
            named = {self._keys.place(f"{self.path}/{key}"): stamp for key, stamp in found.items()}
            self._stamped = numbers, named
        return self._stamped[1]

    def written(self, axis: int) -> range | None:
        """From the first position along an axis that has a chunk, to the last."""
        shape, size = self.variable.shape, self.file_chunks[axis]
        first, last = [0] * len(shape), [0] * len(shape)
        last[axis] = (shape[axis] - 1) // size
        if all(self._keys.stamps(self.path, (self.key(tuple(p)) for p in (first, last))).values()):
            return range(shape[axis])
        if (keys := self._keys.below(self.path)) is None:
            return None
        chunks = (re.findall(r"\d+", key) for key in keys if re.fullmatch(r"c?[\d./]+", key))
        rows = {int(place[axis]) for place in chunks if len(place) == len(shape)}
        return range(min(rows) * size, (max(rows) + 1) * size) if rows else None

    def _shared(self, place: _Place, index: Index) -> tuple[Index, Index]:
        """What a chunk and a selection share, as an index into the one and into the other."""
        inside: list[int | slice] = []
        outside: list[int | slice] = []
        for number, size, part in zip(place, self._unit, index, strict=True):
            origin = number * size
            if isinstance(part, slice):
                start, stop = max(part.start, origin), min(part.stop, origin + size)
                inside.append(slice(start - origin, stop - origin))
                outside.append(slice(start - part.start, stop - part.start))
            else:
                inside.append(part - origin)
        return tuple(inside), tuple(outside)

    def _chunk_key(self, place: _Place) -> str:
        sizes = zip(place, self._unit, self.file_chunks, strict=True)
        return f"{self.path}/{self.key(tuple(n * unit // file for n, unit, file in sizes))}"

    def _encoded(self, place: _Place) -> bytes | None:
        key = self._chunk_key(place)
        try:
            return self._shards.read(key, place) if self._shards else self._keys.read(key)
        except ValueError as error:
            raise self._damaged(place, error) from None

    def _damaged(self, place: _Place, error: Exception) -> AtlasError:
        return AtlasError(
            f"The chunk {self._keys.place(self._chunk_key(place))} is cut short or corrupt "
            f"({redact(str(error))}). Restore it, or write that period again."
        )

    def _missing(self, place: _Place) -> str:
        chunk = self._keys.place(self._chunk_key(place))
        return f"The chunk {chunk} is missing; its samples count as gaps."

    def _from_chunk(self, place: _Place, inside: Index) -> np.ndarray | None:
        """A view of a buffer that the next chunk of this level overwrites; None if missing."""
        dtype, shape = self.variable.dtype, self._unit
        level = tuple(n for n, part in zip(place, inside, strict=True) if isinstance(part, int))
        size = math.prod(shape) * dtype.itemsize
        start, stop = 0, size
        if inside and isinstance(inside[0], slice):
            start, stop = (edge * size // shape[0] for edge in (inside[0].start, inside[0].stop))
        held, held_start, held_stop = self._decoded.pop(level, (None, 0, 0))
        if held != place or start < held_start or stop > held_stop:
            if (encoded := self._encoded(place)) is None:
                return None
            if level not in self._buffers:
                if len(self._buffers) >= max(_FEWEST_LEVELS_KEPT, _KEPT_BYTES // size):
                    oldest = next(iter(self._buffers))
                    del self._buffers[oldest]
                    self._decoded.pop(oldest, None)
                self._buffers[level] = _buffers.borrow(size)
            try:
                filled = decode_chunk(self._codecs, encoded, self._buffers[level], start, stop)
            except Exception as error:  # Each codec has errors of its own.
                raise self._damaged(place, error) from None
            held_start, held_stop = filled
        self._decoded[level] = place, held_start, held_stop
        return self._buffers[level].view(dtype).reshape(shape)[(*inside, ...)]

    def close(self) -> None:
        self._decoded.clear()
        while self._buffers:
            _buffers.give_back(self._buffers.popitem()[1])

    def _room_for(self, index: Index) -> np.ndarray:
        """With the first axis innermost for narrow chunks, or each value would miss the cache."""
        shape, dtype = shape_of(index), self.variable.dtype
        if len(shape) > 1 and math.prod(self._unit[1:]) <= _NARROW_CHUNK < self._unit[0]:
            return np.moveaxis(np.empty((*shape[1:], shape[0]), dtype), -1, 0)
        return np.empty(shape, dtype)

    def read(self, index: Index) -> StoredValues:
        if not self._is_direct:
            return self._read_with_library(index)
        places = list(self._places(index))
        values = self._room_for(index)
        absent, notes = None, []
        for place in places:
            inside, outside = self._shared(place, index)
            part = self._from_chunk(place, inside)
            if part is not None and len(places) == 1:
                return StoredValues(part)
            if part is not None:
                _copy(part, values[(*outside, ...)])
            else:
                values[outside] = self._fill or 0
                absent = np.zeros(values.shape, bool) if absent is None else absent
                absent[outside] = True
                notes.append(self._missing(place))
        return StoredValues(values, absent, tuple(notes))

    def _library_read(self, index: Index, fill: Any) -> np.ndarray:
        import zarr

        if fill not in self._library_arrays:
            path = self._keys.for_library(self.path)
            metadata = self._metadata | ({} if fill is None else {"fill_value": fill})
            self._library_arrays[fill] = zarr.Array.from_dict(path, metadata)
        return np.asarray(self._library_arrays[fill][index])

    def _check_lengths(self, index: Index) -> None:
        if self._shards or self._codecs[-1:] != ["blosc"]:
            return
        for place in self._places(index):
            try:
                if (encoded := self._keys.read(self._chunk_key(place))) is not None:
                    check_blosc_length(encoded)
            except ValueError as error:
                raise self._damaged(place, error) from None

    def _read_with_library(self, index: Index) -> StoredValues:
        """Zarr fills what is missing in silence: that is what changes with the fill value."""
        dtype = self.variable.dtype
        self._check_lengths(index)
        try:
            if dtype.kind not in "iuf":
                return StoredValues(self._library_read(index, None))
            rare = float(np.finfo(dtype).max) if dtype.kind == "f" else np.iinfo(dtype).max - 2
            values = self._library_read(index, rare)
            if (absent := values == rare).any():
                absent &= self._library_read(index, 1) == 1
        except AtlasError:
            raise
        except Exception as error:  # Each codec has errors of its own.
            if is_storage_fault(error) and getattr(error, "errno", True):
                place = self._keys.place(self.path)
                raise OSError(f"{place} cannot be read: {redact(str(error))}") from None
            raise self._damaged(self._first_unreadable(index), error) from None
        if not absent.any():
            return StoredValues(values)
        values = np.where(absent, dtype.type(self._fill or 0), values)
        holes = [p for p in self._places(index) if absent[self._shared(p, index)[1]].any()]
        return StoredValues(values, absent, tuple(map(self._missing, holes)))

    def _first_unreadable(self, index: Index) -> _Place:
        for place in self._places(index):
            edges = zip(place, self.file_chunks, strict=True)
            try:
                self._library_read(
                    tuple(slice(n * size, (n + 1) * size) for n, size in edges), None
                )
            except Exception:
                return place
        return next(self._places(index))
