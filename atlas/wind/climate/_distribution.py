"""Statistics of all the counted years' samples together."""

import numpy as np

from atlas.wind.climate._annual import ratio
from atlas.wind.climate._sectors import (
    CLASS_EDGES,
    PREVAILING_SPEED,
    SPEED_EDGES,
    sector_centres,
    share_among_sectors,
)
from atlas.wind.climate._tally import FINE_EDGES, Tally, regrouped
from atlas.wind.climate._weibull import energy_fit, moment_fit, share_above


def _weibull_fits(counts: np.ndarray, sums: np.ndarray) -> dict[str, np.ndarray]:
    mean, square, cube = np.moveaxis(ratio(sums, counts.sum(axis=-1, keepdims=True)), -1, 0)
    scale, shape = moment_fit(mean, square)
    energy_scale, energy_shape = energy_fit(mean, cube, share_above(counts, FINE_EDGES, mean))
    return {
        "weibull_scale": scale,
        "weibull_shape": shape,
        "energy_weibull_scale": energy_scale,
        "energy_weibull_shape": energy_shape,
    }


def _by_sector(tally: Tally) -> dict[str, np.ndarray]:
    counts, own_sums = tally.counts[:, :-1].astype(np.float64), tally.moments[:, :-1]
    own_count = counts.sum(axis=-1)
    shares = share_among_sectors(np.ones(len(counts)), own_count)
    counts[..., 0] += shares * tally.counts[:, -1].sum(axis=-1, keepdims=True)
    sums = own_sums + shares[..., None] * tally.moments[:, -1:]
    # Judged before calms are shared out, which would give a one-valued sector a second value.
    varied = own_count * own_sums[..., 1] > own_sums[..., 0] ** 2 * (1.0 + 1e-9)

    valid = tally.valid[:, None]
    classes = regrouped(counts, CLASS_EDGES)
    not_calm = classes.sum(axis=-1)
    strong = regrouped(counts, (PREVAILING_SPEED,))[..., 0]
    prevailing = sector_centres(counts.shape[1])[strong.argmax(axis=-1)]
    return {
        "frequency": regrouped(counts, SPEED_EDGES[:-1]) * ratio(100.0, valid)[..., None],
        "sector_frequency": 100.0 * ratio(counts.sum(axis=-1), valid),
        "sector_energy_percent": 100.0 * ratio(sums[..., 2], sums[..., 2].sum(axis=1)[:, None]),
        "class_frequency": 100.0 * ratio(classes, not_calm.sum(axis=-1)[:, None, None]),
        "sector_mean_speed": ratio(own_sums[..., 0] - tally.calm_sum[:, :-1], not_calm),
        "prevailing_direction": np.where(strong.any(axis=-1), prevailing, np.nan),
        **{
            f"sector_{name}": np.where(varied, values, np.nan)
            for name, values in _weibull_fits(counts, sums).items()
        },
    }


def distribution_statistics(tally: Tally, density: np.ndarray | float) -> dict[str, np.ndarray]:
    """Tables, fits and means by variable name, cells first. ``density`` is in kg/m3.

    What has no samples behind it is NaN.
    """
    valid, counts, sums = tally.valid, tally.counts.sum(axis=1), tally.moments.sum(axis=1)
    return {
        **_by_sector(tally),
        **_weibull_fits(counts, sums),
        "calm_percent": 100.0 * ratio(counts[:, 0], valid),
        "monthly_mean_speed": ratio(tally.month_sum, tally.month_count),
        "hourly_mean_speed": ratio(tally.hour_sum, tally.hour_count),
        "mean_speed_below_cut_out": ratio(sums[:, 0] - tally.above_sum, valid - tally.above_count),
        "above_cut_out_percent": 100.0 * ratio(tally.above_count, valid),
        "air_density": np.where(valid > 0, density, np.nan),
        "power_density": 0.5 * density * ratio(sums[:, 2], valid),
    }
