"""The source's own time series behind a cell of an atlas."""

import itertools
import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas._words import year_ranges
from atlas.formats.text._safe import csv_bytes, csv_text
from atlas.sources._open import open_source
from atlas.sources._settings import SourceSettings
from atlas.sources.reading._series import read_cell
from atlas.sources.reading._source import Source
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE, open_store
from atlas.store._output import Release
from atlas.wind.climate._calendar import split_years, time_stamps
from atlas.wind.climate._profile import level_for, wind_at
from atlas.wind.geometry._locate import distance

_SAME_PLACE_METRES = 1.0


class CellSeries(NamedTuple):
    seconds: np.ndarray
    """int64 UTC seconds since 1970-01-01 in ``calendar``."""
    speed: np.ndarray
    """m/s, with NaN for gaps."""
    direction: np.ndarray
    """Degrees from true north that the wind comes from; NaN for gaps and where there is none."""
    step_seconds: int
    calendar: str


def series_table(
    seconds: np.ndarray, calendar: str, columns: Mapping[str, Iterable[str]], notes: str
) -> bytes:
    """A CSV with a row for each time step, and the notes in the first."""
    times = [f"{stamp}Z" for stamp in time_stamps(seconds, calendar)]
    rows = itertools.zip_longest(times, *columns.values(), [csv_text(notes)])
    return csv_bytes([["time", *columns, "notes"], *rows])


def output_folder(release: Release) -> Location:
    """The folder from which the paths of the release's job count."""
    return release.location.real.parent.parent


def _open(output: Location, release: Release, centre: float | None = None) -> Source:
    recorded, context = release.manifest["job"]["source"], {"folder": output.real.url}
    settings = SourceSettings.model_validate(recorded, context=context)
    try:
        return open_source(settings, centre_longitude=centre)
    except InputError as error:
        raise InputError(
            f"A time series needs the source that release {release.id} was built from, "
            f"in the place where it was then. {error}"
        ) from error


def _source_cell(mesh: Mesh, release: Release, row: int, column: int) -> tuple[int, int]:
    """Found by its place, since a global source may be cut elsewhere than it was for the build."""
    cell = open_store(release.location / ATLAS_STORE, chunks=None).isel(y=row, x=column)
    lat, lon = float(cell["lat"]), float(cell["lon"])
    same = np.argwhere(distance(mesh.lat, mesh.lon, lat, lon) < _SAME_PLACE_METRES)
    if not len(same):
        raise InputError(
            f"The source no longer has a cell at {lat:.5f}, {lon:.5f}, as it had for release "
            f"{release.id}. Put that source back, or build again."
        )
    # Sites may share a place.
    y0, _, x0, _ = release.manifest["window"]
    found = same[np.abs(same - [y0 + row, x0 + column]).sum(axis=1).argmin()]
    return int(found[0]), int(found[1])


def atlas_in_source(release: Release, mesh: Mesh) -> tuple[Source, Tile]:
    """The release's source, and where the atlas's ``mesh`` lies in it."""
    middle = float(mesh.lon[0, mesh.shape[1] // 2])
    source = _open(output_folder(release), release, middle)
    window = mesh.whole.moved(*_source_cell(source.mesh, release, 0, 0))
    own = source.mesh.crop(window)
    if (
        own.shape != mesh.shape
        or distance(own.lat, own.lon, mesh.lat, mesh.lon).max() > _SAME_PLACE_METRES
    ):
        raise InputError(f"The source's cells are no longer those of release {release.id}.")
    return source, window


def step_ranges(source: Source, release: Release, years: Iterable[int]) -> list[tuple[int, int]]:
    axis, offset = source.time, release.manifest["job"]["climate"]["utc_offset_hours"]
    every = split_years(axis.seconds, axis.step_seconds, axis.calendar, offset)
    held, wanted = {year.year: year for year in every if year.steps}, sorted(set(years))
    if not wanted or set(wanted) - set(held):
        raise InputError(
            f"The source of release {release.id} holds {year_ranges(held)}, and not "
            f"{year_ranges(set(wanted) - set(held))}. Put those years back, or build again."
        )
    return [(held[year].start, held[year].stop) for year in wanted]


def cell_series(
    output: str | os.PathLike[str] | Location,
    release: Release,
    row: int,
    column: int,
    height: float,
    years: Iterable[int] | None = None,
) -> CellSeries:
    """The unscaled wind at an atlas's cell and a height (m), in its local calendar years or all."""
    given = Location.of(output)
    source = _open(output_folder(release) if given.real == release.location else given, release)
    try:
        level = level_for(height, source.heights)
    except ValueError as error:
        raise InputError(f"The source gives no wind at {height:g} m, because {error}.") from None
    cell, axis = _source_cell(source.mesh, release, row, column), source.time
    ranges = [(0, len(axis.seconds))] if years is None else step_ranges(source, release, years)
    parts = []
    for start, stop in ranges:
        seconds, winds = read_cell(source, *cell, sorted({*level[1:]}), start, stop)
        parts.append((seconds, *wind_at(level, winds).speed_and_direction()))
    seconds, speed, direction = (np.concatenate(part).ravel() for part in zip(*parts, strict=True))
    return CellSeries(seconds, speed, direction, axis.step_seconds, axis.calendar)
