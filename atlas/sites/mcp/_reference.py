"""The references of MCP, on the target's clock: series, or the source behind an atlas's cell."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath, same_file
from atlas._settings import is_url
from atlas._units import DAY
from atlas.formats.series._options import SeriesOptions
from atlas.formats.series._read import ColumnNames, MeasuredSeries
from atlas.sites._arguments import as_list
from atlas.sites._measured import describe_stuck, read_checked, rejection_warning, stuck_warnings
from atlas.wind.climate._calendar import GREGORIAN
from atlas.wind.climate._profile import SHEAR_REFERENCE_HEIGHT
from atlas.wind.measured._series import WindSeries, periods_of, without_stuck

if TYPE_CHECKING:
    import xarray as xr

ForEachReference = str | float | Sequence[str | float | None] | None
MAX_REFERENCES = 20
AUTOMATIC = "auto"
# What holds for a file holds for all its columns.
_OF_THE_FILE = ("time", "date_order", "stamp", "utc_offset", "encoding", "exclude")


class Reference(NamedTuple):
    name: str
    wind: WindSeries
    stamp: str
    utc_offset: float | None
    """The zone of its own time stamps."""
    columns: ColumnNames
    assumptions: list[str]
    warnings: list[str]


class Place(NamedTuple):
    lat: float | None
    lon: float | None
    height: float | None


def reference_options(
    paths: list[AnyPath], given: dict[str, ForEachReference], target: AnyPath, own: SeriesOptions
) -> list[SeriesOptions]:
    """Each setting is given once for all references, or once for each."""
    if not 1 <= len(paths) <= MAX_REFERENCES:
        raise InputError(f"There are {len(paths)} references. Give from 1 to {MAX_REFERENCES}.")
    base = SeriesOptions(flag_prefix="--reference-", for_mcp=True, max_speed=own.max_speed)
    alike = replace(base, **{name: getattr(own, name) for name in _OF_THE_FILE})
    options = [alike if same_file(path, target) else base for path in paths]
    for name, value in given.items():
        values = as_list(value)
        if len(values) not in (0, 1, len(paths)):
            raise InputError(
                f"{base.flag(name)} is given {len(values)} times for {len(paths)} reference(s). "
                f"Give it once, or once for each, with '{AUTOMATIC}' where the file decides."
            )
        for index, each in enumerate(values * len(paths) if len(values) == 1 else values):
            if each in (None, AUTOMATIC):
                continue
            if name == "utc_offset":
                options[index] = replace(options[index], utc_offset=_hours(each, base.flag(name)))
            else:
                options[index] = replace(options[index], **{name: each})
    return options


def _hours(value: str | float, flag: str) -> float:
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
        reference = _from_atlas(path, place, target, extend)
    else:
        series = read_checked(path, options)
        if same_file(path, target.path) and series.columns == target.columns:
            raise InputError(
                f"{path}: the reference is the target itself. Pass --reference-speed with another "
                "column, or give another file."
            )
        _check_zones(target, series.utc_offset, series.path)
        runs = series.stuck_runs()
        stuck = stuck_warnings(describe_stuck(series, runs), "These values are not used.")
        reference = Reference(
            series.path,
            without_stuck(series.wind, runs),
            series.stamp,
            series.utc_offset,
            series.columns,
            series.assumptions,
            [*series.warnings, *rejection_warning(series), *stuck],
        )
    shift = round(((target.utc_offset or 0.0) - (reference.utc_offset or 0.0)) * 3600)
    return reference._replace(wind=replace(reference.wind, starts=reference.wind.starts + shift))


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


def _cell(
    path: AnyPath, atlas: "xr.Dataset", place: Place, target: MeasuredSeries
) -> tuple[int, int]:
    from atlas.publish.point._cell import find_cell

    if place.lat is not None and place.lon is not None:
        return find_cell(atlas, place.lat, place.lon)
    if target.site.is_placed:
        return find_cell(atlas, target.site.latitude, target.site.longitude)
    if atlas["lat"].size > 1:
        raise InputError(f"{path} is an atlas. Pass --lat and --lon to choose its cell.")
    return 0, 0


def _from_atlas(path: AnyPath, place: Place, target: MeasuredSeries, extend: bool) -> Reference:
    """In UTC. A model's value holds for its instant, which is the centre of its interval."""
    # These bring Zarr and the source readers, which series in files do without.
    from atlas.publish._hourly import cell_series
    from atlas.store._open import ATLAS_STORE, find_release, open_store

    if not (release := find_release(path)).has_atlas:
        raise InputError(
            f"{path} was built from masts alone, so it has no hours. Give a series as the "
            "reference, or an atlas with a [source]."
        )
    atlas = open_store(release.location / ATLAS_STORE, chunks=None)
    row, column = _cell(path, atlas, place, target)
    heights, wanted = atlas["height"].values, target.site.height or SHEAR_REFERENCE_HEIGHT
    height = place.height or float(heights[np.abs(heights - wanted).argmin()])
    series = None
    if not extend:
        first, last = periods_of(target.wind.starts[[0, -1]] + [-2 * DAY, 2 * DAY])["year"].tolist()
        # Where the source lacks one of the target's years, all that it has is read instead.
        with contextlib.suppress(InputError):
            series = cell_series(path, release, row, column, height, range(first, last + 1))
    series = series or cell_series(path, release, row, column, height)
    if series.calendar not in GREGORIAN:
        raise InputError(
            f"The source of {path} has a {series.calendar} calendar, so its hours are not those of "
            "a real mast. Give a reanalysis or another measured series as the reference."
        )
    starts, no_std = series.seconds - series.step_seconds // 2, np.full(len(series.speed), np.nan)
    lat, lon = (float(atlas[name][row, column]) for name in ("lat", "lon"))
    return Reference(
        f"{path} at {lat:.4f} N, {lon:.4f} E, {height:g} m",
        WindSeries(starts, series.step_seconds, series.speed, series.direction % 360.0, no_std),
        "centre",
        0.0,
        {"time": ["time"], "speed": "speed", "direction": "direction", "std": None},
        ["Each of the source's values holds for the instant of its stamp."],
        [],
    )
