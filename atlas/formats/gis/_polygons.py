"""Polygons in degrees, with their properties."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath, suffix_of
from atlas.formats.gis._vectors import GEOJSON_SUFFIXES, is_vector_file, read_layer
from atlas.formats.text._files import read_text

MAX_GEOJSON_BYTES = 500_000_000


class Feature(NamedTuple):
    properties: dict[str, Any]
    shape: Any
    """A shapely geometry in degrees of longitude and latitude."""

    def covers(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Which places lie inside or on the border. Longitudes may differ by whole turns."""
        import shapely

        west, south, east, north = self.shape.bounds
        turned = lon + 360.0 * np.ceil((west - lon) / 360.0)
        near = (lat >= south) & (lat <= north) & (turned <= east)
        shapely.prepare(self.shape)
        inside = np.zeros(near.shape, bool)
        inside[near] = shapely.intersects_xy(self.shape, turned[near], lat[near])
        return inside


def _feature(feature: Any, place: str) -> Feature:
    import shapely

    try:
        is_feature = feature["type"] == "Feature"
        shape = shapely.geometry.shape(feature["geometry"] if is_feature else feature)
        properties = dict(feature.get("properties") or {})
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise InputError(f"{place} has no readable geometry. Export it again as GeoJSON.") from None
    return _checked(properties, shape, place)


def _checked(properties: dict[str, Any], shape: Any, place: str) -> Feature:
    import shapely

    if not (np.abs(shapely.get_coordinates(shape)) <= [360, 90]).all():
        raise InputError(
            f"{place} is not in degrees of longitude, then latitude. Export it in WGS 84."
        )
    valid = shapely.make_valid(shape)
    if not valid.area > 0:
        raise InputError(f"{place} is a {shape.geom_type} with no area. Give polygons only.")
    return Feature(properties, valid)


def is_polygon_file(path: AnyPath) -> bool:
    return suffix_of(path) in GEOJSON_SUFFIXES or is_vector_file(path)


def read_polygons(path: AnyPath) -> list[Feature]:
    """From GeoJSON, a shapefile, a GeoPackage or KML."""
    if not is_vector_file(path):
        return _read_geojson(path)
    layer = read_layer(path, dimension=2)
    return [
        _checked(
            {name: values[at] for name, values in layer.fields.items()},
            shape,
            f"{path}: feature {at + 1}",
        )
        for at, shape in enumerate(layer.in_degrees(path))
        if shape is not None
    ]


def geojson_features(text: str, path: AnyPath, hook: Callable | None = None) -> list[Any]:
    """Of a feature collection, a feature or a bare geometry. ``hook`` may thin each object."""
    try:
        document = json.loads(text, object_hook=hook)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Export it again.") from None
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not features or not isinstance(features, list):
        raise InputError(f"{path} holds no GeoJSON feature. Export the shapes as GeoJSON.")
    return features


def _read_geojson(path: AnyPath) -> list[Feature]:
    features = geojson_features(read_text(path, max_bytes=MAX_GEOJSON_BYTES), path)
    return [_feature(feature, f"{path}: feature {n}") for n, feature in enumerate(features, 1)]
