"""A solved farm as a JSON-ready report."""

from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from atlas.sites.farm._report_types import (
    Breakdown,
    Energy,
    Exceedance,
    FarmEnergy,
    FarmSettings,
    TurbineEnergy,
)
from atlas.sites.farm._result import Farm
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.energy._aep import EXCEEDANCE_LEVELS, HORIZON_YEARS, exceedance
from atlas.wind.energy._budget import Budget

_UNEVEN_SEASONS = 0.01
_FLOW_EXTRAS: Final = ("turbulence_intensity", "inclination")


class _Parts(NamedTuple):
    """Gross and waked GWh on (2, turbine, part), after the labels that all turbines share."""

    directions: list[float]
    speed_edges: list[float]
    by_sector: np.ndarray
    by_speed: np.ndarray
    by_month: np.ndarray | None
    by_hour: np.ndarray | None


def farm_report(farm: Farm) -> FarmEnergy:
    options, hubs = farm.options, farm.hubs
    variability, budget = _uncertainty(farm)
    # The turbines share their windy years, so their levels add up.
    net = farm.annual[1] * options.net_share
    levels = exceedance(net, farm.power.sensitivity, variability, budget)
    energy, months = farm.energy(), farm.by_calendar("month")
    parts = _Parts(
        directions=sector_centres(energy.shape[2]).tolist(),
        speed_edges=farm.speed_groups[1].tolist(),
        by_sector=energy.sum(axis=3),
        by_speed=farm.grouped(energy.sum(axis=2)),
        by_month=_scaled_to_year(farm, months),
        by_hour=_scaled_to_year(farm, farm.by_calendar("hour")),
    )
    turbines = [
        _turbine(farm, index, _energy(farm, slice(index, index + 1), levels, parts))
        for index in range(len(hubs.layout))
    ]
    settings: FarmSettings = {
        "wind": options.wind,
        "north": hubs.north,
        "wake_decay": list(options.wake_decay) if options.wake_decay else None,
        "air_density": float(farm.air_density.mean()),
        "density_correction": options.density_correction,
        "availability": options.availability,
        "losses_percent": options.losses_percent,
        "hours_per_year": options.hours_per_year,
        "variability_percent": float(variability.mean()),
        "simulation_error_percent": np.nan if budget.model is None else budget.model,
        "uncertainty_percent": budget._asdict(),
    }
    return {
        **_energy(farm, slice(None), levels, parts),
        "settings": settings,
        "notes": [
            *hubs.notes,
            *_season_notes(farm, months[1]),
            *_uncertainty_notes(variability, budget),
        ],
        "turbines": turbines,
    }


def _uncertainty(farm: Farm) -> tuple[np.ndarray, Budget]:
    """Each turbine's variability in % of the mean speed, and the rest. Options go first."""
    variability, error = farm.options.variability_percent, farm.options.simulation_error_percent
    own = farm.hubs.variability_percent if variability is None else variability
    each = np.broadcast_to(np.asarray(own, float), len(farm.rated_kw))
    budget = farm.hubs.budget._replace(**farm.options.uncertainty_percent)
    return each, budget if error is None else budget._replace(model=float(error))


def _uncertainty_notes(variability: np.ndarray, budget: Budget) -> list[str]:
    if np.isnan(variability).any():
        return [
            "P75 to P99 are unknown, since this wind does not say how years differ. "
            "Pass --variability-percent, and --simulation-error-percent."
        ]
    if budget.model is None:
        return ["P75 to P99 leave out the error of the wind. Pass --simulation-error-percent."]
    return []


def _scaled_to_year(farm: Farm, parts: np.ndarray) -> np.ndarray | None:
    """A full set of months or hours is made to sum to the year. None if the wind has none."""
    if np.isnan(parts).any():
        return None if np.isnan(parts).all() else parts
    sums = parts.sum(axis=2)
    return parts * np.divide(farm.annual, sums, out=np.ones_like(sums), where=sums > 0)[..., None]


def _season_notes(farm: Farm, months: np.ndarray) -> list[str]:
    if not farm.options.mast or np.isnan(months).all():
        return []
    if missing := int(np.isnan(months[0]).sum()):
        return [f"The mast has no data in {missing} of the 12 months, which biases the year."]
    even, as_measured = months.sum(), farm.annual[1].sum()
    if abs(even - as_measured) <= _UNEVEN_SEASONS * as_measured:
        return []
    return [
        "The mast covers the seasons unevenly. With each month at its calendar length, net energy "
        f"would be {even * farm.options.net_share:.3f} GWh."
    ]


def _horizon(years: int, levels: list[float]) -> Exceedance:
    gwh = dict(zip(EXCEEDANCE_LEVELS, levels, strict=True))
    return Exceedance(
        years=years, p50_gwh=gwh[50], p75_gwh=gwh[75], p90_gwh=gwh[90], p99_gwh=gwh[99]
    )


def _energy(farm: Farm, which: slice, levels: np.ndarray, parts: _Parts) -> Energy:
    gross, waked = farm.annual[:, which].sum(axis=1).tolist()
    share, rated_kw = farm.options.net_share, float(farm.rated_kw[which].sum())
    full_load_hours = 1e6 * waked * share / rated_kw

    def summed(by_part: np.ndarray) -> Breakdown:
        sums = by_part[:, which].sum(axis=1)
        return {"gross_gwh": sums[0].tolist(), "net_gwh": (sums[1] * share).tolist()}

    lower, upper = parts.speed_edges[:-1], parts.speed_edges[1:]
    energy: Energy = {
        "gross_gwh": gross,
        "net_gwh": waked * share,
        "wake_loss_percent": 100.0 * (gross - waked) / gross if gross else 0.0,
        "after_wakes_gwh": waked,
        "capacity_factor_percent": 100.0 * full_load_hours / farm.options.hours_per_year,
        "utilisation_hours": full_load_hours,
        "rated_kw": rated_kw,
        "exceedance": list(map(_horizon, HORIZON_YEARS, levels[which].sum(axis=0).tolist())),
        "by_sector": {"direction": parts.directions, **summed(parts.by_sector)},
        "by_speed": {"lower": lower, "upper": upper, **summed(parts.by_speed)},
    }
    if parts.by_month is not None:
        energy["by_month"] = {"month": list(range(1, 13)), **summed(parts.by_month)}
    if parts.by_hour is not None:
        energy["by_hour"] = {"hour": list(range(24)), **summed(parts.by_hour)}
    return energy


def _turbine(farm: Farm, index: int, energy: Energy) -> TurbineEnergy:
    hubs, layout = farm.hubs, farm.hubs.layout
    metres = hubs.metres if layout.metres is None and hubs.north == "grid" else layout.metres
    x, y = [np.nan, np.nan] if metres is None else metres[:, index].tolist()
    lat, lon = [np.nan, np.nan] if hubs.degrees is None else hubs.degrees[:, index].tolist()
    turbine: TurbineEnergy = {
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
        **energy,
    }
    for name in _FLOW_EXTRAS:
        if name in hubs.flow_extras:
            turbine[name] = float(hubs.flow_extras[name][index])
    return turbine
