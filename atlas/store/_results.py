"""A store of results, written and read tile by tile by many workers at once."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.store._location import Location
from atlas.store._variables import AXIS_ATTRS, Variable
from atlas.store._zarr import METADATA, Attrs, ChunkFormat, Coordinate, group, mesh_coordinates

_FORMAT = ChunkFormat(".", "zstd", 1, "shuffle")
_VALUES = np.dtype("<f4")

Fields = dict[str, np.ndarray]
"""Variables by name, cells first."""


def gathered(count: int, pieces: Iterable[tuple[slice | np.ndarray, Fields]]) -> Fields:
    """The float32 fields of ``count`` cells, from those of some cells at a time."""
    fields: Fields = {}
    for cells, piece in pieces:
        for name, values in piece.items():
            if name not in fields:
                fields[name] = np.empty((count, *values.shape[1:]), _VALUES)
            fields[name][cells] = values
    return fields


def _content(file: Location) -> bytes | None:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        return None


def _contents(folder: Location, names: list[str]) -> list[bytes | None]:
    """None for a file that is not there. An object store is asked for all at once."""
    if folder.is_local:
        return [_content(folder / name) for name in names]
    paths = [(folder / name).url for name in names]
    found = folder.filesystem.cat_ranges(paths, None, None, on_error="return")
    # In place: an error's traceback holds this list and every caller's arrays, in a cycle.
    found[:] = [None if isinstance(result, FileNotFoundError) else result for result in found]
    for result in found:
        if isinstance(result, Exception):
            raise result
    return found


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
            key = _FORMAT.key(height_index, *[0] * len(own_shape), row, column)
            encoded = _FORMAT.encode(chunk)
            (self.location / name / key).write_bytes(encoded)
            sizes[f"{name}/{key}"] = len(encoded)
        return sizes

    def read(
        self, name: str, height_index: int, own_shape: Sequence[int], tile: Tile
    ) -> np.ndarray:
        """A variable on (own dimensions, y, x), for any tile.

        Zarr would spend far longer on each small chunk, with the GIL.
        """
        from numcodecs import blosc

        rows, columns = self.chunk_shape
        places = list(
            itertools.product(
                range(tile.y0 // rows, -(-tile.y1 // rows)),
                range(tile.x0 // columns, -(-tile.x1 // columns)),
            )
        )
        keys = [_FORMAT.key(height_index, *[0] * len(own_shape), *place) for place in places]
        contents = _contents(self.location / name, keys)
        values = np.empty((*own_shape, *tile.shape), np.float32)
        for (row, column), content in zip(places, contents, strict=True):
            whole = Tile(0, rows, 0, columns).moved(row * rows, column * columns)
            part = whole.overlap(tile) or whole
            into = values[..., *part.relative_to(tile).slices]
            if content is None:
                into.fill(np.nan)
            else:
                chunk = np.frombuffer(blosc.decompress(content), _VALUES)
                into[:] = chunk.reshape(*own_shape, rows, columns)[
                    ..., *part.relative_to(whole).slices
                ]
        return values


def create_store(
    location: Location,
    mesh: Mesh,
    axes: Mapping[str, np.ndarray],
    variables: Mapping[str, Variable],
    attrs: Attrs,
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
        name: Coordinate((name,), values, AXIS_ATTRS.get(name, {}))
        for name, values in axes.items()
        if name in used
    }
    coordinates |= mesh_coordinates(mesh) | dict(labels or {})
    shared = {"coordinates": " ".join(sorted(auxiliary)), "grid_mapping": "crs"}

    arrays = {name: _FORMAT.write_coordinate(location / name, c) for name, c in coordinates.items()}
    for name, variable in variables.items():
        own = {dim: len(axes[dim]) for dim in variable.dims}
        sizes = {"height": len(axes["height"]), **own, "y": mesh.shape[0], "x": mesh.shape[1]}
        chunks = (1, *own.values(), *chunk_shape)
        arrays[name] = _FORMAT.array(sizes, chunks, _VALUES, variable.attrs | shared)
    for name, metadata in arrays.items():
        (location / name / METADATA).write_json(metadata)
    (location / METADATA).write_json(group({"mesh_kind": mesh.kind, **attrs}, arrays))
    return ResultStore(location, chunk_shape)
