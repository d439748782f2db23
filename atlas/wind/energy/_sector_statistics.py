"""A climate summed up by sector: Weibull fits, power density and production."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.climate._table import ClimateTable, Period, with_total
from atlas.wind.climate._within_bins import fine_edges, rebinned
from atlas.wind.energy._aep import HOURS_PER_YEAR, curve_at_density
from atlas.wind.energy._power_curve import Turbine


@dataclass(frozen=True, eq=False)
class SectorStatistics:
    """Each array holds all directions first, then the sectors from north. NaN is unknown.

    Speeds are in m/s. A sector's power density (W/m2) and production are its share, so the sectors
    sum to the first value. Production is at the rate of a whole year, in a month's or an hour's
    block too.
    """

    frequency_percent: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    mean_speed: np.ndarray
    gross_wh: np.ndarray
    power_density: np.ndarray
    capacity_factor_percent: np.ndarray
    utilisation_hours: np.ndarray
    net_mean_speed: np.ndarray
    net_wh: np.ndarray
    blocks: Mapping[Period, "SectorStatistics"] = field(default_factory=dict)


def sector_statistics(
    table: ClimateTable, density: float = STANDARD_DENSITY, turbine: Turbine | None = None
) -> SectorStatistics:
    """Energy fits and power density at an air density (kg/m3); with a turbine, its production."""
    frequency, mean = with_total(table.sector_frequency), table.moment(1)
    power_kw, rated_kw = np.zeros_like(frequency), 1.0
    if turbine is not None:
        edges = fine_edges(table.edges)
        fine = rebinned(table.probability, table.edges, edges)
        in_bins = curve_at_density(turbine, density).bin_power(edges)
        power_kw, rated_kw = with_total(fine @ in_bins), turbine.rated_kw
    scale, shape = table.energy_fit()
    return SectorStatistics(
        frequency_percent=100.0 * frequency,
        scale=scale,
        shape=shape,
        mean_speed=mean,
        gross_wh=1000.0 * power_kw * HOURS_PER_YEAR,
        power_density=frequency * table.power_density(density),
        capacity_factor_percent=100.0 * power_kw / rated_kw,
        utilisation_hours=power_kw * HOURS_PER_YEAR / rated_kw,
        net_mean_speed=mean,
        net_wh=1000.0 * power_kw * HOURS_PER_YEAR,
        blocks={
            period: sector_statistics(block, density, turbine)
            for period, block in table.blocks.items()
        },
    )
