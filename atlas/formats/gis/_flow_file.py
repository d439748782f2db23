"""Flow fields in NetCDF: ``speed_ratio`` and ``turning`` on (sector, height, y, x)."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from affine import Affine

from atlas._errors import AtlasError, InputError
from atlas._inputs import admit_file
from atlas._mesh import Tile
from atlas._netcdf_lock import NETCDF_LOCK
from atlas._paths import AnyPath
from atlas.formats.gis._dataset import open_dataset
from atlas.formats.gis._raster import Raster, crs_beside, parse_crs
from atlas.wind.climate._sectors import is_all_round, sector_centres
from atlas.wind.geometry._grid import Grid

_FORMAT_VERSION = 1
_DIMS = ("sector", "height", "y", "x")
_NEEDED, OPTIONAL_FIELDS = ("speed_ratio", "turning"), ("turbulence_intensity", "inclination")
_MOST = {"sector": 360, "height": 100}
_NEEDS = "It needs speed_ratio and turning on sector, height, y and x, each with its coordinate."
_ATTRS: dict[str, dict[str, str]] = {
    "sector": {"long_name": "centre of the upstream sector, from grid north", "units": "degree"},
    "height": {"standard_name": "height", "units": "m", "positive": "up"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "speed_ratio": {"long_name": "speed over that above flat, uniform ground", "units": "1"},
    "turning": {"long_name": "change of direction, clockwise", "units": "degree"},
    "turbulence_intensity": {"long_name": "along-wind deviation over speed", "units": "%"},
    "inclination": {"long_name": "angle of the wind, upward from level", "units": "degree"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
    "ruggedness_index": {"long_name": "ground steeper than 0.3 within 3.5 km", "units": "%"},
}
_METRES = ("m", "metre", "metres", "meter", "meters")


class FlowFile(NamedTuple):
    """Another solver's result, or an earlier one of ours."""

    layout: Raster
    """Where the points lie. Reading it gives the elevation, if ``has_elevation``."""
    has_elevation: bool
    heights: tuple[float, ...]
    """Rising, in metres."""
    sectors: int
    read: Callable[[Tile, int], np.ndarray]
    """The ``fields`` on (field, sector, y, x), north first, for a window and a level."""
    reference_roughness: float | None = None
    has_roughness_changes: bool = False
    """Whether the file says that its ratios include them."""
    fields: tuple[str, ...] = _NEEDED
    unsettled: tuple[float, ...] = (0.0,)
    """How far each sector that had not converged still moved."""


@contextlib.contextmanager
def _opened(path: AnyPath) -> Iterator[Any]:
    try:
        with open_dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} cannot be read as NetCDF: {error}. Export it again.") from error
    admit_file(path)


def _coordinate(dataset: Any, name: str, path: AnyPath) -> np.ndarray:
    if name not in dataset.variables or dataset[name].ndim > 1:
        raise InputError(f"{path} has no coordinate {name}. {_NEEDS}")
    values = np.atleast_1d(dataset[name].values).astype(float)
    if not np.isfinite(values).all() or len(np.unique(values)) < max(len(values), 1):
        raise InputError(f"{path}: {name} is empty, or has gaps or repeats. Export it again.")
    if name != "sector" and str(dataset[name].attrs.get("units", "m")).lower() not in _METRES:
        raise InputError(f"{path}: {name} is in {dataset[name].units}. Export it in metres.")
    return values


def _even_axis(dataset: Any, name: str, path: AnyPath) -> tuple[float, float]:
    values = _coordinate(dataset, name, path)
    step = (values[-1] - values[0]) / max(len(values) - 1, 1)
    unevenness = np.abs(values - values[0] - step * np.arange(len(values))).max()
    if not step or unevenness > abs(step) / 20:
        raise InputError(f"{path}: {name} needs two or more evenly spaced points. Resample it.")
    return values[0] - step / 2, step


def _sector_order(dataset: Any, path: AnyPath) -> np.ndarray:
    values = _coordinate(dataset, "sector", path)
    count = len(values)
    if dataset.attrs.get("directions") == "chosen":
        raise InputError(
            f"{path} holds the flow from chosen directions only, and a climate needs it from all "
            "round. Compute it with --sectors in place of --direction."
        )
    if any(np.array_equal(values, np.arange(count) + first) for first in (0, 1)):
        return np.arange(count)
    order = np.argsort(values % 360)
    if np.abs(values[order] % 360 - sector_centres(count)).max() > 0.06:
        raise InputError(
            f"{path}: sector runs {', '.join(f'{v:g}' for v in values[:4])}, ... It must hold "
            "evenly spaced centres all round, in degrees, one of them 0."
        )
    return order


def _stated_crs(dataset: Any, path: AnyPath) -> str | None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    for name in (dataset["speed_ratio"].attrs.get("grid_mapping"), "crs", "spatial_ref"):
        if name in dataset.variables:
            try:
                return parse_crs(CRS.from_cf(dataset[name].attrs).to_wkt(), f"{path}, {name}")
            except (CRSError, KeyError) as error:
                raise InputError(f"{path}: {name} is no CRS ({error}). Give it crs_wkt.") from error
    return parse_crs(str(dataset.attrs["crs"]), str(path)) if "crs" in dataset.attrs else None


