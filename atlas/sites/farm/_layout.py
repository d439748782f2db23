"""Where a farm's turbines stand, and which they are."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath, same_file
from atlas._words import listed
from atlas.formats.gis._points import read_places
from atlas.formats.text import _measures
from atlas.formats.text._cells import name_key
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Table
from atlas.formats.wasp._curve_rules import LENGTH_RANGE
from atlas.formats.wasp._turbine import CURVE_SUFFIXES
from atlas.sites._projection import Projection
from atlas.sites.farm import _layout_columns as headings
from atlas.sites.farm._options import LayoutOptions
from atlas.wind.energy._power_curve import Turbine

_logger = logging.getLogger(__name__)

MAX_TURBINES = 5000
_MAX_LAYOUT_BYTES = 20_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Turbines in the file's order. At least one kind of position is there."""

    path: str
    names: list[str]
    metres: np.ndarray | None
    """x and y on (2, turbine)."""
    projection: Projection | None
    """Of ``metres``, where it is known."""
    degrees: np.ndarray | None
    """Latitude and longitude on (2, turbine)."""
    hub_heights: np.ndarray
    """NaN where neither the file nor ``--hub-height`` gives one."""
    turbines: list[Turbine]
    curve_files: list[AnyPath]
    lines: list[int] | None = None

    def __len__(self) -> int:
        return len(self.names)

    def label(self, index: int) -> str:
        place = f"line {self.lines[index]}" if self.lines else f"row {index + 1}"
        return f"{quoted(self.names[index])} ({place})"

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.path}: turbine {self.label(index)} {problem}")

    def heights_or_suggested(self) -> np.ndarray:
        """Hub heights (m), from the power curve's file where no other is given."""
        suggested = [turbine.hub_height for turbine in self.turbines]
        heights = np.where(np.isnan(self.hub_heights), suggested, self.hub_heights)
        if np.isnan(heights).any():
            raise self.error(
                int(np.isnan(heights).argmax()),
                "has no hub height, and its power curve suggests none. Add a column hub_height, "
                "or pass --hub-height.",
            )
        return heights

    def in_degrees(self) -> np.ndarray | None:
        if self.degrees is None and self.projection and self.metres is not None:
            return self.projection.to_degrees(*self.metres)
        return self.degrees

    def require_degrees(self, degrees: np.ndarray | None) -> np.ndarray:
        """For an atlas, which needs them."""
        if degrees is None:
            raise InputError(
                f"{self.path} gives x and y, and the atlas needs to know where that is. "
                "Pass --crs, such as EPSG:32654, or give the columns lat and lon."
            )
        return degrees

    def in_local_metres(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Metres with y to true north, and degrees. Bare x and y are taken to be such metres."""
        degrees = self.in_degrees()
        # The centre is the turbine nearest the middle, which holds across 180 degrees too.
        centre = None if degrees is None else degrees[:, np.argsort(degrees[1])[len(self) // 2]]
        projection = None if centre is None else Projection.centred(*centre)
        return self.in_metres(projection, "the mast"), degrees

    def in_metres(self, wanted: Projection | None, owner: object) -> np.ndarray:
        """x and y in the projection of ``owner``. With none of their own, they are in it."""
        if wanted:
            degrees = self.degrees if wanted is self.projection else self.in_degrees()
            if degrees is not None:
                return wanted.to_metres(*degrees)
        if self.metres is None:
            raise InputError(
                f"{self.path} gives latitude and longitude, and {owner} does not say in which "
                "coordinates it is. Pass them as --crs, such as EPSG:32654."
            )
        return self.metres


def check_count(path: AnyPath, count: int) -> None:
    if count > MAX_TURBINES:
        raise InputError(
            f"{path} has {count:,} turbines, and a farm may have {MAX_TURBINES:,}. If these are "
            "grid points, pass the turbines as --layout; else split the farm."
        )


def read_layout(path: AnyPath, options: LayoutOptions) -> Layout:
    table = read_places(path, headings.COLUMNS, headings.POSITIONS, _MAX_LAYOUT_BYTES)
    check_count(path, len(table))
    if not table.has_header:
        headings.name_columns(table, lambda cell: _is_type(cell, options))
    metres, degrees = _metres(table), _degrees(table)
    if metres is None and degrees is None:
        raise table.error(
            f"there are no positions. {table.describe_columns()} "
            "Name two columns x and y (metres), or lat and lon (degrees)."
        )
    _note_unused_columns(table)
    projection = options.projection
    crs = projection and projection.crs
    if crs and table.find(["x"]) and crs.axis_info[0].direction == "north":
        _logger.warning(
            f"{path}: x is read as the easting, though surveyors in {crs.name} put X to the north. "
            "Name the columns easting and northing to leave no doubt."
        )
    kinds = table.find(headings.TYPE)
    types = list(table.texts(kinds)) if kinds else _types_by_another_name(table, options)
    turbines, files = choose_turbines(options, types, table)
    heights = _hub_heights(table, options)
    return Layout(
        str(path),
        _names(table),
        metres,
        projection,
        degrees,
        heights,
        turbines,
        files,
        list(table.lines) if table.row_word == "line" else None,
    )


def _metres(table: Table) -> np.ndarray | None:
    if table.find(headings.X) is None and table.find(headings.Y) is None:
        return None
    columns = table.require(headings.X), table.require(headings.Y)
    values = np.array([_measures.metres(table, column) for column in columns])
    for column, own in zip(columns, values, strict=True):
        _check_within(table, column, own, -1e8, 1e8)
    return values


def _angle_columns(table: Table) -> list[Column]:
    """Latitude and longitude, or neither."""
    both = headings.LATITUDE, headings.LONGITUDE
    keys = {name_key(name) for names in both for name in names}
    is_there = any(column.key in keys for column in table.columns)
    return [_measures.angle_column(table, names) for names in both] if is_there else []


def _degrees(table: Table) -> np.ndarray | None:
    if not (columns := _angle_columns(table)):
        return None
    latitude = _measures.degrees(table, columns[0], -90, 90)
    return np.array([latitude, _measures.degrees(table, columns[1], -180, 360)])


def _check_within(
    table: Table, column: Column, values: np.ndarray, low: float, high: float
) -> None:
    if (outside := (values < low) | (values > high)).any():
        row = int(outside.argmax())
        raise table.error(
            f"{values[row]:g} is not from {low:g} to {high:g}. Correct it.", row, column
        )


def _note_unused_columns(table: Table) -> None:
    """A misspelt hub height or type would otherwise go unseen."""
    parts = (_measures.parts_of_angle(table, column) for column in _angle_columns(table))
    known = {*map(name_key, headings.COLUMNS), *(part.key for each in parts for part in each)}
    if unused := [
        quoted(c.name) for c in table.columns if c.name and name_key(c.name) not in known
    ]:
        _logger.warning(
            f"{table.path}: not used: {listed(unused)}. The columns that count are name, x and y "
            "or lat and lon, hub_height, rotor_diameter and type."
        )


def _names(table: Table) -> list[str]:
    column = next(filter(None, (table.find([name]) for name in headings.NAMES)), None)
    return numbered(table.texts(column) if column else [""] * len(table))


def numbered(names: Sequence[str]) -> list[str]:
    return [one_line(name)[:200] or f"T{row + 1}" for row, name in enumerate(names)]


def _hub_heights(table: Table, options: LayoutOptions) -> np.ndarray:
    column = table.find(headings.HUB_HEIGHT) or table.find(headings.HEIGHT)
    heights = _measures.metres(table, column, gaps=True) if column else np.full(len(table), np.nan)
    if column:
        _check_within(table, column, heights, *LENGTH_RANGE)
        if options.hub_height and not np.isnan(heights).any():
            _logger.warning(f"{table.path} gives every hub height, so --hub-height is not used.")
    return np.where(np.isnan(heights), options.hub_height or np.nan, heights)


def _is_type(cell: str, options: LayoutOptions) -> bool:
    stems = {Path(path).stem.casefold() for path in options.given_turbines}
    return cell.casefold() in stems or cell.casefold().endswith(CURVE_SUFFIXES)


def _types_by_another_name(table: Table, options: LayoutOptions) -> list[str]:
    """A column "turbine" or "wtg" names the turbine, or its type."""
    for column in filter(None, (table.find([name]) for name in ("turbine", "wtg"))):
        if all(_is_type(cell, options) for cell in table.texts(column)):
            return list(table.texts(column))
    return [""] * len(table)


def _with_diameters(
    loaded: dict[AnyPath, Turbine],
    files: list[AnyPath],
    options: LayoutOptions,
    table: Table | None,
) -> dict[AnyPath, Turbine]:
    """A curve from a table takes its rotor from the layout, or from ``--rotor-diameter``."""
    lacking = [path for path in dict.fromkeys(files) if np.isnan(loaded[path].rotor_diameter)]
    column = table.find(headings.DIAMETER) if table and lacking else None
    if options.rotor_diameter and (column or not lacking):
        _logger.warning("Every turbine has its diameter, so --rotor-diameter is not used.")
    completed = dict(loaded)
    for path in lacking:
        given = {options.rotor_diameter} if len(lacking) == 1 else set()
        if table and column:
            diameters = _measures.metres(table, column)
            _check_within(table, column, diameters, *LENGTH_RANGE)
            given = {size for size, file in zip(diameters, files, strict=True) if file == path}
        if len(given - {None}) != 1:
            raise InputError(
                f"{path} gives no rotor diameter. Pass --rotor-diameter or, for several such "
                "types, give the layout a column rotor_diameter, with one value for each type."
            )
        completed[path] = options.with_diameter(path, max(filter(None, given)))
    return completed


def choose_turbines(
    options: LayoutOptions, types: list[str], table: Table | None = None
) -> tuple[list[Turbine], list[AnyPath]]:
    """Each row's turbine and its file. A type names a given curve, or a file by the layout."""
    loaded, files = dict(options.given_turbines), {}
    for kind in dict.fromkeys(types):
        files[kind] = path = _curve_file(options, kind, table, types.index(kind))
        if path not in loaded:
            loaded[path] = options.turbine_in(path)
    loaded = _with_diameters(loaded, [files[kind] for kind in types], options, table)
    for path, turbine in loaded.items():
        lacks_thrust = any(c.thrust is None or not c.thrust.any() for c in turbine.curves)
        if path not in files.values() and options.power_curves:
            _logger.warning(f"No turbine of the layout has the type of {path}, which is not used.")
        elif path in files.values() and options.wake_decay and lacks_thrust:
            raise InputError(
                f"{path} has no thrust coefficients, and wakes cannot be computed without them. "
                "Add them (a third column in a .pow, Ct in a table), or pass --no-wakes."
            )
    return [loaded[files[kind]] for kind in types], [files[kind] for kind in types]


def _curve_file(options: LayoutOptions, kind: str, table: Table | None, row: int) -> AnyPath:
    def refuse(problem: str) -> InputError:
        return table.error(problem, row) if table else InputError(problem[0].upper() + problem[1:])

    given = options.given_turbines
    if not kind:
        if options.usual_turbine:
            return options.usual_turbine
        if not given:
            raise refuse("no power curve is given. Pass --power-curve with a .pow, .wtg or .csv.")
        raise refuse("there are several power curves and no type. Add a column type to the layout.")
    for spell in (lambda p: Path(p).name, lambda p: Path(p).stem, lambda p: given[p].name):
        found = [path for path in given if spell(path).casefold() == kind.casefold()]
        if len(found) > 1:
            raise refuse(f"the type {quoted(kind)} fits {listed(map(str, found))}. Rename one.")
        if found:
            return found[0]
    beside = Path(table.path if table else "").parent / kind.replace("\\", "/")
    if beside.suffix.lower() in CURVE_SUFFIXES and os.path.isfile(beside):
        return next((path for path in given if same_file(path, beside)), beside)
    known = f" ({listed(Path(path).stem for path in given)})" if given else ""
    raise refuse(
        f"the type {quoted(kind)} is neither the name of a given curve{known} nor a curve's "
        "file beside the layout. Pass its curve, or correct the type."
    )


def check_spacing(layout: Layout, metres: np.ndarray, heights: np.ndarray) -> None:
    """Refuse turbines on one spot, and warn of rotors that could touch each other or the ground."""
    radii = np.array([turbine.rotor_diameter / 2 for turbine in layout.turbines])
    x, y = metres
    touching = []
    for i in range(1, len(x)):
        gaps = np.hypot(x[:i] - x[i], y[:i] - y[i])
        j = int(gaps.argmin())
        if gaps[j] < min(radii[i], radii[j]) / 2:
            raise layout.error(
                i,
                f"stands on the same spot as {layout.label(j)}: they are {gaps[j]:.3g} m apart. "
                "Remove or move one, and see that x and y are in metres.",
            )
        if gaps[j] < radii[i] + radii[j]:
            touching.append(f"{layout.label(j)} and {layout.label(i)}")
    if touching:
        _logger.warning(f"{layout.path}: the rotors of {listed(touching, 3)} could touch.")
    if low := [layout.label(i) for i in np.flatnonzero(heights < radii).tolist()]:
        _logger.warning(
            f"{layout.path}: the hub of {listed(low, 3)} is lower than a blade is long."
        )
