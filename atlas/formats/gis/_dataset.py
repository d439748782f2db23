"""Open a NetCDF file or a Zarr store of maps, without trusting the sizes that it declares."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from atlas._errors import InputError
from atlas._netcdf_lock import NETCDF_LOCK
from atlas._paths import AnyPath

_MAX_LENGTH = 20_000_000


@contextlib.contextmanager
def open_dataset(path: AnyPath) -> Iterator[Any]:
    """An xarray dataset of which nothing has been read, not even its coordinates."""
    import xarray as xr

    how: Any = (
        {"engine": "netcdf4"} if os.path.isfile(path) else {"engine": "zarr", "consolidated": False}
    )
    lazily: Any = dict.fromkeys(
        ["decode_times", "decode_timedelta", "create_default_indexes"], False
    )
    with NETCDF_LOCK, xr.open_dataset(path, **how, **lazily) as dataset:
        for name, length in dataset.sizes.items():
            if length > _MAX_LENGTH:
                raise InputError(
                    f"{path}: {name} has {length:,} values, and the limit is {_MAX_LENGTH:,}. "
                    "Check that it is the right file, or cut it down."
                )
        yield dataset
