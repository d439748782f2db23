"""The public tiles of the Copernicus DEM and of ESA WorldCover."""

import math
import os
from collections.abc import Iterator
from typing import NamedTuple

from atlas.wind.geometry._grid import Bounds

_MIRROR = "WINDATLAS_TILE_MIRROR"
_FINE_DEM = "Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM"
_COARSE_DEM = "Copernicus_DSM_COG_30_{lat}_00_{lon}_00_DEM"


class TileSet(NamedTuple):
    folder: str
    degrees: int
    """The side of a tile, which is named after its south-west corner."""
    places: tuple[tuple[str, str], ...]
    """Buckets and keys. The first that has the tile serves."""
    likely_bytes: int
    sea: int
    """The value where there is no tile."""
    credit: str


DEM = TileSet(
    "dem",
    1,
    # A few countries are published at 90 m alone, and must not pass for sea.
    (
        ("copernicus-dem-30m", f"{_FINE_DEM}/{_FINE_DEM}.tif"),
        ("copernicus-dem-90m", f"{_COARSE_DEM}/{_COARSE_DEM}.tif"),
    ),
    40_000_000,
    0,
    "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved.",
)
LAND_COVER = TileSet(
    "land_cover",
    3,
    (("esa-worldcover", "v200/2021/map/ESA_WorldCover_10m_2021_v200_{lat}{lon}_Map.tif"),),
    100_000_000,
    80,
    "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed "
    "by ESA WorldCover consortium.",
)


class MapTile(NamedTuple):
    of: TileSet
    west: int
    south: int

    @property
    def _corner(self) -> dict[str, str]:
        return {
            "lat": f"{'NS'[self.south < 0]}{abs(self.south):02}",
            "lon": f"{'EW'[self.west < 0]}{abs(self.west):03}",
        }

    @property
    def name(self) -> str:
        return f"{self.of.folder}/{''.join(self._corner.values())}.tif"

    def urls(self) -> Iterator[str]:
        mirror = os.environ.get(_MIRROR, "").rstrip("/")
        for bucket, key in self.of.places:
            root = (
                f"{mirror}/{bucket}"
                if mirror
                else f"https://{bucket}.s3.eu-central-1.amazonaws.com"
            )
            yield f"{root}/{key.format(**self._corner)}"


def tiles_over(tiles: TileSet, bounds: Bounds) -> list[MapTile]:
    west, south, east, north = (edge / tiles.degrees for edge in bounds)
    return [
        MapTile(tiles, column * tiles.degrees, row * tiles.degrees)
        for row in range(math.floor(south), math.ceil(north))
        for column in range(math.floor(west), math.ceil(east))
    ]
