"""Weibull distributions: ``f(V) = (k/c) (V/c)^(k-1) exp(-(V/c)^k)``, scale c in m/s, shape k."""

import math

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind._jit import kernel

# Beyond these a sample is one value, or nearly all zeros, and has no Weibull distribution.
MIN_SHAPE, MAX_SHAPE = 0.05, 1000.0
_SOLVER_STEPS = 100


@kernel
def _mismatch(inverse_shape: float, order: float, target: float, slope: float) -> float:
    """Both fits solve ``lgamma(1 + order / k) - (a term of their own) = target`` for 1 / k."""
    own = 2.0 * math.lgamma(1.0 + inverse_shape) if order == 2.0 else slope * inverse_shape
    return math.lgamma(1.0 + order * inverse_shape) - own - target


@kernel
def _solve_inverse_shape(order: float, target: float, slope: float) -> float:
    """Bracket the root outwards from k = 2, then close in by the Anderson-Bjorck rule."""
    a = b = 0.5
    fa = fb = _mismatch(a, order, target, slope)
    if not math.isfinite(fa):
        return math.nan
    growth = 1.5 if fa < 0.0 else 1.0 / 1.5
    while fa * fb > 0.0:
        if not 1.0 / MAX_SHAPE < b < 1.0 / MIN_SHAPE:
            return math.nan
        a, fa = b, fb
        b *= growth
        fb = _mismatch(b, order, target, slope)
    for _ in range(_SOLVER_STEPS):
        if fb == 0.0:
            break
        step = fb * (b - a) / (fb - fa)
        if abs(step) < 1e-11 * b:
            return b - step
        c = b - step
        fc = _mismatch(c, order, target, slope)
        if fc * fb < 0.0:
            a, fa = b, fb
        else:
            shrink = 1.0 - fc / fb
            fa *= shrink if shrink > 0.0 else 0.5
        b, fb = c, fc
    return b


@kernel
def _moment_fit_one(mean: float, mean_square: float) -> tuple[float, float]:
    if not (mean > 0.0 and mean_square > mean * mean):
        return math.nan, math.nan
    inverse = _solve_inverse_shape(2.0, math.log(mean_square / (mean * mean)), 0.0)
    return mean / math.exp(math.lgamma(1.0 + inverse)), 1.0 / inverse


@kernel
def _energy_fit_one(mean: float, mean_cube: float, share_above_mean: float) -> tuple[float, float]:
    if not (mean > 0.0 and mean_cube > mean**3 * (1.0 + 1e-9) and 0.0 < share_above_mean < 1.0):
        return math.nan, math.nan
    log_depth = math.log(-math.log(share_above_mean))
    inverse = _solve_inverse_shape(3.0, math.log(mean_cube / mean**3), 3.0 * log_depth)
    return mean * math.exp(-log_depth * inverse), 1.0 / inverse


@kernel
def _share_above_one(weights: np.ndarray, edges: np.ndarray, speed: float) -> float:
    if not edges[0] <= speed < edges[-1]:
        return math.nan
    holder = 0
    while edges[holder + 1] <= speed:  # Numba's searchsorted would load SciPy at every start.
        holder += 1
    total = above_upper = 0.0
    for index in range(len(weights)):
        total += weights[index]
        if index > holder:
            above_upper += weights[index]
    if not total > 0.0:
        return math.nan
    lower, upper = edges[holder], edges[holder + 1]
    at_lower, at_upper = (above_upper + weights[holder]) / total, above_upper / total
    if lower > 0.0 and at_upper > 0.0 and at_lower < 1.0 - 1e-9:
        position = math.log(speed / lower) / math.log(upper / lower)
        depth = -math.log(at_lower)
        return math.exp(-depth * (-math.log(at_upper) / depth) ** position)
    return at_lower + (at_upper - at_lower) * (speed - lower) / (upper - lower)


@kernel
def _moment_fits(mean: np.ndarray, mean_square: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(mean)):
        out[0, i], out[1, i] = _moment_fit_one(mean[i], mean_square[i])


@kernel
def _energy_fits(mean: np.ndarray, cube: np.ndarray, share: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(mean)):
        out[0, i], out[1, i] = _energy_fit_one(mean[i], cube[i], share[i])


@kernel
def _shares_above(weights: np.ndarray, edges: np.ndarray, speed: np.ndarray) -> np.ndarray:
    shares = np.empty(len(speed))
    for i in range(len(speed)):
        shares[i] = _share_above_one(weights[i], edges, speed[i])
    return shares


def _flat(*arguments: ArrayLike) -> tuple[list[np.ndarray], np.ndarray]:
    arrays = np.broadcast_arrays(*arguments)
    return [np.array(a, np.float64).ravel() for a in arrays], np.empty((2, *arrays[0].shape))


def moment_fit(mean: ArrayLike, mean_square: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Scale (m/s) and shape that keep the mean (m/s) and the mean square (m2/s2) exactly.

    ``mean = c G(1 + 1/k)`` and ``mean_square = c^2 G(1 + 2/k)``. An empty or one-valued sample, or
    NaN, gives NaN.
    """
    (means, squares), out = _flat(mean, mean_square)
    _moment_fits(means, squares, out.reshape(2, -1))
    return out[0], out[1]


def energy_fit(
    mean: ArrayLike, mean_cube: ArrayLike, share_above_mean: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Scale (m/s) and shape that keep the mean cube (m3/s3) and the share above the mean (m/s).

    ``c^3 G(1 + 3/k) = mean_cube`` and ``exp(-(mean/c)^k) = share_above_mean``, as in WAsP. An empty
    or one-valued sample, or NaN, gives NaN.
    """
    (means, cubes, shares), out = _flat(mean, mean_cube, share_above_mean)
    _energy_fits(means, cubes, shares, out.reshape(2, -1))
    return out[0], out[1]


def share_above(weights: ArrayLike, edges: ArrayLike, speed: ArrayLike) -> np.ndarray:
    """The share of each histogram (last axis; ``edges`` in m/s, one longer) above ``speed`` (m/s).

    Within a bin it follows the Weibull curve through the bin's two edges, or a straight line in
    the outermost bins. An empty histogram, or a speed outside the edges, gives NaN.
    """
    table = np.ascontiguousarray(weights, np.float64)
    speeds = np.array(np.broadcast_to(speed, table.shape[:-1]), np.float64)
    rows = table.reshape(-1, table.shape[-1])
    return _shares_above(rows, np.array(edges, np.float64), speeds.ravel()).reshape(speeds.shape)


def weibull_moment(scale: ArrayLike, shape: ArrayLike, order: float) -> np.ndarray:
    """``mean(V^order) = c^order G(1 + order/k)``, for a scale in m/s. NaN gives NaN."""
    from scipy.special import gamma

    return np.asarray(scale, float) ** order * gamma(1.0 + order / np.asarray(shape, float))


def weibull_bins(scale: ArrayLike, shape: ArrayLike, edges: ArrayLike) -> np.ndarray:
    """The probability between consecutive ``edges`` (m/s), on a new last axis. NaN gives NaN."""
    reduced = np.asarray(edges, float) / np.asarray(scale, float)[..., None]
    return -np.diff(np.exp(-(reduced ** np.asarray(shape, float)[..., None])))
