"""How probability lies within a table's speed bins.

Spreading it evenly would overstate energy by 4 % at a mean of 3 m/s. Here a monotone cubic runs
through the cumulative table, so the density is a parabola in each bin.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind._jit import kernel
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._weibull import weibull_moment

_WIDEST_FINE_BIN = {2.0: 0.5, 5.0: 0.0625, 9.0: 0.125, 14.0: 0.25, math.inf: 1.0}
"""In m/s, by the speed below which it holds. Calm sites make their energy just above cut-in."""
_GAUSS_PLACES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
_GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


def fine_edges(edges: np.ndarray) -> np.ndarray:
    """``edges`` (m/s) and more between them, so that probability may be taken as even in a bin."""
    limits, widths = np.transpose(list(_WIDEST_FINE_BIN.items()))
    widest = widths[np.searchsorted(limits, edges[:-1], side="right")]
    firsts = np.cumsum([0, *np.ceil(np.diff(edges) / widest - 1e-9).clip(1, 16)])
    return np.interp(np.arange(firsts[-1] + 1), firsts, edges)


ENERGY_EDGES = fine_edges(SPEED_EDGES)


def _stencils(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge, the first of the bins round it, and their weights in the density there.

    That density is the slope of the polynomial through five points of the cumulative table.
    PCHIP's slopes, from three points, would leave a bias of 0.5 %.
    """
    count = min(len(edges), 5)
    firsts = np.clip(np.arange(len(edges)) - 2, 0, len(edges) - count)
    offsets = edges[firsts[:, None] + np.arange(count)] - edges[:, None]
    slopes = np.linalg.inv(offsets[..., None] ** np.arange(count))[:, 1]
    return firsts, -slopes.cumsum(axis=1)[:, :-1]


@kernel
def _edge_densities(row: np.ndarray, edges: np.ndarray, stencils: tuple, out: np.ndarray) -> None:
    """Hyman's limit, three times either neighbour, keeps the density from going negative."""
    firsts, weights = stencils
    for edge in range(len(edges)):
        density = 0.0
        for n in range(weights.shape[1]):
            density += weights[edge, n] * row[firsts[edge] + n]
        for b in range(max(edge - 1, 0), min(edge + 1, len(row))):
            if density * (edges[b + 1] - edges[b]) > 3 * row[b]:
                density = 3 * row[b] / (edges[b + 1] - edges[b])
        out[edge] = max(density, 0.0)


@kernel
def _sum_of_cubes(row: np.ndarray, edges: np.ndarray, densities: np.ndarray) -> float:
    total = 0.0
    for b in range(len(row)):
        if row[b] > 0:
            width = edges[b + 1] - edges[b]
            low, high = width * densities[b], width * densities[b + 1]
            for n in range(3):
                t = _GAUSS_PLACES[n]
                share = 6 * t * (1 - t) * row[b] + (1 - 3 * t) * (1 - t) * low
                share += t * (3 * t - 2) * high
                total += _GAUSS_WEIGHTS[n] * share * (edges[b] + t * width) ** 3
    return total


@kernel
def _rebin(
    rows: np.ndarray,
    edges: np.ndarray,
    stencils: tuple,
    new_edges: np.ndarray,
    factors: np.ndarray,
    mean_cubes: np.ndarray,
    out: np.ndarray,
) -> None:
    widths, densities = edges[1:] - edges[:-1], np.empty(len(edges))
    for n in range(len(rows)):
        row, total, factor = rows[n], rows[n].sum(), factors[n]
        if not total * factor > 0:
            out[n] = total * factor
            continue
        _edge_densities(row, edges, stencils, densities)
        # Samples in the open top bin may lie anywhere, and so tell nothing of the others.
        if mean_cubes[n] > 0 and row[-1] == 0:
            factor *= (mean_cubes[n] * total / _sum_of_cubes(row, edges, densities)) ** (1 / 3)
        b, before, given, new = 0, 0.0, 0.0, 0
        while new < out.shape[1] - 1 and given < total:
            speed = new_edges[new + 1] / factor
            while b < len(row) - 1 and edges[b + 1] <= speed:
                before += row[b]
                b += 1
            t = min(max((speed - edges[b]) / widths[b], 0.0), 1.0)
            ends = widths[b] * ((1 - t) * densities[b] - t * densities[b + 1])
            below = max(before + t * (t * (3 - 2 * t) * row[b] + (1 - t) * ends), given)
            out[n, new], given = below - given, below
            new += 1
        out[n, new] = max(total - given, 0.0)


def rebinned(
    table: ArrayLike,
    edges: np.ndarray,
    new_edges: np.ndarray,
    *,
    factor: ArrayLike = 1.0,
    mean_cube: ArrayLike = np.nan,
) -> np.ndarray:
    """Probability or counts on (..., bin), on other edges (m/s). The end bins take all beyond.

    ``factor`` multiplies the speeds. Where the samples' ``mean_cube`` (m3/s3) is known, speeds are
    first rescaled to it. Unlike the mean, it weighs them as a turbine does, and ignores calms.
    Both are on (...). NaN in a row or its factor gives NaN.
    """
    values = np.asarray(table, float)
    shape = values.shape[:-1]
    factors, cubes = (np.broadcast_to(v, shape).astype(float).ravel() for v in (factor, mean_cube))
    rows = np.require(values.reshape(len(factors), len(edges) - 1), float, ["C", "W"])
    out = np.zeros((len(rows), len(new_edges) - 1))
    old, new = np.array(edges, float), np.array(new_edges, float)
    _rebin(rows, old, _stencils(old), new, factors, cubes, out)
    return out.reshape(*shape, len(new_edges) - 1)


ATLAS_TABLE_VARIABLES = (
    *("frequency", "sector_mean_speed", "sector_weibull_scale"),
    *("sector_energy_weibull_scale", "sector_energy_weibull_shape"),
)


def atlas_table(variable: Callable[[str], np.ndarray]) -> np.ndarray:
    """Probability on (..., sector, bin of ``ENERGY_EDGES``), from an atlas's variables by name."""
    percent, mean, moment_scale, scale, shape = map(variable, ATLAS_TABLE_VARIABLES)
    # An energy fit keeps the mean cube exactly. A sector with one value has no fit of any kind.
    cube = np.where(np.isnan(moment_scale), mean**3, weibull_moment(scale, shape, 3))
    table = rebinned(percent, SPEED_EDGES, ENERGY_EDGES, mean_cube=cube)
    return np.divide(table, table.sum(axis=(-2, -1), keepdims=True), out=table)
