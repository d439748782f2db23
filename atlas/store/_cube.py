"""Write a CF Zarr store of results, tile by tile, from many workers at once."""

import itertools
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.store._location import Location
from atlas.store._variables import AXIS_ATTRS, Variable

_COMPRESSOR, _LEVEL = "zstd", 1
_COORDINATE_CHUNK = 512
_LAT = {"standard_name": "latitude", "units": "degrees_north"}
_LON = {"standard_name": "longitude", "units": "degrees_east"}


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]


class Cube(NamedTuple):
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
        from numcodecs import Blosc

        codec = Blosc(_COMPRESSOR, _LEVEL, Blosc.SHUFFLE)
        rows, columns = self.chunk_shape
        if tile.y0 % rows or tile.x0 % columns:
            raise ValueError(f"{tile} does not begin on an edge of {self.chunk_shape} chunks")
        parts = regular_tiles(tile.shape, self.chunk_shape)
        sizes = {}
        for (name, values), part in itertools.product(fields.items(), parts):
            own_shape = values.shape[1:]
            on_grid = np.moveaxis(values, 0, -1).reshape(*own_shape, *tile.shape)
            chunk = np.full((*own_shape, rows, columns), np.nan, "<f4")
            chunk[..., : part.shape[0], : part.shape[1]] = on_grid[..., *part.slices]
            row, column = (tile.y0 + part.y0) // rows, (tile.x0 + part.x0) // columns
            key = ".".join(map(str, ["c", height_index, *[0] * len(own_shape), row, column]))
            encoded = codec.encode(chunk)
            (self.location / name / key).write_bytes(encoded)
            sizes[f"{name}/{key}"] = len(encoded)
        return sizes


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


def create_cube(
    location: Location,
    mesh: Mesh,
    axes: Mapping[str, Any],
    variables: Mapping[str, Variable],
    attrs: Mapping[str, Any],
    chunk_shape: tuple[int, int],
    labels: Mapping[str, Coordinate] | None = None,
) -> Cube:
    """Write the metadata and coordinates. Chunks that are already there stay.

    ``axes`` gives the values of ``height`` and of the variables' own dimensions. ``labels`` are
    further coordinates.
    """
    import zarr
    from zarr.codecs import BloscCname, BloscCodec

    used = {"height"}.union(*(variable.dims for variable in variables.values()))
    auxiliary = {"lat", "lon", "crs", *(labels or {})}
    coordinates = {
        name: Coordinate((name,), np.asarray(values), AXIS_ATTRS.get(name, {}))
        for name, values in axes.items()
        if name in used
    }
    coordinates |= mesh_coordinates(mesh) | dict(labels or {})
    shared = {"coordinates": " ".join(sorted(auxiliary)), "grid_mapping": "crs"}

    # Made in memory, so that every file goes out through Location.
    files: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(files)
    root_attrs = {"Conventions": "CF-1.11", "mesh_kind": mesh.kind, **attrs}
    group = zarr.create_group(store, attributes=root_attrs)
    for name, (dims, values, own_attrs) in coordinates.items():
        group.create_array(
            name,
            data=np.array(values),
            chunks=tuple(min(size, _COORDINATE_CHUNK) for size in values.shape),
            dimension_names=dims,
            attributes=own_attrs,
        )
    for name, variable in variables.items():
        own_shape = tuple(len(axes[dim]) for dim in variable.dims)
        group.create_array(
            name,
            shape=(len(axes["height"]), *own_shape, *mesh.shape),
            chunks=(1, *own_shape, *chunk_shape),
            dtype="<f4",
            fill_value=np.nan,
            compressors=BloscCodec(cname=BloscCname(_COMPRESSOR), clevel=_LEVEL),
            chunk_key_encoding={"name": "default", "separator": "."},
            dimension_names=("height", *variable.dims, "y", "x"),
            attributes=variable.attrs | shared,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    for key in sorted(files, key=lambda key: key == "zarr.json"):
        (location / key).write_bytes(files[key].to_bytes())
    return Cube(location, chunk_shape)
