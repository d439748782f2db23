"""A field's times, cut into series that each rise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas.sources.recognition._field import StoredField
from atlas.sources.recognition._mesh import StoredMesh
from atlas.sources.recognition._order import Order, as_array, as_order
from atlas.sources.recognition._quantities import Key
from atlas.sources.recognition._steps import time_text
from atlas.sources.recognition._times import Times

_MOST_REPEATS = 10


class FieldSeries(NamedTuple):
    """Strictly rising times of a field, and the stored position of each."""

    key: Key
    field: StoredField
    stored_mesh: StoredMesh
    seconds: np.ndarray
    positions: Order
    calendar: str
    is_preliminary: bool
    units: str
    leads: np.ndarray | None
    """Seconds since the start of the forecast, if the file says."""

    @property
    def mesh(self) -> Mesh:
        return self.stored_mesh.mesh

    def only(self, steps: np.ndarray) -> "FieldSeries":
        """Those that a mask or rising numbers choose."""
        positions = as_array(self.positions)[steps]
        if len(positions) == len(self.seconds):
            return self
        leads = None if self.leads is None else self.leads[steps]
        return self._replace(
            seconds=self.seconds[steps], positions=as_order(positions), leads=leads
        )


def _rising(times: Times, positions: np.ndarray) -> list[np.ndarray]:
    """The positions, with each repeat of a time moved to a further series."""
    seconds = times.seconds[positions]
    gaps = np.diff(seconds)
    if (gaps > 0).all():
        return [positions] if len(positions) else []
    is_forecast = times.leads is not None and np.ptp(times.leads) > 0
    if (gaps < 0).any():
        if is_forecast:  # One run after another.
            return np.split(positions, np.flatnonzero(gaps <= 0) + 1)
        at = int(np.argmax(gaps < 0))
        before, after = (time_text(second, times.calendar) for second in seconds[at : at + 2])
        raise InputError(
            f"The times are not sorted: {after} follows {before}, at step {positions[at] + 2}. "
            "Sort the file by time."
        )
    repeat = np.arange(len(seconds)) - np.searchsorted(seconds, seconds)
    if repeat.max() >= _MOST_REPEATS and not is_forecast:
        time = time_text(seconds[repeat.argmax()], times.calendar)
        raise InputError(f"The time {time} comes {repeat.max() + 1} times. Correct the times.")
    return [positions[repeat == number] for number in range(repeat.max() + 1)]


def rising_series(
    key: Key,
    field: StoredField,
    stored_mesh: StoredMesh,
    units: str,
    times: Times,
    present: np.ndarray,
    preliminary: np.ndarray,
) -> Iterator[FieldSeries]:
    """``times`` lie along one dimension."""
    every = range(len(present))
    for state in (False, True):
        whole = FieldSeries(
            key, field, stored_mesh, times.seconds, every, times.calendar, state, units, times.leads
        )
        yield from map(whole.only, _rising(times, np.flatnonzero(present & (preliminary == state))))
