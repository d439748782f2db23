import numpy as np
import pandas as pd
import pytest

import atlas
from tests.benchmarks import mcp_experiment
from tests.potential_support import CENTRE, synthetic_tab
from tests.support import build, synthetic_wind, write_zarr
from tests.terrain_support import flat, write_map


@pytest.fixture(scope="module")
def weather():
    """Synthetic: 40 days of 10-minute values."""
    time = pd.date_range("2020-01-12", periods=40 * 144, freq="10min", name="time")
    random = np.random.default_rng(0)
    slow = np.convolve(random.normal(size=len(time) + 29), np.ones(30) / 30**0.5, "valid")
    direction = (np.arange(len(time)) * 0.7 + random.normal(0, 5, len(time))) % 360
    std = random.uniform(0.5, 1.5, len(time))
    return pd.DataFrame({"speed": 9 + 2 * slow, "direction": direction, "speed_sd": std}, time)


def site(weather):
    return pd.DataFrame(
        {
            "speed": 0.8 * weather["speed"] + 0.5,
            "direction": (weather["direction"] - 15) % 360,
            "speed_sd": 1.2 * weather["speed_sd"] + 0.1,
        }
    )


def hidden(frame, first="2020-02-01", last="2020-02-10 23:59"):
    return frame.drop(frame[first:last].index)


@pytest.fixture
def run(tmp_path):
    def fill(target, *references, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(1 + len(references))]
        for path, frame in zip(paths, [target, *references], strict=True):
            frame.to_csv(path)
        report = atlas.fill_gaps(paths[0], paths[1:], output=tmp_path / "filled.csv", **options)
        return report, pd.read_csv(tmp_path / "filled.csv", index_col=0, parse_dates=True)

    return fill


def test_an_exact_relation_is_recovered_and_filled_rows_are_marked(run, weather, tmp_path):
    truth = site(weather)
    report, filled = run(hidden(truth), weather)
    np.testing.assert_allclose(filled[["speed", "direction", "speed_std"]], truth, atol=1e-4)
    assert filled.index[filled["filled"] == 1].equals(truth["2020-02-01":"2020-02-10"].index)
    assert report["speed"]["availability_percent"] == 75
    assert report["speed"]["mean"] == pytest.approx(truth["speed"].mean())
    assert report["speed"]["variance"] == pytest.approx(truth["speed"].var(ddof=0))
    assert [month["post_processed_percent"] for month in report["months"]] == [100, 50]
    assert list(report["carbon_trust"].values()) == ["best practice"] * 2 + ["not met"] * 2
    assert report["warnings"] == []
    again = atlas.site_climate(tmp_path / "filled.csv")
    assert again["mean_speed"] == pytest.approx(truth["speed"].mean())


def test_each_reference_answers_for_the_gaps_that_it_fills(run, weather):
    truth, noisy = site(weather), weather[["speed", "direction"]].copy()
    noisy["speed"] += np.random.default_rng(1).uniform(-1, 1, len(noisy))
    report, filled = run(hidden(truth), hidden(weather, "2020-02-05"), noisy, sectors=1)
    counts = filled["speed_source"].value_counts().to_dict()
    assert counts == {"measured": 30 * 144, "reference 1": 4 * 144, "reference 2": 6 * 144}
    r2 = hidden(truth)["speed"].corr(noisy["speed"]) ** 2
    assert report["speed"]["estimated"]["r2"] == pytest.approx(1 - 6 / 40 * (1 - r2))
    assert [each["std_from"] for each in report["references"]] == ["std", "speed"]
    assert filled["speed_std"].notna().all()


def test_a_finer_reference_in_another_zone_is_shifted_and_averaged(run, weather):
    truth = site(weather)[["speed"]].resample("h").mean()
    target = hidden(truth).shift(9 + 1, freq="h")
    report, filled = run(target, weather, stamp="end", utc_offset=9, reference_utc_offset=0)
    np.testing.assert_allclose(filled["speed"], truth["speed"], atol=1e-4)
    assert (filled.index.name, str(filled.index[0])) == ("time_end", "2020-01-12 10:00:00+09:00")
    assert (report["references"][0]["resampling"], report["direction"]) == ("averaged", None)


def test_a_coarser_reference_keeps_the_targets_step_unless_told(run, weather):
    truth, hourly = site(weather), weather.resample("h").mean()
    report, filled = run(hidden(truth), hourly)
    assert (len(filled), report["references"][0]["resampling"]) == (len(truth), "interpolated")
    np.testing.assert_allclose(hidden(filled)["speed"], hidden(truth)["speed"], atol=1e-9)
    _, filled = run(hidden(truth), hourly, step=60)
    np.testing.assert_allclose(filled["speed"], truth["speed"].resample("h").mean(), atol=1e-4)


def test_time_zones_are_never_guessed_in_silence(run, weather):
    with pytest.raises(atlas.InputError, match=r"UTC\+9.*Pass --reference-utc-offset"):
        run(weather.tz_localize("+09:00"), weather)
    report, _ = run(site(weather).shift(3, freq="h"), weather)
    assert report["references"][0]["best_lag_hours"] == 3
    assert any("3 h later" in warning for warning in report["warnings"])
    assert "same time" in report["assumptions"][-1]


def test_extending_warns_that_regression_narrows(run, weather):
    truth = weather[["speed", "direction"]].copy()
    truth["speed"] += np.random.default_rng(2).uniform(-2, 2, len(truth))
    short = truth["2020-01-20":"2020-01-30"]
    report, filled = run(short, weather, extend=True, sectors=1)
    line = np.polyfit(weather["speed"][short.index], short["speed"], 1)
    expected = short["speed"].combine_first(line[0] * weather["speed"] + line[1])
    np.testing.assert_allclose(filled["speed"], expected, atol=1e-4)
    assert report["long_term"]["mean_speed"] == pytest.approx(expected.mean())
    assert "--method variance-ratio" in report["warnings"][-1]
    kept, _ = run(short, weather, extend=True, sectors=1, method="variance-ratio")
    assert kept["long_term"]["spread_ratio"] == pytest.approx(1)


