"""The demo's potential study: three synthetic districts, with dwellings, roads and a park."""

import json
from typing import Any

import numpy as np
import shapely

from atlas.demo._terrain import write_dem
from atlas.demo._wind import coast, elevation
from atlas.store._location import Location
from atlas.wind.geometry._crs import DEGREES
from atlas.wind.geometry._grid import Grid

_SOUTH, _NORTH, _EAST = 43.875, 44.122, 141.915
_DISTRICTS = {"South": (141.76, 43.91), "Middle": (141.77, 44.0), "North": (141.785, 44.1)}
_TABLE = """[potential]
areas = "synthetic-districts.geojson"
min_mean_speed = 6.5
dem = "synthetic-region-dem.tif"
max_slope = 8

[[potential.exclude]]
name = "500 m from dwellings"
path = "synthetic-land-use.geojson"
where = "kind = 'dwelling'"
buffer = 500

[[potential.exclude]]
name = "150 m from roads"
path = "synthetic-land-use.geojson"
where = "kind = 'road'"
buffer = 150

[[potential.exclude]]
name = "Nature park"
path = "synthetic-land-use.geojson"
where = "kind = 'park'"
"""


def _write(file: Location, field: str, shapes: list[tuple[str, Any]]) -> None:
    features = [
        {"type": "Feature", "properties": {field: value}, "geometry": shape.__geo_interface__}
        for value, shape in shapes
    ]
    file.write_bytes(json.dumps({"type": "FeatureCollection", "features": features}).encode())


def demo_potential(folder: Location) -> str:
    """Write the study's files, and give the job's [potential] table for them."""
    lat, rng = np.linspace(_SOUTH, _NORTH, 80), np.random.default_rng(0)
    shore = np.column_stack([coast(lat), lat])
    land = shapely.Polygon([*shore, (_EAST, _NORTH), (_EAST, _SOUTH)])
    seats = shapely.multipoints(list(_DISTRICTS.values()))
    parts = shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=land))
    districts = [
        (f"Synthetic {name}", part.intersection(land))
        for name, seat in _DISTRICTS.items()
        for part in parts[shapely.contains_xy(parts, *seat)]
    ]
    _write(folder / "synthetic-districts.geojson", "name", districts)
    coast_road, lon = np.add(shore, [0.012, 0]), np.linspace(coast(43.96) + 0.012, _EAST, 40)
    valley_road = np.column_stack([lon, 43.96 + 0.012 * np.sin(40 * (lon - lon[0]))])
    villages = np.vstack([coast_road[8::21], valley_road[10::20]]).repeat(25, axis=0)
    dwellings = shapely.points(villages + rng.normal(0, [0.006, 0.004], villages.shape))
    uses = [("road", shapely.LineString(road)) for road in (coast_road, valley_road)]
    uses += [("park", shapely.Point(141.86, 44.09).buffer(0.028))]
    _write(
        folder / "synthetic-land-use.geojson", "kind", uses + [("dwelling", d) for d in dwellings]
    )
    grid = Grid.covering((141.58, _SOUTH - 0.01, _EAST + 0.01, _NORTH + 0.01), 0.001)
    write_dem(folder / "synthetic-region-dem.tif", grid, DEGREES, elevation(*grid.points()[::-1]))
    return _TABLE
