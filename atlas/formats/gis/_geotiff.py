"""GeoTIFF: read by windows, and written cloud-optimised, a piece at a time."""

import errno
import functools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import xxhash
from affine import Affine

from atlas._errors import InputError
from atlas._inputs import admit_file
from atlas._mesh import Tile, regular_tiles
from atlas._paths import AnyPath
from atlas.formats.gis._gdal import CACHE_BYTES, admit_raster, open_raster
from atlas.formats.gis._raster import Raster, crs_beside, parse_crs
from atlas.wind.geometry._grid import Bounds

_BLOCK = 256
_VALUES_AT_ONCE = 1 << 20


def _read_window(path: AnyPath, driver: str, files: list[str], tile: Tile) -> np.ndarray:
    with open_raster(path, driver) as dataset:
        stored = dataset.read(1, window=((tile.y0, tile.y1), (tile.x0, tile.x1)), masked=True)
        with np.errstate(over="ignore"):
            values = stored.astype(np.float32).filled(np.nan)
        values = values * np.float32(dataset.scales[0]) + np.float32(dataset.offsets[0])
    for file in files:
        admit_file(file)
    return np.where(np.isfinite(values), values, np.nan)


def read_geotiff(path: AnyPath, driver: str = "GTiff") -> Raster:
    """The file's one band, with its scale and offset applied. No value is read yet."""
    with open_raster(path, driver) as dataset:
        if sum(kind.name != "alpha" for kind in dataset.colorinterp) != 1:
            raise InputError(
                f"{path} has {dataset.count} bands, so it may be a picture of a map. "
                "Give a raster with one band of values."
            )
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{path} does not say where its cells lie. Export it as a GeoTIFF.")
        placed = dataset.crs and (dataset.crs.is_projected or dataset.crs.is_geographic)
        return Raster(
            str(path),
            dataset.shape,
            dataset.transform,
            parse_crs(dataset.crs.to_wkt(), str(path)) if placed else crs_beside(path),
            functools.partial(_read_window, path, driver, admit_raster(path, dataset)),
            dataset.units[0] or "",
        )


def _digest(values: np.ndarray) -> int:
    """The same for every kind of NaN."""
    return xxhash.xxh3_64_intdigest(np.nan_to_num(values, nan=np.inf).tobytes())


def _reads_back(path: Path, digests: Mapping[tuple, int]) -> bool:
    """On a full disk GDAL may print a line, leave the file short, and raise nothing."""
    try:
        with open_raster(path, "GTiff") as file:
            return all(_digest(file.read(window=part)) == digests[part] for part in digests)
    except InputError:
        return False


def write_geotiff(
    path: Path,
    shape: tuple[int, int],
    edges: Bounds,
    crs: str,
    read: Callable[[Tile], np.ndarray],
    bands: Sequence[str],
    *,
    units: str = "",
    tags: Mapping[str, str] | None = None,
    averaged: bool = True,
) -> None:
    """Write a north-up, cloud-optimised float32 file, with NaN for no data.

    ``edges`` are the outer edges of the cells. ``read`` gives (band, y, x), or (y, x) for one
    band, for a tile whose rows run northwards. ``bands`` are their descriptions. Overviews are
    means, or picked cells if not ``averaged``, as directions need.
    """
    import rasterio
    import rasterio.shutil

    (rows, columns), (west, south, east, north) = shape, edges
    profile = {
        "width": columns,
        "height": rows,
        "count": len(bands),
        "crs": crs,
        "transform": Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north),
        "dtype": "float32",
        "nodata": np.nan,
    }
    side = _BLOCK * max(1, int((_VALUES_AT_ONCE / len(bands)) ** 0.5 / _BLOCK))
    written: dict[tuple, int] = {}
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
        draft = Path(folder, "draft.tif")
        with rasterio.open(draft, "w", "GTiff", tiled=True, bigtiff="yes", **profile) as file:
            file.descriptions, file.units = tuple(bands), (units,) * len(bands)
            file.update_tags(**(tags or {}))
            for tile in regular_tiles(shape, (side, side)):
                values = np.asarray(read(tile), np.float32).reshape(len(bands), *tile.shape)
                window = (rows - tile.y1, rows - tile.y0), (tile.x0, tile.x1)
                file.write(values[:, ::-1], window=window)
                written[window] = _digest(values[:, ::-1])
        rasterio.shutil.copy(
            draft,
            path,
            driver="COG",
            compress="deflate",
            level=1,
            predictor="yes",
            blocksize=_BLOCK,
            bigtiff="if_safer",
            overview_resampling="average" if averaged else "nearest",
        )
    if not _reads_back(path, written):
        raise OSError(errno.ENOSPC, "it did not read back whole, as happens on a full disk")
