"""Join what the files hold into one mesh, one time axis and a track for each quantity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._description import north_doubt
from atlas._errors import InputError
from atlas._words import counted, listed
from atlas.sources._model import TimeAxis
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import SourceFile
from atlas.sources.reading._runs import without_older_runs
from atlas.sources.reading._tracks import Piece, Track
from atlas.sources.recognition._conventions import Remarks
from atlas.sources.recognition._mesh import mesh_difference
from atlas.sources.recognition._order import as_array, as_order
from atlas.sources.recognition._quantities import AIR, HUMIDITIES, PAIRS, WIND, pair_of
from atlas.sources.recognition._series import FieldSeries
from atlas.sources.recognition._steps import Beat, beat_behind_jitter, duration, step_of, too_coarse
from atlas.sources.recognition._survey import Key, Part

_SAME_HEIGHT = 0.01


class Joined(NamedTuple):
    wind: list[FieldSeries]
    heights: tuple[float, ...]
    time: TimeAxis
    tracks: dict[Key, Track]
    remarks: Remarks


def place_of(parts: Sequence[Part]) -> str:
    more = len(parts) - 1
    return str(parts[0].file) + (f" and {counted(more, 'more file')}" if more else "")


def _partner(role: str) -> str:
    return next(other for other in pair_of(role) if other != role)


def _names_in(parts: Sequence[Part]) -> list[str]:
    return list(dict.fromkeys(name for part in parts for name in part.variable_names))


def _no_wind(parts: Sequence[Part], lone: list[FieldSeries]) -> InputError:
    if refused := next((part for part in parts if part.refusals), None):
        return InputError(f"{refused.file}: {refused.refusals[0]}")
    if lone:
        (role, height), field = lone[0].key, lone[0].field
        what = "wind speed" if role == "direction" else _partner(role)
        return InputError(
            f"{field.file}: {field.variable} is the wind's {role} at {height:g} m, but there is "
            f"no {what} to go with it. A wind climate needs u and v, or speed and direction: "
            "add the file that holds the other."
        )
    if not (names := _names_in(parts)):
        return InputError(f"{place_of(parts)}: no wind variables were found. Name other files.")
    return InputError(
        f"{place_of(parts)}: no wind variables with data were found among {listed(names, 12)}. "
        "Name them with [source] u and v, or speed and direction."
    )


def _check_names(parts: Sequence[Part], settings: SourceSettings) -> None:
    names = _names_in(parts)
    asked = [(role, name) for role in WIND for name in getattr(settings, role) or ()]
    asked += [(key, getattr(settings, key)) for key in ("time", *AIR)]
    for key, name in asked:
        if name is not None and name not in names:
            raise InputError(
                f"{place_of(parts)}: [source] {key} is '{name}', and there is no such variable. "
                f"Choose among {listed(names, 40)}."
            )


def _choose_wind(
    parts: Sequence[Part], settings: SourceSettings, remarks: Remarks
) -> list[FieldSeries]:
    found = [series for part in parts for series in part.series if series.key.is_wind]
    keys = {series.key for series in found}
    paired = {(role, height) for role, height in keys if (_partner(role), height) in keys}
    if not paired:
        raise _no_wind(parts, found)
    available = sorted({height for _, height in paired})
    heights = set() if settings.heights else set(available)
    for wanted in settings.heights or ():
        nearest = min(available, key=lambda height: abs(height - wanted))
        if abs(nearest - wanted) > _SAME_HEIGHT:
            raise InputError(
                f"{place_of(parts)} has no wind at {wanted:g} m. Choose [source] heights among "
                f"{', '.join(f'{height:g}' for height in available)}."
            )
        heights.add(nearest)
    if not settings.heights:
        remarks.warnings += [
            f"{height:g} m is left out: it has {role} but no {_partner(role)}."
            for role, height in sorted(keys - paired)
            if height not in heights
        ]
    return [series for series in found if series.key in paired and series.key.height in heights]


def _check_alike(wind: list[FieldSeries]) -> None:
    first = wind[0]
    for series in {(s.mesh, s.calendar): s for s in reversed(wind)}.values():
        files = f"{series.field.file} ({series.field.variable}) and {first.field.file}"
        if difference := mesh_difference(series.mesh, first.mesh):
            raise InputError(
                f"{files} are on different grids: {difference}. One source has one fixed grid, "
                "so give each domain a job of its own, or choose with [source] groups. "
                "A moving nest cannot be used."
            )
        if series.calendar != first.calendar:
            raise InputError(
                f"{files} have different calendars, {series.calendar} and {first.calendar}. "
                "Give each a job of its own."
            )


def _choose_air(parts: Sequence[Part], like: FieldSeries, remarks: Remarks) -> list[FieldSeries]:
    found = [series for part in parts for series in part.series if not series.key.is_wind]
    meshes = {series.mesh for series in found}
    fitting = {mesh for mesh in meshes if not mesh_difference(mesh, like.mesh)}
    if fitting != meshes:
        remarks.warnings.append("Air data that is not on the wind's grid is left out.")
    found = [s for s in found if s.mesh in fitting and s.calendar == like.calendar]
    roles = {series.key.role for series in found}
    best_humidity = next((role for role in HUMIDITIES if role in roles), None)
    return [series for series in found if series.key.role in (*AIR, best_humidity)]


def _union(series: Sequence[FieldSeries]) -> np.ndarray:
    distinct = list({id(one.seconds): one.seconds for one in series}.values())
    if len(distinct) == 1:
        return distinct[0]
    seconds = np.sort(np.concatenate(distinct), kind="stable")
    return seconds[np.diff(seconds, prepend=seconds[0] - 1) > 0]


def _on_beat(series: FieldSeries, beat: Beat) -> FieldSeries:
    seconds, first = np.unique(beat.nearest(series.seconds), return_index=True)
    return series.only(first)._replace(seconds=seconds)


def _thinned(seconds: np.ndarray, step: int, calendar: str, place: str) -> np.ndarray:
    if reason := too_coarse(seconds, calendar):
        raise InputError(f"{place}: {reason}")
    phases, counts = np.unique(seconds % step, return_counts=True)
    # Where the data happens to begin or end must not decide which hours are kept.
    return seconds[seconds % step == phases[np.argmax(counts >= counts.max() - 1)]]


def _time_axis(
    wind: list[FieldSeries], settings: SourceSettings, place: str, remarks: Remarks
) -> TimeAxis:
    seconds, calendar = _union(wind), wind[0].calendar
    if settings.step_minutes:
        kept = _thinned(seconds, settings.step_minutes * 60, calendar, place)
        if len(kept) < len(seconds):
            remarks.assumptions.append(
                f"As [source] step_minutes asks, {len(kept):,} of {len(seconds):,} steps are kept."
            )
        seconds = kept
    step = step_of(seconds, calendar, place)
    if step is None and not settings.step_minutes:
        remarks.warnings.append(
            "There is a single time, so the step is unknown; 1 hour is assumed."
        )
    return TimeAxis(seconds, step or 60 * (settings.step_minutes or 60), calendar)


def _piece(series: FieldSeries, time: TimeAxis, overlap: str) -> Piece | None:
    steps = np.searchsorted(time.seconds, series.seconds).clip(max=len(time.seconds) - 1)
    on_axis = time.seconds[steps] == series.seconds
    if not on_axis.any():
        return None
    positions = series.positions if on_axis.all() else as_order(as_array(series.positions)[on_axis])
    order = {"equal": 0, "earlier": 1, "later": -1}[overlap] * int(series.seconds[0])
    return Piece(series.field, as_order(steps[on_axis]), positions, (series.is_preliminary, order))


def supplied(tracks: dict[Key, Track], height: float, length: int) -> np.ndarray:
    """The steps at which files hold both variables of the wind at a height."""
    mask = np.zeros(length, bool)
    for pair in PAIRS:
        first, second = (tracks.get(Key(role, height)) for role in pair)
        if first and second:
            mask |= first.covered(length) & second.covered(length)
    return mask


def _check_supply(joined: Joined, place: str) -> None:
    """A height or a component with fewer times than the rest must not pass unremarked."""
    time = joined.time
    for height in joined.heights:
        has = supplied(joined.tracks, height, len(time.seconds))
        if not has.any():
            raise InputError(
                f"{place}: the two wind variables at {height:g} m have no time in common. "
                "Give both for the same period."
            )
        if has.all():
            continue
        own_step = step_of(time.seconds[has], time.calendar, f"{place} at {height:g} m")
        if own_step and own_step != time.step_seconds and has.sum() > 2:
            raise InputError(
                f"{place}: the wind at {height:g} m has a step of {duration(own_step)}, and "
                f"other variables of {duration(time.step_seconds)}. Choose [source] heights with "
                "the same times, or set step_minutes."
            )
        joined.remarks.warnings.append(
            f"At {height:g} m, {(~has).sum():,} of {len(has):,} steps lack one or both wind "
            "variables, and count as gaps. Is a file missing?"
        )


def _gather_remarks(parts: Sequence[Part], grid_files: set[SourceFile]) -> Remarks:
    remarks = Remarks()
    for part in parts:
        remarks.assumptions += part.remarks.assumptions
        remarks.warnings += part.remarks.warnings
        remarks.north_doubt_degrees = max(
            remarks.north_doubt_degrees, part.remarks.north_doubt_degrees
        )
        if part.refusals:
            left_out = "Some wind is left out" if part.has_wind else f"{part.file} is left out"
            remarks.warnings.append(f"{left_out}: {part.refusals[0]}")
    if doubt := north_doubt(remarks.north_doubt_degrees):
        remarks.warnings.append(doubt)
    empty = (part for part in parts if not (part.series or part.refusals or part.has_orography))
    if unused := [part for part in empty if part.file not in grid_files]:
        remarks.warnings.append(f"No wind was found in {place_of(unused)}.")
    return remarks


def join(parts: Sequence[Part], settings: SourceSettings, grid_files: set[SourceFile]) -> Joined:
    remarks, place = _gather_remarks(parts, grid_files), place_of(parts)
    _check_names(parts, settings)
    wind = _choose_wind(parts, settings, remarks)
    _check_alike(wind)
    air = _choose_air(parts, wind[0], remarks)
    if settings.overlap == "equal":
        wind, air = without_older_runs(wind, remarks), without_older_runs(air, Remarks())
    if beat := beat_behind_jitter(_union(wind)):
        wind, air = ([_on_beat(series, beat) for series in group] for group in (wind, air))
        remarks.assumptions.append(
            f"The times are slightly uneven, and are rounded to steps of {duration(beat.step)}."
        )
    if any(series.is_preliminary for series in wind):
        remarks.assumptions.append("Preliminary data (ERA5T) is used where there is no final data.")
    time = _time_axis(wind, settings, place, remarks)
    pieces: dict[Key, list[Piece]] = {}
    for series in wind + air:
        group = pieces.setdefault(series.key, [])
        if piece := _piece(series, time, settings.overlap):
            group.append(piece)
    if not all(pieces.get(Key(role)) for role in AIR):
        pieces = {key: group for key, group in pieces.items() if key.is_wind}
    tracks = {key: Track(group) for key, group in pieces.items() if group}
    joined = Joined(wind, tuple(sorted({s.key.height for s in wind})), time, tracks, remarks)
    _check_supply(joined, place)
    return joined
