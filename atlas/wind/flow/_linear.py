"""Neutral flow over hills and changes of roughness: a linear model of the Jackson-Hunt family.

A wave of the terrain with wavenumber k and length scale ``L = 1 / |k|`` changes the wind by

    du / U(z) = (U(L) / U(max(z, l)))^2  (k . e) k / |k|  exp(-|k| z)  h(k)

where e is the wind's direction, U the log profile, and ``l = 0.3 z0 (L / z0)^0.67`` the depth of
the inner layer. The spectrum is split into bands, each on a grid four times coarser than the last
and each with weights of finite reach. So a tile with its margins gives what the whole region does.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas.wind.climate._sectors import is_all_round
from atlas.wind.flow._roughness import adjusted_share, log_profile, settled_log_ratio
from atlas.wind.geometry._grid import Convolver, Grid, upsample

LONGEST_WAVE = 40_000.0
"""Metres. Longer waves of the terrain are left out: over them the air is never neutral."""
LEAST_RATIO = 0.1
"""In a deep hollow the linear model would have the wind stop, or blow backwards."""
_STEPS_A_WAVE = 10
_BAND_STEPS = LONGEST_WAVE / _STEPS_A_WAVE / 4.0 ** np.arange(6, -1, -1)
_REACH_IN_WAVES, _FETCH_IN_WAVES = 1.2, 1.1
REACH = 1.4 * LONGEST_WAVE
"""Metres beyond which the ground has no say."""
_RAYS = 9
_LONE_WEDGE = 22.5
"""Degrees of upwind ground that count for a direction which stands for no sector."""
_ROUGHNESS_NODES = math.log(5.0)


class Band(NamedTuple):
    """The terrain's waves between two lengths (m), and the grid on which they are solved."""

    inner: Grid
    shortest: float
    longest: float

    @property
    def halo(self) -> int:
        return max(math.ceil(_REACH_IN_WAVES * self.longest / self.inner.step), 12)

    @property
    def grid(self) -> Grid:
        """Where the band needs the means of elevation and of ln z0 over each cell."""
        return self.inner.padded(self.halo)


def bands_for(grid: Grid) -> list[Band]:
    """The finest first. The coarser ones lie on the same lattices for every tile."""
    steps = [step for step in _BAND_STEPS[:-1] if step >= 2 * grid.step]
    lengths = [0.0, *(_STEPS_A_WAVE * step for step in steps), LONGEST_WAVE]
    grids = [grid, *(Grid.covering(grid.bounds, step).padded(2) for step in steps)]
    return [Band(*band) for band in zip(grids, lengths, lengths[1:], strict=False)]


def _longer_than(length: float, wavenumber: np.ndarray) -> np.ndarray:
    return np.exp(-((wavenumber * length / (2 * np.pi)) ** 4))


@functools.lru_cache(maxsize=64)
def _hill_weights(band: Band, height: float, roughness: float) -> np.ndarray:
    """The xx, xy and yy parts of the response, from which every direction's follows."""
    step = band.inner.step
    axis = 2 * np.pi * np.fft.fftfreq(2 * band.halo + 1, step)
    kx, ky = np.meshgrid(axis, axis)
    k = np.hypot(kx, ky)
    k[0, 0] = 1.0
    inner_layer = 0.3 * roughness * (k * roughness) ** -0.67
    shear = log_profile(1 / k, roughness) / log_profile(np.maximum(height, inner_layer), roughness)
    response = shear**2 * np.exp(-k * height) / k
    response *= _longer_than(band.shortest, k) - _longer_than(band.longest, k)
    if band.shortest:  # Undo the averaging over the band's coarse cells.
        response /= np.sinc(kx * step / (2 * np.pi)) * np.sinc(ky * step / (2 * np.pi))
    parts = np.fft.ifft2(response * np.array([kx * kx, kx * ky, ky * ky])).real
    return np.fft.fftshift(parts, axes=(1, 2))


def _hill_response(
    band: Band, terrain: Convolver, local: np.ndarray, height: float, reference: float
) -> np.ndarray:
    """``local`` is ln(z0 / reference) round each point; the response is interpolated in it."""
    position = local / _ROUGHNESS_NODES
    unplaced = band._replace(inner=Grid(0.0, 0.0, band.inner.step, 1, 1))
    total = np.zeros((3, *band.inner.shape))
    for node in range(math.floor(position.min()), math.ceil(position.max()) + 1):
        weights = _hill_weights(unplaced, height, reference * math.exp(node * _ROUGHNESS_NODES))
        share = np.maximum(1 - np.abs(position - node), 0.0)
        total += share * np.array([terrain(part) for part in weights])
    return total


