import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from scipy.special import gamma

import atlas
from atlas.formats.mascot._mwp import read_mwp
from atlas.formats.mascot._mwt import read_mwt


@pytest.fixture(scope="module")
def brightwind(data):
    return data / "sites" / "brightwind"


@pytest.fixture(scope="module")
def mast(brightwind):
    return pd.read_csv(brightwind / "demo_data.csv.xz", index_col=0, parse_dates=True)


@pytest.fixture
def synthetic(tmp_path):
    path = tmp_path / "synthetic.csv"
    cells = ["5,90", "7,270", ",90", "99.9,90", "6,", "6,400", "fault,90", "0,0", "0.2,", "9,VRB"]
    rows = (f"2024-01-13 {hour:02}:00,{cell}" for hour, cell in enumerate(cells))
    path.write_text("\n".join(["time,speed,direction", *rows]))
    return path


def rose(direction, sectors=16):
    turned = (direction + 180 / sectors) % 360
    return 100 * np.histogram(turned, np.linspace(0, 360, sectors + 1))[0] / len(direction)


def test_a_jma_download_needs_no_flags(cli, data, tmp_path):
    outputs = [tmp_path / f"site.{kind}" for kind in ("tab", "mwt", "mwp", "png")]
    flags = [word for path in outputs for word in ("-o", path)]
    place = "--lat", 35.32, "--lon", 139.45, "--height", 9.5
    report = cli("climate", data / "sites/jma/tsujido_hourly.csv", *flags, *place, "--json").json()
    assert (report["valid_count"], report["rejected_count"], report["calm_count"]) == (14208, 0, 33)
    assert report["mean_speed"] == pytest.approx(3.0792, abs=5e-5)
    assert report["sector_frequency"][1] == pytest.approx(100 * 2685 / (14208 - 33))
    assert np.sum(report["frequency"]) == pytest.approx(100, abs=1e-3)
    # N, NNE and NE, with S, SSW and SW, as counted in the file.
    axis = 2292 + 2685 + 882 + 2306 + 2115 + 751
    assert report["wind_axis_percent"] == pytest.approx(100 * axis / 14175)
    # The row stamped 2026-01-01 00:00 ends the last hour of 2025.
    assert [year["valid_count"] for year in report["years"]] == [8760, 14208 - 8760]
    assert report["stuck"] == []

    table, site = read_mwt(outputs[1])
    assert (site.latitude, site.longitude, site.height) == pytest.approx(
        (35.32, 139.45, 9.5), abs=1e-4
    )
    assert len(table.blocks) == 2 + 12 + 24
    np.testing.assert_allclose(100 * table.probability, report["frequency"], atol=1e-3)
    statistics, _ = read_mwp(outputs[2])
    assert statistics.mean_speed[0] == pytest.approx(3.079, abs=1e-3)
    assert outputs[3].read_bytes().startswith(b"\x89PNG")


def test_windkit_reads_the_tab(brightwind, tmp_path):
    import windkit

    lidar = brightwind / "demo_floating_lidar_data.csv"
    atlas.site_climate(lidar, speed="Spd_50m", sectors=12, output=tmp_path / "a.tab", lat=55, lon=8)
    rows = pd.read_csv(lidar)[["Spd_50m", "Dir_50m"]].dropna()
    theirs = windkit.read_bwc(tmp_path / "a.tab", crs=4326)
    np.testing.assert_allclose(
        100 * theirs["wdfreq"].values.ravel(), rose(rows["Dir_50m"], 12), atol=1e-3
    )
    assert theirs["height"].item() == 50


def test_the_mast_against_pandas(brightwind, mast):
    report = atlas.site_climate(
        brightwind / "demo_data.csv.xz", speed="Spd80mN", direction="Dir38mS"
    )
    speed = mast["Spd80mN"]
    assert report["mean_speed"] == pytest.approx(7.499, abs=5e-4)
    assert report["power_density"] == pytest.approx(0.6125 * (speed**3).mean())
    np.testing.assert_allclose(report["sector_frequency"], rose(mast["Dir38mS"]))
    for kind in ("year", "month", "hour"):
        expected = speed.groupby(getattr(speed.index, kind)).mean()
        np.testing.assert_allclose([block["mean_speed"] for block in report[f"{kind}s"]], expected)
    c, k = report["weibull_scale"], report["weibull_shape"]
    assert c**2 * gamma(1 + 2 / k) == pytest.approx((speed**2).mean())
    c, k = report["energy_weibull_scale"], report["energy_weibull_shape"]
    assert c**3 * gamma(1 + 3 / k) == pytest.approx((speed**3).mean())
    assert (report["stuck"], report["warnings"]) == ([], [])


