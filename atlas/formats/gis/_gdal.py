"""Open a raster through GDAL, and find every file that GDAL reads for it."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from atlas._errors import InputError
from atlas._inputs import admit, admit_file, is_watched
from atlas._paths import AnyPath
from atlas.formats.text._files import read_bytes, require_file

CACHE_BYTES = 64 << 20
"""In bytes: rasterio sets the limit itself, so GDAL never reads a small number as megabytes."""
_MAX_BLOCK_CELLS = 500_000_000


@contextlib.contextmanager
def open_raster(path: AnyPath, driver: str | None) -> Iterator[Any]:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            dataset = rasterio.open(Path(path), driver=driver)
        with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES), dataset:
            for rows, columns in dataset.block_shapes:
                if rows * columns > _MAX_BLOCK_CELLS:
                    raise InputError(
                        f"{path} is stored in blocks of {rows:,} x {columns:,} cells, and the "
                        f"limit is {_MAX_BLOCK_CELLS:,} cells. Export it as a tiled GeoTIFF."
                    )
            yield dataset
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster: {error.__cause__ or error} "
            "It may be cut short; copy or export it again."
        ) from error


def _vrt_sources(path: str) -> Iterator[str]:
    """GDAL's own list leaves out sources such as ``NETCDF:"dem.nc":z``."""
    from defusedxml import ElementTree

    for element in ElementTree.fromstring(read_bytes(path)).iter():
        if element.tag.lower() in ("sourcefilename", "sourcedataset"):
            is_relative = {k.lower(): v for k, v in element.items()}.get("relativetovrt") == "1"
            folder, name = os.path.dirname(path) * is_relative, element.text or ""
            files = [os.path.join(folder, part) for part in (name, *re.split('[":?]', name))]
            yield os.path.abspath(next(filter(os.path.isfile, files), files[0]))


def _admit_tree(path: str, dataset: Any, files: dict[str, None]) -> None:
    # GIS programs write statistics and overviews beside a raster merely on viewing it. So an
    # .aux.xml counts by its effect, and overviews only below a .vrt, which may read them.
    effect = dataset.profile, dataset.scales, dataset.offsets, dataset.units
    admit(f"{path} (metadata)", repr((effect, dataset.mask_flag_enums)).encode())
    ignored = (".aux.xml",) if files else (".aux.xml", ".ovr")
    files[path] = None
    for source in _vrt_sources(path) if dataset.driver == "VRT" else ():
        require_file(source)
        if source not in files:
            with contextlib.ExitStack() as stack:
                try:
                    inner = stack.enter_context(open_raster(source, None))
                except InputError:  # A .vrt may describe raw bytes.
                    files[source] = None
                    continue
                _admit_tree(source, inner, files)
    beside = [name for name in dataset.files if not name.lower().endswith(ignored)]
    files.update(dict.fromkeys(map(os.path.abspath, beside)))


def admit_raster(path: AnyPath, dataset: Any) -> list[str]:
    """In a build, pass the raster through the door, and give the files to pass after each read."""
    files: dict[str, None] = {}
    if is_watched():
        _admit_tree(os.path.abspath(path), dataset, files)
    for file in files:
        admit_file(file)
    return list(files)
