"""Which rows of a series enter its climate, and why the others do not."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.formats.series._read import MeasuredSeries
from atlas.sites._measured import (
    Rejection,
    StuckPeriod,
    counted_reasons,
    describe_stuck,
    rejection_summary,
    stuck_warnings,
)
from atlas.wind.climate._sectors import CALM_SPEED
from atlas.wind.measured._series import WindSeries, without_stuck

_MANY_REJECTED = 0.1


class ScreenedRows(NamedTuple):
    wind: WindSeries
    """A rejected row has no speed."""
    rejected: list[Rejection]
    stuck: list[StuckPeriod]
    warnings: list[str]


def _usable(wind: WindSeries, undirected: np.ndarray) -> np.ndarray:
    """A calm needs no direction, unless the vane is out: its calms alone would lower the mean."""
    directed, windy = np.isfinite(wind.direction) | undirected, wind.speed >= CALM_SPEED
    vane_works = np.ones(len(windy), bool)
    if not directed[windy].all():
        vane_works = np.interp(wind.starts, wind.starts[windy], directed[windy]) > 0
    return np.isfinite(wind.speed) & (directed | (~windy & vane_works))


def _rejections(measured: MeasuredSeries, valid: np.ndarray, usable: np.ndarray) -> list[Rejection]:
    """Each row counts once, under the first reason that applies."""
    reasons = {
        "stuck sensor": usable,
        **measured.faults,
        "no speed": np.isnan(measured.wind.speed),
        "no direction": ~valid,
    }
    lines, unexplained = dict(measured.dropped), ~valid
    for reason, rows in reasons.items():
        lines[reason] = measured.lines[rows & unexplained].tolist()
        unexplained = unexplained & ~rows
    return counted_reasons(lines)


def screen_rows(measured: MeasuredSeries, drop_stuck: bool) -> ScreenedRows:
    """A row needs a speed, and a direction unless it is calm or says that the wind is variable."""
    wind, runs = measured.wind, measured.stuck_runs()
    undirected = measured.undirected | (measured.columns["direction"] is None)
    usable = _usable(wind, undirected)
    unstuck = _usable(without_stuck(wind, runs), undirected) if runs else usable
    valid = unstuck if drop_stuck else usable
    rejected = _rejections(measured, valid, usable)
    if not valid.any():
        raise InputError(
            f"{measured.path} has no row with a valid speed ({measured.columns['speed']}) and "
            f"direction ({measured.columns['direction']}). {rejection_summary(rejected)}. "
            "Check the columns, the unit and the limits."
        )
    stuck = describe_stuck(measured, runs)
    outcome = "These rows are rejected."
    if not drop_stuck:
        outcome = "These rows are counted, and distort the climate; --drop-stuck rejects them"
        without = f", for a mean of {wind.speed[unstuck].mean():.3f} m/s" if unstuck.any() else ""
        outcome += f"{without}."
    warnings = stuck_warnings(stuck, outcome)
    lost = sum(each["count"] for each in rejected)
    is_damaged = any(each["reason"].startswith(("unreadable", "wrong")) for each in rejected)
    if is_damaged or lost > _MANY_REJECTED * (lost + valid.sum()):
        warnings.append(f"Rejected rows: {rejection_summary(rejected)}.")
    screened = replace(wind, speed=np.where(valid, wind.speed, np.nan))
    return ScreenedRows(screened, rejected, stuck, warnings)
