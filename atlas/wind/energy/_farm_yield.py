"""A farm's power by turbine, sector and speed, with and without wakes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from atlas.wind.climate._table import ClimateTable, Period
from atlas.wind.climate._within_bins import fine_edges, rebinned
from atlas.wind.energy._wakes import Rotors, free_power, ratios_of, waked_power


@dataclass(frozen=True, eq=False)
class FarmYield:
    climates: Sequence[ClimateTable]
    fine_kw: np.ndarray
    """Gross and waked power while the free wind is in a bin, on (2, turbine, sector, fine bin)."""
    speed_kept: np.ndarray
    """Waked speed over free speed, on (turbine, sector, bin)."""
    sensitivity: np.ndarray
    """``dlnAEP/dlnV`` of each turbine after wakes; 0 if it has no energy."""

    @property
    def edges(self) -> np.ndarray:
        return self.climates[0].edges

    def probability(self, period: Period | None = None, which: slice = slice(None)) -> np.ndarray:
        tables = (table.blocks[period] if period else table for table in self.climates[which])
        return np.array([table.probability for table in tables])

    def mean_kw(self, period: Period | None = None, which: slice = slice(None)) -> np.ndarray:
        """What each bin adds to the mean gross and waked power, on (2, turbine, sector, bin)."""
        fine = rebinned(self.probability(period, which), self.edges, fine_edges(self.edges))
        return _summed(fine * self.fine_kw[:, which], self.edges)


def _summed(fine: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """From the fine bins of ``edges`` to their own."""
    return np.add.reduceat(fine, np.searchsorted(fine_edges(edges), edges[:-1]), axis=-1)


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
    fine = fine_edges(edges)
    gross = np.repeat(free_power(rotors.curves, fine)[:, None], sectors, axis=1)
    waked, kept = gross, np.ones_like(gross)
    if decay is not None:
        means = np.array([table.moment(1)[1:] for table in climates])
        waked, kept = waked_power(rotors, ratios_of(means), fine, decay)
    pdf = rebinned([table.probability for table in climates], edges, fine) / np.diff(fine)
    kept = _summed(kept * np.diff(fine), edges) / np.diff(edges)
    return FarmYield(climates, np.array([gross, waked]), kept, _sensitivity(waked, pdf, fine))
