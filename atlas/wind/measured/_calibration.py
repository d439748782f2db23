"""Spread the ratios of observed to modelled wind at stations over a region.

This is ordinary kriging of their logarithms. How far a bias reaches, and how much of it is the
station's own noise, are not set: each pair of a small grid weighs by its restricted likelihood.
"""

import itertools
from typing import NamedTuple

import numpy as np

from atlas.wind.geometry._locate import distance

_REACHES = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0, 2.0])
"""In widths of the network of stations."""
_NOISE_SHARES = (0.003, 0.03, 0.2, 0.5, 0.8, 1.0)
_PLACES_AT_ONCE = 1024


def _correlation(metres: np.ndarray, reach: float) -> np.ndarray:
    """Matern's, of order 3/2."""
    reduced = np.sqrt(3.0) * metres / reach
    return (1.0 + reduced) * np.exp(-reduced)


class Calibration(NamedTuple):
    lat: np.ndarray
    lon: np.ndarray
    regional: float
    """The log ratio that holds far from every station."""
    reaches: np.ndarray
    weights: np.ndarray
    """On (reach, station)."""

    def factor(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """What the model's speeds are multiplied by, at a list of places in degrees."""
        logs = np.full(len(lat), self.regional)
        for start in range(0, len(lat), _PLACES_AT_ONCE):
            some = slice(start, start + _PLACES_AT_ONCE)
            metres = distance(lat[some, None], lon[some, None], self.lat, self.lon)
            for reach, weights in zip(self.reaches, self.weights, strict=True):
                logs[some] += (_correlation(metres, reach) * weights).sum(axis=1)
        return np.exp(logs)


def _chances(log_determinant: np.ndarray, misfit: np.ndarray, stations: int) -> np.ndarray:
    """Of the models on the first axis, with the regional mean and the variance both unknown."""
    logs = -0.5 * (log_determinant + (stations - 1) * np.log(np.maximum(misfit, 1e-12)))
    chances = np.exp(logs - logs.max(axis=0))
    return chances / chances.sum(axis=0)


def calibrate(
    lat: np.ndarray, lon: np.ndarray, ratios: np.ndarray
) -> tuple[Calibration, np.ndarray]:
    """The field of factors from two or more stations, and each one's factor from the others alone.

    ``ratios`` are observed over modelled mean speeds, and places are in degrees; none is NaN.
    Leaving a station out also leaves it out of the choice of reach and noise.
    """
    logs, count = np.log(ratios), len(ratios)
    metres = distance(lat[:, None], lon[:, None], lat, lon)
    reaches, fits = max(metres.max(), 1.0) * _REACHES, []
    for reach, noise in itertools.product(reaches, _NOISE_SHARES):
        covariance = (1 - noise) * _correlation(metres, reach) + noise * np.eye(count)
        inverse = np.linalg.inv(covariance)
        even = inverse.sum(axis=0)
        mean = even @ logs / even.sum()
        pull, own = inverse @ (logs - mean), inverse.diagonal() - even**2 / even.sum()
        volume = np.linalg.slogdet(covariance)[1] + np.log(even.sum())
        fits.append((mean, pull, own, volume, 1 - noise))
    mean, pull, own, volume, signal = map(np.array, zip(*fits, strict=True))
    misfit = pull @ logs
    chances = _chances(volume, misfit, count)
    weights = ((chances * signal)[:, None] * pull).reshape(len(reaches), -1, count).sum(axis=1)
    without = _chances(volume[:, None] + np.log(own), misfit[:, None] - pull**2 / own, count - 1)
    left_out = logs - (without * pull / own).sum(axis=0)
    return Calibration(lat, lon, float(chances @ mean), reaches, weights), np.exp(left_out)
