"""The whole atlas as one CF NetCDF file."""

import itertools
import math
from typing import Any

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import regular_tiles
from atlas._netcdf_lock import NETCDF_LOCK
from atlas.publish._edition import Edition
from atlas.publish._names import NETCDF
from atlas.publish._stores import BLOCK_SIDE, StoreReader

_PACKED = {"compression": "zlib", "complevel": 1, "shuffle": True}
_MOST_CHUNK_VALUES = 1 << 20


def _define(file: Any, store: StoreReader, title: str) -> None:
    dataset = store.dataset
    file.setncatts(dict(sorted({**dataset.attrs, "title": title}.items())))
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
    for name in sorted(map(str, dataset.data_vars)):
        variable = dataset.variables[name]
        own, side = variable.shape[1:-2], BLOCK_SIDE
        while math.prod(own) * side**2 > _MOST_CHUNK_VALUES:
            side //= 2
        chunks = (1, *own, *(min(size, side) for size in variable.shape[-2:]))
        copy = file.createVariable(
            name, "f4", variable.dims, fill_value=np.nan, chunksizes=chunks, **_PACKED
        )
        # Whole chunks are written once, so a cache for each variable would only hold memory.
        copy.set_var_chunk_cache(size=1)
        copy.setncatts(variable.attrs | {"coordinates": variable.encoding["coordinates"]})


def _copy_values(file: Any, store: StoreReader) -> None:
    blocks = regular_tiles(store.shape, (BLOCK_SIDE, BLOCK_SIDE))
    names, levels = sorted(map(str, store.dataset.data_vars)), range(len(store.heights))
    for name, level, block in itertools.product(names, levels, blocks):
        values = store.array(name, level, block)
        if not np.isnan(values).all():
            file[name][level, ..., *block.slices] = values


def write_netcdf(edition: Edition) -> None:
    """Every variable, coordinate and attribute of the store, with the same values."""
    import netCDF4

    store, target = edition.open(), edition.folder / NETCDF
    with target.writing() as path, NETCDF_LOCK:
        try:
            with netCDF4.Dataset(path, "w") as file:
                _define(file, store, edition.title)
                _copy_values(file, store)
        except RuntimeError as error:
            raise AtlasError(
                f"{target} cannot be written: {error}. Check that the disk has space, "
                "then run the command again."
            ) from error
