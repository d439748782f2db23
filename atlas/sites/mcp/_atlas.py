"""The hourly source behind an atlas's cell, as a reference for MCP."""

import contextlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.series._read import MeasuredSeries
from atlas.formats.text._dates import DAY
from atlas.sites.mcp._reference import Reference
from atlas.wind.climate._profile import SHEAR_REFERENCE_HEIGHT
from atlas.wind.measured._series import WindSeries, periods_of

if TYPE_CHECKING:
    import xarray as xr

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


class Place(NamedTuple):
    lat: float | None
    lon: float | None
    height: float | None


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


def atlas_reference(path: AnyPath, place: Place, target: MeasuredSeries, extend: bool) -> Reference:
    """In UTC. A model's value holds for its instant, which is the centre of its interval."""
    # These bring Zarr and the source readers, which series in files do without.
    from atlas.publish.point._hourly import cell_series
    from atlas.store._open import ATLAS_STORE, find_release, open_store

    release = find_release(path)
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
    if series.calendar not in _REAL_CALENDARS:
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
