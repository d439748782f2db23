"""What every kind of gridded map is read as."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from affine import Affine

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas._paths import AnyPath
from atlas.formats.text._files import read_text
from atlas.wind.geometry._grid import Grid


@dataclass(frozen=True, eq=False)
class Raster:
    name: str
    """For messages."""
    shape: tuple[int, int]
    transform: Affine
    """From column and row, counted from the outer corner of the first cell, to x and y."""
    crs: str | None
    read: Callable[[Tile], np.ndarray]
    """A window as float32, with NaN in holes."""
    units: str = ""


def grid_transform(grid: Grid) -> Affine:
    """For rows that run northwards."""
    half = grid.step / 2
    return Affine(grid.step, 0, grid.x0 - half, 0, grid.step, grid.y0 - half)


def raster_of(name: str, values: np.ndarray, transform: Affine, crs: str | None) -> Raster:
    shape = values.shape[0], values.shape[1]
    return Raster(name, shape, transform, crs, lambda t: values[t.slices].astype("f4"))


def parse_crs(text: str, place: str) -> str:
    """The WKT of a CRS's horizontal part, from anything that PROJ reads."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS(text.strip()).to_2d()
        if crs.is_projected or crs.is_geographic:
            return crs.to_wkt()
    except CRSError:
        pass
    raise InputError(
        f"{place}: {text.strip()[:60]!r} is no map projection or datum that is known. "
        'Give a code such as "EPSG:32654", or WKT.'
    )


def crs_beside(path: AnyPath) -> str | None:
    """The CRS in a ``.prj`` of the same name, if there is one."""
    for suffix in (".prj", ".PRJ"):
        if (file := Path(path).with_suffix(suffix)).is_file():
            return parse_crs(read_text(file, max_bytes=1_000_000), str(file))
    return None
