"""The real Hokkaido observations, beside a synthetic source with a known error."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import atlas
from atlas.job._file import load_job
from atlas.sources._open import open_source
from atlas.stages.stations._plan import plan_stations
from atlas.stages.stations._run import run_stations
from atlas.store._location import Location
from atlas.wind.climate._simulation_error import error_histogram
from tests.support import append_zarr, synthetic_wind, write_zarr

CHANGES = {"釧路": 2000, "羽幌": 2000, "根室": 1992}
JOB = """
[source]
path = "wind.zarr"
[output]
path = "out"
[stations]
path = "stations.csv"
annual_means = "means.csv"
"""


def planned(job, source):
    return plan_stations(job.stations, job.period, job.climate, source)


@pytest.fixture(scope="module")
def hokkaido(reference, tmp_path_factory):
    """The job's folder, and the injected errors in % by year and station."""
    folder = tmp_path_factory.mktemp("hokkaido")
    stations = pd.read_csv(reference / "hokkaido_stations.csv", index_col=0)
    observed = pd.read_csv(reference / "hokkaido_station_annual_means.csv", index_col=0)
    kept = observed.where(observed.index.values[:, None] > [CHANGES.get(n, 0) for n in observed])
    errors = 0 * observed + np.random.default_rng(0).normal(-1.5, 6.4, observed.shape)
    simulated = observed + errors / 100 * kept.mean()
    time = pd.date_range("1991", "2011", freq="12h", inclusive="left")
    lat, lon, levels = (
        np.arange(41.5, 45.8, 0.2),
        np.arange(140, 145.9, 0.2),
        np.array([10.0, 50.0]),
    )
    speed = np.full((20, 2, len(lat), len(lon)), 1.0)
    for name, station in stations.iterrows():
        # A log profile that passes through the simulated mean at the anemometer.
        profile = np.log(levels / 0.1) / np.log(station["height"] / 0.1)
        y, x = np.searchsorted(lat, station["lat"]), np.searchsorted(lon, station["lon"])
        speed[:, :, y - 1 : y + 1, x - 1 : x + 1] = np.outer(simulated[name], profile)[
            ..., None, None
        ]
    speed = speed.astype("float32")[time.year - 1991]
    wind = synthetic_wind(years=(2001,), shape=(1, 1))
    dims = wind["u"].dims
    coords = {"height": levels, "lat": lat, "lon": lon}
    source = xr.Dataset(
        {"u": (dims, 0.6 * speed, wind["u"].attrs), "v": (dims, -0.8 * speed, wind["v"].attrs)},
        {"time": time, **{k: (k, values, wind[k].attrs) for k, values in coords.items()}},
    )
    write_zarr(source, folder / "wind.zarr", (732, 2, 11, 30), packed=False)
    stations.assign(changes=pd.Series(CHANGES).astype(str) + "-10-01").to_csv(
        folder / "stations.csv"
    )
    shutil.copy(reference / "hokkaido_station_annual_means.csv", folder / "means.csv")
    (folder / "job.toml").write_text(JOB)
    return folder, errors.where(kept.notna())


def test_an_injected_error_is_recovered(cli, hokkaido):
    folder, errors = hokkaido
    report = cli("validate", folder / "job.toml", "--json").json()
    assert report["simulation_error_percent"] == pytest.approx(np.nanstd(errors), abs=1e-4)
    assert report["bias_percent"] == pytest.approx(np.nanmean(errors), abs=1e-4)
    for station in report["stations"]:
        own = errors[station["name"]].dropna()
        found = {year["year"]: year["error_percent"] for year in station["years"]}
        assert found == pytest.approx(own.to_dict(), abs=1e-4)
        figures = station["bias_percent"], station["std_percent"]
        assert figures == pytest.approx((own.mean(), own.std(ddof=0)), abs=1e-4)
    left_out = {(each["station"], each["year"]) for each in report["left_out"]}
    assert left_out == {(n, year) for n, last in CHANGES.items() for year in range(1991, last + 1)}
    assert sum(report["histogram"]["counts"]) == report["station_year_count"] == 160 - 22
    assert not (folder / "out").exists()


def test_without_its_change_haboro_is_too_calm(cli, hokkaido, reference):
    job = hokkaido[0] / "plain.toml"
    job.write_text(JOB.replace("stations.csv", (reference / "hokkaido_stations.csv").as_posix()))
    assert "羽幌: Its observed mean, 3.970 m/s, is below 4 m/s." in cli("validate", job).out


@pytest.fixture
def small(tmp_path):
    """Writes a job whose source is the given wind."""

    def write(wind, stations="", means="", extra=""):
        write_zarr(wind, tmp_path / "wind.zarr", (365, 1, 2, 2), packed=False)
        rows = "name,lat,lon,height\nA,43.0025,141.0125,80\nB,43.02,141.0375,80\n" + stations
        (tmp_path / "stations.csv").write_text(rows)
        rows = [
            f"{name},{year},{speed}" for name, speed in ("A6", "B8") for year in range(2001, 2005)
        ]
        (tmp_path / "means.csv").write_text("\n".join(["station,year,speed", *rows, means]))
        (tmp_path / "job.toml").write_text(JOB + extra)
        return tmp_path / "job.toml"

    return write


def annual_means(wind, hours=0):
    speed = np.hypot(wind["u"], wind["v"]).isel(height=0)
    return speed.groupby((wind["time"] + np.timedelta64(hours, "h")).dt.year).mean().values


def simulated(report, name):
    (station,) = (each for each in report["stations"] if each["name"] == name)
    return [year["simulated"] for year in station["years"]]


