"""Find what one file holds, without reading its wind."""

import pickle
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xxhash

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas.sources import kinds
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._files import SourceFile, members
from atlas.sources.containers._open import open_container
from atlas.sources.recognition._conventions import Remarks, is_grid_relative, physical_encoding
from atlas.sources.recognition._coordinates import find_coordinates
from atlas.sources.recognition._field import AXES, StoredField
from atlas.sources.recognition._heights import UnusableWind
from atlas.sources.recognition._levels import StoredLevel, levels_of, preliminary_steps
from atlas.sources.recognition._mesh import StoredMesh, make_mesh
from atlas.sources.recognition._order import Order, as_order
from atlas.sources.recognition._quantities import (
    PAIRS,
    SECOND_CHOICE,
    SPEEDS,
    WIND,
    Guess,
    Key,
    guess,
    pair_of,
)
from atlas.sources.recognition._static import orography_variable
from atlas.sources.recognition._steps import time_text, too_coarse
from atlas.sources.recognition._times import Times, find_times

_MOST_REPEATS = 10


class FieldSeries(NamedTuple):
    """Strictly rising times of a field, and the stored position of each."""

    key: Key
    field: StoredField
    stored_mesh: StoredMesh
    seconds: np.ndarray
    positions: Order
    calendar: str
    is_preliminary: bool
    units: str

    @property
    def mesh(self) -> Mesh:
        return self.stored_mesh.mesh


@dataclass
class Part:
    """What one file or store gives to a source."""

    file: SourceFile
    format: str
    kind: str
    variable_names: list[str]
    series: list[FieldSeries] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)
    refusals: list[str] = field(default_factory=list)
    """Why wind that the file holds cannot be used."""
    has_orography: bool = False
    revision: int | None = None
    """Of an ingested cube: it rises whenever past data is replaced."""


class _Candidate(NamedTuple):
    variable: Variable
    guess: Guess
    level: StoredLevel
    times: Times
    stored_mesh: StoredMesh


def _rising(times: Times, positions: np.ndarray) -> list[np.ndarray]:
    """The positions, with each repeat of a time moved to a further series."""
    seconds = times.seconds[positions]
    gaps = np.diff(seconds)
    if (gaps > 0).all():
        return [positions] if len(positions) else []
    if (gaps < 0).any():
        at = int(np.argmax(gaps < 0))
        before, after = (time_text(second, times.calendar) for second in seconds[at : at + 2])
        raise InputError(
            f"The times are not sorted: {after} follows {before}, at step {positions[at] + 2}. "
            "Sort the file by time."
        )
    repeat = np.arange(len(seconds)) - np.searchsorted(seconds, seconds)
    if repeat.max() >= _MOST_REPEATS:
        time = time_text(seconds[repeat.argmax()], times.calendar)
        raise InputError(f"The time {time} comes {repeat.max() + 1} times. Correct the times.")
    return [positions[repeat == number] for number in range(repeat.max() + 1)]


