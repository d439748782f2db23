"""What a source and its reader give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atlas.wind.climate._packing import StoredWind


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The joined time steps of a source. ``start`` and ``stop`` elsewhere are indices into it."""

    seconds: np.ndarray
    """int64 UTC seconds since 1970-01-01 in ``calendar``; rising, at least one step apart."""
    step_seconds: int
    calendar: str = "standard"
    """A CF calendar: standard, noleap, all_leap, 360_day or julian."""


class Span(NamedTuple):
    """Time steps that are stored together: a row of Zarr chunks, or a file."""

    start: int
    stop: int
    stamp: str
    """Changes when the stored wind, or the way it is decoded, may have; found without reading it.

    It stays the same when other spans are added or changed, and holds no path.
    """


class Block(NamedTuple):
    """Consecutive time steps of one tile, in the mesh's own row and column order."""

    start: int
    winds: dict[float, StoredWind]
    """By height in metres above ground."""
    notes: tuple[str, ...] = ()
    """What users must hear of, such as a missing chunk. Its samples arrive as gaps."""


class AirBlock(NamedTuple):
    """Near-surface air on (time, y, x), with NaN for gaps."""

    temperature_c: np.ndarray
    pressure_hpa: np.ndarray
    vapour_pressure_hpa: np.ndarray | None
