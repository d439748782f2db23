"""Find what one file holds, without reading its wind."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xxhash

from atlas._errors import InputError
from atlas._words import listed
from atlas.sources import kinds
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._files import SourceFile, members
from atlas.sources.containers._groups import Group, tree_of
from atlas.sources.containers._open import open_container
from atlas.sources.recognition._conventions import Remarks, physical_encoding
from atlas.sources.recognition._coordinates import find_coordinates
from atlas.sources.recognition._extent import present_steps
from atlas.sources.recognition._field import AXES, StoredField
from atlas.sources.recognition._forecasts import find_times
from atlas.sources.recognition._heights import UnusableWind
from atlas.sources.recognition._levels import StoredLevel, levels_of, preliminary_steps
from atlas.sources.recognition._mesh import StoredMesh, make_mesh
from atlas.sources.recognition._north import north_of, widest_angle
from atlas.sources.recognition._positions import GridFiles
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
from atlas.sources.recognition._series import FieldSeries, rising_series
from atlas.sources.recognition._static import orography_variable
from atlas.sources.recognition._steps import too_coarse
from atlas.sources.recognition._times import Times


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

    @property
    def has_wind(self) -> bool:
        return any(series.key.is_wind for series in self.series)


class _Candidate(NamedTuple):
    variable: Variable
    guess: Guess
    level: StoredLevel
    times: Times
    stored_mesh: StoredMesh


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
        self._angles: dict[int, float] = {}
        self.grid_files = GridFiles(settings)

    def _mesh(self, container: Container, variable: Variable, time_dim: str | None) -> StoredMesh:
        found = find_coordinates(container, variable, time_dim, self.settings)
        found = self.grid_files.placed(container, variable, found)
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
                known = {times.dim, times.run_dim, *stored.dims}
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

    def _is_grid_relative(
        self, container: Container, candidate: _Candidate, remarks: Remarks
    ) -> bool:
        variable, (role, _), _, _, stored = candidate
        north = north_of(container, variable, role, stored, self.settings)
        remarks.assumptions += filter(None, [north.assumption])
        if north.is_in_doubt:
            if id(stored) not in self._angles:
                self._angles[id(stored)] = widest_angle(container, stored)
            remarks.north_doubt_degrees = max(remarks.north_doubt_degrees, self._angles[id(stored)])
        return north.is_grid_relative

    def _field(self, container: Container, candidate: _Candidate, remarks: Remarks) -> StoredField:
        variable, (role, _), level, times, stored = candidate
        dims = (times.dim, *stored.dims)
        axis_of = dict(zip(dims, AXES, strict=True))
        axes = tuple(axis_of.get(dim) or level.positions.get(dim, 0) for dim in variable.dims)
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
            self._is_grid_relative(container, candidate, remarks),
            variable.compute is not None,
        )

    def _series(
        self, container: Container, candidate: _Candidate, present: np.ndarray, part: Part
    ) -> Iterator[FieldSeries]:
        variable, (role, _), level, times, stored = candidate
        key, field = Key(role, level.height), self._field(container, candidate, part.remarks)
        preliminary = preliminary_steps(container, times) | level.is_preliminary
        units = (role in SPEEDS and self.settings.units) or variable.text("units")
        if times.run_dim is None:
            yield from rising_series(key, field, stored, units, times, present, preliminary)
            return
        at = variable.dims.index(times.run_dim)
        for row in np.flatnonzero(present.any(axis=1)).tolist():
            run = field._replace(axes=(*field.axes[:at], row, *field.axes[at + 1 :]))
            steps = times.row(row), present[row], preliminary[row]
            yield from rising_series(key, run, stored, units, *steps)

    def _part(self, container: Container) -> Part:
        kind = kinds.adapt(container, self.settings.heights)
        part = Part(container.file, container.format, kind, list(container.variables))
        part.remarks.assumptions += container.assumptions
        part.remarks.north_doubt_degrees = container.north_doubt_degrees
        part.revision = container.revision
        part.has_orography = orography_variable(container) is not None
        present: dict[str, np.ndarray] = {}
        for candidate in _without_rivals(self._candidates(container, part)):
            if (variable := candidate.variable).name not in present:
                _check_sizes(container, variable)
                container.check_chunks(variable)
                remarks = part.remarks if candidate.guess.role in WIND else Remarks()
                present[variable.name] = present_steps(
                    container, variable, candidate.times, remarks
                )
            part.series += self._series(container, candidate, present[variable.name], part)
            part.remarks.warnings += candidate.stored_mesh.warnings
        return part

    def _parts(self, file: SourceFile) -> list[Part]:
        """The top of the file if it has wind, or else each group that is of use."""
        wanted = [f"{path.strip('/')}/" for path in self.settings.groups or ()]
        with open_container(file) as whole:
            top = self._part(whole) if not wanted or "/" in wanted else None
            if top and top.has_wind and not wanted:
                if groups := whole.node("").groups:
                    top.remarks.assumptions.append(
                        f"There is wind at the top of the file, so its groups "
                        f"({listed(groups, 5)}) are not read. [source] groups chooses among them."
                    )
                return [top]
            tree = tree_of(whole)
            paths = [path for path, node in tree.items() if path and node.variables]
            chosen = [p for p in paths if not wanted or f"{p}/".startswith(tuple(wanted))]
            parts = ([top] if top else []) + [
                self._part(Group(whole, path, tree)) for path in chosen
            ]
        if not parts:
            raise InputError(
                f"It has none of [source] groups. Its groups are: {listed(paths, 12) or 'none'}."
            )
        return [part for part in parts if part.series or part.has_orography] or (
            [part for part in parts if part.refusals] or parts
        )

    def survey(self, file: SourceFile) -> list[Part]:
        """One part, or one for each member of a ZIP file and for each group."""
        try:
            return [part for member in members(file) for part in self._parts(member)]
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