def test_means_are_of_local_years_and_interpolated_between_cells(small, wind):
    report = atlas.validate_job(small(wind, extra="[climate]\nutc_offset_hours = 9"))
    means = annual_means(wind, 9)[:3]
    assert simulated(report, "A") == pytest.approx(0.75 * means[:, 0, 1] + 0.25 * means[:, 1, 1])
    assert simulated(report, "B") == pytest.approx(means[:, 2, 3])


def test_all_that_is_left_out_is_named(small, wind):
    wind["u"].loc["2002-03":"2002-04", :, 43.02] = np.nan
    wind["u"].loc[:, :, 43.01] = np.nan
    stations = "Far,10,10,80\nLow,43,141,10\nCalm,43,141,80\nMute,43,141,80\nHole,43.01,141,80\n"
    means = "Far,2001,5\nLow,2001,5\nCalm,2001,3.9\nStray,2001,5\nHole,2001,5"
    report = atlas.validate_job(small(wind, stations, means, "[period]\nfirst_year = 2002"))
    reasons = {(each["station"], each["year"]): each["reason"] for each in report["left_out"]}
    expected = {
        ("Far", None): "outside the source",
        ("Low", None): "no wind at 10 m",
        ("Calm", None): "below 4 m/s",
        ("Mute", None): "no annual means",
        ("Stray", None): "not in the station list",
        ("Hole", None): "no usable observation",
        ("B", 2002): "Fewer than 95 %",
        **{(name, 2001): "outside the period" for name in "AB"},
        **{(name, 2004): "not in the source" for name in "AB"},
    }
    assert reasons.keys() == expected.keys()
    assert all(words in reasons[key] for key, words in expected.items())
    assert simulated(report, "A") == pytest.approx(annual_means(wind)[1:, 0, 1])


class Counting:
    def __init__(self, runner):
        self.runner, self.years = runner, set()

    def run(self, label, task, items):
        self.years |= {items[at].year.year for at in range(len(items))}
        return self.runner.run(label, task, items)


def test_only_new_changed_or_damaged_years_are_read_again(small, wind, runner, tmp_path):
    job, cache = load_job(small(wind)), Location.of(tmp_path / "cache")

    def measure():
        counting = Counting(runner)
        return run_stations(planned(job, open_source(job.source)), cache, counting), counting.years

    first, years = measure()
    assert (years, measure()) == ({2001, 2002, 2003}, (first, set()))
    append_zarr(synthetic_wind(years=(2004,)), tmp_path / "wind.zarr")
    assert measure()[1] == {2004}
    revised = 2 * wind[["u", "v"]].isel(time=slice(0, 2920)).drop_vars(wind.coords)
    revised.to_zarr(tmp_path / "wind.zarr", region={"time": slice(0, 2920)}, consolidated=False)
    (cache / "2003.json").write_bytes(b"{")
    report, years = measure()
    assert years == {2001, 2003}
    assert simulated(report, "B")[:3] == pytest.approx(annual_means(wind)[:, 2, 3] * [2, 1, 1])


def test_the_check_follows_content_and_not_spelling(small, wind, tmp_path):
    job = load_job(small(wind))
    source, means = open_source(job.source), tmp_path / "means.csv"
    before = planned(job, source).fingerprint
    means.write_text(means.read_text().replace(",", ";"))
    assert planned(job, source).fingerprint == before
    means.write_text(means.read_text().replace("2004;6", "2004;7"))
    assert planned(job, source).fingerprint != before
    means.write_text("station,year,speed\nA,2001,6\n")
    with pytest.raises(atlas.InputError, match=r"(?s)1 station-year to.*B: It has no annual means"):
        planned(job, source)


def test_a_build_takes_its_error_from_the_stations(small, wind, tmp_path):
    job = small(wind)
    atlas.build_atlas(job, publish=False)
    means = annual_means(wind)
    errors = [(0.75 * means[:, 0, 1] + 0.25 * means[:, 1, 1]) / 6 - 1, means[:, 2, 3] / 8 - 1]
    built = atlas.open_atlas(tmp_path / "out").load(scheduler="synchronous")
    expected = np.hypot(built["interannual_std_percent"], 100 * np.std(errors))
    np.testing.assert_allclose(built["risk_std_percent"], expected, rtol=1e-5)
    manifest = json.loads((tmp_path / "out/latest/manifest.json").read_text())
    assert manifest["validation"] == atlas.validate_job(job)


def test_an_unrecorded_change_is_pointed_out(reference, small):
    kushiro = pd.read_csv(reference / "hokkaido_station_annual_means.csv", index_col=0)["釧路"]
    wind = synthetic_wind(years=kushiro.index, shape=(1, 1), step="12h")
    means = "\n".join(f"釧路,{year},{speed}" for year, speed in kushiro.items())
    report = atlas.validate_job(small(wind, "釧路,43,141,80", means))
    assert any("釧路 steps by -" in w and "around 200" in w for w in report["warnings"])


def test_a_job_without_stations_is_told_what_to_add(cli, tmp_path):
    (tmp_path / "job.toml").write_text(JOB.split("[stations]")[0])
    result = cli("validate", tmp_path / "job.toml")
    assert result.code == 2
    assert "annual_means = " in result.err


@pytest.mark.parametrize("spread", [0.01, 6.4, 80])
def test_the_histogram_and_its_normal_curve(spread):
    errors = np.random.default_rng(1).normal(3, spread, 200)
    edges, counts, normal = error_histogram(errors)
    assert counts.tolist() == np.histogram(errors, edges)[0].tolist()
    np.testing.assert_allclose(
        normal, 200 * np.diff(norm.cdf(edges, errors.mean(), errors.std())), atol=1e-9
    )
    assert counts.sum() == 200
