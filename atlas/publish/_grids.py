"""The grids that the map and the report show: the atlas's own, and its terrain areas."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.publish._geometry import Box, Outlines, cell_outlines, cell_sides, is_scattered
from atlas.publish._layers import Layer, layers_in
from atlas.publish._names import tile_shape
from atlas.publish._resample import OUTSIDE
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE, mesh_of, open_store
from atlas.store._terrain import area_names, area_store

if TYPE_CHECKING:
    import xarray as xr

    from atlas.publish._settings import PublishSettings

MERCATOR_LIMIT = 85.0
_BLOCK_TILES = 16


class Grid(NamedTuple):
    name: str | None
    """A terrain area's; None for the atlas itself."""
    store: Location
    dataset: "xr.Dataset"
    mesh: Mesh
    published: list[int]
    """The heights, by index, that get a map."""

    @property
    def heights(self) -> list[float]:
        return self.dataset["height"].values.tolist()

    @property
    def layers(self) -> list[Layer]:
        return layers_in(self.dataset.data_vars)

    @property
    def is_scattered(self) -> bool:
        return is_scattered(self.mesh)

    @property
    def is_lone(self) -> bool:
        """Whether the cells' size is unknown."""
        return self.is_scattered or self.mesh.shape == (1, 1)

    @property
    def cell_metres(self) -> tuple[float, float]:
        rows, columns = self.mesh.shape
        return cell_sides(cell_outlines(self.mesh, Tile(rows // 2, rows // 2 + 1, 0, columns)))


def open_grids(release: Location, settings: "PublishSettings") -> list[Grid]:
    grids = []
    for name in [None, *area_names(release)]:
        store = area_store(release, name) if name else release / ATLAS_STORE
        dataset = open_store(store, chunks=None)
        heights = dataset["height"].values.tolist()
        published = list(range(len(heights))) if name else settings.levels(heights)
        grids.append(Grid(name, store, dataset, mesh_of(dataset), published))
    return grids


def blocks_of(mesh_shape: tuple[int, int]) -> list[Tile]:
    """What is read at once: whole tiles, and few enough for their tables to fit in memory."""
    rows, columns = tile_shape(mesh_shape)
    down = min(4, -(-mesh_shape[0] // rows))
    return regular_tiles(mesh_shape, (rows * down, columns * (_BLOCK_TILES // down)))


def box_round(boxes: list[Box]) -> Box:
    edges = np.array(boxes)
    return Outlines(edges[:, [1, 3]], edges[:, [0, 2]]).box()


def grown(cells: np.ndarray, radius: float) -> np.ndarray:
    """A raster of cells in which sites have grown into dots of that many pixels."""
    from scipy.ndimage import distance_transform_edt

    gap, nearest = distance_transform_edt(cells == OUTSIDE, return_indices=True)
    return np.where(gap <= radius, cells[tuple(nearest)], OUTSIDE)
