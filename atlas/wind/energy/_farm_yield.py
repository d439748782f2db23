"""A farm's power by turbine, sector and speed, with and without wakes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind.climate._table import ClimateTable, Period
from atlas.wind.energy._wakes import SPEED_STEP, Rotors, free_power, waked_power

_RATIO_RANGE = (0.2, 5.0)  # Beyond this, a sector is all but empty at one of the turbines.


@dataclass(frozen=True, eq=False)
class FarmYield:
    """Mean values while the free wind is in a bin, on (turbine, sector, bin)."""

    climates: Sequence[ClimateTable]
    gross_kw: np.ndarray
    waked_kw: np.ndarray
    speed_kept: np.ndarray
    """Waked speed over free speed."""
    sensitivity: np.ndarray
    """``dlnAEP/dlnV`` of each turbine after wakes; 0 if it has no energy."""

    @property
    def edges(self) -> np.ndarray:
        return self.climates[0].edges

    def probability(self, period: Period | None = None, which: slice = slice(None)) -> np.ndarray:
        tables = (table.blocks[period] if period else table for table in self.climates[which])
        return np.array([table.probability for table in tables])


def _speed_ratios(climates: Sequence[ClimateTable]) -> np.ndarray:
    """Free speeds at one moment are taken to compare as the sector's mean speeds do."""
    means = np.array([table.moment(1)[1:] for table in climates])
    known = means > 0
    typical = np.where(known, means, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.divide(means, typical, out=np.ones_like(means), where=known).clip(*_RATIO_RANGE)


def _sensitivity(power: np.ndarray, pdf: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Faster wind carries ``V f(V)`` of probability over each edge, into the next bin's power."""
    flux = edges[1:-1] * (pdf[..., :-1] + pdf[..., 1:]) / 2
    change = (flux * np.diff(power)).sum(axis=(1, 2))
    mean = (power * pdf * np.diff(edges)).sum(axis=(1, 2))
    return np.divide(change, mean, out=np.zeros_like(mean), where=mean != 0)


def farm_yield(
    rotors: Rotors, climates: Sequence[ClimateTable], decay: ArrayLike | None
) -> FarmYield:
    """Solve the farm, for one climate at each hub, all with the same sectors and edges.

    ``decay`` is the wake decay, for all sectors or for each; None leaves wakes out. No NaN.
    """
    edges, sectors = climates[0].edges, climates[0].sectors
    parts = np.ceil(np.diff(edges) / SPEED_STEP - 1e-9).astype(int).clip(min=1)
    firsts = np.cumsum([0, *parts])
    fine_edges = np.interp(np.arange(firsts[-1] + 1), firsts, edges)
    gross = np.repeat(free_power(rotors.curves, fine_edges)[:, None], sectors, axis=1)
    waked, kept = gross, np.ones_like(gross)
    if decay is not None:
        waked, kept = waked_power(rotors, _speed_ratios(climates), fine_edges, decay)
    pdf = np.array([table.probability for table in climates]) / np.diff(edges)
    sensitivity = _sensitivity(waked, np.repeat(pdf, parts, axis=-1), fine_edges)
    gross, waked, kept = (
        np.add.reduceat(fine, firsts[:-1], axis=-1) / parts for fine in (gross, waked, kept)
    )
    return FarmYield(climates, gross, waked, kept, sensitivity)