def _read_flow(
    path: AnyPath,
    fields: list[str],
    sectors: np.ndarray,
    levels: np.ndarray,
    tile: Tile,
    level: int,
) -> np.ndarray:
    with _opened(path) as dataset:
        window = dict(zip("yx", tile.slices, strict=True)) | {"height": levels[level]}
        part = dataset[fields].isel(window, missing_dims="ignore")
        values = np.array([part[name].transpose("sector", "y", "x") for name in part], np.float32)
        if str(part["turning"].attrs.get("units", "")).lower().startswith("rad"):
            values[1] = np.degrees(values[1])
    return values[:, sectors]


def _read_elevation(path: AnyPath, tile: Tile) -> np.ndarray:
    with _opened(path) as dataset:
        return dataset["elevation"].transpose("y", "x")[tile.slices].values.astype(np.float32)


def read_flow_file(path: AnyPath) -> FlowFile:
    """Check the layout; values are read on demand. Axes may come in any order and direction."""
    with _opened(path) as dataset:
        version = dataset.attrs.get("format_version")
        if isinstance(version, np.integer) and version > _FORMAT_VERSION:
            raise InputError(f"{path} is from a newer windatlas. Upgrade this one.")
        needed = set(_DIMS) & {"sector", "y", "x", *dataset.dims}
        for name in _NEEDED:
            if name not in dataset or set(dataset[name].dims) != needed:
                raise InputError(f"{path} is no flow field: {name} is missing or odd. {_NEEDS}")
        for name, most in _MOST.items():
            if (size := dataset.sizes.get(name, 1)) > most:
                raise InputError(
                    f"{path} has {size:,} {name}s, and the limit is {most}. Keep fewer."
                )
        (west, dx), (south, dy) = (_even_axis(dataset, name, path) for name in "xy")
        heights, order = _coordinate(dataset, "height", path), _sector_order(dataset, path)
        reference = dataset.attrs.get("reference_roughness")
        if heights.min() <= 0 or not (reference is None or 0 < float(reference) < 10):
            raise InputError(f"{path}: height and reference_roughness must be positive metres.")
        # Other solvers may mean something else by these names, or give other units.
        optional = (dataset.get(name) for name in OPTIONAL_FIELDS)
        fields = [*_NEEDED] + [
            one.name
            for one in optional
            if one is not None
            and set(one.dims) == needed
            and one.attrs.get("units") == _ATTRS[one.name]["units"]
        ]
        layout = Raster(
            str(path),
            (dataset.sizes["y"], dataset.sizes["x"]),
            Affine(dx, 0, west, 0, dy, south),
            _stated_crs(dataset, path) or crs_beside(path),
            functools.partial(_read_elevation, path),
        )
        return FlowFile(
            layout,
            "elevation" in dataset.variables and set(dataset["elevation"].dims) == {"y", "x"},
            tuple(np.sort(heights).round(3).tolist()),
            len(order),
            functools.partial(_read_flow, path, fields, order, np.argsort(heights)),
            None if reference is None else float(reference),
            dataset.attrs.get("roughness_changes") == "included",
            tuple(fields),
            tuple(np.ravel(dataset.attrs.get("unconverged_movement", 0.0)).tolist()),
        )


@contextlib.contextmanager
def _created(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with netCDF4.Dataset(path, "w") as file:
            yield file
    except RuntimeError as error:
        if "NetCDF" not in str(error):
            raise
        raise AtlasError(
            f"The flow could not be written in {path.parent} ({error}). Check the free space."
        ) from error


def write_flow_file(
    path: Path,
    grid: Grid,
    crs: str | None,
    heights: Sequence[float],
    directions: Sequence[float],
    attrs: Mapping[str, object],
    pieces: Iterable[tuple[Tile, Mapping[str, np.ndarray]]],
) -> None:
    """Write CF NetCDF from tiles of the flow's fields and the ground's."""
    from pyproj import CRS

    axes = dict(zip(_DIMS, (directions, heights, grid.y, grid.x), strict=True))
    with _created(path) as file:
        file.setncatts({"Conventions": "CF-1.11", "format_version": _FORMAT_VERSION, **attrs})
        if not is_all_round(directions):
            file.setncattr("directions", "chosen")
        for name, values in axes.items():
            file.createDimension(name, np.asarray(values).size)
            file.createVariable(name, "f8", (name,))[:] = np.asarray(values)
            file[name].setncatts(_ATTRS[name])
        if crs:
            file.createVariable("crs", "i4").setncatts(CRS(crs).to_cf())
        placed = {"grid_mapping": "crs", "coordinates": "crs"} if crs else {}
        for tile, fields in pieces:
            with NETCDF_LOCK:
                for name, field in fields.items():
                    if name not in file.variables:
                        chunks = (*[1] * (field.ndim - 2), *np.minimum(grid.shape, 256))
                        dims = _DIMS[-field.ndim :]
                        file.createVariable(name, "f4", dims, fill_value=np.nan, chunksizes=chunks)
                        file[name].setncatts(_ATTRS[name] | placed)
                    file[name][..., *tile.slices] = field
