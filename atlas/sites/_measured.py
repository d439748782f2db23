"""What the climate and mcp commands share: reading a series, and reporting on its rows."""

from typing import Any, TypedDict

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._units import SPEED_UNITS
from atlas.formats.series._options import STAMP_POSITIONS, SeriesOptions
from atlas.formats.series._read import MeasuredSeries, read_series
from atlas.formats.text._dates import DATE_ORDERS
from atlas.sites._arguments import check_choice, check_range
from atlas.wind.measured._series import StuckRun

_RUNS_NAMED = 3


class Columns(TypedDict):
    """The names of the columns that were read."""

    time: list[str]
    speed: str
    direction: str | None


class Rejection(TypedDict):
    reason: str
    count: int
    first_line: int


class StuckPeriod(TypedDict):
    quantity: str
    column: str
    value: float
    first: str
    last: str
    count: int


def read_checked(path: AnyPath, options: SeriesOptions) -> MeasuredSeries:
    for name, choices in (
        ("date_order", DATE_ORDERS),
        ("stamp", STAMP_POSITIONS),
        ("speed_unit", SPEED_UNITS),
    ):
        if (value := getattr(options, name)) is not None:
            check_choice(options.flag(name), value, choices)
    for name, low, high in (
        ("utc_offset", -12, 14),
        ("speed_multiplier", 1e-6, 1000),
        ("speed_offset", -50, 50),
        ("direction_multiplier", 1e-6, 360),
        ("direction_offset", -360, 360),
        ("min_speed", 0, 150),
        ("max_speed", options.min_speed, 150),
        ("min_direction", -360, 720),
        ("max_direction", options.min_direction, 720),
    ):
        check_range(options.flag(name), getattr(options, name), low, high)
    return read_series(path, options)


def check_place(lat: float | None, lon: float | None, height: float | None) -> None:
    check_range("--lat", lat, -90, 90, " degrees")
    check_range("--lon", lon, -180, 360, " degrees")
    check_range("--height", height, 0.1, 1000, " m")
    if (lat is None) != (lon is None):
        raise InputError("--lat and --lon go together. Give both, or neither.")


def columns_of(series: MeasuredSeries) -> Columns:
    names = series.columns
    return {"time": names["time"], "speed": names["speed"], "direction": names["direction"]}


def counted_reasons(lines: dict[str, list[int]]) -> list[Rejection]:
    return [
        {"reason": reason, "count": len(found), "first_line": min(found)}
        for reason, found in lines.items()
        if found
    ]


def rejection_summary(rejected: list[Rejection]) -> str:
    return "; ".join(
        f"{each['reason']}: {each['count']:,}, first on line {each['first_line']}"
        for each in rejected
    )


def rejection_warning(series: MeasuredSeries) -> list[str]:
    faulty = {reason: series.lines[rows].tolist() for reason, rows in series.faults.items()}
    rejected = counted_reasons(series.dropped | faulty)
    return [f"Rejected values: {rejection_summary(rejected)}."] if rejected else []


def describe_stuck(series: MeasuredSeries, runs: list[StuckRun]) -> list[StuckPeriod]:
    described: list[StuckPeriod] = []
    for run in runs:
        first, last = series.stamps_at(run.positions[[0, -1]])
        described.append(
            {
                "quantity": run.quantity,
                "column": str(series.columns["speed" if run.quantity == "speed" else "direction"]),
                "value": run.value,
                "first": first,
                "last": last,
                "count": len(run.positions),
            }
        )
    return described


def stuck_warnings(stuck: list[StuckPeriod], outcome: str) -> list[str]:
    """A sentence for each sensor, which names its longest runs and ends with ``outcome``."""
    warnings = []
    for column in dict.fromkeys(run["column"] for run in stuck):
        runs = sorted((r for r in stuck if r["column"] == column), key=lambda r: -r["count"])
        named = [f"at {r['value']:g} from {r['first']} to {r['last']}" for r in runs[:_RUNS_NAMED]]
        named += [f"{len(runs) - _RUNS_NAMED} more times"] if runs[_RUNS_NAMED:] else []
        rows = sum(run["count"] for run in runs)
        warnings.append(f"{column} seems stuck {', and '.join(named)} ({rows:,} rows). {outcome}")
    return warnings


def rounded(values: np.ndarray) -> list[Any]:
    """Plain numbers for a report, nested as the array is."""
    return values.round(6).tolist()
