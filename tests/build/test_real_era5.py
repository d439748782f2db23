import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import atlas
from atlas.store._variables import CLIMATE_VARIABLES
from tests import plain
from tests.support import build, load


def hours(files):
    parts = [xr.load_dataset(file) for file in files]
    name = "valid_time" if "valid_time" in parts[0].dims else "time"
    return xr.concat(parts, name, data_vars="all").rename({name: "time"})


def each_cell(result):
    for y, x in np.ndindex(result.lat.shape):
        cell = result.isel(y=y, x=x)
        yield cell, {"latitude": float(cell.lat), "longitude": float(cell.lon), "method": "nearest"}


@pytest.fixture(scope="module")
def files(data):
    return sorted((data / "grids/era5-hornsrev").glob("*.nc"))


@pytest.fixture(scope="module")
def horns_rev(files, reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hornsrev")
    (folder / "job.toml").write_text(
        f"[source]\npath = '{files[0].parent}/*.nc'\n[output]\npath = 'out'\n"
        "[climate]\nhub_heights = [65]\n[variability]\nsimulation_error_percent = 6.4\n"
        f"[energy]\npower_curve = '{reference / 'sample_1500kW.pow'}'\n"
    )
    atlas.build_atlas(folder / "job.toml", publish=False)
    return load(folder / "out")


def test_the_figures_at_horns_rev(horns_rev):
    cell = horns_rev.sel(height=100, y=55.75, x=7.75)
    assert horns_rev.year.values.tolist() == list(range(1997, 2009))
    for name, value, digits in [
        ("mean_speed", 9.8105, 4),
        ("highest_annual_mean", 10.3487, 4),
        ("risk_std_percent", 7.440, 3),
        ("prevailing_direction", 315, 3),
        ("weibull_scale", 11.075, 3),
        ("weibull_shape", 2.286, 3),
    ]:
        assert round(float(cell[name]), digits) == value
    assert float(cell.aep) == pytest.approx(6555, rel=0.01)


def test_every_statistic_of_every_cell_and_height(horns_rev, files):
    source, weight = hours(files), np.log(65 / 10) / np.log(100 / 10)
    for cell, place in each_cell(horns_rev):
        series = source.sel(**place).astype(float)
        low, high = (np.array([series[f"u{z}"], series[f"v{z}"]]) for z in (10, 100))
        means = {}
        for height, wind in ((10, low), (65, low + weight * (high - low)), (100, high)):
            expected = plain.cell_statistics(source.time.values, *wind, error=6.4)
            expected["annual_coverage_percent"] = 100.0
            plain.assert_cell_matches(cell.sel(height=height), expected)
            means[height] = expected["mean_speed"]
        untested = [name for name in CLIMATE_VARIABLES if not name.startswith(tuple(expected))]
        assert untested == ["shear_exponent"]
        np.testing.assert_allclose(cell.shear_exponent, np.log10(means[100] / means[10]), rtol=1e-6)


def test_energy_matches_the_hours(horns_rev, files, reference):
    source, curve = hours(files), reference / "sample_1500kW.pow"
    for cell, place in each_cell(horns_rev.sel(height=100)):
        speed = np.hypot(source.u100, source.v100).sel(**place).astype(float)
        annual = speed.groupby("time.year").mean().values
        lower, aep, upper = (plain.sample_energy(speed.values * f, curve) for f in (0.98, 1, 1.02))
        sensitivity = np.log(upper / lower) / np.log(1.02 / 0.98)
        variance = (annual.std() / annual.mean()) ** 2 / np.array([[1], [10], [20]]) + 0.064**2
        levels = aep * (1 - norm.ppf([0.5, 0.75, 0.9, 0.99]) * sensitivity * np.sqrt(variance))
        np.testing.assert_allclose(cell.aep_exceedance, levels, rtol=0.004)
        found = [cell[n] for n in ("aep", "aep_p90", "capacity_factor", "utilisation_hours")]
        np.testing.assert_allclose(found, [aep, levels[0, 2], aep / 131.4, aep / 1.5], rtol=0.003)


def test_packed_era5_with_density_and_losses(data, reference, tmp_path):
    file, curve = next((data / "grids/era5-oldcds-feedinlib").glob("*.nc")), "sample_1500kW.pow"
    energy = {
        "power_curve": reference / curve,
        "availability": 0.95,
        "losses_percent": {"electrical": 2, "icing": 1},
    }
    report = build(file, tmp_path / "out", air={"from_source": True}, energy=energy)
    assert set(report["caveats"]) == {"no_simulation_error", "single_year"}
    source = hours([file]).sel(time="2017")
    for cell, place in each_cell(load(tmp_path / "out").sel(height=100)):
        series = source.sel(**place).astype(float)
        # The ideal gas law, 100 m up.
        kelvin = float(series.t2m.mean()) - 0.65
        density = float(series.sp.mean()) * np.exp(-981 / (287.05 * kelvin)) / (287.05 * kelvin)
        assert float(cell.air_density) == pytest.approx(density, rel=1e-3)
        u, v = series.u100.values, series.v100.values
        expected = plain.cell_statistics(source.time.values, u, v, density=float(cell.air_density))
        plain.assert_cell_matches(cell, expected)
        gross = plain.sample_energy(np.hypot(u, v), reference / curve, float(cell.air_density))
        assert float(cell.aep_gross) == pytest.approx(gross, rel=0.003)
        assert float(cell.aep / cell.aep_gross) == pytest.approx(0.95 * 0.98 * 0.99)
        assert float(cell.aep + cell.aep_loss) == pytest.approx(float(cell.aep_gross))
        assert np.isnan(cell.aep_p90)
        assert (cell.aep_exceedance.sel(exceedance=50) == cell.aep).all()


def test_three_years_corrected_to_twelve(files, tmp_path):
    build(
        files,
        tmp_path / "out",
        reference={"path": files, "heights": [10]},
        period={"first_year": 2003, "last_year": 2005},
    )
    source = hours(files).astype(float)
    for cell, place in each_cell(load(tmp_path / "out").sel(height=100)):
        series = source.sel(**place)
        fine, coarse = (np.hypot(series[f"u{z}"], series[f"v{z}"]) for z in (100, 10))
        own, long = (speed.groupby("time.year").mean() for speed in (fine, coarse))
        short = {"year": slice(2003, 2005)}
        factor = float(long.mean() / long.sel(short).mean())
        annual = (long * own.sel(short).mean() / long.sel(short).mean()).values
        scaled = series.sel(time=slice("2003", "2005")) * factor
        direct = plain.cell_statistics(scaled.time.values, scaled.u100.values, scaled.v100.values)
        exact = ["power_density", "weibull_scale", "weibull_shape", "monthly_mean_speed"]
        expected = {name: direct[name] for name in [*exact, "hourly_mean_speed", "mean_speed"]}
        expected |= {"long_term_factor": factor, "annual_mean_speed": annual}
        expected["interannual_std_percent"] = 100 * annual.std() / annual.mean()
        plain.assert_cell_matches(cell, expected)
        # Counts cross each of a bin's two edges as if spread evenly, and real samples do so by
        # chance, with a variance of at most a quarter of the expected count: allow 4 deviations.
        for name in ("frequency", "class_frequency"):
            found, counts = (np.asarray(t[name]) * scaled.time.size / 100 for t in (cell, direct))
            assert (np.abs(found - counts) <= 4 * np.sqrt((found + 1) / 2)).all()
        # So too a sample or two at the calm threshold, which shift a sector's mean by their share.
        in_sector = direct["sector_frequency"] * scaled.time.size / 100
        assert (abs(cell.sector_mean_speed / direct["sector_mean_speed"] - 1) < 2 / in_sector).all()
        below = direct["mean_speed_below_cut_out"]
        assert float(cell.mean_speed_below_cut_out) == pytest.approx(below, rel=1e-3)
        truth, uncorrected = float(own.mean()), float(own.sel(short).mean())
        print(f"{float(cell.mean_speed) / truth - 1:+.2%} from the 12-year mean", end="; ")
        print(f"{uncorrected / truth - 1:+.2%} uncorrected")
        assert abs(float(cell.mean_speed) - truth) < abs(uncorrected - truth)
