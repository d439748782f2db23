"""Write the chunks and the metadata of CF Zarr 3 stores.

Not through zarr: each file must go out whole through ``Location``, and a build should not pay for
loading zarr and its event loop.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from atlas._mesh import Mesh
from atlas.store._location import Location

METADATA = "zarr.json"
_LAT = {"standard_name": "latitude", "units": "degrees_north"}
_LON = {"standard_name": "longitude", "units": "degrees_east"}

Attrs = Mapping[str, object]
Metadata = Mapping[str, object]
"""What a ``zarr.json`` holds."""


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Attrs


class ChunkFormat(NamedTuple):
    """How a store names and compresses its chunks."""

    separator: str
    compressor: str
    level: int
    shuffle: Literal["shuffle", "bitshuffle"]
    has_checksum: bool = False

    def key(self, *place: int) -> str:
        return self.separator.join(map(str, ["c", *place]))

    def encode(self, chunk: np.ndarray) -> bytes:
        from numcodecs import CRC32C, Blosc, blosc

        blosc.use_threads = False  # They would lay its blocks in the order that they finish.
        codec = Blosc(self.compressor, self.level, getattr(Blosc, self.shuffle.upper()))
        encoded = codec.encode(np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<")))
        return CRC32C().encode(encoded).tobytes() if self.has_checksum else encoded

    def array(
        self, sizes: dict[str, int], chunks: tuple[int, ...], dtype: np.dtype, attrs: Attrs
    ) -> Metadata:
        blosc = {"cname": self.compressor, "clevel": self.level, "shuffle": self.shuffle}
        codecs = [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {
                "name": "blosc",
                "configuration": {**blosc, "blocksize": 0, "typesize": dtype.itemsize},
            },
        ]
        return {
            "zarr_format": 3,
            "node_type": "array",
            "dimension_names": list(sizes),
            "shape": list(map(int, sizes.values())),
            "data_type": dtype.name,
            "fill_value": attrs.get("_FillValue", "NaN" if dtype.kind == "f" else 0),
            "chunk_grid": {
                "name": "regular",
                "configuration": {"chunk_shape": [*map(int, chunks)]},
            },
            "chunk_key_encoding": {
                "name": "default",
                "configuration": {"separator": self.separator},
            },
            "codecs": codecs + [{"name": "crc32c"}] * self.has_checksum,
            "attributes": attrs,
        }

    def write_coordinate(self, folder: Location, coordinate: Coordinate) -> Metadata:
        """Write it as one chunk, and give its metadata."""
        dims, values, attrs = coordinate
        (folder / self.key(*[0] * len(dims))).write_bytes(self.encode(values))
        sizes = dict(zip(dims, values.shape, strict=True))
        return self.array(sizes, values.shape, values.dtype, attrs)


def group(attrs: Attrs, arrays: Mapping[str, Metadata]) -> Metadata:
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": {"Conventions": "CF-1.11", **attrs},
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }


def mesh_coordinates(mesh: Mesh) -> dict[str, Coordinate]:
    from pyproj import CRS

    y_attrs, x_attrs = {"long_name": "row"}, {"long_name": "column"}
    if mesh.kind == "geographic":
        y_attrs, x_attrs = _LAT | {"axis": "Y"}, _LON | {"axis": "X"}
    elif mesh.kind == "projected":
        y_attrs = {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"}
        x_attrs = {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"}
    return {
        "y": Coordinate(("y",), mesh.y, y_attrs),
        "x": Coordinate(("x",), mesh.x, x_attrs),
        "lat": Coordinate(("y", "x"), mesh.lat, _LAT),
        "lon": Coordinate(("y", "x"), mesh.lon, _LON),
        "crs": Coordinate((), np.array(1, np.int32), CRS(mesh.crs).to_cf()),
    }
