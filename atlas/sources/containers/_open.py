"""Open a file or store in whatever format it has."""

import contextlib
from collections.abc import Iterator

from atlas._errors import InputError
from atlas.sources.containers._container import Container
from atlas.sources.containers._copies import forget_copies, local_copy
from atlas.sources.containers._files import SourceFile, format_of
from atlas.sources.containers._groups import Group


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
    """Drop what is kept of files under their stamps."""
    from atlas.sources.containers._grib import contents
    from atlas.sources.containers._grib_index import forget_indexes
    from atlas.sources.containers.zarr._references import kept_references
    from atlas.sources.containers.zarr._zipped import kept_archive

    forget_copies()
    forget_indexes()
    for kept in (contents, kept_archive, kept_references):
        kept.cache_clear()


@contextlib.contextmanager
def open_container(file: SourceFile) -> Iterator[Container]:
    with contextlib.ExitStack() as stack:
        if file.is_store:
            from atlas.sources.containers.zarr._store import ZarrStore

            whole: Container = ZarrStore(file)
        else:
            path = stack.enter_context(local_copy(file.url, file.stamp, file.member))
            whole = _open_file(file, path)
        stack.callback(whole.close)
        yield Group(whole, file.group) if file.group else whole
