"""What the terrain does to the weather model's wind at a station."""

import contextlib
import functools
from collections.abc import Sequence

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas._tasks import Runner
from atlas.formats.series._stations import Station
from atlas.stages.stations._plan import Gains
from atlas.stages.terrain._cache import cached_arrays
from atlas.stages.terrain._points import Points
from atlas.stages.terrain.flow._coarse import align, coarse_flow, mesh_digest
from atlas.stages.terrain.flow._models import Arrays
from atlas.stages.terrain.flow._pending import solve_pending
from atlas.stages.terrain.ground._maps import Ground
from atlas.stages.terrain.ground._surface import Footprint
from atlas.stages.terrain.upstream._atlas import window_of
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.wind.flow._transfer import sector_gains
from atlas.wind.geometry._crs import DEGREES
from atlas.wind.geometry._frame import Frame
from atlas.wind.geometry._locate import corners


class StationTerrain:
    """``mesh`` and ``orography`` are the source's. ``cache`` keeps each station's result."""

    def __init__(
        self,
        grounds: Sequence[Ground],
        mesh: Mesh,
        orography: np.ndarray | None,
        sectors: int,
        cache: Location,
        runner: Runner,
    ) -> None:
        self._grounds, self._mesh, self._orography = grounds, mesh, orography
        self._sectors, self._cache, self._runner = sectors, cache, runner
        self.warnings: list[str] = []

    @functools.cached_property
    def _model_key(self) -> list[object]:
        return [mesh_digest(self._mesh, self._orography), self._sectors]

    def gains(self, station: Station) -> Gains | None:
        """From the first ground that has a flow at the station; None if there is none."""
        place = np.array(station.lon), np.array(station.lat)
        grounds = [g for g in self._grounds if Footprint(g.base, Frame(DEGREES)).covers(*place)]
        for ground in grounds:
            with contextlib.suppress(InputError):
                return self._gains(station, ground.centred_on(station.lon, station.lat))
        if grounds:
            self.warnings.append(
                f"The terrain gives no flow at {station.name} and its height, so that station is "
                "compared with the weather model's own wind."
            )
        return None

    def _gains(self, station: Station, ground: Ground) -> Gains:
        x, y = ground.frame.from_degrees(station.lat, station.lon)
        place, sectors = np.array([[x], [y], [station.height]], float), self._sectors
        points = Points(ground, place, [station.name], sectors)
        window = window_of(corners(self._mesh, [station.lat], [station.lon]))
        key = digest_of([points.domain.key, points.domain.model.directions, self._model_key])

        def make() -> Arrays:
            align(points.domain, self._mesh, self._orography, window)
            solve_pending(points.pending(self._cache / key), self._runner, f"Flow, {station.name}")
            coarse = coarse_flow(points.domain, self._mesh, self._orography, window).at(0)
            gains = sector_gains(points.flow, sectors) / sector_gains(coarse, sectors)
            return {"gains": gains.reshape(*window.shape, sectors)}

        gains = cached_arrays(self._cache / f"{key}.npz", make)["gains"]
        (self._cache / key).remove()
        return {
            (window.y0 + row, window.x0 + column): gains[row, column]
            for row, column in np.ndindex(window.shape)
        }
