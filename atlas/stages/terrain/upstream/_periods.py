"""An atlas's years and months, with the flow over its own terrain taken out."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from atlas.stages.terrain.upstream._blend import Blend, Periods
from atlas.wind.climate._annual import mean_of_years, ratio
from atlas.wind.climate._months import MONTH_VARIABLES, month_table
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._weibull import weibull_moment
from atlas.wind.climate._within_bins import ENERGY_EDGES, rebinned
from atlas.wind.flow._ira import Flow, realize, realize_sums
from atlas.wind.flow._transfer import sector_gains

if TYPE_CHECKING:
    import xarray as xr


def read_level(atlas: "xr.Dataset", level: int, name: str) -> np.ndarray:
    """A variable on (cell, ...)."""
    values = atlas[name].isel(height=level).transpose("y", "x", ...).values.astype(float)
    return values.reshape(-1, *values.shape[2:])


def _runs(atlas: "xr.Dataset", level: int) -> np.ndarray:
    """On (cell, period, sector): all samples, the months, the mean of the years, and the years."""
    read = partial(read_level, atlas, level)
    share, speed = read("monthly_sector_frequency"), read("monthly_sector_mean_speed")
    months = share * np.nan_to_num(speed) / 100
    whole = read("sector_frequency") * np.nan_to_num(read("sector_mean_speed"))
    usual = ratio(whole, whole.sum(axis=1, keepdims=True))[:, None]
    usual = np.nan_to_num(usual, nan=1 / whole.shape[1])  # Calms have no direction.
    # A reference's years have no sectors of their own.
    shares = read("annual_sector_run_percent") / 100
    years = read("annual_mean_speed")[..., None] * np.where(np.isnan(shares), usual, shares)
    mean = weibull_moment(read("weibull_scale"), read("weibull_shape"), 1)
    mean = np.where(np.isnan(mean), read("mean_speed"), mean)  # One value has no fit.
    parts = usual * mean[:, None, None], months
    return np.concatenate([*parts, mean_of_years(years.swapaxes(0, 1))[:, None], years], axis=1)


def _idealized(run: np.ndarray, flow: Flow) -> np.ndarray:
    """Such that the flow gives each period's mean speed back."""
    cells, periods, sectors = run.shape
    sums = np.stack([run, run], axis=-1).reshape(-1, sectors, 2)
    back = flow.backwards().of_cells(np.arange(cells).repeat(periods))
    found = realize_sums(sums, back)[..., 1].reshape(run.shape)
    again = np.einsum("cps,cs->cp", found, sector_gains(flow, sectors))
    return found * np.where(again == 0, 0.0, ratio(run.sum(axis=-1), again))[..., None]


def atlas_periods(
    atlas: "xr.Dataset", shares: Mapping[int, float], flow: Flow, blend: Blend
) -> tuple[Periods | None, Periods | None]:
    """The years and the months, from some levels' ``shares``. An older atlas has neither."""
    if "monthly_frequency" not in atlas:
        return None, None
    known = np.sum([share * _runs(atlas, level) for level, share in shares.items()], axis=0)
    nearest = max(shares, key=shares.__getitem__)
    stored = {name: read_level(atlas, nearest, name) for name in MONTH_VARIABLES}

    def table(month: int) -> np.ndarray:
        coarse = month_table(lambda name: stored[name][:, month])
        sector_means = np.nan_to_num(stored["monthly_sector_mean_speed"][:, month])
        own = (stored["monthly_sector_frequency"][:, month] * sector_means).sum(axis=1) / 100
        factor = np.nan_to_num(ratio(known[:, 1 + month].sum(axis=1), own), nan=1.0)
        fine = rebinned(coarse, SPEED_EDGES, ENERGY_EDGES, factor=factor[:, None])
        return realize(fine, ENERGY_EDGES, flow.backwards())

    months, years = np.split(_idealized(known, flow), [13], axis=1)
    return Periods(years.copy(), blend), Periods(months.copy(), blend, table)
