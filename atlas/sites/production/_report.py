"""A series of power, and its report. None is an unknown value."""

from typing import Literal, NamedTuple, TypedDict

import numpy as np

from atlas.wind.climate._calendar import time_stamps
from atlas.wind.energy._series import spells

_LULLS = 10


class Series(NamedTuple):
    seconds: np.ndarray
    step_seconds: int
    calendar: str
    columns: dict[str, np.ndarray]
    """``power_kw`` first. NaN is a gap."""


class Lull(TypedDict):
    start: str
    hours: float
    mean_power_kw: float


class Duration(TypedDict):
    """The power that is reached or exceeded for this share of the time."""

    time_percent: int
    power_kw: float


class YearPower(TypedDict):
    year: int
    valid_percent: float
    mean_power_kw: float | None


class TurbinePower(TypedDict):
    name: str
    hub_height: float
    terrain_area: str | None
    aep_mwh: float
    wake_loss_percent: float


class ProductionReport(TypedDict):
    """Power and energy are after wakes and losses, unless they say otherwise."""

    title: str
    release: str
    kind: Literal["point", "layout", "area"]
    subject: str
    capacity_kw: float
    loss_percent: float
    step_seconds: int
    steps: int
    gap_steps: int
    scaled_steps: int
    """Those at which some cells had no wind, and the others stand in."""
    mean_power_kw: float
    capacity_factor_percent: float
    aep_mwh: float
    wake_loss_percent: float
    release_aep_mwh: float | None
    """Without wakes. None if the release has no figure for a turbine at its height."""
    difference_percent: float | None
    """Of the series' energy without wakes, from that."""
    speed_adjustment_percent: float
    """On terrain: how much speeds were scaled on average, to meet the release's energy."""
    years: list[YearPower]
    turbines: list[TurbinePower]
    """Of a point or a layout."""
    duration_curve: list[Duration]
    lull_percent: float
    lulls: list[Lull]
    caveats: list[str]
    warnings: list[str]
    files: list[str]


def duration_curve(power: np.ndarray) -> list[Duration]:
    reached = np.nanpercentile(power, np.arange(100, -1, -1), method="lower").tolist()
    return [{"time_percent": percent, "power_kw": kw} for percent, kw in enumerate(reached)]


def longest_lulls(series: Series, below_kw: float) -> list[Lull]:
    """A gap ends a lull."""
    power, step = series.columns["power_kw"], series.step_seconds
    return [
        {
            "start": f"{time_stamps(series.seconds[first : first + 1], series.calendar)[0]}Z",
            "hours": length * step / 3600,
            "mean_power_kw": float(power[first : first + length].mean()),
        }
        for first, length in spells(power < below_kw, series.seconds, step)[:_LULLS].tolist()
    ]


def by_year(power: np.ndarray, years: dict[int, tuple[int, int]]) -> list[YearPower]:
    parts = np.split(power, np.cumsum([stop - start for start, stop in years.values()])[:-1])
    return [
        {
            "year": year,
            "valid_percent": 100 * float(np.isfinite(part).mean()),
            "mean_power_kw": float(np.nanmean(part)) if np.isfinite(part).any() else None,
        }
        for year, part in zip(years, parts, strict=True)
    ]
