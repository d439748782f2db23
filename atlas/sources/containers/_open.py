"""Open a file or store in whatever format it has."""

import contextlib
from collections.abc import Iterator

from atlas._errors import InputError
from atlas.sources.containers._container import Container
from atlas.sources.containers._copies import forget_copies, local_copy
from atlas.sources.containers._files import SourceFile, format_of


def _open_file(file: SourceFile, path: str) -> Container:
    match format_of(path):
        case "netcdf":
            from atlas.sources.containers._hdf5 import open_plain_hdf5
            from atlas.sources.containers._netcdf import NetcdfFile

            return open_plain_hdf5(file, path) or NetcdfFile(file, path)
        case "grib":
            from atlas.sources.containers._grib import GribFile

            return GribFile(file, path)
    raise InputError(
        f"{file} is not a NetCDF, HDF5 or GRIB file. If it is a download, it may be empty, "
        "an archive or an error page. For a measured series in text, use windatlas climate."
    )


def forget_files() -> None:
    """Drop what this process has kept of files under their stamps."""
    from atlas.sources.containers._grib import scan

    forget_copies()
    scan.cache_clear()


@contextlib.contextmanager
def open_container(file: SourceFile) -> Iterator[Container]:
    if file.is_store:
        from atlas.sources.containers._zarr import ZarrStore

        with contextlib.closing(ZarrStore(file)) as store:
            yield store
        return
    with local_copy(*file) as path, contextlib.closing(_open_file(file, path)) as opened:
        yield opened
