"""Turn grid-relative wind to true north."""

import functools
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.sources import kinds
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._open import open_container
from atlas.sources.recognition._north import find_north
from atlas.sources.recognition._survey import Surveyor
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
    """As ``Packing.decode``, in single precision where that holds the stored numbers."""
    values = stored * np.float32(packing.scale) + np.float32(packing.offset)
    values[stored == packing.fill] = np.nan
    return values


@functools.lru_cache(maxsize=4)
def grid_north(turning: Turning) -> np.ndarray:
    """``find_north`` in the file, kept for the next tile."""
    settings = SourceSettings.model_validate_json(turning.settings_json)
    with open_container(turning.file) as container:
        kinds.adapt(container, settings.heights)
        wind = container.variables[turning.variable]
        stored = Surveyor(settings, turning.centre_longitude).mesh_of(container, wind)
        return find_north(container, stored).astype(np.float32)
