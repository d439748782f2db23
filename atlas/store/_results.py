"""A CF Zarr 3 store of results, written and read tile by tile by many workers at once.

The few files are written directly, so that each goes out whole through ``Location``, and so that a
build need not load zarr and its event loop.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.store._location import Location
from atlas.store._variables import AXIS_ATTRS, Variable

_COMPRESSOR, _LEVEL = "zstd", 1
_METADATA = "zarr.json"
_VALUES = np.dtype("<f4")
_LAT = {"standard_name": "latitude", "units": "degrees_north"}
_LON = {"standard_name": "longitude", "units": "degrees_east"}


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]


def _encoded(chunk: np.ndarray) -> bytes:
    from numcodecs import Blosc

    return Blosc(_COMPRESSOR, _LEVEL, Blosc.SHUFFLE).encode(chunk)


def _chunk_key(*place: int) -> str:
    return ".".join(map(str, ["c", *place]))


def _contents(folder: Location, names: list[str]) -> list[bytes | None]:
    """None for a file that is not there. An object store is asked for all at once."""
    found: list[Any] = []
    if folder.is_local:
        for name in names:
            try:
                found.append((folder / name).read_bytes())
            except FileNotFoundError as error:
                found.append(error)
    else:
        paths = [(folder / name).url for name in names]
        found = folder.filesystem.cat_ranges(paths, None, None, on_error="return")
    for result in found:
        if isinstance(result, Exception) and not isinstance(result, FileNotFoundError):
            raise result
    return [None if isinstance(result, FileNotFoundError) else result for result in found]


def _array_metadata(
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    dtype: np.dtype,
    attrs: dict[str, Any],
) -> dict[str, Any]:
    blosc = {"cname": _COMPRESSOR, "clevel": _LEVEL, "shuffle": "shuffle", "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "dimension_names": dims,
        "shape": list(map(int, shape)),
        "data_type": dtype.name,
        "fill_value": "NaN" if dtype.kind == "f" else 0,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(map(int, chunks))}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": {**blosc, "typesize": dtype.itemsize}},
        ],
        "attributes": attrs,
    }


def _write_coordinate(folder: Location, coordinate: Coordinate) -> dict[str, Any]:
    """Write it as one chunk, and give its metadata."""
    dims, values, attrs = coordinate
    dtype = values.dtype.newbyteorder("<")
    (folder / _chunk_key(*[0] * len(dims))).write_bytes(_encoded(np.ravel(values).astype(dtype)))
    return _array_metadata(dims, values.shape, values.shape, dtype, attrs)


class ResultStore(NamedTuple):
    """A store whose variables are on (height, ..., y, x), with one height and tile to a chunk."""

    location: Location
    chunk_shape: tuple[int, int]

    def write(
        self, tile: Tile, height_index: int, fields: Mapping[str, np.ndarray]
    ) -> dict[str, int]:
        """Write arrays on (cell, ...), cells row by row, for a tile that begins on a chunk's edge.

        Each chunk appears whole or not at all. One that is never written reads as NaN. Gives the
        size of each file written.
        """
        rows, columns = self.chunk_shape
        if tile.y0 % rows or tile.x0 % columns:
            raise ValueError(f"{tile} does not begin on an edge of {self.chunk_shape} chunks")
        parts = regular_tiles(tile.shape, self.chunk_shape)
        sizes = {}
        for (name, values), part in itertools.product(fields.items(), parts):
            own_shape = values.shape[1:]
            on_grid = np.moveaxis(values, 0, -1).reshape(*own_shape, *tile.shape)
            chunk = np.full((*own_shape, rows, columns), np.nan, _VALUES)
            chunk[..., : part.shape[0], : part.shape[1]] = on_grid[..., *part.slices]
            row, column = (tile.y0 + part.y0) // rows, (tile.x0 + part.x0) // columns
            key = _chunk_key(height_index, *[0] * len(own_shape), row, column)
            encoded = _encoded(chunk)
            (self.location / name / key).write_bytes(encoded)
            sizes[f"{name}/{key}"] = len(encoded)
        return sizes

    def read(
        self, name: str, height_index: int, own_shape: Sequence[int], tile: Tile
    ) -> np.ndarray:
        """A variable on (own dimensions, y, x), for any tile.

        Zarr would spend far longer on each small chunk, with the GIL.
        """
        from numcodecs import Blosc

        rows, columns = self.chunk_shape
        places = list(
            itertools.product(
                range(tile.y0 // rows, -(-tile.y1 // rows)),
                range(tile.x0 // columns, -(-tile.x1 // columns)),
            )
        )
        keys = [_chunk_key(height_index, *[0] * len(own_shape), *place) for place in places]
        contents = _contents(self.location / name, keys)
        values = np.full((*own_shape, *tile.shape), np.nan, np.float32)
        for (row, column), content in zip(places, contents, strict=True):
            whole = Tile(0, rows, 0, columns).moved(row * rows, column * columns)
            if content is not None and (part := whole.overlap(tile)):
                chunk = np.frombuffer(Blosc().decode(content), _VALUES)
                inside = chunk.reshape(*own_shape, *whole.shape)[
                    ..., *part.relative_to(whole).slices
                ]
                values[..., *part.relative_to(tile).slices] = inside
        return values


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


def create_store(
    location: Location,
    mesh: Mesh,
    axes: Mapping[str, Any],
    variables: Mapping[str, Variable],
    attrs: Mapping[str, Any],
    chunk_shape: tuple[int, int],
    labels: Mapping[str, Coordinate] | None = None,
) -> ResultStore:
    """Write the metadata and coordinates. Chunks that are already there stay.

    ``axes`` gives the values of ``height`` and of the variables' own dimensions. ``labels`` are
    further coordinates.
    """
    used = {"height"}.union(*(variable.dims for variable in variables.values()))
    auxiliary = {"lat", "lon", "crs", *(labels or {})}
    coordinates = {
        name: Coordinate((name,), np.asarray(values), AXIS_ATTRS.get(name, {}))
        for name, values in axes.items()
        if name in used
    }
    coordinates |= mesh_coordinates(mesh) | dict(labels or {})
    shared = {"coordinates": " ".join(sorted(auxiliary)), "grid_mapping": "crs"}

    arrays = {name: _write_coordinate(location / name, c) for name, c in coordinates.items()}
    for name, variable in variables.items():
        own_shape = tuple(len(axes[dim]) for dim in variable.dims)
        arrays[name] = _array_metadata(
            ("height", *variable.dims, "y", "x"),
            (len(axes["height"]), *own_shape, *mesh.shape),
            (1, *own_shape, *chunk_shape),
            _VALUES,
            variable.attrs | shared,
        )
    for name, metadata in arrays.items():
        (location / name / _METADATA).write_json(metadata)
    (location / _METADATA).write_json(
        {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": {"Conventions": "CF-1.11", "mesh_kind": mesh.kind, **attrs},
            "consolidated_metadata": {
                "kind": "inline",
                "must_understand": False,
                "metadata": arrays,
            },
        }
    )
    return ResultStore(location, chunk_shape)
