"""A study's named areas, and the equal-area grid that is laid over them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas._words import listed
from atlas.formats.gis._features import Features
from atlas.formats.gis._raster import parse_crs
from atlas.formats.text._safe import one_line
from atlas.publish._geometry import border_outlines
from atlas.stages.potential._settings import PotentialSettings
from atlas.stages.potential._shapes import polygons_in, projected, repair_note, repaired
from atlas.wind.geometry._crs import DEGREES, to_degrees
from atlas.wind.geometry._grid import Grid, widened
from atlas.wind.geometry._locate import degrees_of, distance, unit_vectors

MAX_AREAS, MAX_CELLS = 20_000, 1_000_000_000
MAX_REACH = 2_000_000.0
"""Metres from the middle, where the projection stretches a distance by 1.2 %."""
_SLIVER = 1e-3
"""The share of an area that it may have in common with another, as careless borders do."""


@dataclass(frozen=True, eq=False)
class Areas:
    names: list[str]
    shapes: np.ndarray
    """In ``crs``. None overlaps another."""
    crs: str
    grid: Grid
    warnings: list[str]

    @cached_property
    def marks(self) -> np.ndarray:
        """On (place, x y): a place inside each area, and then their outer corners."""
        inner, outer = shapely.point_on_surface(self.shapes), shapely.convex_hull(self.shapes)
        return shapely.get_coordinates([*inner, *outer])

    def box(self, tile: Tile) -> shapely.Polygon:
        return shapely.box(*widened(self.grid.crop(tile).bounds, self.grid.step / 2))

    def tile_round(self, number: int) -> Tile:
        origin = np.tile(self.grid[:2], 2)
        x0, y0, x1, y1 = np.floor((self.shapes[number].bounds - origin) / self.grid.step + 0.5)
        return Tile(int(y0), int(y1) + 1, int(x0), int(x1) + 1)


def _names(path: str, fields: dict[str, np.ndarray], count: int, wanted: str | None) -> list[str]:
    alike = [key for key in fields if key.strip().lower() == (wanted or "name").lower()]
    if not alike and not wanted and count == 1:
        return [one_line(Path(path).stem)]
    if not alike:
        raise InputError(
            f"{path} has no field {wanted or 'name'!r}. Set name_field to the one that names the "
            f"areas: {listed(fields, 40) or 'it has none, so add one'}."
        )
    values = fields[wanted if wanted in alike else alike[0]]
    # One empty cell makes a whole column of numbers real.
    whole = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    names = ["" if value is None else one_line(str(value)) for value in whole]
    return [name or f"#{number}" for number, name in enumerate(names, 1)]


def _read(settings: PotentialSettings, path: str) -> tuple[list[str], np.ndarray, str, list[str]]:
    chosen = settings.areas_layer, settings.areas_where, settings.areas_crs
    features = Features(path, *chosen, prefix="areas_")
    layer = features.read(with_fields=True)
    shapes, repairs = repaired(shapely.from_wkb(layer.shapes, on_invalid="fix"))
    names = _names(path, layer.fields, len(shapes), settings.name_field)
    parts: dict[str, list[np.ndarray]] = {}
    for number in np.flatnonzero(shapely.area(shapes) > 0).tolist():
        parts.setdefault(names[number], []).append(polygons_in(shapes[number : number + 1]))
    if not parts:
        passing = " that pass areas_where" * bool(features.where)
        raise InputError(f"{path} holds no polygons{passing}. Check that it is the right file.")
    if not settings.join_names and (shared := [name for name in parts if parts[name][1:]]):
        raise InputError(
            f"{path}: several polygons share a name: {listed(map(repr, shared), 5)}. Choose a "
            "name_field that tells them apart, or set join_names = true if they are one area."
        )
    if len(parts) > MAX_AREAS:
        raise InputError(f"{path} has {len(parts):,} areas; split it into {MAX_AREAS:,} at most.")
    warnings = repair_note(path, repairs)
    if lost := [name for name in dict.fromkeys(names) if name not in parts]:
        warnings.append(f"{Path(path).name}: left out, for want of a polygon: {listed(lost, 5)}.")
    joined = [shapely.union_all(np.concatenate(own)) for own in parts.values()]
    return list(parts), np.array(joined), features.crs, warnings


def _equal_area_crs(shapes: np.ndarray, crs: str, origin: str) -> str:
    """Lambert's azimuthal projection, about the whole degrees nearest the middle."""
    corners = shapely.get_coordinates(shapely.convex_hull(shapes))
    lat, lon = to_degrees(crs, *corners.T)
    if not ((np.abs(lat) <= 90) & (np.abs(lon) <= 360)).all():
        raise InputError(f"{origin} lies off the earth in its CRS. Give the right areas_crs.")
    vectors = unit_vectors(lat, lon)
    middle = [round(float(one)) for one in degrees_of(vectors.min(axis=0) + vectors.max(axis=0))]
    if (reach := distance(lat, lon, *middle).max()) > MAX_REACH:
        raise InputError(
            f"{origin} reaches {reach / 1000:,.0f} km from its middle, and metres stay true up to "
            f"{MAX_REACH / 1000:,.0f} km. Give areas that lie closer together."
        )
    return parse_crs("+proj=laea +lat_0={} +lon_0={} +datum=WGS84".format(*middle), origin)


def _without_overlaps(names: list[str], shapes: np.ndarray, origin: str) -> np.ndarray:
    """A sliver goes to the earlier area."""
    earlier, later = shapely.STRtree(shapes).query(shapes, "intersects")
    apart = shapes.copy()
    for first, second in sorted(zip(earlier.tolist(), later.tolist(), strict=True)):
        common = shapes[first].intersection(shapes[second]).area if first < second else 0.0
        if common > _SLIVER * min(shapes[first].area, shapes[second].area):
            raise InputError(
                f"{origin}: the areas {names[first]!r} and {names[second]!r} overlap by "
                f"{common / 1e6:,.3g} km2, which would count twice. Cut one from the other, or "
                "choose among the polygons with areas_where."
            )
        if common:
            apart[second] = apart[second].difference(shapes[first])
    return apart


def read_areas(settings: PotentialSettings, atlas: Mesh | None) -> Areas:
    if origin := settings.areas:
        names, shapes, own_crs, warnings = _read(settings, origin)
    else:
        assert atlas
        origin, names, own_crs, warnings = "The atlas", ["atlas"], DEGREES, []
        shapes = np.array([shapely.box(*border_outlines(atlas).box())])
    crs, step = _equal_area_crs(shapes, own_crs, origin), float(settings.cell_size)
    shapes = _without_overlaps(names, repaired(projected(shapes, own_crs, crs))[0], origin)
    bounds = widened(tuple(shapely.total_bounds(shapes)), step / 2)
    grid = Grid.covering(bounds, step, step / 2, step / 2)
    if grid.nx * grid.ny > MAX_CELLS:
        raise InputError(
            f"{origin} spans {grid.nx:,} x {grid.ny:,} cells, and the limit is {MAX_CELLS:,}. "
            "Raise cell_size."
        )
    return Areas(names, shapes, crs, grid, warnings)
