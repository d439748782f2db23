"""From a file's shapes to valid, simple ones in a study's metres."""

from pathlib import Path

import numpy as np
import shapely

from atlas._words import counted
from atlas.wind.geometry._crs import in_degrees, transform

# An edge that is straight in one CRS is bent in another: by 2 cm over this length.
_LONGEST_METRES, _LONGEST_DEGREES = 1000.0, 0.01
_FIRST_COLLECTION = shapely.GeometryType.MULTIPOINT


def repaired(shapes: np.ndarray) -> tuple[np.ndarray, int]:
    """With the number of polygons that were invalid. Parts that overlap are joined."""
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    valid = shapes.copy()
    valid[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return valid, int((shapely.get_dimensions(shapes[invalid]) == 2).sum())


def repair_note(path: str, count: int) -> list[str]:
    return [f"{Path(path).name}: repaired {counted(count, 'invalid polygon')}."] * bool(count)


def single_parts(shapes: np.ndarray) -> np.ndarray:
    """Points, lines and polygons, none of them empty."""
    while (many := shapely.get_type_id(shapes) >= _FIRST_COLLECTION).any():
        shapes = np.concatenate([shapes[~many], shapely.get_parts(shapes[many])])
    return shapes[shapely.get_num_coordinates(shapes) > 0]


def polygons_in(shapes: np.ndarray) -> np.ndarray:
    parts = single_parts(shapes)
    return parts[shapely.get_dimensions(parts) == 2]


def projected(shapes: np.ndarray, source: str, target: str) -> np.ndarray:
    longest, dense = _LONGEST_DEGREES if in_degrees(source) else _LONGEST_METRES, shapes.copy()
    long = shapely.length(shapes) > longest
    dense[long] = shapely.segmentize(shapes[long], longest)
    return shapely.transform(dense, lambda xy: np.column_stack(transform(source, target, *xy.T)))