def test_dead_sensors_are_flagged_and_rejected_on_request(mast, tmp_path):
    part = mast.loc["2017-08-01":"2017-09-30", ["Spd80mS", "Dir78mS"]]
    part.to_csv(tmp_path / "mast.csv.zip")
    flagged = atlas.site_climate(tmp_path / "mast.csv.zip")
    # The times at which brightwind's own cleaning file declares them invalid.
    assert {run["column"]: run["first"] for run in flagged["stuck"]} == {
        "Spd80mS": "2017-09-04 00:30:00",
        "Dir78mS": "2017-08-11 02:10:00",
    }
    assert flagged["valid_count"] == len(part)
    assert "--drop-stuck" in flagged["warnings"][0]
    dropped = atlas.site_climate(tmp_path / "mast.csv.zip", drop_stuck=True)
    assert dropped["mean_speed"] == pytest.approx(part.loc[:"2017-08-11 02:00", "Spd80mS"].mean())


def test_periods_are_excluded_by_sensor(brightwind, mast, tmp_path):
    part = mast.loc["2016-03", ["Spd80mN", "Spd80mS", "Dir78mS", "Dir58mS"]]
    part.to_csv(tmp_path / "march.csv")
    cleaning = brightwind / "demo_cleaning_file.csv"
    report = atlas.site_climate(tmp_path / "march.csv", speed=2, direction=4, exclude=cleaning)
    iced = [
        part["2016-03-09 06:20":"2016-03-09 10:20"],
        part["2016-03-29 23:50":"2016-03-30 07:00"],
    ]
    assert report["rejected_count"] == 25 + 44
    assert report["mean_speed"] == pytest.approx(part.drop(pd.concat(iced).index)["Spd80mN"].mean())


@pytest.mark.parametrize(
    "name", ["campbell_scientific_demo_data1.csv", "windographer_demo_data1.txt"]
)
def test_a_logger_export_says_what_to_pass_and_that_works(cli, brightwind, mast, name):
    asked = cli("climate", brightwind / name)
    advice = "--speed Spd80mN --direction Dir78mS", "--date-order dmy"
    assert asked.code == 2
    assert all(flags in asked.err for flags in advice)
    done = cli("climate", brightwind / name, *" ".join(advice).split(), "--json")
    assert done.json()["mean_speed"] == pytest.approx(mast["Spd80mN"][:188].mean())
    assert "The record is short" in done.err


def test_merra_needs_no_flags(brightwind, tmp_path):
    text = lzma.decompress((brightwind / "MERRA-2_NE_2000-01-01_2017-06-30.csv.xz").read_bytes())
    (path := tmp_path / "merra.gz").write_bytes(gzip.compress(text[: text.index(b"2001-01-01")], 1))
    report = atlas.site_climate(path)
    assert report["mean_speed"] == pytest.approx(pd.read_csv(path)["WS50m_m/s"].mean())
    assert (report["valid_count"], report["height"], report["warnings"]) == (8784, 50, [])


def test_daily_means_are_refused(cli, data, tmp_path):
    result = cli("climate", data / "sites/jma/tokyo_DAILY_2022-2023.csv", "-o", tmp_path / "a.tab")
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert "daily values cannot give a wind climate" in result.err


def test_every_row_is_accounted_for(cli, synthetic):
    report = atlas.site_climate(synthetic, sectors=4, bin_width=0.5, bins=30)
    assert {each["reason"]: each["first_line"] for each in report["rejected"]} == {
        "no speed": 4,
        "speed outside the limits": 5,
        "no direction": 6,
        "direction outside the limits": 7,
        "unreadable speed": 8,
    }
    assert (report["valid_count"], report["rejected_count"]) == (5, 5)
    assert report["mean_speed"] == pytest.approx(21.2 / 5)
    assert (report["sector_frequency"], report["speed_edges"][-1]) == ([0, 50, 0, 50], 15)
    assert "Accepted 5 rows" in cli("climate", synthetic).out


