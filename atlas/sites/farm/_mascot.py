"""A farm's results in MASCOT's files, for one turbine or for all together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from atlas.formats._site import Site
from atlas.formats.mascot._mwp import format_mwp
from atlas.formats.mascot._mwt import Variable, format_mwt
from atlas.sites.farm._result import Farm
from atlas.wind.climate._table import ClimateTable, Period, normalised, with_total
from atlas.wind.energy._sector_statistics import SectorStatistics, sector_statistics

ALL = slice(None)


def _site(farm: Farm, which: slice) -> Site:
    """The whole farm is placed at its first turbine."""
    hubs, first = farm.hubs, which.start or 0
    latitude, longitude = (0.0, 0.0) if hubs.degrees is None else hubs.degrees[:, first]
    elevation = np.nan_to_num(np.broadcast_to(hubs.elevation, len(hubs.layout))[first])
    name = Path(hubs.layout.path).stem if which == ALL else hubs.layout.names[first]
    title = f"{name}, grid north" if hubs.north == "grid" else name
    is_modelled = bool(farm.options.atlas) and not farm.options.has_terrain
    return Site(title, latitude, longitude, hubs.heights[which].mean(), elevation, is_modelled)


def _mean_climate(farm: Farm, which: slice, period: Period | None) -> ClimateTable:
    tables = [table.blocks[period] if period else table for table in farm.hubs.tables[which]]
    probability = np.mean([table.probability for table in tables], axis=0)
    sums = [
        [np.nan_to_num(t.sector_frequency * t.moment(n)[1:]) for n in (1, 2, 3)] for t in tables
    ]
    with np.errstate(invalid="ignore"):
        moments = np.mean(sums, axis=0) / probability.sum(axis=1)
    return ClimateTable(probability, farm.power.edges, sector_moments=moments)


def _statistics(farm: Farm, which: slice, period: Period | None) -> SectorStatistics:
    free = sector_statistics(_mean_climate(farm, which, period), farm.air_density[which].mean())
    gross, waked = (with_total(1e9 * e.sum(axis=(0, 2))) for e in farm.energy(period, which))
    net = waked * farm.options.net_share
    full_load_hours = net / (1000.0 * farm.rated_kw[which].sum())
    edges = farm.power.edges
    run = farm.power.probability(period, which) * (edges[:-1] + edges[1:])
    kept = with_total((run * farm.power.speed_kept[which]).sum(axis=(0, 2)))
    with np.errstate(invalid="ignore"):
        kept /= with_total(run.sum(axis=(0, 2)))
    return replace(
        free,
        gross_wh=gross,
        net_wh=net,
        net_mean_speed=free.mean_speed * kept,
        utilisation_hours=full_load_hours,
        capacity_factor_percent=100.0 * full_load_hours / farm.options.hours_per_year,
    )


def farm_mwp(farm: Farm, which: slice = ALL) -> str:
    blocks = {period: _statistics(farm, which, period) for period in farm.periods}
    curves = dict.fromkeys(Path(path).name for path in farm.hubs.layout.curve_files[which])
    return format_mwp(
        replace(_statistics(farm, which, None), blocks=blocks),
        _site(farm, which),
        datum=farm.options.datum,
        power_curve=" ".join(curves),
        wakes=farm.options.wake_decay is not None,
    )


def _amounts(farm: Farm, which: slice, period: Period | None, variable: Variable) -> np.ndarray:
    """Probability, W/m2 or net Wh a year, on (sector, bin)."""
    if variable == "power_production":
        return 1e9 * farm.options.net_share * farm.energy(period, which)[1].sum(axis=0)
    climate = _mean_climate(farm, which, period)
    if variable == "probability":
        return climate.probability
    total = np.nan_to_num(climate.power_density(farm.air_density[which].mean())[0])
    return total * normalised(climate.probability * (climate.edges[:-1] + climate.edges[1:]) ** 3)


def farm_mwt(farm: Farm, which: slice = ALL, variable: Variable = "power_production") -> str:
    amounts = {period: _amounts(farm, which, period, variable) for period in [None, *farm.periods]}
    edges = farm.speed_groups[1]
    tables = {key: ClimateTable(normalised(farm.grouped(a)), edges) for key, a in amounts.items()}
    totals = {period: float(amount.sum()) for period, amount in amounts.items()}
    return format_mwt(
        replace(tables[None], blocks={period: tables[period] for period in farm.periods}),
        _site(farm, which),
        datum=farm.options.datum,
        variable=variable,
        totals=None if variable == "probability" else totals,
    )
