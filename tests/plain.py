"""Every statistic of one cell, straight from its samples, with no code of the product's."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats


def sector_of(u, v, sectors=16):
    direction = np.degrees(np.arctan2(-u, -v)) % 360
    return np.floor(np.round(direction, 9) * sectors / 360 + 0.5).astype(int) % sectors


def moment_fit(speed):
    def mismatch(k):
        spread = np.sqrt(special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1)
        return spread - speed.std() / speed.mean()

    shape = optimize.brentq(mismatch, 0.3, 100)
    return speed.mean() / special.gamma(1 + 1 / shape), shape


def energy_fit_terms(speed):
    """What an energy fit keeps, and how well a histogram can know the share above the mean.

    Each sample in the mean's own bin falls on either side by chance; allow four deviations.
    """
    in_bin = np.sum(np.floor(speed) == np.floor(speed.mean()))
    noise = 4 * np.sqrt(in_bin / 4) / len(speed)
    return speed.mean(), np.mean(speed**3), np.mean(speed > speed.mean()), noise


def gumbel_50_year(maxima):
    """Hosking's L-moment estimate, with the second L-moment from all pairs."""
    n = len(maxima)
    if n < 10:
        return np.nan
    scale = np.abs(np.subtract.outer(maxima, maxima)).sum() / (2 * n * (n - 1)) / np.log(2)
    return stats.gumbel_r.ppf(0.98, maxima.mean() - np.euler_gamma * scale, scale)


def cell_statistics(time, u, v, error=0.0, density=1.225, cut_out=25.0, sectors=16):
    """For complete years, whose zero speeds are shared among the sectors."""
    valid = np.isfinite(u) & np.isfinite(v)
    time, u, v = pd.DatetimeIndex(time)[valid], u[valid].astype(float), v[valid].astype(float)
    speed, sector = np.hypot(u, v).round(11), sector_of(u, v, sectors)
    series = pd.Series(speed, time)
    annual, maxima = (series.groupby(time.year).agg(how).to_numpy() for how in ("mean", "max"))
    by_month = series.groupby([time.year, time.month]).mean().unstack().to_numpy()
    variability = 100 * annual.std() / annual.mean() if len(annual) > 1 else np.nan

    def table(edges, chosen):
        bins = [np.arange(sectors + 1), [*edges, np.inf]]
        return np.histogram2d(sector[chosen], speed[chosen], bins)[0]

    counts = table(range(51), speed > 0)
    counts[:, 0] += np.sum(speed == 0) * counts.sum(axis=1) / counts.sum()
    classes = table([0.3, 4, 6, 9, 12, 15], speed >= 0.3)
    groups = [speed[(sector == s) & (speed > 0)] for s in range(sectors)]
    scale, shape = moment_fit(speed)
    sector_scale, sector_shape = np.transpose([moment_fit(group) for group in groups])
    return {
        "mean_speed": annual.mean(),
        "annual_mean_speed": annual,
        "annual_maximum_speed": maxima,
        "annual_anomaly_percent": 100 * (annual / annual.mean() - 1),
        "highest_annual_mean": annual.max(),
        "lowest_annual_mean": annual.min(),
        "interannual_std_percent": variability,
        "risk_std_percent": np.hypot(variability, error),
        "monthly_mean_speed": series.groupby(time.month).mean().to_numpy(),
        "monthly_std_speed": by_month.std(axis=0) + 0 * variability,
        "hourly_mean_speed": series.groupby(time.hour).mean().reindex(range(24)).to_numpy(),
        "frequency": 100 * counts / len(speed),
        "sector_frequency": 100 * counts.sum(axis=1) / len(speed),
        "sector_energy_percent": 100 * np.bincount(sector, speed**3, sectors) / np.sum(speed**3),
        "monthly_mean_speed_by_year": by_month,
        "class_frequency": 100 * classes / classes.sum(),
        "sector_mean_speed": np.array([group[group >= 0.3].mean() for group in groups]),
        "calm_percent": 100 * np.mean(speed < 0.3),
        "prevailing_direction": np.bincount(sector[speed >= 5.5]).argmax() * 360 / sectors,
        "mean_speed_below_cut_out": speed[speed < cut_out].mean(),
        "above_cut_out_percent": 100 * np.mean(speed >= cut_out),
        "extreme_speed_50_year": gumbel_50_year(maxima),
        "air_density": density,
        "power_density": 0.5 * density * np.mean(speed**3),
        "weibull_scale": scale,
        "weibull_shape": shape,
        "sector_weibull_scale": sector_scale,
        "sector_weibull_shape": sector_shape,
        "energy_weibull": energy_fit_terms(speed),
        "sector_energy_weibull": np.transpose([energy_fit_terms(group) for group in groups]),
    }


def assert_cell_matches(cell, expected):
    """To the precision of float32."""
    for name, values in expected.items():
        if name.endswith("energy_weibull"):
            mean, cube, above, noise = values
            fitted = stats.weibull_min(
                cell[f"{name}_shape"].values, 0, cell[f"{name}_scale"].values
            )
            np.testing.assert_allclose(fitted.moment(3), cube, rtol=1e-5, err_msg=name)
            assert (np.abs(fitted.sf(mean) - above) <= noise).all(), name
        else:
            np.testing.assert_allclose(cell[name].values, values, 2e-6, 2e-6, err_msg=name)


def sample_energy(speed, curve_file, density=1.225):
    """MWh a year, from each sample's power on a .pow curve in kW."""
    speeds, power = np.loadtxt(curve_file, skiprows=3, usecols=(0, 1)).T
    return 8.76 * np.interp(speed * (density / 1.225) ** (1 / 3), speeds, power, 0, 0).mean()
