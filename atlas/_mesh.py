"""Where the cells are."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

MeshKind = Literal["geographic", "projected", "curvilinear", "sites"]


class Tile(NamedTuple):
    """Rows ``y0`` to ``y1`` and columns ``x0`` to ``x1`` of a mesh, ends excluded."""

    y0: int
    y1: int
    x0: int
    x1: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.y1 - self.y0, self.x1 - self.x0

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y0, self.y1), slice(self.x0, self.x1)

    @property
    def name(self) -> str:
        return f"y{self.y0}-{self.y1}_x{self.x0}-{self.x1}"

    def overlap(self, other: "Tile") -> "Tile | None":
        y0, y1 = max(self.y0, other.y0), min(self.y1, other.y1)
        x0, x1 = max(self.x0, other.x0), min(self.x1, other.x1)
        return Tile(y0, y1, x0, x1) if y0 < y1 and x0 < x1 else None

    def moved(self, rows: int, columns: int) -> "Tile":
        return Tile(self.y0 + rows, self.y1 + rows, self.x0 + columns, self.x1 + columns)

    def relative_to(self, other: "Tile") -> "Tile":
        """The same cells, counted from the other tile's first cell."""
        return self.moved(-other.y0, -other.x0)


def regular_tiles(shape: tuple[int, int], tile_shape: tuple[int, int]) -> list[Tile]:
    """Cover a mesh with tiles, row by row. The last row and column of tiles may be smaller."""
    (rows, columns), (height, width) = shape, tile_shape
    return [
        Tile(y, min(y + height, rows), x, min(x + width, columns))
        for y in range(0, rows, height)
        for x in range(0, columns, width)
    ]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cell centres. ``lat`` and ``lon`` are float64 degrees on (y, x); ``lon`` is in [-180, 180).

    ============  ===========================================================================
    kind          ``y`` and ``x``, both ascending
    ============  ===========================================================================
    geographic    latitude and longitude; ``x`` runs on past 180 where the mesh crosses it
    projected     metres in ``crs``
    curvilinear   row and column numbers: only ``lat`` and ``lon`` place the cells
    sites         a single row of unrelated points, numbered along ``x``
    ============  ===========================================================================

    ``crs`` is anything that ``pyproj.CRS`` reads, and is EPSG:4326 unless the mesh is projected.
    """

    kind: MeshKind
    y: np.ndarray
    x: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    crs: str = "EPSG:4326"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def whole(self) -> Tile:
        return Tile(0, len(self.y), 0, len(self.x))

    @property
    def is_scattered(self) -> bool:
        """Whether the cells are points with no shape of their own."""
        return self.kind == "sites" or (self.kind == "curvilinear" and min(self.shape) == 1)

    @property
    def is_a_surface(self) -> bool:
        return self.kind != "sites" and min(self.shape) > 1

    def crop(self, tile: Tile) -> "Mesh":
        rows, columns = tile.slices
        return replace(
            self,
            y=self.y[rows],
            x=self.x[columns],
            lat=self.lat[rows, columns],
            lon=self.lon[rows, columns],
        )


def with_neighbours(tile: Tile, mesh: Mesh) -> Tile:
    """A cell more all round, so that cells end, and places are found, as in the whole mesh."""
    (y0, y1, x0, x1), (rows, columns) = tile, mesh.shape
    return Tile(max(y0 - 1, 0), min(y1 + 1, rows), max(x0 - 1, 0), min(x1 + 1, columns))