def _upwind_weights(band: Band, height: float, direction: float, width: float) -> np.ndarray:
    """How much the ground in a sector's wedge counts, over the band's range of distances."""
    near, far = _FETCH_IN_WAVES * band.shortest, _FETCH_IN_WAVES * band.longest
    fetch = np.linspace(near, far, 4 * band.halo)
    whole = adjusted_share(np.array(_FETCH_IN_WAVES * LONGEST_WAVE), height)
    shares = np.diff(adjusted_share(fetch, height))[:, None] / whole / _RAYS
    angles = np.radians(direction + width * ((np.arange(_RAYS) + 0.5) / _RAYS - 0.5))
    radius = (fetch[:-1, None] + fetch[1:, None]) / 2 / band.inner.step
    row, up = np.divmod(band.halo + radius * np.cos(angles), 1.0)
    column, right = np.divmod(band.halo + radius * np.sin(angles), 1.0)
    weights = np.zeros((2 * band.halo + 1,) * 2)
    for rows, by_row in ((row, 1 - up), (row + 1, up)):
        for columns, by_column in ((column, 1 - right), (column + 1, right)):
            np.add.at(weights, (rows.astype(int), columns.astype(int)), shares * by_row * by_column)
    return weights


def _roughness_response(
    band: Band,
    log_roughness: np.ndarray,
    height: float,
    directions: Sequence[float],
    reference: float,
) -> np.ndarray:
    settled = Convolver(settled_log_ratio(log_roughness, height, reference), band.halo)
    width = 360 / len(directions) if is_all_round(directions) else _LONE_WEDGE
    wedges = (_upwind_weights(band, height, direction, width) for direction in directions)
    return np.array([settled(wedge) for wedge in wedges], np.float32)


def _local_roughness(band: Band, log_roughness: np.ndarray, reference: float) -> np.ndarray:
    from scipy.ndimage import uniform_filter

    mean = uniform_filter(log_roughness.astype(float), 2 * (band.halo // 4) + 1)
    return (mean[band.halo : -band.halo, band.halo : -band.halo] - math.log(reference)).round(5)


def _by_sector(
    hills: np.ndarray, log_ratio: np.ndarray, directions: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    xx, xy, yy = hills.astype(np.float32)
    angle = np.radians(directions, dtype=np.float32)[:, None, None]
    east, north = np.sin(angle), np.cos(angle)
    along = np.maximum(1 + east**2 * xx + 2 * east * north * xy + north**2 * yy, LEAST_RATIO)
    across = east * north * (xx - yy) + (north**2 - east**2) * xy
    return np.hypot(along, across) * np.exp(log_ratio), np.degrees(np.arctan2(across, along))


def linear_flow(
    grid: Grid,
    refinement: int,
    ground: Sequence[np.ndarray],
    heights: Sequence[float],
    directions: Sequence[float],
    reference: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Speed ratio and turning (degrees clockwise) on (sector, height, y, x), from grid north.

    ``ground`` holds finite elevation (m) and ln z0 for each of ``bands_for(grid.refined(...))``.
    The ratio is against flat ground of the ``reference`` roughness (m), at the same height (m).
    """
    hills = np.zeros((len(heights), 3, *grid.shape))
    log_ratio = np.zeros((len(heights), len(directions), *grid.shape), np.float32)

    def on_grid(field: np.ndarray, band: Band) -> np.ndarray:
        if band.shortest:
            return upsample(field, band.inner, grid)
        return field[:, ::refinement, ::refinement]

    for band, (elevation, log_z0) in zip(bands_for(grid.refined(refinement)), ground, strict=True):
        terrain = Convolver(elevation - elevation[0, 0], band.halo)
        local = _local_roughness(band, log_z0, reference)
        differs = np.abs(log_z0 - math.log(reference)).max() > 1e-5
        for level, height in enumerate(heights):
            hills[level] += on_grid(_hill_response(band, terrain, local, height, reference), band)
            if differs:
                change = _roughness_response(band, log_z0, height, directions, reference)
                log_ratio[level] += on_grid(change, band)
    ratio, turning = zip(
        *map(_by_sector, hills, log_ratio, [directions] * len(heights)), strict=True
    )
    return np.stack(ratio, axis=1), np.stack(turning, axis=1)
