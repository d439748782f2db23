"""Read a release's stores by tiles or by cells."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.publish._names import main_height, tile_shape
from atlas.publish._resample import OUTSIDE
from atlas.publish._settings import PublishSettings
from atlas.store._location import Location
from atlas.store._manifest import EnergySummary
from atlas.store._open import ATLAS_STORE, mesh_of, open_store
from atlas.store._results import Fields, ResultStore, gathered
from atlas.store._terrain import area_names, area_store
from atlas.store._zarr import METADATA

if TYPE_CHECKING:
    import xarray as xr

_TILES_A_SIDE = 4


def pick(fields: Fields, which: Any) -> Fields:
    return {name: values[which] for name, values in fields.items()}


def block_shape(mesh_shape: tuple[int, int], side: int = _TILES_A_SIDE) -> tuple[int, int]:
    """``side`` by ``side`` tiles, or as square as the mesh allows."""
    rows, columns = tile_shape(mesh_shape)
    down = min(side, -(-mesh_shape[0] // rows))
    return rows * down, columns * (side**2 // down)


def blocks_of(mesh_shape: tuple[int, int], side: int = _TILES_A_SIDE) -> list[Tile]:
    """The pieces of a mesh that are read at once."""
    return regular_tiles(mesh_shape, block_shape(mesh_shape, side))


@lru_cache(maxsize=2)
def _opened(location: Location, stamp: str) -> "xr.Dataset":
    """Shared by a process's tasks, with the coordinates once read."""
    return open_store(location, chunks=None)


class StoreReader:
    """A store from ``create_store``. ``level`` is an index along its heights."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.dataset = _opened(location, location.filesystem.ukey((location / METADATA).url))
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
        return ResultStore(self.location, (rows, columns)).read(name, level, own, tile)

    def fields(self, names: Iterable[str], level: int, tile: Tile) -> Fields:
        """Those of the variables that the store has, on (y, x, own dimensions)."""
        return {
            name: np.moveaxis(self.array(name, level, tile), (-2, -1), (0, 1))
            for name in names
            if name in self
        }

    def cells(
        self,
        names: Collection[str],
        level: int,
        cells: np.ndarray,
        reduce: Callable[[Fields], Fields] = dict,
    ) -> Fields:
        """The variables at a list of flat cell numbers, cells first; NaN for ``OUTSIDE``.

        They are read a block at a time, and ``reduce`` may make each block's smaller.
        """
        inside = np.where(cells == OUTSIDE, max(cells.max(), 0), cells)
        rows, columns = np.divmod(inside, self.shape[1])
        down, along = block_shape(self.shape)
        blocks = rows // down * self.shape[1] + columns // along

        def read(block: int) -> tuple[np.ndarray, Fields]:
            members = np.flatnonzero(blocks == block)
            y, x = rows[members], columns[members]
            tile = Tile(*map(int, (y.min(), y.max() + 1, x.min(), x.max() + 1)))
            fields = self.fields(names, level, tile)
            return members, reduce(pick(fields, (y - tile.y0, x - tile.x0)))

        result = gathered(len(cells), map(read, np.unique(blocks)))
        for values in result.values():
            values[cells == OUTSIDE] = np.nan
        return result


class MappedStore(StoreReader):
    """The store of a terrain area, or with None the atlas's own. Its ``levels`` get maps."""

    def __init__(self, release: Location, area: str | None, settings: PublishSettings) -> None:
        super().__init__(area_store(release, area) if area else release / ATLAS_STORE)
        self.area = area
        self.levels = list(range(len(self.heights))) if area else settings.levels(self.heights)
        self._wanted_height = settings.height

    @cached_property
    def filled_levels(self) -> list[int]:
        return [n for n in self.levels if np.isfinite(self.array("mean_speed", n)).any()]

    def main_level(self, energy: EnergySummary | None) -> int:
        """The one that products show first."""
        heights = [self.heights[level] for level in self.filled_levels]
        return self.heights.index(main_height(heights, self._wanted_height, energy))


def open_stores(release: Location, settings: PublishSettings) -> list[MappedStore]:
    """The atlas's own is first, unless the release is of masts alone."""
    own = [None] * (release / ATLAS_STORE / METADATA).exists()
    return [MappedStore(release, area, settings) for area in [*own, *area_names(release)]]


def finest_first(stores: list[MappedStore]) -> list[MappedStore]:
    return sorted(stores, key=lambda store: store.dataset.attrs.get("cell_size", np.inf))
