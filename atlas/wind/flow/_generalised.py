"""Generalised climates: the wind over flat ground of a few roughnesses, at a few heights."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atlas.wind.climate._table import ClimateTable
from atlas.wind.flow._roughness import WATER_ROUGHNESS, log_profile, settled_log_ratio
from atlas.wind.flow._stability import SEA_ROUGHNESS, STANDARD_FLUXES, Profile, Upwind

# The Global Wind Atlas's.
_ROUGHNESSES = np.array([0.0, 0.03, 0.1, 0.4, 1.5])
_HEIGHTS = np.array([10.0, 50.0, 100.0, 150.0, 200.0])


class GeneralisedClimate(NamedTuple):
    roughnesses: np.ndarray
    """Metres, rising. 0 stands for water."""
    heights: np.ndarray
    """Metres, rising."""
    frequency: np.ndarray
    """Shares that sum to 1 over the sectors, on (roughness, height, sector) as are the next two."""
    scale: np.ndarray
    """Weibull, in m/s."""
    shape: np.ndarray

    def at(self, height: float, roughness: float, edges: np.ndarray) -> ClimateTable:
        """The climate at a height (m) over endless flat ground of a roughness length (m).

        Classes weigh by the logarithms of both. The drag law first takes each class to the
        roughness, and beyond the table's heights the log law goes on.
        """
        own = np.maximum(self.roughnesses, WATER_ROUGHNESS)
        roughness = max(roughness, WATER_ROUGHNESS)
        nearest = np.clip(height, self.heights[0], self.heights[-1])
        gain = log_profile(height, own) / log_profile(nearest, own)
        gain /= np.exp(settled_log_ratio(np.log(own), height, roughness))
        weights = np.outer(_shares(own, roughness), _shares(self.heights, height))
        parts = self.frequency, self.scale * gain[:, None, None], self.shape
        frequency, scale, shape = (np.tensordot(weights, part) for part in parts)
        return ClimateTable.from_weibull(frequency, scale, shape, edges)


def _shares(nodes: np.ndarray, value: float) -> np.ndarray:
    """Each node's weight in an interpolation over logarithms."""
    return np.array([np.interp(np.log(value), np.log(nodes), row) for row in np.eye(len(nodes))])


def _profile(speed: np.ndarray, height: float, z0: float, latitude: float) -> Profile:
    upwind = Upwind(np.array(z0), np.array(float(z0 < SEA_ROUGHNESS)), np.array(latitude))
    return Profile.of(speed, height, upwind, STANDARD_FLUXES)


def _gain(
    speed: np.ndarray, start: tuple[float, float], end: tuple[float, float], latitude: float
) -> np.ndarray:
    """The ratio of mean speeds between two pairs of height and roughness length (m).

    The drag law gives the ratio of the friction speeds, and each ground has its own stability.
    """
    (height, z0), (new_height, new_z0) = start, end
    neutral = np.exp(settled_log_ratio(np.log(new_z0), height, z0))
    friction = neutral * log_profile(height, z0) / log_profile(height, new_z0)
    new = _profile(speed * neutral, height, new_z0, latitude)
    return friction * new(new_height) / _profile(speed, height, z0, latitude)(height)


def roughness_of_profile(tables: Mapping[float, ClimateTable], latitude: float) -> float:
    """The roughness length (m) that best explains the means at the lowest and highest heights."""
    low, high = min(tables), max(tables)
    speed, ratio = (
        np.array(tables[low].mean_speed),
        tables[high].mean_speed / tables[low].mean_speed,
    )
    lengths = np.geomspace(WATER_ROUGHNESS, _ROUGHNESSES[-1], 200).tolist()
    best = min(
        lengths, key=lambda z0: abs(_gain(speed, (low, z0), (high, z0), latitude).item() - ratio)
    )
    return float(f"{best:.2g}")


def generalise(
    tables: Mapping[float, ClimateTable], roughness: float, latitude: float
) -> GeneralisedClimate:
    """From climates by height (m) over flat ground of a roughness length (m).

    Each standard height starts from the nearest given one, and keeps its Weibull shapes.
    """
    roughness, layers = max(roughness, WATER_ROUGHNESS), []
    classes = np.maximum(_ROUGHNESSES, WATER_ROUGHNESS).tolist()
    for height in _HEIGHTS.tolist():
        own = min(tables, key=lambda each: abs(np.log(each / height)))
        table = tables[own]
        # A sector that is too thin to fit takes the fit of all directions.
        scale, shape = (np.where(np.isnan(x[1:]), x[0], x[1:]) for x in table.energy_fit())
        speeds = table.moment(1)[1:]
        gain = [_gain(speeds, (own, roughness), (height, z0), latitude) for z0 in classes]
        layers.append(np.broadcast_arrays(table.sector_frequency, scale * gain, shape))
    frequency, scale, shape = np.transpose(layers, (1, 2, 0, 3))
    return GeneralisedClimate(_ROUGHNESSES, _HEIGHTS, frequency, scale, shape)
