"""Read a store of results by tiles or by cells."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from atlas._mesh import Mesh, Tile
from atlas.publish._resample import OUTSIDE
from atlas.store._location import Location
from atlas.store._open import mesh_of, open_store
from atlas.store._results import ResultStore

Fields = dict[str, np.ndarray]

BLOCK_SIDE = 128
"""So many cells square are read at once: about 50 MB of the largest variable."""


def pick(fields: Fields, which: Any) -> Fields:
    return {name: values[which] for name, values in fields.items()}


class Results:
    """A store from ``create_store``. ``level`` is an index along its heights."""

    def __init__(self, store: Location) -> None:
        self._store = store
        self.dataset = open_store(store, chunks=None)
        self.heights: list[float] = self.dataset["height"].values.tolist()
        self.shape = self.dataset.sizes["y"], self.dataset.sizes["x"]

    def __contains__(self, name: object) -> bool:
        return name in self.dataset.variables

    @cached_property
    def mesh(self) -> Mesh:
        return mesh_of(self.dataset)

    def array(self, name: str, level: int, tile: Tile | None = None) -> np.ndarray:
        """A variable on (own dimensions, y, x), for a tile or the whole mesh."""
        tile = tile or Tile(0, self.shape[0], 0, self.shape[1])
        _, *own, rows, columns = self.dataset.variables[name].encoding["chunks"]
        return ResultStore(self._store, (rows, columns)).read(name, level, own, tile)

    def fields(self, names: Iterable[str], level: int, tile: Tile) -> Fields:
        """Those of the variables that the store has, on (y, x, own dimensions)."""
        return {
            name: np.moveaxis(self.array(name, level, tile), (-2, -1), (0, 1))
            for name in names
            if name in self
        }

    def cells(
        self,
        names: Iterable[str],
        level: int,
        cells: np.ndarray,
        reduce: Callable[[Fields], Fields] = dict,
    ) -> Fields:
        """The variables at a list of flat cell numbers, cells first; NaN for ``OUTSIDE``.

        They are read a block at a time, and ``reduce`` may make each block's smaller.
        """
        inside = np.where(cells == OUTSIDE, max(cells.max(), 0), cells)
        rows, columns = np.divmod(inside, self.shape[1])
        blocks = rows // BLOCK_SIDE * self.shape[1] + columns // BLOCK_SIDE
        result: Fields = {}
        for block in np.unique(blocks):
            members = np.flatnonzero(blocks == block)
            y, x = rows[members], columns[members]
            tile = Tile(*map(int, (y.min(), y.max() + 1, x.min(), x.max() + 1)))
            part = reduce(pick(self.fields(names, level, tile), (y - tile.y0, x - tile.x0)))
            for name, values in part.items():
                if name not in result:
                    result[name] = np.empty((len(cells), *values.shape[1:]), np.float32)
                result[name][members] = values
        for values in result.values():
            values[cells == OUTSIDE] = np.nan
        return result
