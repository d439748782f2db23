"""Turn grid-relative wind to true north."""

import functools
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.sources import kinds
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._open import open_container
from atlas.sources.recognition import _projection
from atlas.sources.recognition._static import first_map, rotation_variables
from atlas.sources.recognition._survey import Surveyor
from atlas.sources.recognition._times import find_times
from atlas.wind.climate._packing import Packing, StoredWind


class Turning(NamedTuple):
    """Where a worker finds the angles, which are too many to travel with each task."""

    file: SourceFile
    variable: str
    settings_json: str
    centre_longitude: float | None
    opening: str
    """Differs each time the source is opened, so that no angle outlives a change of mesh."""

    def apply(self, wind: StoredWind, tile: Tile) -> StoredWind:
        north = grid_north(self)[tile.slices]
        second = _single(wind.second, wind.second_packing)
        if wind.polar:
            second = np.where((second >= -360) & (second <= 720), (second + north) % 360, np.nan)
            return wind._replace(second=second, second_packing=Packing())
        first = _single(wind.first, wind.first_packing)
        sine, cosine = np.sin(np.radians(north)), np.cos(np.radians(north))
        with np.errstate(invalid="ignore", over="ignore"):
            return StoredWind(first * cosine + second * sine, second * cosine - first * sine)


def _single(stored: np.ndarray, packing: Packing) -> np.ndarray:
    values = stored * np.float32(packing.scale) + np.float32(packing.offset)
    values[stored == packing.fill] = np.nan
    return values


@functools.lru_cache(maxsize=4)
def grid_north(turning: Turning) -> np.ndarray:
    """The bearing of the grid's north in each cell, in degrees clockwise from true north."""
    settings = SourceSettings.model_validate_json(turning.settings_json)
    with open_container(turning.file) as container:
        kinds.adapt(container, settings.heights)
        wind = container.variables[turning.variable]
        times = find_times(container, wind, settings)
        surveyor = Surveyor(settings, turning.centre_longitude)
        stored_mesh = surveyor.stored_mesh(container, wind, times.dim if times else None)
        sine, cosine = [
            first_map(container, variable, stored_mesh)
            for variable in rotation_variables(container) or ()
        ] or (None, None)
    # Some writers leave the rotation fields empty.
    if (
        sine is not None
        and cosine is not None
        and np.allclose(np.hypot(sine, cosine), 1, atol=0.01)
    ):
        north = -np.degrees(np.arctan2(sine, cosine))
    elif stored_mesh.crs is not None:
        north = _projection.north_from_crs(
            stored_mesh.crs, stored_mesh.mesh.lat, stored_mesh.mesh.lon
        )
    else:
        north = _projection.north_from_cells(stored_mesh.mesh.lat, stored_mesh.mesh.lon)
    return north.astype(np.float32)
