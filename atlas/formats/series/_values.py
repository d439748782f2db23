"""Speeds and directions from their cells: words, codes, corrections and limits."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from atlas._errors import InputError
from atlas._words import COMPASS
from atlas.formats.series import _names
from atlas.formats.series._columns import WindColumns
from atlas.formats.series._options import SeriesOptions
from atlas.formats.series._units import COMPASS_ARC, code_of, direction_factor, stated_codes
from atlas.formats.text._cells import folded_text
from atlas.formats.text._columns import Column
from atlas.formats.text._table import Table

_POINTS = [point.lower() for point in COMPASS]
_LETTERS = {"north": "n", "east": "e", "south": "s", "west": "w"}
_LETTERS |= {"nord": "n", "ost": "e", "süd": "s", "sued": "s", "o": "e"}
_LETTERS |= {"北": "n", "東": "e", "东": "e", "南": "s", "西": "w"}
_CALM = ("calm", "c", "windstille", "still", "静穏", "無風", "静风")
_VARIABLE = ("v", "vrb", "var", "variable", "variabel", "umlaufend")
# The WMO's code for a variable direction.
_VARIABLE_CODE = "990"
_GAP_MARKERS = np.array([99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0])
# In a small unit, such as cm/s, a marker's digits are an everyday speed.
_RARE_SPEED = 25.0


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
        if self.undirected is not None:
            self.undirected = self.undirected & ~rows


def _word(cell: str) -> str:
    """JMA marks a nearly normal value with ``)``, which is as good as none."""
    return folded_text(cell).removesuffix(")").rstrip(" °")


def _compass_degrees(word: str) -> float:
    letters = re.sub("|".join(_LETTERS), lambda match: _LETTERS[match[0]], word.removesuffix("en"))
    letters = re.sub(r"[\s_-]", "", letters)
    return _POINTS.index(letters) * COMPASS_ARC if letters in _POINTS else math.nan


def _coded(table: Table, column: Column, codes: set[str]) -> np.ndarray:
    """Which rows hold one of the codes."""
    if not codes:
        return np.zeros(len(table), bool)
    cells = table.texts(column)
    spellings = {cell for cell in set(cells) if code_of(cell) in codes}
    return np.fromiter((cell in spellings for cell in cells), bool, len(cells))


def _read(table: Table, column: Column) -> tuple[np.ndarray, dict[int, str]]:
    """The numbers, and by row the words of the cells that are neither number nor gap."""
    values, unreadable = table.numbers_and_faults(column)
    cells, words = table.texts(column), {}
    missing = _coded(table, column, stated_codes(table, column, "missing"))
    values[missing] = np.nan
    for row in np.flatnonzero(unreadable & ~missing).tolist():
        word = _word(cells[row])
        if match := re.fullmatch(r"(\d{1,3}(\.\d{1,9}|,\d\d?)?) ?(m/s|deg|度)?", word):
            values[row] = float(match[1].replace(",", "."))
        else:
            words[row] = word
    return values, words


def _checked(name: str, values: np.ndarray, words: dict[int, str]) -> Readings:
    unreadable = np.zeros(len(values), bool)
    unreadable[list(words)] = True
    return Readings(values, {f"unreadable {name}": unreadable & np.isnan(values)})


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
    readings = _checked("speed", values, words)
    _limit_speeds(readings, factor, options)
    return readings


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
    codes = stated_codes(table, column, "undirected")
    undirected = _coded(table, column, codes | {_VARIABLE_CODE})
    numbers = np.unique(values[np.isfinite(values) & ~undirected])
    highest = numbers[~np.isin(numbers, _GAP_MARKERS)].max(initial=0)
    multiplier = direction_factor(table, column, highest, options)
    if multiplier < 360 / int(_VARIABLE_CODE):  # In so small a unit, the code is a direction.
        undirected = _coded(table, column, codes)
    marked = _marked_directions(values)
    if multiplier in (COMPASS_ARC, 10.0) and 360 / multiplier in numbers:
        undirected |= values == 0  # Where north is the last point, 0 is a calm.
    with np.errstate(over="ignore"):
        values *= multiplier
    points = {word: _compass_degrees(word) for word in set(words.values())}
    for row, word in words.items():
        undirected[row] |= word in _CALM or word in _VARIABLE
        values[row] = 0.0 if undirected[row] else points[word]
    readings = _checked("direction", values, words)
    lowest = options.min_direction
    negative = np.unique(values[(values < 0) & (values >= -180)])
    if lowest == 0 and len(negative) > 3 and not ((values > 180.01) & (values <= 360)).any():
        lowest = -180.0
    # Radians of a full turn, rounded, come out a little above 360.
    outside = (values < lowest) | (values > options.max_direction + 1e-3)
    readings.reject("direction outside the limits", (outside | marked) & ~undirected)
    turned = readings.values + options.direction_offset + 180.0 * is_turned_round(column, options)
    readings.values = np.where(undirected, np.nan, turned % 360.0)
    readings.undirected = undirected
    in_words = len(numbers) == 0 and np.isfinite(readings.values).any()
    if in_words or multiplier == COMPASS_ARC:
        readings.arc = COMPASS_ARC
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
            std = _checked("deviation", *_read(table, columns.std))
        except InputError:
            if options.for_mcp or options.std is not None:
                raise
            return speed, direction, std  # A climate does without its turbulence.
        _limit_speeds(std, factor, SeriesOptions(max_speed=options.max_speed))
    return speed, direction, std