@pytest.mark.parametrize(("stamp", "hour"), [("beginning", 1), ("centre", 1), ("end", 24)])
def test_the_stamp_places_a_row_in_its_hour(synthetic, stamp, hour):
    hours = atlas.site_climate(synthetic, stamp=stamp)["hours"]
    assert [block["hour"] for block in hours if block["mean_speed"] == 5] == [hour]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sectors 0", "--sectors is 0"),
        ("--bin-width nan", "--bin-width"),
        ("--bins 2", "end below the mean"),
        ("--stamp middle", "beginning, centre, end"),
        ("--lat 35", "--lat and --lon"),
        ("--air-density 2.1", "from 0.5 to 2 kg/m3"),
        ("--min-speed 20", "no row with a valid speed"),
        ("--speed sped", "Did you mean 'speed'"),
        ("--direction speed", "two meanings"),
        ("-o site.xyz", "Use one of .tab"),
    ],
)
def test_bad_options_are_named(cli, synthetic, flags, message):
    result = cli("climate", synthetic, *flags.split())
    assert result.code == 2
    assert message in result.err


def test_an_input_is_never_overwritten(cli, synthetic):
    path = synthetic.rename(synthetic.with_suffix(".tab"))
    before = path.read_bytes()
    assert (cli("climate", path, "-o", path).code, path.read_bytes()) == (2, before)


def test_speeds_and_directions_without_times_give_the_overall_climate(cli, tmp_path):
    path = tmp_path / "synthetic.csv"
    path.write_text("Geschwindigkeit;Richtung\n4,5;0\n6,5;90\n-999;90\n10;90\n7;270\n")
    outputs = [tmp_path / f"site.{kind}" for kind in ("tab", "mwt", "mwp", "svg")]
    report = atlas.site_climate(path, sectors=4, output=outputs)
    assert (report["mean_speed"], report["rejected_count"]) == (pytest.approx(7.0), 1)
    assert report["sector_frequency"] == pytest.approx([25, 50, 0, 25])
    assert (report["first"], report["coverage_percent"], report["months"]) == (None, None, [])
    assert any("No column holds dates" in warning for warning in report["warnings"])
    assert "Accepted 4 rows (0 calm)" in cli("climate", path).out


def test_speeds_without_directions_need_one_sector(tmp_path):
    path = tmp_path / "synthetic.csv"
    path.write_text("time,speed\n2024-01-01 00:00,4\n2024-01-01 01:00,7\n")
    with pytest.raises(atlas.InputError, match="--sectors 1"):
        atlas.site_climate(path)
    assert atlas.site_climate(path, sectors=1)["mean_speed"] == pytest.approx(5.5)


def test_turbulence_by_speed_and_sector_and_the_iec_class(brightwind, mast):
    report = atlas.site_climate(
        brightwind / "demo_data.csv.xz", speed="Spd80mN", direction="Dir38mS"
    )
    found, at = report["turbulence"], report["turbulence"]["speeds"].index(15)
    figures = [found["by_speed"][key][at] for key in ("count", "mean", "representative")]
    assert figures == pytest.approx([1933, 0.1224, 0.1616], abs=1e-4)
    west = mast[mast.Dir38mS.between(258.75, 281.25, "left") & (mast.Spd80mN >= 3.5)]
    intensity = west.Spd80mNStd / west.Spd80mN
    assert found["by_sector"]["mean"][12] == pytest.approx(intensity.mean(), abs=1e-4)
    at_ten = intensity[west.Spd80mN.between(9.5, 10.5, "left")]
    assert found["by_sector_and_speed"][12]["mean"][9] == pytest.approx(at_ten.mean(), abs=1e-4)
    # At 15 m/s, category B allows 0.157 and A 0.180.
    assert report["iec_class"] == {"wind": "III", "turbulence": "A"}


def test_a_series_without_deviations_has_a_class_of_wind_alone(synthetic):
    report = atlas.site_climate(synthetic)
    assert (report["turbulence"], report["iec_class"]) == (
        None,
        {"wind": "III", "turbulence": None},
    )


@pytest.mark.parametrize(("origin", "runs"), [("measured", 1), ("reference 1", 0)])
def test_what_mcp_predicted_is_no_stuck_sensor(tmp_path, origin, runs):
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-13", periods=200, freq="10min")
    series = pd.DataFrame({"time": times, "speed": rng.uniform(3, 9, 200)})
    series["direction"], series["direction_source"] = rng.uniform(0, 360, 200), "measured"
    series.loc[50:100, ["direction", "direction_source"]] = 200.0, origin
    series.to_csv(tmp_path / "filled.csv", index=False)
    assert len(atlas.site_climate(tmp_path / "filled.csv")["stuck"]) == runs
