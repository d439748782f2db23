"""Judge a source's time step. Every sample must stand for the same length of time."""

from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._units import DAY
from atlas.wind.climate._calendar import time_stamps

_LONGEST_STEP = 12 * 3600
_UNITS = {"day": DAY, "hour": 3600, "minute": 60, "second": 1}
_USUAL_STEPS = 60 * np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720])
# Fewer equal gaps in a row than this are gaps; more are another time step.
_SUSTAINED = 16


class Beat(NamedTuple):
    """Times that are ``phase`` seconds past a multiple of ``step``."""

    step: int
    phase: int

    def nearest(self, seconds: np.ndarray) -> np.ndarray:
        return (seconds - self.phase + self.step // 2) // self.step * self.step + self.phase


def duration(seconds: int) -> str:
    unit, length = next(each for each in _UNITS.items() if seconds % each[1] == 0)
    return f"{seconds // length} {unit}{'s' * (seconds != length)}"


def time_text(second: int, calendar: str) -> str:
    return time_stamps(np.array([second]), calendar)[0]


def beat_behind_jitter(seconds: np.ndarray) -> Beat | None:
    """The regular times that rounded or slightly wandering time stamps stand for, if any."""
    gaps = np.diff(seconds)
    if len(gaps) < 2:
        return None
    typical = np.percentile(gaps, 40, method="lower")
    step = int(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / typical)).argmin()])
    is_regular = gaps.min() > 1 and not (gaps % gaps.min()).any()
    if is_regular or not (gaps % step).any():
        return None
    offsets = (seconds - seconds[0] + step // 2) % step - step // 2
    centre, spread = int(seconds[0] + np.median(offsets)), int(np.ptp(offsets))
    if spread > step // 4:
        return None
    # The roundest phase within the times' own spread, so that more data leaves it as it is.
    unit = next(
        u for u in (3600, 1800, 300, 60, 1) if abs(round(centre / u) * u - centre) <= spread
    )
    return Beat(step, round(centre / unit) * unit % step)


def too_coarse(seconds: np.ndarray, calendar: str) -> str | None:
    """Why these times cannot give a wind climate, if they cannot."""
    gaps = np.diff(seconds)
    if not len(gaps):
        return None
    cause = None
    if gaps.min() > _LONGEST_STEP:
        shortest = int(gaps.min())
        kind = "monthly" if shortest >= 28 * DAY else "daily" if shortest >= DAY else "such"
        cause = f"The time step is {duration(shortest)}: {kind} values"
    elif (gaps > 26 * DAY).sum() >= 2 and np.diff(np.unique(seconds // DAY)).min() >= 27:
        cause = "Each month has one day only: monthly means by hour of day"
    return cause and (
        f"{cause} hide the spread of speeds and directions, so they cannot give a wind climate. "
        "Use data with a step of 12 hours or less."
    )


def _sustained_other_step(gaps: np.ndarray, step: int) -> int | None:
    """Where the first long run of equal gaps other than the step begins."""
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    lengths = np.diff(starts, append=len(gaps))
    others = starts[(lengths >= _SUSTAINED) & (gaps[starts] != step)]
    return int(others[0]) if len(others) else None


def step_of(seconds: np.ndarray, calendar: str, place: str) -> int | None:
    """The one time step of rising times; None if there is a single time."""
    gaps = np.diff(seconds)
    if not len(gaps):
        return None
    if reason := too_coarse(seconds, calendar):
        raise InputError(f"{place}: {reason}")
    distinct, counts = np.unique(gaps, return_counts=True)
    step, other = int(distinct[0]), int(distinct[counts.argmax()])
    at = _sustained_other_step(gaps, step)
    if at is not None:
        other = int(gaps[at])
    elif other != step and (other % step or counts.max() > 2 * counts[0]):
        at = int(np.argmax(gaps == other))
    # A satellite that loses one of its two passes a day leaves gaps, not another step.
    if at is None or other == 2 * step == DAY:
        return step
    fix = f"Set [source] step_minutes = {max(1, other // 60)} to keep one step throughout, or leave"
    raise InputError(
        f"{place} has mixed time steps: {duration(step)} at "
        f"{time_text(seconds[gaps.argmin()], calendar)}, but {duration(other)} at "
        f"{time_text(seconds[at], calendar)}. Their samples would not weigh the same. "
        f"{fix if other <= _LONGEST_STEP else 'Leave'} one period out."
    )
