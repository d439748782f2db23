"""The target and its references, on one clock and one set of intervals."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._settings import is_url
from atlas.formats.series._options import SeriesOptions
from atlas.formats.series._read import MeasuredSeries
from atlas.formats.text._dates import stamp_texts
from atlas.sites._arguments import as_list, same_file
from atlas.sites._measured import (
    counted_reasons,
    describe_stuck,
    read_checked,
    rejection_summary,
    stuck_warnings,
)
from atlas.sites.mcp._atlas import Place, atlas_reference
from atlas.sites.mcp._reference import Reference
from atlas.wind.measured._resample import nearest_slots, placed, regular_starts, resample
from atlas.wind.measured._series import WindSeries, find_stuck, without_stuck

MAX_REFERENCES = 20
MAX_INTERVALS = 10_000_000
AUTOMATIC = "auto"
# What holds for a file holds for all its columns.
_OF_THE_FILE = ("time", "date_order", "stamp", "utc_offset", "encoding", "exclude")


class Target(NamedTuple):
    wind: WindSeries
    """On unbroken intervals."""
    trusted: WindSeries
    """The same without what stuck sensors logged."""
    campaign: np.ndarray
    """Which intervals lie from the file's first row to its last."""
    logged: np.ndarray
    """Which intervals have a row in the file, valid or not."""
    stuck: list[dict[str, Any]]
    warnings: list[str]


def reference_options(
    paths: list[AnyPath], given: Mapping[str, Any], target: AnyPath, own: SeriesOptions
) -> list[SeriesOptions]:
    """Each setting is given once for all references, or once for each."""
    if not 1 <= len(paths) <= MAX_REFERENCES:
        raise InputError(f"There are {len(paths)} references. Give from 1 to {MAX_REFERENCES}.")
    base = SeriesOptions(flag_prefix="--reference-", for_mcp=True, max_speed=own.max_speed)
    settings: list[dict[str, Any]] = [
        {name: getattr(own, name) for name in _OF_THE_FILE if same_file(path, target)}
        for path in paths
    ]
    for name, value in given.items():
        values = as_list(value)
        if len(values) not in (0, 1, len(paths)):
            raise InputError(
                f"{base.flag(name)} is given {len(values)} times for {len(paths)} reference(s). "
                f"Give it once, or once for each, with '{AUTOMATIC}' where the file decides."
            )
        for chosen, each in zip(settings, values * len(paths), strict=False):
            if each not in (None, AUTOMATIC):
                chosen[name] = _hours(each, base.flag(name)) if name == "utc_offset" else each
    return [replace(base, **chosen) for chosen in settings]


def _hours(value: Any, flag: str) -> float:
    try:
        return float(value)
    except ValueError:
        raise InputError(f"{flag} is {value!r}. Give hours east of UTC, such as 9.") from None


def is_atlas(path: AnyPath) -> bool:
    return os.path.isdir(path) or is_url(os.fspath(path))


def read_reference(
    path: AnyPath, options: SeriesOptions, target: MeasuredSeries, place: Place, extend: bool
) -> Reference:
    """The reference on the target's clock."""
    if is_atlas(path):
        _check_zones(target, 0.0, str(path))
        reference = atlas_reference(path, place, target, extend)
    else:
        series = read_checked(path, options)
        if same_file(path, target.path) and series.columns == target.columns:
            raise InputError(
                f"{path}: the reference is the target itself. Pass --reference-speed with another "
                "column, or give another file."
            )
        _check_zones(target, series.utc_offset, series.path)
        runs = find_stuck(series.wind)
        stuck = stuck_warnings(describe_stuck(series, runs), "These values are not used.")
        reference = Reference(
            series.path,
            without_stuck(series.wind, runs),
            series.stamp,
            series.utc_offset,
            series.columns,
            series.assumptions,
            [*series.warnings, *_rejection_warning(series), *stuck],
        )
    shift = round(((target.utc_offset or 0.0) - (reference.utc_offset or 0.0)) * 3600)
    return reference._replace(wind=replace(reference.wind, starts=reference.wind.starts + shift))


