"""Account for every dimension of a variable other than time and place."""

from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._units import DAY
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import strings
from atlas.sources.containers._limits import check_size
from atlas.sources.recognition._conventions import Remarks
from atlas.sources.recognition._heights import UnusableWind, along_dimension, single_height
from atlas.sources.recognition._quantities import WIND, Guess
from atlas.sources.recognition._times import Times, date_seconds, own_dims

_VERSION = "expver"
_NEAR_SURFACE_METRES = 10.0


class StoredLevel(NamedTuple):
    height: float
    positions: dict[str, int]
    is_preliminary: bool = False


def _is_preliminary(container: Container, name: str = _VERSION) -> np.ndarray:
    """ERA5's version 1 is final; 5 is the early release that it replaces."""
    versions = strings(container.values(name))
    return np.array([version.strip().lstrip("0") not in ("1", "1.0") for version in versions])


def preliminary_steps(container: Container, times: Times) -> np.ndarray:
    for name, version in container.variables.items():
        if name.startswith(_VERSION) and own_dims(version) in ((), (times.dim,)):
            return np.broadcast_to(_is_preliminary(container, name), times.seconds.shape)
        if name.startswith(_VERSION) and own_dims(version) == (times.run_dim,):
            return np.broadcast_to(_is_preliminary(container, name)[:, None], times.seconds.shape)
    if (
        final := container.attrs.get("valid_time_stop")
    ) and "valid_time_stop_era5t" in container.attrs:
        return times.seconds >= date_seconds(str(final)[:10], "") + DAY
    return np.zeros(times.seconds.shape, bool)


def _position(variable: Variable, dim: str, settings: SourceSettings) -> int:
    size = variable.sizes[dim]
    if dim not in settings.select and size > 1:
        raise UnusableWind(
            f"{variable.name} has the dimension '{dim}' of {size}, which is neither time, "
            f"place nor height above ground in metres. Choose one position with [source] "
            f"select = {{ {dim} = 0 }}, and give its height if the file does not. If its values "
            "are metres with no unit, list them in [source] heights."
        )
    if (position := settings.select.get(dim, 0)) >= size:
        raise InputError(f"[source] select has {dim} = {position}; give 0 to {size - 1}.")
    return position


def _only_height(
    container: Container, variable: Variable, settings: SourceSettings, remarks: Remarks
) -> float:
    if height := settings.height or single_height(container, variable, settings.heights):
        return height
    if height := variable.attrs.get("usual_height"):
        remarks.assumptions.append(
            f"The wind states no height, and is taken to be at {height:g} m, as usual in this "
            "kind of source. Set [source] height if it is not."
        )
        return height
    raise UnusableWind(
        f"{variable.name} states no height above ground, in its name, its attributes or a "
        "coordinate. Set [source] height, in metres."
    )


def _near_surface(
    container: Container, variable: Variable, guess: Guess, levels: list[StoredLevel]
) -> list[StoredLevel]:
    lowest = min(level.height for level in levels)
    # A variable that only its standard name tells may be aloft; one that the job names is taken.
    height = (
        (lowest or single_height(container, variable, None) or 0) if guess.doubt > 0 else lowest
    )
    if height > _NEAR_SURFACE_METRES and guess.doubt >= 0:
        return []
    return [level._replace(height=0.0) for level in levels if level.height == lowest]


def levels_of(
    container: Container,
    variable: Variable,
    guess: Guess,
    known_dims: set[str | None],
    settings: SourceSettings,
    remarks: Remarks,
) -> list[StoredLevel]:
    levels, has_heights = [StoredLevel(0.0, {})], False
    for dim in (dim for dim in variable.dims if dim not in known_dims):
        if dim in container.variables and dim not in settings.select:
            check_size(f"The dimension {dim}", variable.sizes[dim], "levels")
        is_overridden = settings.height and (dim in settings.select or variable.sizes[dim] == 1)
        heights = (
            None if is_overridden else along_dimension(container, variable, dim, settings.heights)
        )
        if dim == _VERSION and dim not in settings.select and dim in container.variables:
            flags = list(enumerate(_is_preliminary(container).tolist()))
            levels = [
                StoredLevel(h, at | {dim: i}, flag) for h, at, _ in levels for i, flag in flags
            ]
        elif heights is not None and not has_heights:
            chosen = [_position(variable, dim, settings)] if dim in settings.select else None
            levels = [
                StoredLevel(float(heights[i]), at | {dim: i}, flag)
                for _, at, flag in levels
                for i in chosen or range(len(heights))
            ]
            has_heights = True
        else:
            position = {dim: _position(variable, dim, settings)}
            levels = [level._replace(positions=level.positions | position) for level in levels]
    if guess.role not in WIND:
        return _near_surface(container, variable, guess, levels)
    if has_heights and settings.height:
        raise InputError(
            f"[source] height is set, but {variable.name} has several heights of its own. "
            "To choose among them, set heights instead."
        )
    if has_heights:
        return [level for level in levels if level.height > 0]
    height = _only_height(container, variable, settings, remarks)
    return [level._replace(height=height) for level in levels]
