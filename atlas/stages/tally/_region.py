"""Which cells of a source an atlas covers."""

from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas.stages.tally._mask import in_mask
from atlas.stages.tally._settings import RegionSettings

MAX_ATLAS_CELLS = 50_000_000
# Coordinates stored as float32 miss a box's edge by up to this many degrees.
_EDGE_SLACK = 2e-5


class Region(NamedTuple):
    window: Tile
    """The smallest rectangle of the source's mesh that holds the region: the atlas's mesh."""
    inside: np.ndarray
    """On the window's cells."""

    @classmethod
    def of(cls, inside: np.ndarray) -> "Region":
        rows, columns = np.flatnonzero(inside.any(axis=1)), np.flatnonzero(inside.any(axis=0))
        window = Tile(int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1)
        return cls(window, inside[window.slices])

    def clip(self, tiles: list[Tile]) -> list[Tile]:
        """Tiles of the source cut to the window, without those that hold no cell of the region."""
        parts = filter(None, (tile.overlap(self.window) for tile in tiles))
        return [part for part in parts if self.within(part).any()]

    def within(self, tile: Tile) -> np.ndarray:
        return self.inside[tile.relative_to(self.window).slices]


def _box_width(box: tuple[float, ...]) -> float:
    return box[2] - box[0] if box[2] >= box[0] else (box[2] - box[0]) % 360.0


def centre_longitude(settings: RegionSettings) -> float | None:
    box = settings.bounding_box
    return box[0] + _box_width(box) / 2.0 if box else None


def _in_box(mesh: Mesh, box: tuple[float, ...]) -> np.ndarray:
    east_of_west = (mesh.lon - box[0] + _EDGE_SLACK) % 360.0
    in_band = (mesh.lat >= box[1] - _EDGE_SLACK) & (mesh.lat <= box[3] + _EDGE_SLACK)
    return in_band & (east_of_west <= _box_width(box) + 2 * _EDGE_SLACK)


def select_region(mesh: Mesh, settings: RegionSettings) -> Region:
    """The cells whose centres lie in both the box and the mask."""
    inside = np.ones(mesh.shape, bool)
    if settings.bounding_box:
        inside &= _in_box(mesh, settings.bounding_box)
    if settings.mask:
        inside &= in_mask(mesh, settings.mask, settings.mask_variable)
    if not inside.any():
        raise InputError(
            "[region] holds no cell centre of the source, which spans "
            f"[{mesh.lon.min():g}, {mesh.lat.min():g}, {mesh.lon.max():g}, {mesh.lat.max():g}] "
            "as [west, south, east, north]. Check the order of bounding_box, and the mask's place."
        )
    region = Region.of(inside)
    if region.window.cells > MAX_ATLAS_CELLS:
        raise InputError(
            f"The atlas would have {region.window.cells:,} cells, and the limit is "
            f"{MAX_ATLAS_CELLS:,}. Split it into jobs with [region] bounding_box."
        )
    return region
