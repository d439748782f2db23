"""The named polygons that get a regional series."""

from typing import Any

from atlas._errors import InputError
from atlas.formats.gis._polygons import Feature, read_polygons
from atlas.formats.text._safe import one_line

MAX_AREAS = 2000


def _name_property(path: str, areas: list[Feature], wanted: str | None) -> str | None:
    keys = list(dict.fromkeys(key for area in areas for key in area.properties))
    if wanted in keys:
        return wanted
    alike = [key for key in keys if key.strip().lower() == (wanted or "name").lower()]
    if alike or (not wanted and len(keys) <= 1):
        return next(iter(alike or keys), None)
    raise InputError(
        f"{path}: the polygons have no property '{wanted or 'name'}'. Set [publish.web] area_name "
        f"to the one that names them: {', '.join(keys[:30]) or 'they have none, so add one'}."
    )


def read_named_areas(path: str, name_property: str | None) -> dict[str, Feature]:
    """Features of one name, such as a prefecture's islands, are one area. Unnamed ones count up."""
    import shapely

    features = read_polygons(path)
    key = _name_property(path, features, name_property)
    shapes: dict[str, list[Any]] = {}
    for number, feature in enumerate(features, 1):
        given = feature.properties.get(key) if key else None
        name = "" if given is None else one_line(str(given))
        shapes.setdefault(name or f"#{number}", []).append(feature.shape)
    if len(shapes) > MAX_AREAS:
        raise InputError(
            f"{path} has {len(shapes):,} named areas, and a report holds {MAX_AREAS:,}. "
            "Set [publish.web] area_name to a property that groups them."
        )
    return {name: Feature({}, shapely.union_all(parts)) for name, parts in shapes.items()}
