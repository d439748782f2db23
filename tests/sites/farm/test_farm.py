"""Farms on resource files, and what every farm writes."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pyproj
import pytest

import atlas
from atlas.formats.mascot._mwp import read_mwp
from atlas.formats.mascot._mwt import read_mwt
from tests.kml_support import valid_kml

WEST, SOUTH = 500_000, 4_700_000
SMALL = "Small\n60 50\n1 1000\n3 0 0.8\n12 900 0.7\n25 900 0.1\n"
LARGE = "Large\n90 100\n1 1000\n3 0 0.8\n11 3000 0.8\n22 3000 0.2\n"


def plain_gwh(curve, scale):
    speeds, power = np.loadtxt(curve.splitlines()[3:], usecols=(0, 1)).T
    fine = np.linspace(speeds[0], speeds[-1], 5001)
    share = -np.diff(np.exp(-((fine / scale) ** 2)))
    return 8760e-6 * share @ np.interp((fine[1:] + fine[:-1]) / 2, speeds, power)


def synthetic_wrg(height, gain=0):
    """3 x 2 points, 1 km apart. The scale is 8 m/s, plus 1 a km east and 0.5 a km north."""
    rows = [
        f"P {WEST + 1000 * i} {SOUTH + 1000 * j} 10 {height} 8 2 500 4"
        + "".join(f" {f} {80 + gain + 10 * i + 5 * j} 200" for f in (100, 100, 100, 700))
        for i in range(3)
        for j in range(2)
    ]
    return "\n".join([f"3 2 {WEST} {SOUTH} 1000", *rows])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"small.pow": SMALL, "large.pow": LARGE, "60.wrg": synthetic_wrg(60)}
    files |= {"120.wrg": synthetic_wrg(120, 10), "60.prj": pyproj.CRS(32654).to_wkt("WKT1_ESRI")}
    files |= {"two.csv": f"name,x,y\n=1+1,{WEST},{SOUTH}\n../<b>]]>,{WEST + 400},{SOUTH}\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def two(**options):
    return atlas.farm_energy(
        layout="two.csv", resource="60.wrg", power_curve="small.pow", **options
    )


def test_horns_rev_against_wasp(data, cli):
    site = data / "sites/hornsrev1"
    inputs = "--resource", site / "turbines.rsf", "--power-curve", site / "V80.wtg"
    report = cli("farm", *inputs, "--wake-decay", 0.05, "--hours-per-year", 8766, "--json").json()
    gross, net = np.loadtxt(site / "wasp_totals.csv", delimiter=",", skiprows=1, usecols=(6, 7)).T
    assert report["gross_gwh"] == pytest.approx(749.147, rel=0.003)
    assert report["wake_loss_percent"] == pytest.approx(10.03, abs=0.6)
    np.testing.assert_allclose([t["net_gwh"] for t in report["turbines"]], net / 1e9, rtol=0.01)
    np.testing.assert_allclose(
        [t["gross_gwh"] for t in report["turbines"]], gross / 1e9, rtol=0.003
    )
    by_sector = np.loadtxt(site / "wasp_sectors.csv", delimiter=",", skiprows=1, usecols=20)
    expected = by_sector.reshape(80, 12).sum(axis=0) / 1e9
    np.testing.assert_allclose(report["by_sector"]["net_gwh"], expected, rtol=0.03)
    assert report["exceedance"][0]["p90_gwh"] is None and "--variability" in report["notes"][0]


def test_mixed_types_and_heights_between_grid_points(folder):
    Path("a.csv").write_text(
        "Synthetic farm\n\nName;Easting;Northing;Hub height (m);Type\n"
        f"A;{WEST + 250},0;{SOUTH + 600};60;SMALL\nB;{WEST + 2400};{SOUTH};84,85;large.pow\n"
        f"C;{WEST};{SOUTH};150;large.pow\n"
    )
    report = atlas.farm_energy(
        layout="a.csv", resource=["60.wrg", "120.wrg"], power_curve="small.pow", shear=0.2
    )
    expected = [plain_gwh(SMALL, 8.55), plain_gwh(LARGE, 10.5), plain_gwh(LARGE, 9 * 1.25**0.2)]
    assert [t["gross_gwh"] for t in report["turbines"]] == pytest.approx(expected, rel=5e-4)
    assert report["rated_kw"] == 6900


def test_degrees_and_other_projections_give_the_same_farm(folder):
    expected = two()
    assert (
        expected["turbines"][1]["wake_loss_percent"]
        > 2 * expected["turbines"][0]["wake_loss_percent"]
    )
    for header, code, crs in (("lon,lat", 4326, None), ("x,y", 32653, "EPSG:32653")):
        move = pyproj.Transformer.from_crs(32654, code, always_xy=True).transform
        rows = ["{:.9f},{:.9f}".format(*move(x, SOUTH)) for x in (WEST, WEST + 400)]
        Path("two.csv").write_text("\n".join([header, *rows]))
        assert two(crs=crs)["net_gwh"] == pytest.approx(expected["net_gwh"], rel=1e-6)


def test_losses_density_and_exceedance(folder):
    report = two(
        wake_decay=None,
        availability=0.9,
        losses_percent=5,
        air_density=1.1,
        variability_percent=3,
        simulation_error_percent=4,
    )
    first, scale = report["turbines"][0], 8 * (1.1 / 1.225) ** (1 / 3)
    net = 0.9 * 0.95 * plain_gwh(SMALL, scale)
    assert first["net_gwh"] == pytest.approx(net, rel=5e-4) and report["wake_loss_percent"] == 0
    assert first["capacity_factor_percent"] == pytest.approx(net / 7.884 * 100, rel=5e-4)
    slope = math.log(plain_gwh(SMALL, scale * 1.001) / plain_gwh(SMALL, scale)) / 0.001
    assert first["exceedance"][0]["p90_gwh"] == pytest.approx(
        net * (1 - 1.2816 * 0.05 * slope), 1e-3
    )
    sigma = math.sqrt(9 / 20 + 16) / 100 * slope
    assert first["exceedance"][2]["p99_gwh"] == pytest.approx(net * (1 - 2.3263 * sigma), rel=1e-3)
    for own in (report, first):
        for name in ("by_sector", "by_speed"):
            assert sum(own[name]["net_gwh"]) == pytest.approx(own["net_gwh"])


def test_a_wake_decay_for_each_sector(folder, cli):
    inputs = "--layout", "two.csv", "--resource", "60.wrg", "--power-curve", "small.pow"
    mixed = cli("farm", *inputs, "--wake-decay", "0.1,0.1,0.1,0.04", "--json").json()
    east, west = (two(wake_decay=k)["by_sector"]["net_gwh"] for k in (0.1, 0.04))
    assert mixed["by_sector"]["net_gwh"] == pytest.approx([*east[:3], west[3]])
    assert f"{mixed['net_gwh']:.3f}" in cli("farm", *inputs, "--wake-decay", "0.1,0.1,0.1,0.04").out


def test_the_files_agree_with_the_report(folder):
    report = two(output="out", variability_percent=4, availability=0.95)
    second = report["turbines"][1]
    assert json.loads(Path("out/farm.json").read_text())["net_gwh"] == report["net_gwh"]
    rows = list(csv.DictReader(Path("out/farm.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'=1+1", "../<b>]]>"]
    assert float(rows[1]["p90_1y_gwh"]) == pytest.approx(second["exceedance"][0]["p90_gwh"])
    by_sector = np.loadtxt("out/farm_by_sector.csv", delimiter=",", skiprows=1, usecols=3)
    assert by_sector.sum() == pytest.approx(report["net_gwh"])
    for path, own in (("out/farm.mwp", report), ("out/farm_turbines/2_b.mwp", second)):
        statistics, _ = read_mwp(path)
        assert statistics.gross_wh[0] == pytest.approx(1e9 * own["gross_gwh"])
        assert statistics.net_wh[1:] / 1e9 == pytest.approx(own["by_sector"]["net_gwh"])
    assert statistics.net_mean_speed[4] < statistics.mean_speed[4]
    climate, site = read_mwt("out/farm_turbines/2_b.mwt")
    assert climate.mean_speed == pytest.approx(8.4 * math.gamma(1.5), rel=1e-3)
    assert (site.latitude, site.longitude) == pytest.approx((second["lat"], second["lon"]))
    shares = read_mwt("out/farm.mwt", variable="power_production")[0].probability.sum(axis=0)
    np.testing.assert_allclose(shares * report["net_gwh"], report["by_speed"]["net_gwh"], atol=1e-5)
    assert Path("out/farm.png").read_bytes().startswith(b"\x89PNG")
    assert {Path(path) for path in report["files"]} == set((folder / "out").rglob("*.*"))


def test_the_kml_is_valid_and_names_stay_text(folder, data):
    two(output="a.kml")
    marks = valid_kml(Path("a.kml"), data).findall(".//{*}Placemark")
    assert [mark.findtext("{*}name") for mark in marks] == ["=1+1", "../<b>]]>"]
    lon, lat = map(float, marks[0].findtext(".//{*}coordinates").split(",")[:2])
    assert (lat, lon) == pytest.approx(
        pyproj.Transformer.from_crs(32654, 4326).transform(WEST, SOUTH)
    )
    assert "<b>]]>" not in marks[1].findtext("{*}description")


AT = f"{WEST},{SOUTH}"


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        (f"name,x,y\nA,{AT}\nB,{AT}", [], "'B' (line 3) stands on the same spot as 'A' (line 2)"),
        (f"name,x,y\nA,{AT}\nB,{WEST + 2501},{SOUTH}", [], "'B' (line 3) at x 502501.0"),
        (f"x,y\n{SOUTH},{WEST}", [], "off the grid"),
        (f"x,y,type\n{AT},bare.pow", [], "bare.pow has no thrust"),
        (f"x,y,type\n{AT},V90", [], "line 2: the type 'V90' is neither"),
        (f"x,y,hub_height\n{AT},80", [], "hub at 80 m, and the resource is at 60 m"),
        (f"x,y,hub_height\n{AT},-80", [], "line 2, 'hub_height' (column 3): -80"),
        (f"x,y\n{AT}\n{WEST},", [], "line 3"),
        (f"a,b\n{AT}", [], "no positions"),
        ("lat,lon\n141,42", [], "'141' is not an angle from -90 to 90"),
        (f"x,y\n{AT}", ["--power-curve", "large.pow"], "several power curves"),
        (f"x,y\n{AT}", ["--wake-decay", "0.05,0.06"], "has 2 values"),
        (f"x,y\n{AT}", ["--wake-decay", "nan"], "--wake-decay is nan"),
        (f"x,y\n{AT}", ["--availability", "95"], "write 95 % as 0.95"),
        (f"x,y\n{AT}", ["--mast", "a.tab"], "each give the wind"),
        (f"x,y\n{AT}", ["--resource", "copy.wrg"], "two climates at one height"),
        (f"x,y\n{AT}", ["-o", "farm.csv"], "is an input"),
        (f"x,y\n{AT}", ["-o", "."], "is an input"),
        (f"x,y\n{AT}", ["-o", "a.xlsx"], "does not name a kind"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(folder, cli, layout, options, message):
    Path("farm.csv").write_text(layout)
    Path("bare.pow").write_text("Bare\n60 50\n1 1000\n3 0\n25 900\n")
    Path("copy.wrg").write_text(synthetic_wrg(60))
    before = sorted(folder.iterdir())
    inputs = "--layout", "farm.csv", "--resource", "60.wrg", "--power-curve", "small.pow"
    result = cli("farm", *inputs, "-o", "result.json", *options)
    assert result.code == 2 and message in result.err
    assert sorted(folder.iterdir()) == before and Path("farm.csv").read_text() == layout


def test_grid_points_without_a_climate(folder):
    Path("60.wrg").write_text(
        synthetic_wrg(60).replace(" 100 90 200" * 3 + " 700 90 200", " 0 10 200" * 4)
    )
    assert two()["turbines"][1]["gross_gwh"] == pytest.approx(plain_gwh(SMALL, 8), rel=5e-4)
    Path("two.csv").write_text(f"x,y\n{WEST + 600},{SOUTH}")
    with pytest.raises(atlas.InputError, match="has no climate"):
        two()


def test_a_layout_picks_rows_of_a_rsf_and_a_mrg_serves_as_a_grid(folder):
    expected = two()
    atlas.convert_file("60.wrg", "a.mrg")
    atlas.convert_file("60.wrg", "a.rsf")
    options = {"layout": "two.csv", "power_curve": "small.pow"}
    assert atlas.farm_energy(resource="a.mrg", **options)["net_gwh"] == expected["net_gwh"]
    with pytest.raises(atlas.InputError, match="no row within 5 m"):
        atlas.farm_energy(resource="a.rsf", **options)
    Path("two.csv").write_text(f"x,y\n{WEST + 2001},{SOUTH + 1000}")
    report = atlas.farm_energy(resource="a.rsf", **options)
    assert report["net_gwh"] == pytest.approx(plain_gwh(SMALL, 10.5), rel=5e-4)
