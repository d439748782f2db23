"""A list of periods in which sensors are not to be trusted."""

import logging

import numpy as np

from atlas._paths import AnyPath
from atlas._units import DAY
from atlas.formats.series._options import SeriesOptions
from atlas.formats.series._time import read_time_stamps
from atlas.formats.text._cells import name_key
from atlas.formats.text._columns import Column, quoted
from atlas.formats.text._table import Table, read_table

_logger = logging.getLogger(__name__)

_SENSOR = ("sensor", "column", "channel")
_START = ("start", "from", "begin", "start time", "date from")
_STOP = ("stop", "end", "to", "until", "end time", "date to")
_MAX_BYTES = 10_000_000


def _times(table: Table, column: Column, options: SeriesOptions, zone: float | None) -> np.ndarray:
    stamps = read_time_stamps(table, [column], options)
    table.refuse(np.isnan(stamps.seconds), column, "is not a time. Write it like 2024-01-31 13:50.")
    return stamps.on_clock(zone)


def excluded_rows(
    path: AnyPath,
    series: Table,
    columns: list[Column],
    seconds: np.ndarray,
    options: SeriesOptions,
    utc_offset: float | None,
) -> list[np.ndarray]:
    """For each column, the rows stamped from a start up to, but not at, its stop.

    A sensor is the beginning of a column's name, or ``All``. A stop with no time of day includes
    that day.
    """
    table = read_table(path, [*_SENSOR, *_START, *_STOP], max_bytes=_MAX_BYTES)
    sensor, last = table.find(_SENSOR), table.require(_STOP)
    starts = _times(table, table.require(_START), options, utc_offset)
    stops = _times(table, last, options, utc_offset)
    stops += [DAY if len(cell) <= 11 and ":" not in cell else 0 for cell in table.texts(last)]
    masks = [np.zeros(len(seconds), bool) for _ in columns]
    for row, name in enumerate(table.texts(sensor) if sensor else [""] * len(table)):
        if stops[row] < starts[row]:
            raise table.error("the period stops before it starts. Correct it.", row)
        key = "" if name_key(name) == "all" else name_key(name)
        if not any(column.key.startswith(key) for column in series.columns):
            _logger.warning(table.error(f"no column of {series.path} begins {quoted(name)}.", row))
        for column, mask in zip(columns, masks, strict=True):
            if column.key.startswith(key):
                mask |= (seconds >= starts[row]) & (seconds < stops[row])
    return masks
