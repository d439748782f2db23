"""The whole atlas as one CF NetCDF file. Tasks compress its chunks, and one puts them in place."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import Tile, regular_tiles
from atlas._netcdf_lock import NETCDF_LOCK
from atlas.formats._deflate import zlib_compressed
from atlas.publish._edition import Edition, Work
from atlas.publish._names import NETCDF, tile_shape
from atlas.publish._stores import StoreReader, block_shape, blocks_of
from atlas.store._location import Location
from atlas.store._variables import BULKY_VARIABLES

_PACKED = {"compression": "zlib", "complevel": 1, "shuffle": True}
_MOST_CHUNK_VALUES = 1 << 20
_LENGTH_BYTES = 4
_ROUNDED = {"quantize_mode": "BitRound", "significant_digits": 15}
"""Of a float32's four bytes, the last becomes zero."""


class _Layout:
    """Which variables the file has, and in which chunks. A large atlas's is ``lean``."""

    def __init__(self, edition: Edition, lean: bool) -> None:
        self.store, self._lean = edition.open(), lean
        every = sorted(map(str, self.store.dataset.data_vars))
        self.left_out = [name for name in every if lean and name in BULKY_VARIABLES]
        self.names = [name for name in every if name not in self.left_out]

    def own_shape(self, name: str) -> tuple[int, ...]:
        return self.store.dataset.variables[name].shape[1:-2]

    def is_rounded(self, name: str) -> bool:
        return self._lean and bool(self.own_shape(name))

    def chunk_shape(self, name: str) -> tuple[int, int]:
        mesh = self.store.shape
        is_long = math.prod(self.own_shape(name) + block_shape(mesh)) > _MOST_CHUNK_VALUES
        rows, columns = map(min, (tile_shape if is_long else block_shape)(mesh), mesh)
        return rows, columns

    def chunks(self, block: Tile) -> Iterator[tuple[str, Tile]]:
        """Whole, even where they reach beyond the mesh."""
        for name in self.names:
            rows, columns = self.chunk_shape(name)
            for part in regular_tiles(block.shape, (rows, columns)):
                yield name, Tile(0, rows, 0, columns).moved(block.y0 + part.y0, block.x0 + part.x0)


def _part(edition: Edition, level: int, block: Tile) -> Location:
    return edition.parts / f"{NETCDF}/{level}_{block.name}"


def _compressed(values: np.ndarray, rounded: bool) -> bytes:
    """As HDF5's shuffle and deflate would have it; nothing for a chunk with no value."""
    if np.isnan(values).all():
        return b""
    bits = values.view("<u4").ravel()
    if rounded:
        bits = (bits + 0x80) & 0xFFFFFF00
    planes = np.empty((bits.itemsize, len(bits)), np.uint8)
    for number, plane in enumerate(planes):
        np.right_shift(bits, 8 * number, out=plane, casting="unsafe")
    return zlib_compressed(planes.data)


def _write_part(edition: Edition, lean: bool, level: int, block: Tile) -> None:
    layout = _Layout(edition, lean)
    with _part(edition, level, block).writing() as path, path.open("wb") as part:
        for name, tile in layout.chunks(block):
            chunk = _compressed(layout.store.array(name, level, tile), layout.is_rounded(name))
            part.writelines([len(chunk).to_bytes(_LENGTH_BYTES), chunk])


def _define(file: Any, layout: _Layout, title: str) -> None:
    dataset, own = layout.store.dataset, {"title": title}
    if layout.left_out:
        own["only_in_atlas_zarr"] = " ".join(layout.left_out)
    file.setncatts(dict(sorted((dataset.attrs | own).items())))
    for dim in sorted(map(str, dataset.dims)):
        file.createDimension(dim, dataset.sizes[dim])
    for name in sorted(map(str, dataset.coords)):
        coordinate = dataset.variables[name]
        packing = _PACKED if coordinate.ndim > 1 else {}
        copy = file.createVariable(name, coordinate.dtype.name, coordinate.dims, **packing)
        attrs = dict(coordinate.attrs)
        if "flag_values" in attrs:  # CF wants them in the variable's own type.
            attrs["flag_values"] = np.array(attrs["flag_values"], coordinate.dtype)
        copy.setncatts(attrs)
        copy[...] = coordinate.values
    for name in layout.names:
        variable = dataset.variables[name]
        chunks = (1, *layout.own_shape(name), *layout.chunk_shape(name))
        packing = _PACKED | (_ROUNDED if layout.is_rounded(name) else {})
        copy = file.createVariable(
            name, "f4", variable.dims, fill_value=np.nan, chunksizes=chunks, **packing
        )
        copy.setncatts(variable.attrs | {"coordinates": variable.encoding["coordinates"]})


def _place_chunks(file: Any, layout: _Layout, part: Location, level: int, block: Tile) -> None:
    with part.open() as chunks:
        for name, tile in layout.chunks(block):
            if chunk := chunks.read(int.from_bytes(chunks.read(_LENGTH_BYTES))):
                corner = (level, *[0] * len(layout.own_shape(name)), tile.y0, tile.x0)
                file[name].id.write_direct_chunk(corner, chunk)


def _join(edition: Edition, lean: bool, blocks: list[tuple[int, Tile]]) -> None:
    import h5py
    import netCDF4

    layout, target = _Layout(edition, lean), edition.folder / NETCDF
    with target.writing() as path, NETCDF_LOCK:
        try:
            with netCDF4.Dataset(path, "w") as file:
                _define(file, layout, edition.title)
            with h5py.File(path, "r+") as file:
                for block in blocks:
                    _place_chunks(file, layout, _part(edition, *block), *block)
        except RuntimeError as error:
            raise AtlasError(
                f"{target} cannot be written: {error}. Check that the disk has space, "
                "then run the command again."
            ) from error


def netcdf_work(edition: Edition, store: StoreReader, lean: bool) -> Work:
    blocks = list(itertools.product(range(len(store.heights)), blocks_of(store.shape)))
    return Work(
        [partial(_write_part, edition, lean, *block) for block in blocks],
        [partial(_join, edition, lean, blocks)],
    )
