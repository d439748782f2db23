"""The cells of a release that hold a place, the finest first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.publish._stores import MappedStore, finest_first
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


def _indices(store: MappedStore, lat: float, lon: float) -> np.ndarray:
    if not store.area:
        return np.array(locate(store.mesh, lat, lon))
    # An area may have tens of millions of cells, whose degrees need not be read for this.
    dataset = store.dataset
    x, y = transform(DEGREES, dataset["crs"].attrs["crs_wkt"], lon, lat)
    metres = np.array([y - dataset["y"].values[0], x - dataset["x"].values[0]])
    return metres / dataset.attrs["cell_size"]


def cells_at(stores: list[MappedStore], lat: float, lon: float) -> Iterator[Cell]:
    """Those that have a mean speed at some height. ``stores`` are as ``open_stores`` gives them."""
    for store in finest_first(stores):
        index = np.floor(_indices(store, lat, lon) + 0.5)
        if ((index >= 0) & (index < store.shape)).all():
            cell = Cell(store, int(index[0]), int(index[1]))
            if np.isfinite(cell.at_levels("mean_speed")).any():
                yield cell
