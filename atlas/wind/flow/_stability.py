"""The mean wind's profile under the changing stability of days and nights.

After the European Wind Atlas (Troen and Petersen, 1989): ``U(z) ~ ln(z / z0) + d z / zm``.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind.flow._roughness import DRAG_A, DRAG_B, KARMAN, log_profile

SEA_ROUGHNESS = 0.0008
"""Metres. Smoother ground is taken for water."""
DEFAULT_LATITUDE = 55.0
# Nearer the equator, the drag law would have the boundary layer grow without end.
_LEAST_LATITUDE = 15.0
_TWICE_ROTATION = 1.4584e-4
_BUOYANCY = 9.81 / (1.225 * 1005.0 * 288.0)
"""``g / (rho cp T)`` in standard air."""
# The theory perturbs the log law, so in light winds d may be no more than this share of it.
_MOST_SHARE = 0.1
_TOP_HEIGHT = 200.0
"""Metres. Higher wind is above a stable night's boundary layer, and gains no more from it."""


class HeatFluxes(NamedTuple):
    """From the surface, in W/m2."""

    land_mean: float
    land_rms: float
    sea_mean: float
    sea_rms: float


STANDARD_FLUXES = HeatFluxes(-40.0, 100.0, -8.0, 30.0)


class Upwind(NamedTuple):
    """Values that broadcast to (place, sector)."""

    roughness: np.ndarray
    sea_share: np.ndarray
    latitude: np.ndarray


def _log_height(height: float, roughness: ArrayLike) -> np.ndarray:
    """``ln(z / z0)``, going on as its tangent among the obstacles, where it would turn negative."""
    ratio = np.divide(height, roughness)
    return np.where(ratio > np.e, np.log(ratio), ratio / np.e)


def _psi(x: np.ndarray) -> np.ndarray:
    return np.where(x >= 0, -4.7 * x, np.abs(1 - 16 * x) ** 0.25 - 1)


class Profile(NamedTuple):
    roughness: np.ndarray
    gradient: np.ndarray
    """``d / zm``, per metre."""

    @classmethod
    def of(cls, speed: np.ndarray, height: float, upwind: Upwind, fluxes: HeatFluxes) -> "Profile":
        """From each sector's mean ``speed`` (m/s) at a height (m). NaN counts as a light wind."""
        z0, sea = upwind.roughness, upwind.sea_share
        latitude = np.radians(np.maximum(np.abs(upwind.latitude), _LEAST_LATITUDE))
        f, friction = _TWICE_ROTATION * np.sin(latitude), KARMAN * np.fmax(speed, 0.5)
        friction = friction / _log_height(height, z0)
        geostrophic = friction / KARMAN * np.hypot(np.log(friction / (f * z0)) - DRAG_A, DRAG_B)
        zm = 0.002 * z0 * (geostrophic / (f * z0)) ** 0.9
        per_flux = -zm * KARMAN * _BUOYANCY / friction**3
        mean = sea * fluxes.sea_mean + (1 - sea) * fluxes.land_mean
        rms = sea * fluxes.sea_rms + (1 - sea) * fluxes.land_rms
        d = -_psi(per_flux * mean) - _psi(per_flux * 0.6 * rms)
        most = _MOST_SHARE * np.log(zm / z0)
        # However the ground is heated, the mean wind must still grow with height.
        return cls(z0, np.maximum(np.clip(d, -most, most) / zm, -1 / _TOP_HEIGHT))

    def __call__(self, height: float) -> np.ndarray:
        """Proportional to the mean speed at a height (m)."""
        return _log_height(height, self.roughness) + self.gradient * min(height, _TOP_HEIGHT)

    def gain(self, start: float, end: float) -> np.ndarray:
        """What stability adds, as a factor, to the neutral law's step between two heights."""
        neutral = log_profile(end, self.roughness) / log_profile(start, self.roughness)
        return self(end) / self(start) / neutral
