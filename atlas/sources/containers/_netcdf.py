"""NetCDF files, classic and HDF5-based."""

import contextlib
import errno
import math
import os
import warnings
from typing import Any

import numpy as np

from atlas._errors import AtlasError, InputError
from atlas._netcdf_lock import NETCDF_LOCK
from atlas.sources.containers._container import Container, Index, Node, StoredValues, Variable
from atlas.sources.containers._files import SourceFile


def _padded(size: int) -> int:
    return -(-size // 4) * 4


def _classic_size(container: Container, record_dims: set[str]) -> int:
    """The fewest bytes that a classic file with this header takes."""

    def named(name: str) -> int:
        return 4 + _padded(len(name))

    def listed(attrs: dict[str, Any]) -> int:
        sizes = (len(v) if isinstance(v, str) else np.asarray(v).nbytes for v in attrs.values())
        return 8 + sum(map(named, attrs)) + sum(8 + _padded(size) for size in sizes)

    variables = container.variables.values()
    dims = {dim for variable in variables for dim in variable.dims}
    header = 24 + sum(named(dim) + 4 for dim in dims) + listed(container.attrs)
    header += sum(named(v.name) + 16 + 4 * len(v.dims) + listed(v.attrs) for v in variables)
    records = [v for v in variables if set(v.dims[:1]) & record_dims]
    fixed = (v for v in variables if not set(v.dims[:1]) & record_dims)
    slabs = [math.prod(v.shape[1:]) * v.dtype.itemsize for v in records]
    record = sum(map(_padded, slabs)) if len(slabs) > 1 else sum(slabs)
    body = sum(_padded(math.prod(v.shape) * v.dtype.itemsize) for v in fixed)
    # A writer may leave out the last padding.
    return header + body + record * (records[0].shape[0] if records else 0) - 3


def _describe(name: str, stored: Any) -> Variable:
    chunks = stored.chunking()
    dtype = np.dtype(stored.dtype if isinstance(stored.dtype, np.dtype) else object)
    chunked = tuple(chunks) if isinstance(chunks, list) else None
    return Variable(name, stored.dimensions, stored.shape, dtype, stored.__dict__, chunked)


def _mark_unwritten(variables: dict[str, Variable]) -> None:
    """What was never written holds the library's own marker."""
    from netCDF4 import default_fillvals

    for variable in variables.values():
        if variable.dtype.kind in "iuf" and variable.dtype.itemsize > 1:
            variable.attrs.setdefault("_FillValue", default_fillvals[variable.dtype.str[1:]])


class NetcdfFile(Container):
    format = "NetCDF"

    def __init__(self, file: SourceFile, path: str) -> None:
        import netCDF4

        super().__init__(file)
        self._path = path
        with NETCDF_LOCK:
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    self._dataset = netCDF4.Dataset(path)
            except (OSError, RuntimeError) as error:
                # The library's own codes are negative; the system's may pass.
                if (code := getattr(error, "errno", None) or 0) > 0 and code != errno.EINVAL:
                    raise
                raise InputError(
                    f"{file} is damaged, cut short or still being written "
                    f"({getattr(error, 'strerror', error)}). Fetch it again."
                ) from None
            self._dataset.set_auto_maskandscale(False)
            self._dataset.set_auto_chartostring(False)
            self.attrs = self._dataset.__dict__
            self.variables = {n: _describe(n, v) for n, v in self._dataset.variables.items()}
            is_classic = self._dataset.data_model.startswith("NETCDF3")
            record_dims = {n for n, dim in self._dataset.dimensions.items() if dim.isunlimited()}
        # The library reads the missing end of a classic file as zeros, which would be calms.
        needed = _classic_size(self, record_dims) if is_classic else 0
        if (size := os.path.getsize(path)) < needed:
            self.close()
            raise InputError(
                f"{file} is cut short: it has {size:,} bytes, and its header promises "
                f"{needed:,}. Fetch it again."
            )
        _mark_unwritten(self.variables)

    def _group(self, path: str) -> Any:
        return self._dataset[path] if path else self._dataset

    def node(self, path: str) -> Node:
        with NETCDF_LOCK:
            group = self._group(path)
            variables = {n: _describe(n, v) for n, v in group.variables.items()}
            _mark_unwritten(variables)
            return Node(group.__dict__, variables, list(group.groups))

    def written(self, name: str, axis: int) -> range | None:
        import h5py

        if not h5py.is_hdf5(self._path):
            return None
        starts: set[int] = set()
        with (
            NETCDF_LOCK,
            contextlib.suppress(OSError),
            h5py.File(self._path, locking=False) as file,
        ):
            if (array := file[name]).chunks:
                array.id.chunk_iter(lambda chunk: starts.add(chunk.chunk_offset[axis]))
            return range(min(starts), max(starts) + array.chunks[axis]) if starts else None
        return None

    def read_stored(self, name: str, index: Index) -> StoredValues:
        try:
            with NETCDF_LOCK:
                path, _, own = name.rpartition("/")
                return StoredValues(np.asarray(self._group(path).variables[own][index or ...]))
        except RuntimeError as error:
            raise AtlasError(f"{self.file}: {name} is damaged ({error}). Fetch it again.") from None

    def close(self) -> None:
        with NETCDF_LOCK:
            self._dataset.close()
