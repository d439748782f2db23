"""Signs that a series which could be read may not mean what it seems to."""

from collections.abc import Iterator

import numpy as np

from atlas._units import DAY
from atlas.formats.series._columns import WindColumns
from atlas.formats.series._flags import companion
from atlas.formats.series._options import SeriesOptions
from atlas.formats.text._dates import stamp_texts
from atlas.formats.text._table import Table
from atlas.wind.measured._series import WindSeries

_HIGHEST_USUAL_MEAN = 20.0
_ENOUGH_TO_JUDGE = 48


def series_doubts(
    table: Table, columns: WindColumns, wind: WindSeries, rows: np.ndarray, options: SeriesOptions
) -> list[str]:
    """Sentences. ``rows`` holds the table's row for each entry of ``wind``."""
    doubts = [*_about_time(table, wind, rows), *_about_values(wind, options)]
    if homogeneity := companion(table, columns.speed, "均質番号"):
        numbers = table.numbers_and_faults(homogeneity)[0][rows]
        if len(changes := np.flatnonzero(np.abs(np.diff(numbers)) > 0)):
            doubts.append(
                f"The homogeneity number changes on line {table.lines[rows[changes[-1] + 1]]}: the "
                "site or the instrument changed, so earlier values may not be comparable."
            )
    return doubts


def _about_time(table: Table, wind: WindSeries, rows: np.ndarray) -> Iterator[str]:
    backwards = np.diff(rows) < 0
    if backwards.any() and not backwards.all():
        line = table.lines[rows[int(backwards.argmax()) + 1]]
        yield (
            f"The rows are not in order of time, as line {line} shows, and have been sorted. "
            "Check that no day and month were swapped."
        )
    distances = np.diff(wind.starts)
    uneven = np.abs(distances - wind.step) > wind.step / 10
    if len(distances) >= _ENOUGH_TO_JUDGE and (
        uneven.mean() > 0.2 or _has_two_steps(distances, wind.step)
    ):
        yield (
            f"{uneven.mean():.1%} of the rows are not {wind.step / 60:g} minutes after the one "
            "before. Each row counts alike, so periods with more rows weigh more."
        )
    if distances.max(initial=0) > 731 * DAY:
        at = int(distances.argmax())
        before, after = stamp_texts(wind.starts[at : at + 2])
        yield f"There are no rows from {before} to {after}. Check the dates on either side."


def _has_two_steps(distances: np.ndarray, step: int) -> bool:
    """Whether some other step is kept up for many rows on end."""
    edges = np.flatnonzero(np.r_[True, distances[1:] != distances[:-1], True])
    return bool(((np.diff(edges) >= 24) & (distances[edges[:-1]] != step)).any())


def _about_values(wind: WindSeries, options: SeriesOptions) -> Iterator[str]:
    speed, direction = (x[np.isfinite(x)] for x in (wind.speed, wind.direction))
    if len(speed) >= _ENOUGH_TO_JUDGE and speed.mean() > _HIGHEST_USUAL_MEAN:
        yield (
            f"The mean speed, {speed.mean():.1f} m/s, is implausibly high. If the unit is not m/s, "
            f"pass {options.flag('speed_unit')}."
        )
    if len(direction) >= _ENOUGH_TO_JUDGE and len(np.unique(direction)) > 3:
        for top, unit, multiplier in (
            (6.3, "radians", 57.29578),
            (16, "points", 22.5),
            (36, "tens of degrees", 10),
        ):
            if direction.max() <= top:
                fix = f"pass --direction-multiplier {multiplier}"
                fix = "turn them into degrees" if options.for_mcp else fix
                yield f"No direction is above {direction.max():g}. If they are {unit}, {fix}."
                break
