"""Speeds and directions from their cells: words, flags, units, corrections and limits."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from atlas._errors import InputError
from atlas._units import SPEED_UNITS
from atlas._words import COMPASS
from atlas.formats.series import _names
from atlas.formats.series._columns import WindColumns
from atlas.formats.series._options import SeriesOptions
from atlas.formats.text._cells import folded_text
from atlas.formats.text._table import Column, Table

_COMPASS_ARC = 22.5
_POINTS = [point.lower() for point in COMPASS]
_LETTERS = {"north": "n", "east": "e", "south": "s", "west": "w"}
_LETTERS |= {"nord": "n", "ost": "e", "süd": "s", "sued": "s", "o": "e"}
_LETTERS |= {"北": "n", "東": "e", "东": "e", "南": "s", "西": "w"}
_CALM = ("calm", "c", "windstille", "still", "静穏", "無風", "静风")
_VARIABLE = ("vrb", "var", "variable", "variabel", "umlaufend")
_GAP_MARKERS = np.array([99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0])
# In a small unit, such as cm/s, a marker's digits are an everyday speed.
_RARE_SPEED = 25.0
# JMA: 8 is normal and 5 nearly so. The others are too few data, doubtful, missing, not observed.
_GOOD_QUALITY = (8, 5)


@dataclass
class Readings:
    """One column's values, with NaN for those that are not to be used."""

    values: np.ndarray
    faults: dict[str, np.ndarray] = field(default_factory=dict)
    """Which rows lost their value, by reason."""
    undirected: np.ndarray | None = None
    """Which rows say calm or variable in place of a direction."""
    arc: float = 0.0
    """The degrees that one direction stands for, if they are compass points."""

    def reject(self, reason: str, rows: np.ndarray) -> None:
        lost = rows & np.isfinite(self.values)
        self.faults[reason] = self.faults.get(reason, False) | lost
        self.values = np.where(lost, np.nan, self.values)


def companion(table: Table, column: Column, detail: str) -> Column | None:
    """JMA's flag column for a value: the next of the same name with that detail."""
    for other in table.columns[column.position + 1 :]:
        if (other.name, other.group) != (column.name, column.group):
            break
        if detail in other.details:
            return other
    return None


def _word(cell: str) -> str:
    """JMA marks a nearly normal value with ``)``, which is as good as none."""
    return folded_text(cell).removesuffix(")").rstrip(" °")


def _compass_degrees(word: str) -> float:
    letters = re.sub("|".join(_LETTERS), lambda match: _LETTERS[match[0]], word.removesuffix("en"))
    letters = re.sub(r"[\s_-]", "", letters)
    return _POINTS.index(letters) * _COMPASS_ARC if letters in _POINTS else math.nan


def _read(table: Table, column: Column) -> tuple[np.ndarray, dict[int, str]]:
    """The numbers, and by row the words of the cells that are neither number nor gap."""
    values, unreadable = table.numbers_and_faults(column)
    cells, words = table.texts(column), {}
    for row in np.flatnonzero(unreadable).tolist():
        word = _word(cells[row])
        if match := re.fullmatch(r"(\d{1,3}(\.\d{1,9}|,\d\d?)?) ?(m/s|deg|度)?", word):
            values[row] = float(match[1].replace(",", "."))
        else:
            words[row] = word
    return values, words


def _checked(
    table: Table, column: Column, name: str, values: np.ndarray, words: dict[int, str]
) -> Readings:
    unreadable = np.zeros(len(values), bool)
    unreadable[list(words)] = True
    readings = Readings(values, {f"unreadable {name}": unreadable & np.isnan(values)})
    if quality := companion(table, column, "品質情報"):
        flags, _ = table.numbers_and_faults(quality)
        readings.reject("quality flag", ~np.isin(flags, _GOOD_QUALITY))
    return readings


def _stated_unit(table: Table, column: Column, options: SeriesOptions) -> str:
    """The column's own unit, else the one in the title rows, else m/s."""
    if own := _names.speed_unit(column) or _names.speed_unit(Column(column.position, column.group)):
        return own
    units = _names.title_units(table.preamble) or ["m/s"]
    if len(units) > 1:
        raise table.error(
            f"the column states no unit, and the title rows name {' and '.join(units)}. "
            f"Pass {options.flag('speed_unit')} with the column's.",
            column=column,
        )
    return units[0]


def speed_factor(table: Table, column: Column, options: SeriesOptions) -> float:
    """What turns the column's numbers into m/s, the multiplier included."""
    multiplier = options.speed_multiplier
    if options.speed_unit:
        return SPEED_UNITS[options.speed_unit] * multiplier
    fractions = table.numbers_and_faults(column)[0] % 1
    if _names.is_beaufort(column, all_whole=not np.nansum(fractions)):
        raise table.error(
            "these seem to be Beaufort forces, which are too coarse for a wind climate. Give "
            f"speeds; if these are speeds, pass {options.flag('speed_unit')}.",
            column=column,
        )
    factor = SPEED_UNITS[_stated_unit(table, column, options)] * _names.unit_scale(column)
    if factor == 1.0 or multiplier == 1.0:
        return factor * multiplier
    if math.isclose(multiplier, factor, rel_tol=0.002):
        return multiplier
    raise table.error(
        f"the header gives a unit of {factor:.4g} m/s, and {options.flag('speed_multiplier')} may "
        f"or may not include that. Pass {options.flag('speed_unit')} with the column's unit, or "
        "with m/s if the multiplier does the converting.",
        column=column,
    )


