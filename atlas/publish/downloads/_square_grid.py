"""Square cells in projected metres over a mesh, and sectors counted from that grid's north."""

import math
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh
from atlas.formats._resource import ResourceGrid
from atlas.publish._geometry import Outlines, axis_edges, border_outlines, cell_sides
from atlas.wind.climate._weibull import energy_fit, weibull_moment
from atlas.wind.geometry._crs import to_metres, utm_crs
from atlas.wind.geometry._locate import degrees_of, unit_vectors

_MAX_REACH_DEGREES = 40.0
"""From the centre of a mesh. Further out, any map's distances are more than 13 % wrong."""
TOO_WIDE = (
    f"The atlas reaches more than {_MAX_REACH_DEGREES:g} degrees from its centre, too far for "
    "square cells in metres, so there is no .wrg, .rsf or .mrg. A smaller [region] gives them."
)
_UTM_REACH_DEGREES, _UTM_LATITUDES = 6.0, (-80.0, 84.0)
_SCALE_TOLERANCE = 0.05
_MOST_POINTS_A_CELL, _AFFORDABLE_POINTS = 4, 10_000


class SquareGrid(NamedTuple):
    crs: str
    points: ResourceGrid


def _own_step(mesh: Mesh, border: Outlines) -> float | None:
    """A projected mesh's shorter step, unless its metres are not the ground's, as Mercator's."""
    if mesh.kind != "projected":
        return None
    step = min(float(np.median(np.diff(edges))) for edges in axis_edges(mesh))
    return step if abs(step / cell_sides(border)[0] - 1.0) < _SCALE_TOLERANCE else None


def _conformal_crs(border: Outlines) -> str | None:
    """The UTM zone of the centre, or for a wide mesh a stereographic projection about it."""
    corners = unit_vectors(*border).reshape(-1, 3)
    lat, lon = map(float, degrees_of(corners.min(axis=0) + corners.max(axis=0)))
    reach = math.degrees(math.acos(min((corners @ unit_vectors(lat, lon)).min(), 1.0)))
    if reach <= _UTM_REACH_DEGREES and _UTM_LATITUDES[0] <= lat <= _UTM_LATITUDES[1]:
        return utm_crs(lat, lon)
    centred = f"+proj=stere +lat_0={lat:.0f} +lon_0={lon:.0f} +datum=WGS84 +units=m +type=crs"
    return centred if reach <= _MAX_REACH_DEGREES else None


def square_grid(mesh: Mesh) -> SquareGrid | None:
    """Points on whole metres, as far apart as a cell's shorter side; None if no map can serve."""
    border = border_outlines(mesh)
    step = _own_step(mesh, border)
    crs = mesh.crs if step else _conformal_crs(border)
    if crs is None:
        return None
    corners = np.reshape(to_metres(crs, *border), (2, -1))
    low, size = corners.min(axis=1), np.ptp(corners, axis=1)
    most = max(_MOST_POINTS_A_CELL * mesh.lat.size, _AFFORDABLE_POINTS)
    cell = round(max(step or cell_sides(border)[0], math.sqrt(size.prod() / most), 1.0))
    counts = np.maximum(np.rint(size / cell), 1).astype(int)
    x_min, y_min = np.rint(low + (size - (counts - 1) * cell) / 2.0).tolist()
    return SquareGrid(crs, ResourceGrid(int(counts[0]), int(counts[1]), x_min, y_min, cell))


class Turn:
    """Adds an angle to every direction of each point. Neighbouring sectors share by overlap."""

    def __init__(self, degrees: np.ndarray, sectors: int) -> None:
        whole, part = np.divmod(np.nan_to_num(degrees)[:, None] * sectors / 360.0, 1.0)
        near = np.arange(sectors) - whole.astype(int)
        self._origins = np.stack([near, near - 1]) % sectors
        self._shares = np.stack([1.0 - part, part])

    def _at_origins(self, values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values[None], self._origins, axis=2)

    def amounts(self, values: np.ndarray) -> np.ndarray:
        """For what adds up over sectors, on (point, sector). NaN counts as nothing."""
        return np.nansum(self._shares * self._at_origins(values), axis=0)

    def means(self, frequency: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For what is a mean within each sector. An empty sector gives NaN."""
        with np.errstate(invalid="ignore"):
            return self.amounts(frequency * values) / self.amounts(frequency)

    def energy_fits(
        self, frequency: np.ndarray, scale: np.ndarray, shape: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The energy fit of each new sector's mixture of two Weibull distributions (scale in m/s).

        It keeps the mean cube exactly, and with no angle gives back the same scale and shape.
        """
        mean, cube = (self.means(frequency, weibull_moment(scale, shape, n)) for n in (1, 3))
        weights = self._shares * self._at_origins(frequency)
        with np.errstate(invalid="ignore", over="ignore"):
            above = np.exp(-((mean / self._at_origins(scale)) ** self._at_origins(shape)))
            share = np.nansum(weights * above, axis=0) / np.nansum(weights, axis=0)
        return energy_fit(mean, cube, share)
