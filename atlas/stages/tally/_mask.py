"""Which cells of a mesh lie in a mask of polygons, a raster or a dataset."""

import math
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._inputs import admit
from atlas._mesh import Mesh
from atlas._paths import suffix_of
from atlas.formats.gis._dataset import open_dataset
from atlas.formats.gis._gdal import open_raster
from atlas.formats.gis._polygons import is_polygon_file, read_polygons
from atlas.wind.geometry._locate import locate

_INSIDE_FROM = 0.5
_MAX_CELLS = 250_000_000
_READ_SIDE = 4096


def _in_raster(mesh: Mesh, path: str) -> np.ndarray:
    from pyproj import Transformer

    with open_raster(path, None) as raster:
        if not raster.crs:
            raise InputError(f"{path} has no CRS, so its place is unknown. Save it with one.")
        to_raster = Transformer.from_crs("EPSG:4326", raster.crs, always_xy=True)
        x, y = to_raster.transform(np.array(mesh.lon), np.array(mesh.lat))
        if raster.crs.is_geographic:
            x = raster.bounds.left + (x - raster.bounds.left) % 360.0
        a, b, c, d, e, f = (~raster.transform)[:6]
        column, row = np.floor([a * x + b * y + c, d * x + e * y + f])
        on_raster = (row >= 0) & (row < raster.height) & (column >= 0) & (column < raster.width)
        inside = np.zeros(mesh.shape, bool)
        piece = row // _READ_SIDE * raster.width + column // _READ_SIDE
        for number in np.unique(piece[on_raster]):
            here = on_raster & (piece == number)
            rows, columns = row[here].astype(int), column[here].astype(int)
            window = tuple((index.min(), index.max() + 1) for index in (rows, columns))
            values = raster.read(1, window=window, masked=True).filled(0)
            inside[here] = values[rows - rows.min(), columns - columns.min()] >= _INSIDE_FROM
    return inside


def _coordinate(dataset: Any, path: str, kind: str) -> Any:
    for name, variable in dataset.variables.items():
        spellings = (kind, kind[:3], f"x{kind[:3]}", "xlong" * (kind == "longitude"))
        if str(name).lower() in spellings or variable.attrs.get("standard_name") == kind:
            return dataset[name]
    raise InputError(f"{path} has no {kind}, so its place is unknown. Add it, or use a GeoTIFF.")


def _in_dataset(mesh: Mesh, path: str, variable: str | None) -> np.ndarray:
    import xarray as xr

    with open_dataset(path) as dataset:
        lat, lon = (_coordinate(dataset, path, kind) for kind in ("latitude", "longitude"))
        dims = list(dict.fromkeys([*lat.dims, *lon.dims]))[-2:]
        on_map = [n for n, v in dataset.data_vars.items() if set(dims) <= set(v.dims)]
        names = [str(name) for name in on_map if name not in (lat.name, lon.name)]
        if variable not in names and (variable or len(names) != 1):
            raise InputError(
                f"{path}: set [region] mask_variable to one of: {', '.join(names) or 'none found'}."
            )
        if (cells := math.prod(dataset.sizes[dim] for dim in dims)) > _MAX_CELLS:
            raise InputError(
                f"{path} has {cells:,} cells, and the limit is {_MAX_CELLS:,}. Cut it down to the "
                "region, or save it as a GeoTIFF."
            )
        chosen = dataset[variable or names[0]], lat, lon
        arrays = xr.broadcast(*(a.isel({d: 0 for d in a.dims if d not in dims}) for a in chosen))
        values, lats, lons = (np.atleast_2d(array.transpose(*dims).values) for array in arrays)
    if lat.ndim == lon.ndim == 1 and len(dims) == 2:
        east = np.unwrap(lons[0].astype(float), period=360.0)
        rows, columns = np.argsort(lats[:, 0]), np.argsort(east)
        values = values[np.ix_(rows, columns)]
        own = Mesh("geographic", lats[rows, 0], east[columns], lats, lons)
    else:
        own = Mesh("curvilinear", np.arange(len(lats)), np.arange(lats.shape[1]), lats, lons)
    row, column = locate(own, mesh.lat, mesh.lon)
    nearest = tuple(np.rint(np.nan_to_num(index)).astype(int) for index in (row, column))
    return np.isfinite(row) & (values[nearest] >= _INSIDE_FROM)


def in_mask(mesh: Mesh, path: str, variable: str | None) -> np.ndarray:
    suffix = suffix_of(path)
    if is_polygon_file(path):
        inside = np.zeros(mesh.shape, bool)
        for polygon in read_polygons(path):
            inside |= polygon.covers(mesh.lat, mesh.lon)
        return inside
    try:
        is_raster = suffix in (".tif", ".tiff")
        inside = _in_raster(mesh, path) if is_raster else _in_dataset(mesh, path, variable)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as a mask: {str(error).splitlines()[0]}. "
            "Give [region] mask polygons (GeoJSON, .shp, .gpkg, .kml), a GeoTIFF, NetCDF or Zarr."
        ) from None
    # Not the file, which may be the hourly source itself.
    admit(f"{path} (mask)", inside.tobytes())
    return inside
