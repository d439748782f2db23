"""Choose the wind columns of a measured series, or say what to pass."""

import re
import shlex
from typing import NamedTuple

from atlas._words import listed
from atlas.formats.series._names import has_short_name, height_of, quantity_of, sensor_key
from atlas.formats.series._options import SeriesOptions
from atlas.formats.text._columns import Column
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Table


class WindColumns(NamedTuple):
    speed: Column
    """Or the eastward component, where there is a ``northward``."""
    direction: Column | None
    std: Column | None
    northward: Column | None


def _northward_of(table: Table, column: Column) -> Column | None:
    name = column.name.casefold()
    twin = re.sub(r"^u(?=$|[\W\d_]|wind|wnd|grd)|(?<=wind[ _])u(?![a-z])", "v", name)
    twin = twin.replace("eastward", "northward")
    return next((c for c in table.columns if twin != name and c.name.casefold() == twin), None)


def _candidates(
    table: Table, quantity: str, options: SeriesOptions, taken: set[int]
) -> list[Column]:
    if (choice := getattr(options, quantity)) is not None:
        named = table.named(choice)
        # JMA gives a speed, its direction and their flags one name.
        return [column for column in named if quantity_of(column) == quantity] or named
    free = [column for column in table.columns if column.position not in taken]
    found = [column for column in free if quantity_of(column) == quantity]
    # An instrument that gives both may lend its name to its directions.
    found = [c for c in found if quantity_of(c, by_unit=True) in (None, quantity)] or found
    if not found and quantity == "speed":
        found = [column for column in free if _northward_of(table, column)]
    unnamed = [column for column in free if quantity_of(column) is None]
    by_unit = free if quantity == "direction" else unnamed
    found = found or [c for c in by_unit if quantity_of(c, by_unit=True) == quantity]
    found = found or [c for c in unnamed if quantity_of(Column(0, c.legend)) == quantity]
    unknown = (column for column in unnamed if quantity_of(column, by_unit=True) is None)
    return found or [column for column in unknown if has_short_name(column, quantity)]


def _beside(speed: Column, directions: list[Column]) -> list[Column]:
    """The direction of the same station or the same height, if just one is."""
    height = height_of(speed)
    for matching in (
        [c for c in directions if speed.group and c.group == speed.group],
        [c for c in directions if height is not None and height_of(c) == height],
    ):
        if len(matching) == 1:
            return matching
    return directions


def _argument(table: Table, column: Column) -> str:
    """What selects a column on the command line."""
    is_unique = sum(other.name == column.name for other in table.columns) == 1
    is_plain = column.name and column.name == one_line(column.name)
    return shlex.quote(column.name) if is_unique and is_plain else str(column.position + 1)


def _describe(table: Table, column: Column) -> str:
    argument = _argument(table, column)
    if argument.isdecimal():
        return f"{argument} ({one_line(' '.join([column.group, column.name, *column.details]))})"
    height = height_of(column)
    in_details = height is not None and height_of(column._replace(details=())) is None
    return f"{argument} ({height:g} m)" if in_details else argument


def _refuse_several(table: Table, found: dict[str, list[Column]], options: SeriesOptions) -> None:
    open_ = {quantity: columns for quantity, columns in found.items() if len(columns) > 1}
    if not open_:
        return
    height = height_of(found["speed"][0]) or 0.0
    lists, example = [], []
    for quantity, columns in open_.items():
        lists.append(f"the {quantity}: {listed(_describe(table, c) for c in columns)}")
        nearest = min(columns, key=lambda column: abs((height_of(column) or 0.0) - height))
        example.append(f"{options.flag(quantity)} {_argument(table, nearest)}")
    raise table.error(
        f"several columns could be {'; and '.join(lists)}. "
        f"Say which, for example: {' '.join(example)}"
    )


def _std_column(
    table: Table, speed: Column, options: SeriesOptions, taken: set[int]
) -> list[Column]:
    found = _candidates(table, "std", options, taken)
    if options.std is not None:
        return found
    own = [column for column in found if sensor_key(column) == sensor_key(speed)]
    speeds = sum(quantity_of(column) == "speed" for column in table.columns)
    found = own or (found if speeds <= 1 else [])
    # A climate does without turbulence sooner than ask which column holds it.
    return found if options.for_mcp or len(found) == 1 else []


def choose_wind_columns(table: Table, time: list[Column], options: SeriesOptions) -> WindColumns:
    taken = {column.position for column in time}
    found = {name: _candidates(table, name, options, taken) for name in ("speed", "direction")}
    northward = None
    if len(found["speed"]) == 1:
        speed = found["speed"][0]
        northward = _northward_of(table, speed) if options.direction is None else None
        found["direction"] = [] if northward else _beside(speed, found["direction"])
        found["std"] = _std_column(table, speed, options, taken)
    has_components = any(_northward_of(table, column) for column in found["speed"])
    speed_will_do = has_components or options.for_mcp or options.one_sector
    needed = ["speed"] if speed_will_do else ["speed", "direction"]
    if missing := [name for name in needed if not found[name]]:
        flags = " and ".join(f"{options.flag(name)} COLUMN" for name in missing)
        without = "" if "speed" in missing else " Speeds alone give a climate with --sectors 1."
        raise table.error(
            f"no column is named like a wind {' or '.join(missing)}. {table.describe_columns()} "
            f"Pass {flags}, by name or by number from 1.{without}"
        )
    _refuse_several(table, found, options)
    direction, std = (next(iter(found[name]), None) for name in ("direction", "std"))
    chosen = [column for column in (*time, found["speed"][0], direction, std) if column]
    if twice := next((column for column in chosen if chosen.count(column) > 1), None):
        raise table.error(f"{twice.label} is given two meanings. Pass a different column for each.")
    return WindColumns(found["speed"][0], direction, std, northward)
