"""Carry wind climates from place to place by IRA, with their exact moments beside the tables.

Every rebinning widens a table a little. Means, power densities and Weibull fits therefore come
from sums of ``p V^n``, which the flow maps exactly, and tables move on bins finer than the atlas's.
"""

from typing import NamedTuple

import numpy as np

from atlas.wind.climate._table import ClimateTable
from atlas.wind.climate._weibull import energy_fit, moment_fit, share_above
from atlas.wind.climate._within_bins import ENERGY_EDGES, fine_edges, rebinned
from atlas.wind.flow._ira import Flow, idealize, realize, realize_sums

_SEED = 1e-6
"""Probability for each m/s that a first guess has everywhere, so that any bin can grow."""
_ORDERS = np.arange(4)


class Climates(NamedTuple):
    table: np.ndarray
    """Probability on (cell, sector, bin)."""
    edges: np.ndarray
    sums: np.ndarray
    """Sums of ``p V^n`` on (cell, sector, n), for n from 0 to 3 and V in m/s."""

    @classmethod
    def of(cls, table: np.ndarray, edges: np.ndarray, moments: np.ndarray | float) -> "Climates":
        """``moments`` are means of V, V^2 and V^3 by sector. Where NaN, bin centres stand in."""
        sums = table @ ((edges[:-1, None] + edges[1:, None]) / 2) ** _ORDERS
        exact = sums[..., :1] * moments
        sums[..., 1:] = np.where(np.isnan(exact).any(-1, keepdims=True), sums[..., 1:], exact)
        return cls(table, edges, sums)

    @classmethod
    def of_table(cls, climate: ClimateTable) -> "Climates":
        moments = np.nan if climate.sector_moments is None else climate.sector_moments.T
        return cls.of(climate.probability[None], climate.edges, moments)

    def as_table(self, cell: int) -> ClimateTable:
        return ClimateTable(self.table[cell], self.edges, sector_moments=means(self.sums[cell]).T)

    def trimmed(self) -> "Climates":
        """Without the top bins that are empty in every cell, which only cost time."""
        bins = np.flatnonzero((self.table > 0).any(axis=(0, 1))).max(initial=0) + 1
        return Climates(self.table[..., :bins].copy(), self.edges[: bins + 1], self.sums)

    def with_moments(self, overall: np.ndarray) -> "Climates":
        """With the sums scaled to all-direction moments on (cell, 3), where those are not NaN."""
        sums = self.sums.copy()
        sums[..., 1:] *= _ratio_or_one(overall, sums[..., 1:].sum(axis=1))[:, None]
        return self._replace(sums=sums)


def means(sums: np.ndarray) -> np.ndarray:
    """Means of V, V^2 and V^3 on the last axis; NaN where there is no probability."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return sums[..., 1:] / sums[..., :1]


def _ratio_or_one(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = top / bottom
    return np.where(np.isfinite(ratio), ratio, 1.0)


def speed_factor(wanted: np.ndarray, own: np.ndarray) -> np.ndarray:
    """What takes one mean speed to another: 1 where both are 0, and NaN where ``own`` alone is."""
    return np.where(wanted == own, 1.0, wanted / np.where(own > 0, own, np.nan))


def realized(upstream: Climates, flow: Flow) -> Climates:
    """The climates over the terrain, on ``ENERGY_EDGES``. NaN in a cell's flow gives NaN.

    The upstream bins must be fine, since IRA takes probability as even within each.
    """
    table = realize(upstream.table, upstream.edges, flow, ENERGY_EDGES)
    return Climates(table, ENERGY_EDGES, realize_sums(upstream.sums, flow))


def idealized(
    known: Climates, flow: Flow, edges: np.ndarray, tolerance: float
) -> tuple[Climates, np.ndarray]:
    """The upstream climates on ``edges`` (m/s), and the tables' residuals (see ``idealize``).

    Realized with the same flow, they have the known all-direction moments exactly.
    """
    # The steps cannot tell how probability lies within a known bin, so their start must.
    fine = fine_edges(known.edges)
    smooth = rebinned(known.table, known.edges, fine)
    start = np.nan_to_num(realize(smooth, fine, flow.backwards(), edges)) + _SEED * np.diff(edges)
    table, residual = idealize(known.table, known.edges, flow, edges, tolerance, start)
    sums = Climates.of(table, edges, np.nan).sums
    gain = np.ones_like(sums)
    gain[..., 1:] = _ratio_or_one(means(known.sums), means(realize_sums(sums, flow)))
    turning_alone = flow._replace(speed_ratio=np.ones_like(flow.speed_ratio))
    sums *= realize_sums(gain, turning_alone, transposed=True)
    sums *= _ratio_or_one(known.sums.sum(axis=1), realize_sums(sums, flow).sum(axis=1))[:, None]
    return Climates(table, edges, sums), residual


def sector_gains(flow: Flow, sectors: int) -> np.ndarray:
    """The mean speed ratio that the wind of each upstream sector meets, on (cell, sector)."""
    return realize_sums(np.ones((1, sectors, 2)), flow, transposed=True)[..., 1]


def scaled(climates: Climates, factor: np.ndarray) -> Climates:
    """With speeds multiplied by factors on (cell) or (cell, sector); NaN unless positive."""
    factor = np.where(factor > 0, factor, np.nan).reshape(len(factor), -1)
    table = rebinned(climates.table, climates.edges, ENERGY_EDGES, factor=factor)
    return Climates(table, ENERGY_EDGES, climates.sums * factor[..., None] ** _ORDERS)


def mixed(first: Climates, second: Climates, share: float) -> Climates:
    """``share`` of the second, and the rest of the first, on the edges that they have in common."""
    table = (1 - share) * first.table + share * second.table
    return Climates(table, first.edges, (1 - share) * first.sums + share * second.sums)


def fit_by_moments(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weibull scale (m/s) and shape from sums on a last axis. No probability gives NaN."""
    moments = means(sums)
    return moment_fit(moments[..., 0], moments[..., 1])


def fit_by_energy(
    table: np.ndarray, sums: np.ndarray, above_offset: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """WAsP's scale (m/s) and shape, on ``ENERGY_EDGES``; by moments where a table has none."""
    moments = means(sums)
    above = share_above(table, ENERGY_EDGES, moments[..., 0]) + above_offset
    scale, shape = energy_fit(moments[..., 0], moments[..., 2], above)
    failed = np.isnan(scale) & (sums[..., 0] > 0)
    scale[failed], shape[failed] = fit_by_moments(sums[failed])
    return scale, shape
