"""HDF5 files that are not NetCDF: tables and arrays with no named dimensions."""

from typing import Any

import numpy as np

from atlas._errors import AtlasError
from atlas.sources.containers._container import Container, Index, StoredValues, Variable
from atlas.sources.containers._files import SourceFile

TIME_TABLES = ("time_index", "datetime")


def _plain(attrs: Any) -> dict[str, Any]:
    return {k: v.decode(errors="replace") if isinstance(v, bytes) else v for k, v in attrs.items()}


class Hdf5File(Container):
    format = "HDF5"

    def __init__(self, file: SourceFile, handle: Any) -> None:
        super().__init__(file)
        self._handle = handle
        self.attrs = _plain(handle.attrs)
        for name, array in handle.items():
            if getattr(array, "shape", None) is not None:
                dims = tuple(f"{name}_{axis}" for axis in range(array.ndim))
                self.variables[name] = Variable(
                    name, dims, array.shape, array.dtype, _plain(array.attrs), array.chunks
                )

    def read_stored(self, name: str, index: Index) -> StoredValues:
        try:
            return StoredValues(np.asarray(self._handle[name][index]))
        except OSError as error:
            raise AtlasError(f"{self.file}: {name} is damaged ({error}). Fetch it again.") from None

    def close(self) -> None:
        self._handle.close()


def open_plain_hdf5(file: SourceFile, path: str) -> Hdf5File | None:
    """The file, if it is HDF5 with a table of times; None if the NetCDF library is to read it."""
    with open(path, "rb") as raw:
        head = raw.read(4096)
    if head.startswith(b"CDF") or b"_NCProperties" in head:
        return None
    import h5py

    try:
        handle = h5py.File(path, "r", locking=False)
    except OSError:
        return None
    if any(name in handle and not handle[name].is_scale for name in TIME_TABLES) and (
        "time_index" in handle or "coordinates" in handle
    ):
        return Hdf5File(file, handle)
    handle.close()
    return None
