"""An exclusion from a raster: its values, or the limits on elevation, slope and depth."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas.formats._map_file import read_raster
from atlas.formats.gis._raster import Raster, parse_crs
from atlas.stages.potential._areas import Areas
from atlas.stages.potential._settings import ExclusionSettings
from atlas.stages.potential._task import Arrays, Rule
from atlas.stages.terrain.ground._surface import Footprint
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._grid import Bounds, widened

Verdict = Callable[[Tile], tuple[np.ndarray, np.ndarray]]
"""For a window of a raster: which pixels are excluded, and which cannot be judged."""

_PIXELS_A_SIDE, _MOST_PIXELS = 2048, 100_000_000
_SCALE_BLOCK = 16
"""Pixels along which their size in metres is taken as constant."""
_PROBES = 200


class PlacedMap(Footprint):
    """``in_areas`` are on (place, x y): some that lie both on the raster and in the areas."""

    def __init__(self, raster: Raster, areas: Areas) -> None:
        super().__init__(raster, Frame(areas.crs))
        rows, columns = self.window(widened(areas.grid.bounds, areas.grid.step)).slices
        lattice = np.meshgrid(*(np.linspace(s.start, s.stop - 1, 100) for s in (rows, columns)))
        points = shapely.points(np.reshape(self.places(*lattice), (2, -1)).T)
        inside = points[shapely.STRtree(points).query(areas.shapes, "intersects")[1]]
        places = np.vstack([shapely.get_coordinates(inside), areas.marks])
        self.in_areas = places[self.covers(*places.T)]


def open_map(path: str, crs: str | None, areas: Areas, *, is_fallback: bool = False) -> PlacedMap:
    """``crs`` replaces the file's own, or as a fallback serves where it has none."""
    raster = read_raster(path)
    if crs and not (is_fallback and raster.crs):
        raster = replace(raster, crs=parse_crs(crs, "crs"))
    if not raster.crs:
        raise InputError(
            f"{path} has no CRS, so its place is unknown. Export it with one, or put a .prj beside "
            'it. An exclusion and [terrain] also take crs, such as "EPSG:32654".'
        )
    footprint = PlacedMap(raster, areas)
    if not len(footprint.in_areas):
        raise InputError(f"{path} touches none of the areas. Check its CRS, or remove it.")
    return footprint


def by_values(raster: Raster, settings: ExclusionSettings) -> Verdict:
    """Pixels without a value are not excluded: masks are often saved so."""
    # As the raster is read, so that 0.1 is the file's 0.1.
    low = np.float32(-np.inf if settings.min is None else settings.min)
    high = np.float32(np.inf if settings.max is None else settings.max)
    has_range = settings.min is not None or settings.max is not None

    def verdict(window: Tile) -> tuple[np.ndarray, np.ndarray]:
        values = raster.read(window)
        excluded = np.isin(values, np.array(settings.values or [], np.float32))
        excluded |= has_range and (values >= low) & (values <= high)
        return excluded, np.zeros_like(excluded)

    return verdict


def beyond(read: Callable[[Tile], np.ndarray], least: float, most: float) -> Verdict:
    def verdict(window: Tile) -> tuple[np.ndarray, np.ndarray]:
        values = read(window)
        return (values < least) | (values > most), np.isnan(values)

    return verdict


def slopes(footprint: Footprint, elevation: np.ndarray, window: Tile) -> np.ndarray:
    """In degrees, by central differences between the raster's own pixels."""
    if min(window.shape) < 2:
        return np.full(window.shape, np.nan)
    blocks = [np.arange(s.start, s.stop) // _SCALE_BLOCK for s in window.slices]
    row, column = np.meshgrid(*((np.unique(b) + 0.5) * _SCALE_BLOCK for b in blocks), indexing="ij")
    here, which = np.array(footprint.places(row, column)), np.ix_(*(b - b[0] for b in blocks))
    sides = (np.hypot(*(footprint.places(row + n, column + 1 - n) - here)) for n in (1, 0))
    along = (rise / side[which] for rise, side in zip(np.gradient(elevation), sides, strict=True))
    return np.degrees(np.arctan(np.hypot(*along)))


def require_water(footprint: PlacedMap, depth: Callable[[Tile], np.ndarray]) -> None:
    """With the wrong sign, the sea would all be land."""
    some = footprint.in_areas[:: len(footprint.in_areas) // _PROBES + 1]
    if not any((depth(footprint.window((x, y, x, y))) > 0).any() for x, y in some):
        raise InputError(
            f"{footprint.raster.name} has no water in the areas. Check bathymetry_positive: it is "
            '"up" for a sea floor below 0, and "down" for depths.'
        )


class RasterExclusion:
    def __init__(self, name: str, footprint: PlacedMap, verdict: Verdict, rule: Rule) -> None:
        self.name, self._footprint, self._verdict = name, footprint, verdict
        raster = footprint.raster
        self.rule = rule._replace(raster=(raster.shape, raster.transform, raster.crs))

    def widest_tile(self, step: float) -> int:
        """In cells of ``step`` metres, so that a tile's pixels take little memory."""
        pixel = self._footprint.cell_sides(*self._footprint.in_areas[0])[0]
        if ((2 * self.rule.buffer + step) / pixel + _PIXELS_A_SIDE) ** 2 > _MOST_PIXELS:
            raise InputError(
                f"{self._footprint.raster.name} has pixels of {pixel:.3g} m, too small for its "
                "buffer or the cell_size. Resample it to larger ones."
            )
        return max(int(_PIXELS_A_SIDE * pixel / step), 1)

    def posed(self, bounds: Bounds) -> Arrays:
        # Two more pixels, so that neither a slope nor a border comes of the window's own edge.
        y0, y1, x0, x1 = self._footprint.window(widened(bounds, self.rule.buffer))
        rows, columns = self._footprint.raster.shape
        window = Tile(max(y0 - 2, 0), min(y1 + 2, rows), max(x0 - 2, 0), min(x1 + 2, columns))
        excluded, unknown = self._verdict(window)
        return {"window": np.array(window), "excluded": excluded, "unknown": unknown}

    def warnings(self) -> list[str]:
        return []