def _without_rivals(candidates: list[_Candidate]) -> list[_Candidate]:
    """One variable for each role and height. Components make speed and direction needless."""
    by_key: dict[Key, list[_Candidate]] = {}
    for candidate in candidates:
        by_key.setdefault(Key(candidate.guess.role, candidate.level.height), []).append(candidate)

    def standing(pair: tuple[str, str], height: float) -> float:
        """0 for the file's main wind, more for a second choice, infinite if half is missing."""
        doubts = ([c.guess.doubt for c in by_key.get(Key(role, height), ())] for role in pair)
        return max(min(each) // SECOND_CHOICE if each else np.inf for each in doubts)

    chosen = []
    for (role, height), rivals in by_key.items():
        best = min(PAIRS, key=lambda pair: standing(pair, height))
        if role in WIND and role not in best and standing(best, height) < np.inf:
            continue
        least = min(rival.guess.doubt for rival in rivals)
        names = sorted({rival.variable.name for rival in rivals if rival.guess.doubt == least})
        if len(names) > 1 and role in WIND:
            raise InputError(
                f"Several variables could be the wind's {role} at {height:g} m: "
                f"{', '.join(names)}. Choose with [source] {' and '.join(pair_of(role))}."
            )
        chosen += [rival for rival in rivals if [rival.variable.name] == names]
    return chosen


class Surveyor:
    """Surveys files in turn. Those with the same coordinates share one mesh."""

    def __init__(self, settings: SourceSettings, centre_longitude: float | None = None) -> None:
        self.settings, self.centre_longitude = settings, centre_longitude
        self._meshes: dict[str, StoredMesh] = {}

    def _mesh(self, container: Container, variable: Variable, time_dim: str | None) -> StoredMesh:
        found = find_coordinates(container, variable, time_dim, self.settings)
        digest = xxhash.xxh3_128_hexdigest(pickle.dumps(found))
        if digest not in self._meshes:
            self._meshes[digest] = make_mesh(found, self.centre_longitude)
        return self._meshes[digest]

    def mesh_of(self, container: Container, variable: Variable) -> StoredMesh:
        times = find_times(container, variable, self.settings)
        return self._mesh(container, variable, times.dim if times else None)

    def _frame(self, container: Container, variable: Variable) -> tuple[Times, StoredMesh]:
        times = find_times(container, variable, self.settings)
        if times is None:
            raise UnusableWind(
                f"{variable.name} has no times: its dimensions are {', '.join(variable.dims)}. "
                "Name them with [source] time, or give data with a step of 12 hours or less."
            )
        return times, self._mesh(container, variable, times.dim)

    def _candidates(self, container: Container, part: Part) -> list[_Candidate]:
        frames: dict[tuple[str, ...], tuple[Times, StoredMesh]] = {}
        found = []
        for variable in list(container.variables.values()):
            if not (guessed := guess(variable, self.settings)):
                continue
            try:
                if 0 in variable.shape:
                    raise UnusableWind(f"{variable.name} holds no values. Fetch the data again.")
                if variable.dims not in frames:
                    frames[variable.dims] = self._frame(container, variable)
                times, stored = frames[variable.dims]
                known = {times.dim, *stored.dims}
                levels = levels_of(container, variable, guessed, known, self.settings, part.remarks)
                found += [_Candidate(variable, guessed, level, times, stored) for level in levels]
            except UnusableWind as error:
                if guessed.role in WIND:
                    frame = frames.get(variable.dims)
                    coarse = frame and too_coarse(np.unique(frame[0].seconds), frame[0].calendar)
                    part.refusals.append(f"{error} {coarse or ''}".strip())
            except InputError:
                if guessed.role in WIND or guessed.doubt < 0:
                    raise
        return found

    def _field(self, container: Container, candidate: _Candidate, remarks: Remarks) -> StoredField:
        variable, (role, _), level, times, stored = candidate
        dims = (times.dim, *stored.dims)
        axis_of = dict(zip(dims, AXES, strict=True))
        axes = tuple(axis_of.get(dim) or level.positions[dim] for dim in variable.dims)
        chunks = None
        if variable.chunks:
            sizes: dict[str | None, int] = dict(zip(variable.dims, variable.chunks, strict=True))
            chunks = sizes.get(dims[0], 1), sizes.get(dims[1], 1), sizes.get(dims[2], 1)
        return StoredField(
            container.file,
            variable.name,
            axes,
            stored.rows,
            stored.columns,
            chunks,
            physical_encoding(container, variable, role, self.settings, remarks),
            is_grid_relative(container, variable, role, stored, self.settings, remarks),
            variable.compute is not None,
        )

    def _series(self, container: Container, candidate: _Candidate, part: Part) -> list[FieldSeries]:
        variable, (role, _), level, times, stored = candidate
        _check_sizes(container, variable)
        container.check_chunks(variable)
        stored_field = self._field(container, candidate, part.remarks)
        preliminary = preliminary_steps(container, times) | level.is_preliminary
        present = np.ones(len(times.seconds), bool)
        for start, stop in container.empty_steps:
            present[start:stop] = False
        units = (role in SPEEDS and self.settings.units) or variable.text("units")
        return [
            FieldSeries(
                Key(role, level.height),
                stored_field,
                stored,
                times.seconds if len(positions) == len(present) else times.seconds[positions],
                as_order(positions),
                times.calendar,
                state,
                units,
            )
            for state in (False, True)
            for positions in _rising(times, np.flatnonzero(present & (preliminary == state)))
        ]

    def _part(self, file: SourceFile) -> Part:
        with open_container(file) as container:
            kind = kinds.adapt(container, self.settings.heights)
            part = Part(file, container.format, kind, list(container.variables))
            part.remarks.assumptions += container.assumptions
            part.revision = container.revision
            part.has_orography = orography_variable(container) is not None
            for candidate in _without_rivals(self._candidates(container, part)):
                part.series += self._series(container, candidate, part)
                part.remarks.warnings += candidate.stored_mesh.warnings
            return part

    def survey(self, file: SourceFile) -> list[Part]:
        """One part, or one for each member of a ZIP file."""
        try:
            return [self._part(member) for member in members(file)]
        except PermissionError as error:
            raise InputError(
                f"{file} cannot be read: {error.strerror}. Allow reading it."
            ) from None
        except InputError as error:
            if str(error).startswith(str(file)):
                raise
            raise InputError(f"{file}: {error}") from None


def _check_sizes(container: Container, variable: Variable) -> None:
    """The arrays of a Zarr store can disagree on a dimension's length."""
    for other in container.variables.values():
        for dim in set(other.dims) & set(variable.dims):
            if len(other.dims) == 1 and other.shape[0] != variable.sizes[dim]:
                raise InputError(
                    f"{variable.name} has {variable.sizes[dim]} values along {dim}, and "
                    f"{other.name} has {other.shape[0]}. An append is under way or was cut off: "
                    "let it finish, or do it again."
                )
