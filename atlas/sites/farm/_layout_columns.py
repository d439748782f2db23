"""What a layout's columns are called, or hold where they have no names."""

import logging
from collections.abc import Callable

import numpy as np

from atlas._words import listed
from atlas.formats.text._columns import Column
from atlas.formats.text._measures import parse_angle
from atlas.formats.text._table import Table

_logger = logging.getLogger(__name__)

NAMES = ["name", "turbine name", "label", "turbine id", "id", "turbine", "wtg", "site", "no"]
NAMES += ["名前", "名称", "号機"]
X = ["x", "easting", "east", "utm x", "utm e", "utm easting", "x m", "x coordinate", "x location"]
X += ["x ft", "easting ft"]
Y = ["y", "northing", "north", "utm y", "utm n", "utm northing", "y m", "y coordinate"]
Y += ["y location", "y ft", "northing ft"]
LATITUDE = ["lat", "latitude", "lat deg", "緯度"]
LONGITUDE = ["lon", "longitude", "long", "lng", "lon deg", "経度"]
POSITIONS = [*X, *Y, *LATITUDE, *LONGITUDE]
HUB_HEIGHT = ["hub height", "hub height m", "hub height ft", "hub", "hh", "z agl", "height agl"]
HUB_HEIGHT += ["ハブ高さ", "ハブ高"]
HEIGHT = ["height", "height m", "height ft", "高さ"]
DIAMETER = ["rotor diameter", "rotor diameter m", "rotor diam", "diameter", "rotor", "ローター直径"]
TYPE = ["power curve", "curve", "type", "turbine type", "model", "turbine model", "機種"]
TYPE += ["power curv", "turbine ty"]  # A shapefile cuts names to ten letters.
COLUMNS = [*NAMES, *POSITIONS, *HUB_HEIGHT, *HEIGHT, *DIAMETER, *TYPE]

_USUAL_HUBS = (10.0, 250.0)
_LEAST_SPAN = 400.0
"""Map coordinates lie further than this from 0, and degrees and serial numbers do not."""


def _position_names(table: Table, pair: list[Column]) -> tuple[str, str] | None:
    """What two neighbouring columns are, if they can be positions."""
    (first, _), (second, _) = map(table.numbers_and_faults, pair)
    if np.isnan(first + second).all():
        cells = [table.texts(column)[0].upper() for column in pair]
        is_latitude = [bool({"N", "S"} & set(cell)) for cell in cells]
        if not np.isnan(list(map(parse_angle, cells))).any() and sum(is_latitude) == 1:
            return ("lat", "lon") if is_latitude[0] else ("lon", "lat")
        return None
    sizes = np.abs([first, second]).max(axis=1)
    if (sizes > _LEAST_SPAN).all():
        return "x", "y"
    # Decimal degrees tell their order only where a longitude is beyond any latitude.
    if (first % 1).any() and (second % 1).any() and sizes.min() <= 90 < sizes.max() <= 360:
        return ("lat", "lon") if sizes[0] <= 90 else ("lon", "lat")
    return None


def _holds_hubs(table: Table, column: Column) -> bool:
    """A farm has few heights of hub, and as many of the ground as it has turbines."""
    heights = table.numbers_and_faults(column)[0]
    is_usual = (heights >= _USUAL_HUBS[0]) & (heights <= _USUAL_HUBS[1])
    return bool(is_usual.all()) and len(set(heights)) <= max(len(heights) // 2, 1)


def name_columns(table: Table, is_type: Callable[[str], bool]) -> None:
    """Name the columns of a table with no header: a name, positions, a hub height and a type."""
    columns = table.columns
    pairs = ((at, _position_names(table, columns[at : at + 2])) for at in range(len(columns) - 1))
    if not (found := next(((at, names) for at, names in pairs if names), None)):
        raise table.error(
            "there is no header, and the numbers do not show which columns are the positions. "
            "Add a first row such as name,x,y or name,lat,lon."
        )
    at, (first, second) = found
    names = {at: first, at + 1: second} | ({0: "name"} if at else {})
    rest = columns[at + 2 :]
    for name, fitting in (
        ("hub_height", [column for column in rest if _holds_hubs(table, column)]),
        ("type", [column for column in rest if all(map(is_type, table.texts(column)))]),
    ):
        names |= {fitting[0].position: name} if len(fitting) == 1 else {}
    table.columns = [c._replace(name=names.get(c.position, "")) for c in columns]
    meanings = (column.name or "unused" for column in table.columns)
    _logger.warning(
        f"{table.path} has no header, so its columns are read as {listed(meanings)}. If that is "
        "wrong, add a first row that names them."
    )
