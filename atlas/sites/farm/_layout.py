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
from atlas.formats.text._cells import name_key
from atlas.formats.text._safe import one_line
from atlas.formats.text._table import Column, Table, quoted, read_table
from atlas.formats.wasp._curve_rules import LENGTH_RANGE
from atlas.formats.wasp._turbine import read_turbine
from atlas.sites._projection import Projection
from atlas.sites.farm._options import FarmOptions
from atlas.wind.energy._power_curve import Turbine

_logger = logging.getLogger(__name__)

MAX_TURBINES = 5000
_MAX_LAYOUT_BYTES = 20_000_000
_NAMES = ["name", "turbine name", "label", "turbine id", "id", "turbine", "wtg", "site", "no"]
_NAMES += ["名前", "名称", "号機"]
_X = ["x", "easting", "east", "utm x", "utm e", "utm easting", "x m", "x coordinate", "x location"]
_Y = ["y", "northing", "north", "utm y", "utm n", "utm northing", "y m", "y coordinate"]
_Y += ["y location"]
_LATITUDE, _LONGITUDE = ["lat", "latitude", "緯度"], ["lon", "longitude", "long", "lng", "経度"]
_HUB_HEIGHT = ["hub height", "hub height m", "hub", "hh", "z agl", "height agl"]
_HUB_HEIGHT += ["ハブ高さ", "ハブ高"]
_HEIGHT = ["height", "height m", "高さ"]
_TYPE = ["power curve", "curve", "type", "turbine type", "model", "turbine model", "機種"]
_COLUMNS = [*_NAMES, *_X, *_Y, *_LATITUDE, *_LONGITUDE, *_HUB_HEIGHT, *_HEIGHT, *_TYPE]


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


def read_layout(path: AnyPath, options: FarmOptions) -> Layout:
    table = read_table(path, _COLUMNS, max_bytes=_MAX_LAYOUT_BYTES)
    check_count(path, len(table))
    metres, degrees = _pair(table, _X, _Y), _pair(table, _LATITUDE, _LONGITUDE)
    if metres is None and degrees is None:
        raise table.error(
            f"there are no positions. {table.describe_columns()} "
            "Name two columns x and y (metres), or lat and lon (degrees)."
        )
    if degrees is not None:
        _check_within(table, table.require(_LATITUDE), degrees[0], -90, 90)
        _check_within(table, table.require(_LONGITUDE), degrees[1], -180, 360)
    _note_unused_columns(table)
    projection = options.projection
    crs = projection and projection.crs
    if crs and table.find(["x"]) and crs.axis_info[0].direction == "north":
        _logger.warning(
            f"{path}: x is read as the easting, though surveyors in {crs.name} put X to the north. "
            "Name the columns easting and northing to leave no doubt."
        )
    kinds = table.find(_TYPE)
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
        list(table.lines),
    )


def _pair(table: Table, first: list[str], second: list[str]) -> np.ndarray | None:
    if table.find(first) is None and table.find(second) is None:
        return None
    columns = table.require(first), table.require(second)
    values = np.array([table.numbers(column) for column in columns])
    for column, own in zip(columns, values, strict=True):
        _check_within(table, column, own, -1e8, 1e8)
    return values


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
    known = set(map(name_key, _COLUMNS))
    if unused := [
        quoted(c.name) for c in table.columns if c.name and name_key(c.name) not in known
    ]:
        _logger.warning(
            f"{table.path}: not used: {listed(unused)}. The columns that count are name, x and y "
            "or lat and lon, hub_height, and type."
        )


def _names(table: Table) -> list[str]:
    column = next(filter(None, (table.find([name]) for name in _NAMES)), None)
    return numbered(table.texts(column) if column else [""] * len(table))


def numbered(names: Sequence[str]) -> list[str]:
    return [one_line(name)[:200] or f"T{row + 1}" for row, name in enumerate(names)]


def _hub_heights(table: Table, options: FarmOptions) -> np.ndarray:
    column = table.find(_HUB_HEIGHT) or table.find(_HEIGHT)
    heights = table.numbers(column, gaps=True) if column else np.full(len(table), np.nan)
    if column:
        _check_within(table, column, heights, *LENGTH_RANGE)
        if options.hub_height and not np.isnan(heights).any():
            _logger.warning(f"{table.path} gives every hub height, so --hub-height is not used.")
    return np.where(np.isnan(heights), options.hub_height or np.nan, heights)


def _types_by_another_name(table: Table, options: FarmOptions) -> list[str]:
    """A column "turbine" or "wtg" names the turbine, or its type."""
    stems = {Path(path).stem.casefold() for path in options.power_curves}
    for column in filter(None, (table.find([name]) for name in ("turbine", "wtg"))):
        cells = [cell.casefold() for cell in table.texts(column)]
        if all(cell in stems or cell.endswith((".pow", ".wtg")) for cell in cells):
            return list(table.texts(column))
    return [""] * len(table)


def choose_turbines(
    options: FarmOptions, types: list[str], table: Table | None = None
) -> tuple[list[Turbine], list[AnyPath]]:
    """Each row's turbine and its file. A type names a given curve, or a file by the layout."""
    loaded: dict[AnyPath, Turbine] = {path: read_turbine(path) for path in options.power_curves}
    given, files = dict(loaded), {}
    for kind in dict.fromkeys(types):
        files[kind] = path = _curve_file(given, kind, table, types.index(kind))
        if path not in loaded:
            loaded[path] = read_turbine(path)
    for path, turbine in loaded.items():
        if path not in files.values():
            _logger.warning(f"No turbine of the layout has the type of {path}, which is not used.")
        elif options.wake_decay and any(
            c.thrust is None or not c.thrust.any() for c in turbine.curves
        ):
            raise InputError(
                f"{path} has no thrust coefficients, and wakes cannot be computed without them. "
                "Add them (in a .pow, as a third column), or pass --no-wakes."
            )
    return [loaded[files[kind]] for kind in types], [files[kind] for kind in types]


def _curve_file(given: dict[AnyPath, Turbine], kind: str, table: Table | None, row: int) -> AnyPath:
    def refuse(problem: str) -> InputError:
        return table.error(problem, row) if table else InputError(problem[0].upper() + problem[1:])

    if not kind:
        if len(given) == 1:
            return next(iter(given))
        if not given:
            raise refuse("no power curve is given. Pass --power-curve with a .pow or .wtg file.")
        raise refuse("there are several power curves and no type. Add a column type to the layout.")
    for spell in (lambda p: Path(p).name, lambda p: Path(p).stem, lambda p: given[p].name):
        found = [path for path in given if spell(path).casefold() == kind.casefold()]
        if len(found) > 1:
            raise refuse(f"the type {quoted(kind)} fits {listed(map(str, found))}. Rename one.")
        if found:
            return found[0]
    beside = Path(table.path if table else "").parent / kind.replace("\\", "/")
    if beside.suffix.lower() in (".pow", ".wtg") and os.path.isfile(beside):
        return next((path for path in given if same_file(path, beside)), beside)
    known = f" ({listed(Path(path).stem for path in given)})" if given else ""
    raise refuse(
        f"the type {quoted(kind)} is neither the name of a --power-curve{known} nor a .pow or "
        ".wtg file beside the layout. Pass its curve, or correct the type."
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
