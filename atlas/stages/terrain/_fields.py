"""What each fine cell gets, from its upstream climate and its flow."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atlas.stages.statistics._energy import EnergyModel, monthly_energy
from atlas.stages.terrain.upstream._blend import Periods, pieces
from atlas.wind.climate._annual import ratio
from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.climate._long_term import above_speed
from atlas.wind.climate._within_bins import ENERGY_EDGES
from atlas.wind.energy._aep import curve_at_density
from atlas.wind.energy._budget import Budget
from atlas.wind.flow._ira import Flow, realize_sums
from atlas.wind.flow._transfer import Climates, fit_by_energy, fit_by_moments, means, realized

_OFFSET = np.float64(100.0)
_RATIO_STEP = 0.05
"""Between the speed ratios at which a month's power is found, in their logarithm."""


class Conditions(NamedTuple):
    """By cell."""

    density: np.ndarray
    variability_percent: np.ndarray
    annual_factor: np.ndarray
    above_offset: np.ndarray


def _energy_by_sector(
    energy: EnergyModel, table: np.ndarray, density: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """The total, shared out as the curve at the cells' typical density would."""
    typical = np.nanmedian(density) if np.isfinite(density).any() else np.nan
    power = energy.gross(np.eye(len(ENERGY_EDGES) - 1), typical)[0]
    parts = table @ power
    whole = parts.sum(axis=1, keepdims=True)
    return total[:, None] * np.divide(parts, whole, out=np.zeros_like(parts), where=whole > 0)


def monthly_aep(
    months: Periods,
    gains: np.ndarray,
    fields: Mapping[str, np.ndarray],
    energy: EnergyModel,
    days: np.ndarray,
) -> np.ndarray:
    """``gains`` on (cell, upstream sector) take the months' tables to the cells.

    Realizing twelve tables for each cell would take twelve times as long as the year's. So each
    origin's power is found at a few ratios, and the cells look theirs up.
    """
    assert months.table
    correction = energy.settings.density_correction
    curve = curve_at_density(energy.turbine, STANDARD_DENSITY, correction)
    if correction == "speed":
        gains = gains * np.cbrt(fields["air_density"] / STANDARD_DENSITY)[:, None]
    position = np.log(np.nan_to_num(gains, nan=1.0).clip(0.1, 10.0)) / _RATIO_STEP
    nodes = np.arange(np.floor(position.min()), np.floor(position.max()) + 2)
    in_bins = curve.bin_power(np.exp(_RATIO_STEP * nodes)[:, None] * ENERGY_EDGES)
    by_month = [np.einsum("osb,nb->osn", months.table(m), in_bins) for m in range(12)]
    known, power = np.stack(by_month, axis=-1, dtype=np.float32), np.zeros((len(gains), 12))
    lower = np.floor(position)
    shares, below = (position - lower).astype(np.float32), (lower - nodes[0]).astype(int)
    sectors, blend = np.arange(gains.shape[1]), months.blend
    for cells in pieces(len(gains)):
        for origin, weight in zip(blend.origins[cells].T, blend.weights[cells].T, strict=True):
            for step, share in enumerate((1 - shares[cells], shares[cells])):
                own = known[origin[:, None], sectors, below[cells] + step]
                power[cells] += weight[:, None] * np.einsum("cs,csm->cm", share, own)
    return monthly_energy(fields["aep"], power, days)


def all_round(
    upstream: Climates, flow: Flow, by_sector: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Turbulence intensity weighted by speed, and inclination by energy, from (cell, sector)."""
    found = {}
    for name, values in by_sector.items():
        order = 1 if name == "turbulence_intensity" else 3
        # As a factor of the speed ratio, a value is carried like the wind. It must be positive.
        marked = flow._replace(speed_ratio=flow.speed_ratio * (values + _OFFSET) ** (1 / order))
        weighted, total = (
            realize_sums(upstream.sums, f)[..., order].sum(axis=1) for f in (marked, flow)
        )
        found[name] = weighted / np.where(total > 0, total, np.nan) - _OFFSET
    return found


def cell_fields(
    upstream: Climates,
    flow: Flow,
    height: float,
    conditions: Conditions,
    budget: Budget,
    cut_out: float,
    energy: EnergyModel | None,
) -> dict[str, np.ndarray]:
    """The variables of a terrain store by name, cells first. No flow or no climate gives NaN.

    Sectors from true north and from grid north both come straight from the upstream climate,
    since turning one into the other would blur it.
    """
    local = realized(upstream, flow.onto_its_own_north())
    true_north = realize_sums(upstream.sums, flow)
    table, sums = local.table.sum(axis=1), local.sums.sum(axis=1)
    density, variability, factor, above_offset = np.where(np.isnan(sums[:, 0]), np.nan, conditions)
    above = above_speed(table, ENERGY_EDGES, np.full(len(table), cut_out))
    fields = {
        "mean_speed": sums[:, 1] * factor,
        "mean_speed_below_cut_out": ratio(sums[:, 1] - above[1], 1 - above[0]),
        "sector_energy_percent": 100 * ratio(true_north[..., 3], sums[:, 3:]),
        "speed_up": sums[:, 1]
        / np.where(sums[:, 1] > 0, upstream.sums[..., 1].sum(axis=1), np.nan),
        "interannual_std_percent": variability,
        "risk_std_percent": np.hypot(variability, budget.model or 0.0),
        "air_density": density,
        "power_density": 0.5 * density * sums[:, 3],
        "sector_frequency": 100 * true_north[..., 0],
        "grid_sector_frequency": 100 * local.sums[..., 0],
        "grid_sector_mean_speed": means(local.sums)[..., 0],
    }
    for name, (scale, shape) in {
        "weibull": fit_by_moments(sums),
        "sector_weibull": fit_by_moments(true_north),
        "energy_weibull": fit_by_energy(table, sums, above_offset),
        "grid_sector_energy_weibull": fit_by_energy(local.table, local.sums),
    }.items():
        fields |= {f"{name}_scale": scale, f"{name}_shape": shape}
    if energy:
        fields |= energy.fields(height, table, density, variability, budget)
        fields["grid_sector_aep_gross"] = _energy_by_sector(
            energy, local.table, density, fields["aep_gross"]
        )
    return fields
