"""Power through time: from a weather model's cell to a site, and what a series says of itself."""

import numpy as np

from atlas.wind.climate._annual import ratio
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.energy._power_curve import PowerCurve
from atlas.wind.energy._wakes import RATIO_RANGE

_MOST_ADJUSTMENT, _STEPS = 1.25, 6


def turning_between(frequency: np.ndarray, local_frequency: np.ndarray) -> np.ndarray:
    """Degrees clockwise for each sector of one rose, such that its wind makes the other.

    Directions keep their order round the compass, and turn as little as that allows.
    """
    fine, roses = np.linspace(0.0, 360.0, 721), []
    for shares in (frequency, local_frequency):
        count, spread = len(shares), shares / shares.sum() + 1e-6
        edges = (np.arange(-count, 2 * count + 1) - 0.5) * 360.0 / count
        roses.append((edges, np.cumsum([0, *np.tile(spread / spread.sum(), 3)])))
    offset = np.mean(np.interp(fine, *roses[1]) - np.interp(fine, *roses[0]))
    centres = sector_centres(len(frequency))
    return np.interp(np.interp(centres, *roses[0]) + offset, *roses[1][::-1]) - centres


def sector_ratios(
    table: np.ndarray, edges: np.ndarray, local_means: np.ndarray, turning: np.ndarray
) -> np.ndarray:
    """For each sector of probability on (sector, bin): the local mean speed over its own.

    The local one is that of the sector into which it turns. An empty sector has the mean ratio.
    """
    frequency, centres = table.sum(axis=1), sector_centres(len(table))
    local = np.interp(centres + turning, sector_centres(len(local_means)), local_means, period=360)
    gains = local * ratio(frequency, table @ ((edges[:-1] + edges[1:]) / 2))
    known = np.isfinite(gains)
    usual = np.average(gains[known], weights=frequency[known]) if known.any() else 1.0
    return np.where(known, gains, usual).clip(*RATIO_RANGE)


def speed_scale_for(
    mean_kw: float, curve: PowerCurve, table: np.ndarray, edges: np.ndarray, gains: np.ndarray
) -> float:
    """The factor near 1 on the sectors' ``gains`` with which a table gives that mean power."""

    def power(scale: float) -> float:
        return float((table * curve.bin_power(scale * gains[:, None] * edges)).sum())

    scale = 1.0
    for _ in range(_STEPS):
        if abs(miss := power(scale) - mean_kw) <= 1e-5 * mean_kw:
            break
        if slope := (power(1.01 * scale) - power(scale / 1.01)) / (0.02 * scale):
            scale = min(max(scale - miss / slope, 1 / _MOST_ADJUSTMENT), _MOST_ADJUSTMENT)
    return scale


def spells(holds: np.ndarray, seconds: np.ndarray, step: int) -> np.ndarray:
    """The first step and the length of each run that ``holds``, longest and then earliest first.

    A jump in ``seconds`` ends a run.
    """
    goes_on = np.concatenate(
        [[False], holds[:-1] & holds[1:] & (np.diff(seconds) == step), [False]]
    )
    first, last = np.flatnonzero(holds & ~goes_on[:-1]), np.flatnonzero(holds & ~goes_on[1:])
    return np.column_stack([first, last + 1 - first])[np.argsort(first - last, kind="stable")]
