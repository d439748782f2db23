"""The target of MCP, on unbroken intervals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.formats.series._read import MeasuredSeries
from atlas.formats.text._dates import stamp_texts
from atlas.sites._measured import StuckPeriod, describe_stuck, rejection_warning, stuck_warnings
from atlas.wind.measured._resample import nearest_slots, placed, regular_starts, resample
from atlas.wind.measured._series import WindSeries, without_stuck

MAX_INTERVALS = 10_000_000


class Target(NamedTuple):
    wind: WindSeries
    """On unbroken intervals."""
    trusted: WindSeries
    """The same without what stuck sensors logged."""
    campaign: np.ndarray
    """Which intervals lie from the file's first row to its last."""
    logged: np.ndarray
    """Which intervals have a row in the file, valid or not."""
    stuck: list[StuckPeriod]
    warnings: list[str]


def _interval_starts(series: MeasuredSeries, step: int, references: list[WindSeries]) -> np.ndarray:
    """The target's, reaching as far as these references do."""
    wind = series.wind
    first = min(int(each.starts[0]) for each in [wind, *references])
    last = max(int(each.starts[-1]) for each in [wind, *references])
    if (last - first) // step > MAX_INTERVALS:
        raise InputError(
            f"{series.path}: {' to '.join(stamp_texts([first, last]))} makes more than "
            f"{MAX_INTERVALS:,} steps of {step} s. Check the first and last dates, or pass --step."
        )
    own = regular_starts(wind) if step == wind.step else wind.starts // step * step
    low, high = int(own[0]), int(own[-1])
    for reference in references:
        low -= max(low - int(reference.starts[0]), 0) // step * step
        end = int(reference.starts[-1]) + reference.step
        high += max(end - step - high, 0) // step * step
    return np.arange(low, high + 1, step)


def _check_slots(series: MeasuredSeries, starts: np.ndarray) -> list[str]:
    wind = series.wind
    slots = nearest_slots(wind.starts, starts, wind.step)
    if len(shared := np.flatnonzero(np.diff(slots) == 0)):
        lines = series.lines[shared[0] : shared[0] + 2]
        raise InputError(
            f"{series.path}: lines {lines[0]} and {lines[1]} fall in one interval of "
            f"{wind.step / 60:g} minutes. Remove one, or pass --step with longer intervals."
        )
    moved = int((wind.starts != starts[slots]).sum())
    return (
        [f"{moved:,} stamps lie off the step, and move to the nearest interval."] if moved else []
    )


def place_target(
    series: MeasuredSeries, step_minutes: float | None, reach: list[WindSeries], drop_stuck: bool
) -> Target:
    """The target on unbroken intervals, which also cover the references in ``reach``."""
    wind = series.wind
    step = wind.step if step_minutes is None else round(step_minutes * 60)
    if step % wind.step:
        raise InputError(
            f"--step is {step / 60:g} minutes, but {series.path} has a step of {wind.step / 60:g}. "
            "Give a multiple of that."
        )
    if not np.isfinite(wind.speed).any():
        raise InputError(
            f"{series.path} has no valid speed in {series.columns['speed']}. Check the column, "
            "the unit and the limits."
        )
    starts = _interval_starts(series, step, reach)
    averaged = step != wind.step
    warnings = rejection_warning(series) + ([] if averaged else _check_slots(series, starts))
    runs = series.stuck_runs()
    stuck, trusted = describe_stuck(series, runs), without_stuck(wind, runs)
    outcome = "These values are kept, but not fitted; --drop-stuck fills them as gaps."
    warnings += stuck_warnings(stuck, "These values count as gaps." if drop_stuck else outcome)

    def moved(each: WindSeries) -> WindSeries:
        return resample(each, starts, step) if averaged else placed(each, starts)

    rows = replace(wind, speed=np.ones(len(wind.starts)))
    ends = wind.starts[[0, -1]]
    first, last = (ends - starts[0]) // step if averaged else nearest_slots(ends, starts, step)
    campaign = (np.arange(len(starts)) >= first) & (np.arange(len(starts)) <= last)
    kept, logged = moved(trusted if drop_stuck else wind), np.isfinite(moved(rows).speed)
    return Target(kept, moved(trusted), campaign, logged, stuck, warnings)