def _limit_speeds(readings: Readings, factor: float, options: SeriesOptions) -> None:
    raw = readings.values
    marked = np.isin(raw, _GAP_MARKERS[_GAP_MARKERS * factor > _RARE_SPEED]) | (raw < 0)
    with np.errstate(over="ignore"):
        # A negative offset must not cost the calms, which would raise the mean.
        readings.values = speed = np.maximum(raw * factor + options.speed_offset, 0.0)
    outside = (speed < options.min_speed) | (speed > options.max_speed)
    readings.reject("speed outside the limits", marked | outside)


def _read_speeds(table: Table, column: Column, factor: float, options: SeriesOptions) -> Readings:
    values, words = _read(table, column)
    values[[row for row, word in words.items() if word in _CALM]] = 0.0
    readings = _checked(table, column, "speed", values, words)
    _limit_speeds(readings, factor, options)
    return readings


def _direction_multiplier(column: Column, numbers: np.ndarray, options: SeriesOptions) -> float:
    """The one given, or else the header's, if the values bear it out."""
    unit = _names.direction_unit(column) if options.direction_multiplier == 1.0 else None
    highest = numbers[~np.isin(numbers, _GAP_MARKERS)].max(initial=0)
    if unit == "radians" and highest < 6.3:
        return math.degrees(1.0)
    return _COMPASS_ARC if unit == "points" and highest <= 16 else options.direction_multiplier


def is_turned_round(column: Column, options: SeriesOptions) -> bool:
    """Whether "to" directions become "from" ones. An offset near 180 does that by itself."""
    return _names.points_downwind(column) and abs(options.direction_offset) < 90


def _marked_directions(values: np.ndarray) -> np.ndarray:
    """99.9 is a direction too. It marks gaps where it stands out from the values around it."""
    marked = values == 99.9
    others = values[np.isfinite(values) & ~marked]
    others = others[(others >= 0) & (others <= 360)]
    is_alone = len(others) >= 20 and not (others % 1).any()
    return marked & (is_alone or marked.sum() > 5 + (np.abs(others - 99.9) < 2).sum())


def _read_directions(table: Table, column: Column, options: SeriesOptions) -> Readings:
    values, words = _read(table, column)
    numbers = np.unique(values[np.isfinite(values)])
    undirected = np.zeros(len(values), bool)
    multiplier = _direction_multiplier(column, numbers, options)
    marked = _marked_directions(values)
    if multiplier == _COMPASS_ARC and 16 in numbers:
        undirected = values == 0  # Where north is point 16, 0 is a calm.
    with np.errstate(over="ignore"):
        values *= multiplier
    points = {word: _compass_degrees(word) for word in set(words.values())}
    for row, word in words.items():
        undirected[row] = word in _CALM or word in _VARIABLE
        values[row] = 0.0 if undirected[row] else points[word]
    readings = _checked(table, column, "direction", values, words)
    readings.undirected = undirected & np.isfinite(readings.values)
    lowest = options.min_direction
    negative = np.unique(values[(values < 0) & (values >= -180)])
    if lowest == 0 and len(negative) > 3 and not ((values > 180.01) & (values <= 360)).any():
        lowest = -180.0
    # Radians of a full turn, rounded, come out a little above 360.
    outside = (values < lowest) | (values > options.max_direction + 1e-3)
    readings.reject("direction outside the limits", (outside | marked) & ~undirected)
    turned = readings.values + options.direction_offset + 180.0 * is_turned_round(column, options)
    readings.values = np.where(undirected, np.nan, turned % 360.0)
    in_words = len(numbers) == 0 and np.isfinite(readings.values).any()
    if in_words or multiplier == _COMPASS_ARC:
        readings.arc = _COMPASS_ARC
    return readings


def _read_components(
    table: Table, columns: list[Column], factor: float, options: SeriesOptions
) -> tuple[Readings, Readings]:
    (u, bad_u), (v, bad_v) = map(table.numbers_and_faults, columns)
    speed = Readings(np.hypot(u, v), {"unreadable speed": bad_u | bad_v})
    _limit_speeds(speed, factor, options)
    degrees = (np.degrees(np.arctan2(-u, -v)) + options.direction_offset) % 360.0
    return speed, Readings(np.where(speed.values > 0, degrees, np.nan))


def read_wind(
    table: Table, columns: WindColumns, factor: float, options: SeriesOptions
) -> tuple[Readings, Readings, Readings]:
    """Speed, direction and standard deviation; all NaN where there is no such column."""
    direction, std = (Readings(np.broadcast_to(np.nan, len(table))) for _ in range(2))
    if columns.northward:
        components = [columns.speed, columns.northward]
        speed, direction = _read_components(table, components, factor, options)
    else:
        speed = _read_speeds(table, columns.speed, factor, options)
    if columns.direction:
        direction = _read_directions(table, columns.direction, options)
    if columns.std:
        try:
            std = _checked(table, columns.std, "deviation", *_read(table, columns.std))
        except InputError:
            if options.for_mcp or options.std is not None:
                raise
            return speed, direction, std  # A climate does without its turbulence.
        scaling = SeriesOptions(
            max_speed=options.max_speed, speed_multiplier=options.speed_multiplier
        )
        _limit_speeds(std, factor, scaling)
    return speed, direction, std
