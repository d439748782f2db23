"""The cells of a release that hold a place, the finest first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._mesh import Tile
from atlas.publish._resample import OUTSIDE
from atlas.publish._stores import MappedStore, StoreReader, finest_first
from atlas.wind.geometry._crs import DEGREES, transform
from atlas.wind.geometry._locate import locate


class Cell(NamedTuple):
    store: MappedStore
    row: int
    column: int

    def at_levels(self, name: str) -> np.ndarray:
        """A variable on (height, its own dimensions)."""
        tile = Tile(self.row, self.row + 1, self.column, self.column + 1)
        levels = range(len(self.store.heights))
        return np.array([self.store.array(name, level, tile)[..., 0, 0] for level in levels])


def cells_holding(store: StoreReader, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """For places in degrees: ``row * columns + column``, or ``OUTSIDE``."""
    if step := store.dataset.attrs.get("cell_size"):
        # An area may have tens of millions of cells, whose degrees need not be read for this.
        dataset = store.dataset
        x, y = transform(DEGREES, dataset["crs"].attrs["crs_wkt"], lon, lat)
        indices = (y - dataset["y"].values[0]) / step, (x - dataset["x"].values[0]) / step
    else:
        indices = locate(store.mesh, lat, lon)
    (row, column), (rows, columns) = np.floor(np.add(indices, 0.5)), store.shape
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return np.where(inside, row * columns + column, OUTSIDE).astype(np.int64)


def cells_at(stores: list[MappedStore], lat: float, lon: float) -> Iterator[Cell]:
    """Those that have a mean speed at some height. ``stores`` are as ``open_stores`` gives them."""
    for store in finest_first(stores):
        if (number := int(cells_holding(store, lat, lon))) != OUTSIDE:
            cell = Cell(store, *divmod(number, store.shape[1]))
            if np.isfinite(cell.at_levels("mean_speed")).any():
                yield cell
