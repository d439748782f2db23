"""Where each product lies, relative to ``products/``."""

from collections.abc import Sequence

from atlas._mesh import Tile
from atlas.store._manifest import EnergySummary
from atlas.store._terrain import GROUND_VARIABLES, TERRAIN_FOLDER

MAP_PAGE, REPORT_PAGE = "index.html", "report.html"
MAP_DATA = "map/data"
CATALOGUE = f"{MAP_DATA}/catalogue.js"
OVERVIEW_KMZ = "overview.kmz"
TILED_KML = "kml/atlas.kml"
NETCDF = "atlas.nc"
POTENTIAL_FILES = {
    "areas": "potential.csv",
    **{n: f"potential-{n}.csv" for n in ("whole", "exclusions", "speeds", "supply", "turbines")},
    **{suffix: f"potential.{suffix}" for suffix in ("tif", "gpkg", "kmz")},
}
GRID_FOLDER = "grids"
TILE_SIDE = 32
DEFAULT_HEIGHT = 100.0
MANY_CELLS = 20_000
"""Beyond this, products repeat and carry less, or they would take gigabytes."""


def height_name(height: float) -> str:
    return f"{height:.10g}m"


def main_height(
    heights: Sequence[float], wanted: float | None, energy: EnergySummary | None
) -> float:
    """The height that a product shows first: the nearest to that wanted, the hub, or 100 m."""
    target = wanted or (energy["hub_height"] if energy else None) or DEFAULT_HEIGHT
    return float(min(heights, key=lambda height: (abs(height - target), -height)))


def tile_shape(mesh_shape: tuple[int, ...]) -> tuple[int, int]:
    """Of CSV and KML tiles, which ``regular_tiles`` lays from the first cell."""
    rows = min(mesh_shape[0], TILE_SIDE)
    return rows, TILE_SIDE * (TILE_SIDE // rows)


def csv_file(height: float, tile: Tile) -> str:
    """It exists if any of the tile's cells has a mean speed at that height."""
    return f"csv/{height_name(height)}/{tile.name}.csv"


def geotiff_file(variable: str, height: float) -> str:
    return f"geotiff/{variable}_{height_name(height)}.tif"


def grid_file(height: float, suffix: str) -> str:
    """``suffix`` is wrg, mrg or prj; a list of sites has rsf and prj."""
    return f"{GRID_FOLDER}/atlas_{height_name(height)}.{suffix}"


def terrain_geotiff_file(area: str, variable: str, height: float) -> str:
    at = "" if variable in GROUND_VARIABLES else f"_{height_name(height)}"
    return f"{TERRAIN_FOLDER}/{area}/{variable}{at}.tif"


def terrain_grid_file(area: str, height: float, suffix: str) -> str:
    """``suffix`` is wrg, rsf, mrg or prj."""
    return f"{TERRAIN_FOLDER}/{area}/{area}_{height_name(height)}.{suffix}"
