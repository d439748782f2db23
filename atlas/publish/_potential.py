"""What the products of a potential study share: its areas in degrees, and pictures of its map."""

import math
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from atlas._mesh import regular_tiles
from atlas.formats.gis._geotiff import read_geotiff
from atlas.formats.gis._raster import Raster
from atlas.publish._geometry import Box
from atlas.publish._layers import BELOW_THRESHOLD_COLOUR, Layer, Scale
from atlas.publish._resample import coloured_png, picture_canvas
from atlas.store._location import Location
from atlas.store._potential import StoredStudy
from atlas.wind.geometry._crs import to_degrees, to_metres
from atlas.wind.geometry._grid import block_mean
from atlas.wind.geometry._locate import near_longitude

AVAILABLE = Layer("potential", "Available land", "導入可能な土地", "%", 0, "Greens")
AVAILABLE_SCALE = Scale(
    (1.0, 25.0, 50.0, 75.0, 99.0),
    (BELOW_THRESHOLD_COLOUR, "#e5f5e0", "#bae4b3", "#8fd18c", "#5cb96b", "#2e9b50"),
)
FIGURES = {
    "area_km2": 2,
    "excluded_km2": 2,
    "uncovered_km2": 2,
    "available_km2": 2,
    "on_terrain_km2": 2,
    "capacity_mw": 0,
    "aep_gwh": 1,
    "aep_p90_gwh": 1,
    "aep_p90_20_years_gwh": 1,
    "mean_speed": 2,
    "capacity_factor_percent": 1,
    "variability_percent": 2,
}
"""An area's, with the decimals to show. Their labels are in texts.toml."""
_PIXELS, _READ_SIDE = 2048, 2048
_DRAWN_DETAIL = 1 / 8000
"""Borders are drawn to this share of the study's width."""


def _coarsened(raster: Raster, factor: int) -> np.ndarray:
    side = factor * max(_READ_SIDE // factor, 1)
    values = np.empty([-(-size // factor) for size in raster.shape], np.float32)
    for tile in regular_tiles(raster.shape, (side, side)):
        means, y, x = block_mean(raster.read(tile), factor), tile.y0 // factor, tile.x0 // factor
        values[y : y + means.shape[0], x : x + means.shape[1]] = means
    return values


class DrawnStudy:
    """Make it inside a task: while a build runs, its own thread may open only the job's rasters."""

    def __init__(self, release: Location) -> None:
        self.stored = StoredStudy(release)
        self.results = self.stored.results()

    @cached_property
    def shapes(self) -> np.ndarray:
        """In longitude and latitude, which runs on past 180 where the study crosses it."""
        import shapely

        shapes, crs = self.stored.shapes(), self.results["crs"]
        width = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
        simple = shapely.segmentize(shapely.simplify(shapes, _DRAWN_DETAIL * width), width / 50)

        def in_degrees(points: np.ndarray) -> np.ndarray:
            lat, lon = to_degrees(crs, *points.T)
            return np.column_stack([near_longitude(lon, to_degrees(crs, 0, 0)[1]), lat]).round(6)

        return shapely.transform(simple, in_degrees)

    @property
    def box(self) -> Box:
        import shapely

        return Box(*shapely.total_bounds(self.shapes).tolist())

    def picture(self, box: Box, pixels: int = _PIXELS, *, mercator: bool = False) -> bytes:
        """The available share of the land within a box, on ``AVAILABLE_SCALE``."""
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "map.tif")).write_bytes(self.stored.map_file.read_bytes())
            raster = read_geotiff(file)
            values = _coarsened(raster, factor := math.ceil(max(raster.shape) / pixels))
        rows, columns = picture_canvas(box, min(pixels, 8 * max(values.shape))).shape
        lat, lon = np.linspace(*box[1::2], 2 * rows + 1), np.linspace(*box[::2], 2 * columns + 1)
        if mercator:
            ends = np.arcsinh(np.tan(np.radians(np.clip(box[1::2], -85, 85))))
            lat = np.degrees(np.arctan(np.sinh(np.linspace(ends[0], ends[1], len(lat)))))
        x, y = to_metres(self.results["crs"], lat[1::2, None], lon[1::2])
        at = raster.transform
        row, column = (
            np.floor(index / factor + 1).clip(0, size + 1).astype(int)
            for index, size in zip(
                ((y - at.f) / at.e, (x - at.c) / at.a), values.shape, strict=True
            )
        )
        shares = np.pad(values, 1, constant_values=np.nan)[row, column]
        return coloured_png(100 * shares, AVAILABLE_SCALE)


def rings_of(shape: Any) -> list[list[list[list[float]]]]:
    """On (polygon, ring, point, longitude latitude), with each outer ring first."""
    import shapely

    parts = shapely.get_parts(shapely.orient_polygons(shape))
    return [[shapely.get_coordinates(r).tolist() for r in shapely.get_rings(p)] for p in parts]