def test_stuck_values_spoil_no_fit(run, weather):
    truth, dead, iced = site(weather), site(weather), weather.copy()
    dead.loc["2020-02-01":, "speed"] = 0.0
    iced.loc["2020-01-15":"2020-01-17", "speed"] = 3.0
    report, kept = run(dead, iced)
    assert (report["speed"]["mcp"]["r2"], kept["speed"].iloc[-1]) == (pytest.approx(1), 0)
    report, filled = run(dead, iced, drop_stuck=True)
    np.testing.assert_allclose(filled["speed"], truth["speed"], atol=1e-4)
    assert any("Below 60 % availability" in warning for warning in report["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "have 0 valid speeds at the same times"),
        ({"step": 25}, "multiple"),
        ({"method": "magic"}, "regression, variance-ratio"),
        ({"reference_speed": ["a", "b"]}, "given 2 times for 1"),
        ({"reference_stamp": "noon"}, "--reference-stamp"),
        ({"lat": 43, "lon": 141}, "no reference is an atlas"),
    ],
)
def test_refusals(run, weather, options, message, tmp_path):
    with pytest.raises(atlas.InputError, match=message):
        run(weather[:100], weather[200:300], **options)
    assert not (tmp_path / "filled.csv").exists()


def test_an_atlas_cell_is_a_reference(cli, tmp_path):
    wind = synthetic_wind(years=(2001, 2002), shape=(2, 2), heights=(40.0, 80.0))
    build(write_zarr(wind, tmp_path / "wind.zarr"), tmp_path / "out")
    cell = wind.isel(lat=1, lon=0, height=0).to_pandas()
    truth = pd.DataFrame({"Spd45m": 1.1 * np.hypot(cell["u"], cell["v"])})
    truth["Dir45m"] = np.degrees(np.arctan2(-cell["u"], -cell["v"])) % 360
    mast = hidden(truth["2002-03":"2002-08"], "2002-05", "2002-05").shift(9, freq="h")
    mast.to_csv(tmp_path / "mast.csv")
    command = "mcp", tmp_path / "mast.csv", tmp_path / "out", "--stamp", "centre"
    assert "Pass --utc-offset" in cli(*command).err
    command += "--utc-offset", 9
    assert "Pass --lat and --lon" in cli(*command).err
    command += "--lat", 43.01, "--lon", 141, "-o", tmp_path / "filled.csv"
    for flags, expected in (((), truth["2002-03":"2002-08"]), (("--extend",), truth)):
        assert "40 m" in cli(*command, *flags).out
        np.testing.assert_allclose(
            pd.read_csv(tmp_path / "filled.csv")["speed"], expected["Spd45m"], atol=1e-3
        )


def test_an_output_of_masts_alone_is_no_reference(weather, tmp_path, out):
    weather.to_csv(target := tmp_path / "mast.csv")
    (mast := tmp_path / "a.tab").write_text(synthetic_tab(*weather.values.T[:2], 4))
    dem = write_map(tmp_path / "dem.tif", flat, centre=CENTRE, half=500)
    terrain = {"dem": dem, "cell_size": 250, "mast": {"climate": mast}}
    atlas.build_atlas({"terrain": terrain}, out, publish=False)
    with pytest.raises(atlas.InputError, match="masts alone"):
        atlas.fill_gaps(target, out, utc_offset=0)


def test_one_lidar_height_fills_another(cli, data, tmp_path):
    lidar = data / "sites/brightwind/demo_floating_lidar_data.csv"
    assert (
        "is the target itself" in cli("mcp", lidar, lidar, "--speed", 4, "--reference-speed", 4).err
    )
    flags = "--speed", "Spd_50m", "--reference-speed", "Spd_40m", "-o", tmp_path / "fit.png"
    report = cli("mcp", lidar, lidar, *flags, "--json").json()
    rows = pd.read_csv(lidar)
    assert (
        report["speed"]["filled_count"] == (rows["Spd_50m"].isna() & rows["Spd_40m"].notna()).sum()
    )
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_experiment_agrees_from_70_percent(data):
    truth, reference = mcp_experiment.read_mast(data / "sites/brightwind/demo_data.csv.xz")
    results = mcp_experiment.experiment(truth, reference, (70, 80, 90))
    for figures in results.values():
        assert figures["speed"].shape == (10, 2, 3)
        assert (mcp_experiment.largest_difference(figures["speed"])[:2] < 0.01).all()


def test_the_fit_and_the_slope_through_the_origin(run, weather):
    target = hidden(site(weather))
    _, filled = run(target, weather, method="through-origin", sectors=1)
    x, y = weather.speed[target.index], target.speed
    gaps = weather.index.difference(target.index)
    np.testing.assert_allclose(filled.speed[gaps], x @ y / (x @ x) * weather.speed[gaps], atol=1e-4)
    # With the variance ratio and noise, the line through the origin has a slope of its own.
    target["speed"] = y = y + np.random.default_rng(1).normal(0, 1, len(y))
    speed = run(target, weather, method="variance-ratio", sectors=1)[0]["speed"]
    predicted = y.mean() + (x - x.mean()) * y.std() / x.std()
    slope = predicted @ y / (predicted @ predicted)
    assert speed["mcp"]["slope_through_origin"] == pytest.approx(slope)
    assert speed["estimated"]["slope_through_origin"] == pytest.approx(1 - 0.25 * (1 - slope))
