"""Which steps of a time axis only hold a place."""

import numpy as np

from atlas._settings import is_url
from atlas._units import DAY
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import encoding_of
from atlas.sources.recognition._conventions import Remarks
from atlas.sources.recognition._steps import time_text
from atlas.sources.recognition._times import Times, date_seconds

# An empty end that is shorter is more likely lost data, and is reported as that.
_FAR_SECONDS = 92 * DAY
_MOST_CELLS_PROBED = 1 << 22


def _stated(container: Container) -> tuple[int, int] | None:
    """The period that ARCO-ERA5 and its like say that they hold. The last day is included."""
    first, *lasts = (
        container.attrs.get(f"valid_time_{end}") for end in ("start", "stop", "stop_era5t")
    )
    try:
        last = max(date_seconds(str(last), "") for last in lasts if last)
        return date_seconds(str(first), ""), last + DAY - 1
    except ValueError:
        return None


def _written(container: Container, variable: Variable, times: Times) -> tuple[int, int] | None:
    # Listing a million objects takes minutes.
    if is_url(container.file.url) and (stated := _stated(container)):
        return stated
    dim = times.dim if times.seconds.ndim == 1 else times.run_dim
    if dim is None or variable.compute:
        return None
    if not (rows := container.written(variable.name, variable.dims.index(dim))):
        return None
    seconds = times.seconds[rows.start : rows.stop]
    return (int(seconds.min()), int(seconds.max())) if seconds.size else None


def _is_blank(container: Container, variable: Variable, at: dict[str | None, int]) -> bool:
    encoding = encoding_of(container, variable)
    values = encoding.tidy(container.read(variable.name, variable.at(at)))
    return bool(np.isnan(encoding.packing.decode(values)).all())


def _drop_blank_ends(
    container: Container, variable: Variable, times: Times, present: np.ndarray
) -> None:
    """A table of runs by steps is filled up with gaps before its first hour and after its last."""
    if np.prod(variable.shape) // present.size > _MOST_CELLS_PROBED:
        return
    order = np.flatnonzero(present)[np.argsort(times.seconds[present], kind="stable")]
    for end in (order, order[::-1]):
        for slot in end[: min(present.shape) * 2 + 24]:
            row, column = divmod(int(slot), present.shape[1])
            if not _is_blank(container, variable, {times.run_dim: row, times.dim: column}):
                break
            present[row, column] = False


def present_steps(
    container: Container, variable: Variable, times: Times, remarks: Remarks
) -> np.ndarray:
    """False for each of the times at which the file is known to hold nothing."""
    seconds, present = times.seconds, np.ones(times.seconds.shape, bool)
    for start, stop in container.empty_steps:
        present[start:stop] = False
    is_long = np.ptp(seconds) > _FAR_SECONDS and container.revision is None
    if is_long and (ends := _written(container, variable, times)):
        outside = [side for side in (seconds < ends[0], seconds > ends[1]) if side.any()]
        for side in (side for side in outside if np.ptp(seconds[side]) > _FAR_SECONDS):
            present &= ~side
            first, last = (
                time_text(edge(seconds[side]), times.calendar) for edge in (np.min, np.max)
            )
            remarks.warnings.append(
                f"The time axis runs beyond the data: {first} to {last} holds nothing, and is "
                "left out."
            )
    if seconds.ndim == 2:
        _drop_blank_ends(container, variable, times, present)
    return present
