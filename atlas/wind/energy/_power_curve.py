"""Turbines, and their power and thrust curves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind.climate._density import STANDARD_DENSITY


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Power (kW) and thrust coefficient at rising speeds (m/s), for one air density (kg/m3).

    Both are linear between the speeds. The first speed is cut-in and the last is cut-out: outside
    them power is zero and the thrust coefficient is ``stationary_thrust``.
    """

    speeds: np.ndarray
    power_kw: np.ndarray
    thrust: np.ndarray | None = None
    density: float = STANDARD_DENSITY
    stationary_thrust: float = 0.0

    @property
    def cut_in(self) -> float:
        return float(self.speeds[0])

    @property
    def cut_out(self) -> float:
        return float(self.speeds[-1])

    def power(self, speed: ArrayLike) -> np.ndarray:
        """Power (kW) at a speed (m/s). NaN gives NaN."""
        return np.interp(np.asarray(speed, float), self.speeds, self.power_kw, left=0.0, right=0.0)

    def integral(self, speed: ArrayLike) -> np.ndarray:
        """The exact integral of power from zero to a speed, in kW m/s. NaN gives NaN."""
        widths = np.diff(self.speeds)
        areas = widths * (self.power_kw[:-1] + self.power_kw[1:]) / 2
        before = np.cumsum(areas) - areas
        half_slopes = np.diff(self.power_kw) / widths / 2
        clipped = np.clip(np.asarray(speed, float), self.cut_in, self.cut_out)
        piece = np.searchsorted(self.speeds[1:-1], clipped)
        beyond = clipped - self.speeds[piece]
        return before[piece] + beyond * (self.power_kw[piece] + beyond * half_slopes[piece])

    def bin_power(self, edges: ArrayLike) -> np.ndarray:
        """Power (kW) averaged between consecutive ``edges`` (m/s, last axis). NaN gives NaN."""
        return np.diff(self.integral(edges)) / np.diff(np.asarray(edges, float))


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type: lengths in m, and one curve for each air density."""

    name: str
    hub_height: float
    """NaN if the file suggests none."""
    rotor_diameter: float
    curves: tuple[PowerCurve, ...]

    @property
    def rated_kw(self) -> float:
        """The highest power on any curve."""
        return max(float(curve.power_kw.max()) for curve in self.curves)

    def nearest_index(self, density: ArrayLike) -> np.ndarray:
        """Which curve is nearest to each density (kg/m3). NaN gives the first."""
        own = np.array([curve.density for curve in self.curves])
        return np.abs(np.asarray(density, float)[..., None] - own).argmin(axis=-1)

    def nearest_curve(self, density: float = STANDARD_DENSITY) -> PowerCurve:
        return self.curves[int(self.nearest_index(density))]
