"""A solved farm as a JSON-ready report."""

from pathlib import Path
from typing import Any

import numpy as np

from atlas.sites.farm._result import PERIOD_SHARES, Farm
from atlas.store._variables import EXCEEDANCE_LEVELS, HORIZON_YEARS
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.energy._aep import exceedance

_UNEVEN_SEASONS = 0.01
Breakdowns = dict[str, tuple[dict[str, list[Any]], np.ndarray]]
"""By name: the columns that label the parts, and gross and waked GWh on (2, turbine, part)."""


def farm_report(farm: Farm) -> dict[str, Any]:
    options, hubs = farm.options, farm.hubs
    variability, error = _uncertainty(farm)
    levels = _exceedance(farm, variability, np.nan_to_num(error))
    breakdowns, notes = _breakdowns(farm)
    turbines = [
        _turbine(farm, index) | _figures(farm, slice(index, index + 1), levels, breakdowns)
        for index in range(len(hubs.layout))
    ]
    settings = {
        "wind": hubs.source,
        "north": hubs.north,
        "wake_decay": list(options.wake_decay) if options.wake_decay else None,
        "air_density": float(farm.air_density.mean()),
        "density_correction": options.density_correction,
        "availability": options.availability,
        "losses_percent": options.losses_percent,
        "hours_per_year": options.hours_per_year,
        "variability_percent": float(variability.mean()),
        "simulation_error_percent": error,
    }
    return {
        **_figures(farm, slice(None), levels, breakdowns),
        "settings": settings,
        "notes": [*hubs.notes, *notes, *_uncertainty_notes(variability, error)],
        "turbines": turbines,
    }


def _uncertainty(farm: Farm) -> tuple[np.ndarray, float]:
    """Each turbine's variability, and the error of the wind, in % of the mean speed."""
    variability, error = farm.options.variability_percent, farm.options.simulation_error_percent
    own = farm.hubs.variability_percent if variability is None else variability
    each = np.broadcast_to(np.asarray(own, float), len(farm.rated_kw))
    return each, float(farm.hubs.simulation_error_percent if error is None else error)


def _uncertainty_notes(variability: np.ndarray, error: float) -> list[str]:
    if np.isnan(variability).any():
        return [
            "P75 to P99 are unknown, since this wind does not say how years differ. "
            "Pass --variability-percent, and --simulation-error-percent."
        ]
    if np.isnan(error):
        return ["P75 to P99 leave out the error of the wind. Pass --simulation-error-percent."]
    return []


def _exceedance(farm: Farm, variability: np.ndarray, error: float) -> np.ndarray:
    """Net GWh on (turbine, horizon, level). They add up: the turbines share their windy years."""
    net = farm.annual[1] * farm.options.net_share
    p50, slope, spread = (v[:, None, None] for v in (net, farm.power.sensitivity, variability))
    horizons = np.array(HORIZON_YEARS)[:, None]
    levels = exceedance(p50, slope, spread, error, horizons, EXCEEDANCE_LEVELS)
    levels[..., EXCEEDANCE_LEVELS.index(50)] = net[:, None]
    return levels


def _breakdowns(farm: Farm) -> tuple[Breakdowns, list[str]]:
    energy, edges, notes = farm.energy(), farm.speed_groups[1], []
    speeds = {"lower": edges[:-1].tolist(), "upper": edges[1:].tolist()}
    breakdowns: Breakdowns = {
        "by_sector": ({"direction": sector_centres(energy.shape[2]).tolist()}, energy.sum(axis=3)),
        "by_speed": (speeds, farm.grouped(energy.sum(axis=2))),
    }
    for kind, first in (("month", 1), ("hour", 0)):
        parts = farm.by_calendar(kind)
        if np.isnan(parts).all():
            continue
        if kind == "month" and farm.options.mast:
            notes += _season_notes(farm, parts[1])
        if not np.isnan(parts).any():
            sums = parts.sum(axis=2)
            parts *= np.divide(farm.annual, sums, out=np.ones_like(sums), where=sums > 0)[..., None]
        labels = list(range(first, first + len(PERIOD_SHARES[kind])))
        breakdowns[f"by_{kind}"] = ({kind: labels}, parts)
    return breakdowns, notes


def _season_notes(farm: Farm, months: np.ndarray) -> list[str]:
    if missing := int(np.isnan(months[0]).sum()):
        return [f"The mast has no data in {missing} of the 12 months, which biases the year."]
    even, as_measured = months.sum(), farm.annual[1].sum()
    if abs(even - as_measured) <= _UNEVEN_SEASONS * as_measured:
        return []
    return [
        "The mast covers the seasons unevenly. With each month at its calendar length, net energy "
        f"would be {even * farm.options.net_share:.3f} GWh."
    ]


def _figures(
    farm: Farm, which: slice, levels: np.ndarray, breakdowns: Breakdowns
) -> dict[str, Any]:
    """The same figures for one turbine and for all."""
    gross, waked = farm.annual[:, which].sum(axis=1).tolist()
    share, rated_kw = farm.options.net_share, float(farm.rated_kw[which].sum())
    full_load_hours = 1e6 * waked * share / rated_kw
    figures: dict[str, Any] = {
        "gross_gwh": gross,
        "net_gwh": waked * share,
        "wake_loss_percent": 100.0 * (gross - waked) / gross if gross else 0.0,
        "after_wakes_gwh": waked,
        "capacity_factor_percent": 100.0 * full_load_hours / farm.options.hours_per_year,
        "utilisation_hours": full_load_hours,
        "rated_kw": rated_kw,
        "exceedance": [
            {"years": years} | {f"p{p}_gwh": v for p, v in zip(EXCEEDANCE_LEVELS, row, strict=True)}
            for years, row in zip(HORIZON_YEARS, levels[which].sum(axis=0).tolist(), strict=True)
        ],
    }
    for name, (labels, parts) in breakdowns.items():
        sums = parts[:, which].sum(axis=1)
        energies = {"gross_gwh": sums[0].tolist(), "net_gwh": (sums[1] * share).tolist()}
        figures[name] = labels | energies
    return figures


def _turbine(farm: Farm, index: int) -> dict[str, Any]:
    hubs, layout = farm.hubs, farm.hubs.layout
    x, y = [np.nan, np.nan] if layout.metres is None else layout.metres[:, index].tolist()
    if hubs.north == "grid" and layout.metres is None:
        x, y = hubs.metres[:, index].tolist()
    lat, lon = [np.nan, np.nan] if hubs.degrees is None else hubs.degrees[:, index].tolist()
    return {
        "name": layout.names[index],
        "type": Path(layout.curve_files[index]).stem,
        "x": x,
        "y": y,
        "lat": lat,
        "lon": lon,
        "elevation": float(np.broadcast_to(hubs.elevation, len(layout))[index]),
        "hub_height": float(hubs.heights[index]),
        "rotor_diameter": layout.turbines[index].rotor_diameter,
        "air_density": float(farm.air_density[index]),
        "mean_speed": hubs.tables[index].mean_speed,
        "sensitivity": float(farm.power.sensitivity[index]),
    }