def _rejection_warning(series: MeasuredSeries) -> list[str]:
    faulty = {reason: series.lines[rows].tolist() for reason, rows in series.faults.items()}
    rejected = counted_reasons(series.dropped | faulty)
    return [f"Rejected values: {rejection_summary(rejected)}."] if rejected else []


def _check_zones(target: MeasuredSeries, zone: float | None, path: str) -> None:
    if (target.utc_offset is None) == (zone is None):
        return
    known, hours, unknown, flag = path, zone, target.path, "--utc-offset"
    if zone is None:
        known, hours, unknown, flag = target.path, target.utc_offset, path, "--reference-utc-offset"
    raise InputError(
        f"{known} is in UTC{hours:+g}, but {unknown} does not state its time zone. Pass {flag} "
        f"with its hours east of UTC: {flag} {hours:g} if the two keep the same time."
    )


def _grid(series: MeasuredSeries, step: int, references: list[Reference]) -> np.ndarray:
    """The target's intervals, reaching as far as these references do."""
    wind = series.wind
    first = min(int(each.starts[0]) for each in [wind, *(r.wind for r in references)])
    last = max(int(each.starts[-1]) for each in [wind, *(r.wind for r in references)])
    if (last - first) // step > MAX_INTERVALS:
        raise InputError(
            f"{series.path}: {' to '.join(stamp_texts([first, last]))} makes more than "
            f"{MAX_INTERVALS:,} steps of {step} s. Check the first and last dates, or pass --step."
        )
    own = regular_starts(wind) if step == wind.step else wind.starts // step * step
    low, high = int(own[0]), int(own[-1])
    for reference in references:
        low -= max(low - int(reference.wind.starts[0]), 0) // step * step
        end = int(reference.wind.starts[-1]) + reference.wind.step
        high += max(end - step - high, 0) // step * step
    return np.arange(low, high + 1, step)


def _check_slots(series: MeasuredSeries, grid: np.ndarray) -> list[str]:
    wind = series.wind
    slots = nearest_slots(wind.starts, grid, wind.step)
    if len(shared := np.flatnonzero(np.diff(slots) == 0)):
        lines = series.lines[shared[0] : shared[0] + 2]
        raise InputError(
            f"{series.path}: lines {lines[0]} and {lines[1]} fall in one interval of "
            f"{wind.step / 60:g} minutes. Remove one, or pass --step with longer intervals."
        )
    moved = int((wind.starts != grid[slots]).sum())
    return (
        [f"{moved:,} stamps lie off the step, and move to the nearest interval."] if moved else []
    )


def place_target(
    series: MeasuredSeries, step_minutes: float | None, reach: list[Reference], drop_stuck: bool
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
    grid = _grid(series, step, reach)
    averaged = step != wind.step
    warnings = _rejection_warning(series) + ([] if averaged else _check_slots(series, grid))
    runs = find_stuck(wind)
    stuck, trusted = describe_stuck(series, runs), without_stuck(wind, runs)
    outcome = "These values are kept, but not fitted; --drop-stuck fills them as gaps."
    warnings += stuck_warnings(stuck, "These values count as gaps." if drop_stuck else outcome)

    def moved(each: WindSeries) -> WindSeries:
        return resample(each, grid, step) if averaged else placed(each, grid)

    rows = replace(wind, speed=np.ones(len(wind.starts)))
    ends = wind.starts[[0, -1]]
    first, last = (ends - grid[0]) // step if averaged else nearest_slots(ends, grid, step)
    campaign = (np.arange(len(grid)) >= first) & (np.arange(len(grid)) <= last)
    kept, logged = moved(trusted if drop_stuck else wind), np.isfinite(moved(rows).speed)
    return Target(kept, moved(trusted), campaign, logged, stuck, warnings)
