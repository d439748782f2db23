"""One tile of one year on disk.

A file is the magic bytes, the length of a JSON header, the header's hash, the header, and then one
Blosc frame for each array. The header places and hashes each *layer* (a height, or the air), so
that one layer can be read and checked alone.
"""

import json
import struct
from collections.abc import Mapping
from typing import TypedDict

import numpy as np
import xxhash

from atlas._errors import AtlasError
from atlas.store._format import refuse_newer, versions
from atlas.store._location import Location
from atlas.store._manifest import Versioned

_MAGIC = b"WATALLY\n"
_PREFIX = struct.Struct("<8sIQ")


class TallyFacts(TypedDict):
    calendar: str
    """A digest of each step's month and hour."""
    spans: dict[str, tuple[str, str]]
    """The stamp and the digest of each span that was read."""
    most_valid: int
    notes: list[str]


class _Layer(TypedDict):
    start: int
    size: int
    hash: str
    arrays: list[tuple[str, str, tuple[int, ...], int]]
    """Name, type, shape and compressed size."""


class TallyHeader(Versioned, TallyFacts):
    layers: dict[str, _Layer]


class DamagedTally(AtlasError):
    @classmethod
    def at(cls, file: Location) -> "DamagedTally":
        return cls(f"{file} is missing or damaged. Run the build again to replace it.")


def write_tally(
    file: Location, facts: TallyFacts, layers: Mapping[str, Mapping[str, np.ndarray]]
) -> TallyHeader:
    """Store named arrays by layer, with ``facts`` in the header. Gives the header."""
    from numcodecs import Blosc

    codec = Blosc("lz4", 5, Blosc.SHUFFLE)
    index: dict[str, _Layer] = {}
    bodies, start = list[bytes](), 0
    for layer, arrays in layers.items():
        frames = {name: codec.encode(np.ascontiguousarray(a)) for name, a in arrays.items()}
        size, hasher = sum(map(len, frames.values())), xxhash.xxh3_128()
        for frame in frames.values():
            hasher.update(frame)
        index[layer] = {
            "start": start,
            "size": size,
            "hash": hasher.hexdigest(),
            "arrays": [(n, a.dtype.str, a.shape, len(frames[n])) for n, a in arrays.items()],
        }
        bodies += frames.values()
        start += size
    header: TallyHeader = {**versions(), **facts, "layers": index}
    text = json.dumps(header).encode()
    prefix = _PREFIX.pack(_MAGIC, len(text), xxhash.xxh3_64_intdigest(text))
    file.write_bytes(b"".join([prefix, text, *bodies]))
    return header


class TallyFile:
    """Raises ``DamagedTally`` unless what it reads is exactly what was written."""

    def __init__(self, file: Location) -> None:
        self._file = file
        try:
            magic, size, expected = _PREFIX.unpack(file.read_bytes(0, _PREFIX.size))
        except (FileNotFoundError, struct.error):
            raise DamagedTally.at(file) from None
        self._body_start = _PREFIX.size + size
        text = file.read_bytes(_PREFIX.size, self._body_start) if magic == _MAGIC else b""
        if xxhash.xxh3_64_intdigest(text) != expected:
            raise DamagedTally.at(file)
        self.header: TallyHeader = json.loads(text)
        refuse_newer(self.header["format_version"], file)

    def _body(self, layer: str) -> bytes:
        entry = self.header["layers"][layer]
        start = self._body_start + entry["start"]
        body = self._file.read_bytes(start, start + entry["size"])
        if xxhash.xxh3_128_hexdigest(body) != entry["hash"]:
            raise DamagedTally.at(self._file)
        return body

    def check(self) -> None:
        for layer in self.header["layers"]:
            self._body(layer)

    def read(self, layer: str) -> dict[str, np.ndarray]:
        from numcodecs import Blosc

        body, arrays = memoryview(self._body(layer)), {}
        for name, dtype, shape, size in self.header["layers"][layer]["arrays"]:
            arrays[name] = np.empty(shape, dtype)
            Blosc().decode(body[:size], arrays[name])
            body = body[size:]
        return arrays
