"""The times of forecasts: runs that start at one time and are valid some steps later."""

import re

import numpy as np

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._limits import check_size
from atlas.sources.recognition._times import (
    Times,
    durations,
    find_time,
    own_dims,
    read_seconds,
    read_times,
)

_LEAD = re.compile(
    r"steps?|lead(_?time)?|prediction_timedelta|forecast_(hour|period)|time_?offset", re.I
)
_START = re.compile(r"(forecast_)?(init(ial)?|ref(erence)?|base|run)_?time\d*", re.I)
# Runs with fewer steps of their own than this are read across, for there would be too many.
_FEWEST_STEPS = 3


def _find_lead(container: Container, wind: Variable) -> tuple[Variable, np.ndarray] | None:
    """The variable of lead times, and its values in seconds."""
    leads = (
        variable
        for variable in container.variables.values()
        if variable.text("standard_name") == "forecast_period" or _LEAD.fullmatch(variable.name)
        if set(variable.dims) <= set(wind.dims) and len(variable.dims) <= 1
    )
    for lead in leads:
        if (seconds := durations(container, lead)) is not None:
            return lead, seconds
    return None


def _find_table(container: Container, wind: Variable, settings: SourceSettings) -> Variable | None:
    """Valid times on runs and steps."""
    for variable in container.variables.values():
        dims = [d for d in own_dims(variable) if variable.sizes[d] > 1 and d not in settings.select]
        names = {variable.name, variable.text("standard_name")}
        is_named = names & ({settings.time} if settings.time else {"valid_time", "time"})
        is_table = len(dims) == len(variable.dims) == 2 and set(dims) <= set(wind.dims)
        if is_table and is_named and (settings.time_units or " since " in variable.text("units")):
            return variable
    return None


def _tabled(runs: str, steps: str, seconds: np.ndarray, leads: np.ndarray, calendar: str) -> Times:
    leads = np.broadcast_to(leads, seconds.shape)
    run_gap, step_gap = (np.median(np.abs(np.diff(seconds, axis=axis))) for axis in (0, 1))
    if run_gap < _FEWEST_STEPS * step_gap:
        return Times(runs, seconds.T, calendar, leads.T, steps)
    return Times(steps, seconds, calendar, leads, runs)


def _from_table(
    container: Container, table: Variable, starts: Times | None, settings: SourceSettings
) -> Times:
    check_size(table.name, int(np.prod(table.shape)), "time steps")
    seconds, calendar = read_seconds(container, table, table.whole, settings)
    seconds, (runs, steps) = seconds.reshape(table.shape), table.dims
    if starts and starts.dim == steps:
        seconds, runs, steps = seconds.T, steps, runs
    began = starts.seconds if starts and starts.dim == runs else seconds.min(axis=1)
    return _tabled(runs, steps, seconds, seconds - began[:, None], calendar)


def _with_lead(
    times: Times, time: Variable, lead: Variable, leads: np.ndarray, at: dict[str, int]
) -> Times:
    dim = lead.dims[0] if lead.dims else None
    has_own_axis = dim not in (None, *time.dims) and len(leads) > 1
    is_start = time.text("standard_name") == "forecast_reference_time" or _START.fullmatch(
        time.name
    )
    if time.name == "valid_time" or not (is_start or has_own_axis):
        return (
            times if has_own_axis else times._replace(leads=_along(leads, times, at.get(dim or "")))
        )
    if not has_own_axis or dim in at:
        leads = _along(leads, times, at.get(dim or ""))
        return times._replace(seconds=times.seconds + leads, leads=leads)
    assert dim
    if times.dim is None or len(times.seconds) == 1:
        return Times(dim, times.seconds[0] + leads, times.calendar, leads)
    check_size(time.name, len(times.seconds) * len(leads), "time steps")
    return _tabled(times.dim, dim, times.seconds[:, None] + leads, leads, times.calendar)


def _along(leads: np.ndarray, times: Times, position: int | None) -> np.ndarray:
    return np.broadcast_to(leads if position is None else leads[position], times.seconds.shape)


def find_times(container: Container, wind: Variable, settings: SourceSettings) -> Times | None:
    """When the wind is valid. None if the variable has no times at all."""
    time, table = find_time(container, wind, settings), _find_table(container, wind, settings)
    try:
        times = read_times(container, time, settings) if time else None
        if table:
            return _from_table(container, table, times, settings)
    except ValueError as error:
        raise InputError(
            f"The times in '{(table or time or wind).name}' cannot be read: {error}. If they count "
            "from a date, set [source] time_units, as in 'hours since 1996-01-05 00:00'."
        ) from None
    if not (time and times and (found := _find_lead(container, wind))):
        return times
    lead, leads = found
    at = {dim: min(position, len(leads) - 1) for dim, position in settings.select.items()}
    return _with_lead(times, time, lead, leads, at)
