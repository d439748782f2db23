"""The demo's terrain area."""

from pathlib import Path

import numpy as np

from atlas.demo._wind import HILL_TOP, elevation
from atlas.formats.gis._geotiff import write_geotiff
from atlas.store._location import Location
from atlas.wind.geometry._crs import DEGREES
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._grid import Grid, widened

_STEP, _HALF_SIDE = 50.0, 6000.0
_DEM = "synthetic-dem.tif"
# East and north of the centre, height and radius, in metres. The atlas's mesh misses them all.
_KNOLLS = ((500, 300, 45, 420), (-900, -500, 50, 380), (-300, 1100, 35, 330), (1100, -900, 40, 360))
_TABLE = """[terrain]
dem = "{dem}"
roughness = 0.05
heights = [80]
cell_size = 50

[[terrain.areas]]
name = "hill"
lat = {lat}
lon = {lon}
size = 4000
"""


def write_dem(file: Location, grid: Grid, crs: str, ground: np.ndarray) -> None:
    edges, bands = widened(grid.bounds, grid.step / 2), ["synthetic elevation"]
    with file.writing() as path:
        write_geotiff(path, grid.shape, edges, crs, lambda t: ground[t.slices], bands, units="m")


def demo_terrain(folder: Path) -> str:
    """Write a synthetic DEM round the hill, and give the job's [terrain] table for it."""
    lat, lon = HILL_TOP
    frame = Frame.for_place(DEGREES, lon, lat)
    east, north = map(float, frame.from_degrees(lat, lon))
    grid = Grid.covering(widened((east, north, east, north), _HALF_SIDE), _STEP)
    x, y = grid.points()
    ground = elevation(*frame.to_degrees(x, y)) + sum(
        height * np.exp(-((x - east - dx) ** 2 + (y - north - dy) ** 2) / radius**2)
        for dx, dy, height, radius in _KNOLLS
    )
    write_dem(Location.of(folder) / _DEM, grid, str(frame.crs), ground)
    return _TABLE.format(dem=_DEM, lat=lat, lon=lon)
