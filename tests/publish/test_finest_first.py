"""Every product leads with the finest grid, and shows the measured climates beside it."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import atlas
from atlas.formats._site import Site
from atlas.formats.mascot._mwt import read_mwt
from atlas.formats.wasp._tab import format_tab
from atlas.wind.climate._table import ClimateTable
from tests import plain
from tests.kml_support import find, valid_kml
from tests.publish import web_support as web
from tests.publish.web_support import assert_rounded, shown, table_of
from tests.support import load, synthetic_wind, write_zarr
from tests.terrain_support import centre_of, flat, write_hill, write_map

TOP, AREA, MAST = (43.04, 141.05), "丘 ridge", "=峠 <b>&amp; mast"
SHARES = np.arange(1, 13) / 78


def write_mast(path, height):
    table = ClimateTable.from_weibull(SHARES, np.full(12, 8.0), np.full(12, 2.0), np.arange(41))
    path.write_text(format_tab(table, Site("Synthetic", *TOP, height)))
    return path


@pytest.fixture(scope="module")
def case(tmp_path_factory, reference):
    folder = tmp_path_factory.mktemp("finest")
    wind = synthetic_wind([2001, 2002], (9, 9), (40.0, 100.0), "6h")
    area = {"name": AREA, "lat": TOP[0], "lon": TOP[1], "size": 2000}
    dem = write_hill(folder / "dem.tif", *TOP)
    (folder / "masts [2]").mkdir()
    for name, height in ((MAST, 120), ("low", 60)):
        write_mast(folder / f"masts [2]/{name}.tab", height)
    job = {
        "source": {"path": write_zarr(wind, folder / "wind.zarr", (1460, 2, 9, 9))},
        "terrain": {"dem": dem, "cell_size": 200, "heights": [100, 120], "areas": [area]},
        "energy": {"power_curve": reference / "sample_1500kW.pow"},
        "uncertainty": {"flow_percent": 3, "power_curve_percent": 4},
        "stations": {"climates": folder / "masts [2]/*.tab"},
        "publish": {"height": 100, "web": {"hourly": True}},
    }
    atlas.build_atlas(job, out := folder / "out")
    products = shutil.copytree(out / "latest/products", folder / "moved")
    fine, coarse = atlas.open_terrain(out).load(), load(out).isel(y=4, x=4)
    hours = wind.sel(height=100).isel(lat=4, lon=4)
    return SimpleNamespace(
        out=out, products=products, fine=fine, top=fine.isel(y=5, x=5), coarse=coarse, hours=hours
    )


def test_point_leads_with_the_terrain_cell_and_keeps_the_atlass_keys(case, cli):
    place = "--lat", float(case.top.lat), "--lon", float(case.top.lon)
    report, top = cli("point", case.out, *place, "--json").json(), case.top.sel(height=100)
    assert (report["terrain"]["area"], report["terrain"]["height"]) == (AREA, 100)
    for name in top.data_vars:
        np.testing.assert_array_equal(np.array(report["terrain"][name], float), top[name], name)
    assert report["mean_speed"] == case.coarse.mean_speed.sel(height=100) < top.mean_speed
    assert "120 m is outside the atlas's heights" in " ".join(report["caveats"].values())
    lines = cli("point", case.out, *place, "--height", 120).out.splitlines()
    assert f"terrain area {AREA}, cells of 200 m" in lines[1]
    assert f"mean {case.top.mean_speed.values[1]:.2f} m/s" in lines[4]
    assert "Not given, and left out of P75 to P99: model, measurement, height, losses." in lines
    assert atlas.point_report(case.out, *TOP, height=40)["leads"] == "atlas"
    assert "terrain" not in atlas.point_report(case.out, 43.0, 141.0)


def test_a_points_mwt_has_months_and_hours_and_is_realized_like_the_atlas(
    case, tmp_path, reference
):
    files = [tmp_path / name for name in ("site.mwt", "site.csv", "site.png")]
    report = atlas.point_report(case.out, *TOP, files=files)
    table, site = read_mwt(files[0])
    speed, time = np.hypot(case.hours.u, case.hours.v).values, case.hours.time.dt
    for period, rows in ((("month", 2), time.month == 2), (("hour", 7), time.hour == 6)):
        shares = np.bincount(plain.sector_of(case.hours.u[rows], case.hours.v[rows]).values)
        block = table.blocks[period]
        np.testing.assert_allclose(block.sector_frequency, shares / shares.sum(), atol=1e-3)
        assert block.mean_speed == pytest.approx(speed[rows].mean(), abs=0.05)
    rows = pd.read_csv(files[1], index_col=0).value
    assert float(rows["terrain.mean_speed"]) == pytest.approx(report["terrain"]["mean_speed"])
    (tmp_path / "layout.csv").write_text("lat,lon,hub_height\n{},{},100".format(*TOP))
    given = {"layout": tmp_path / "layout.csv", "power_curve": reference / "sample_1500kW.pow"}
    farms = [
        atlas.farm_energy(**given, dem=case.out.parent / "dem.tif", **wind)
        for wind in ({"mast": files[0]}, {"atlas": case.out, "uncertainty_percent": {"flow": 5}})
    ]
    means = [farm["turbines"][0]["mean_speed"] for farm in farms]
    assert site.is_modelled and means[0] == pytest.approx(means[1], rel=0.015)
    farm, variability = farms[1], farms[1]["settings"]["variability_percent"]
    sigma = np.hypot(farm["turbines"][0]["sensitivity"] * np.hypot(variability, 5), 4) / 100
    p90 = farm["exceedance"][0]["p90_gwh"]
    assert p90 == pytest.approx(farm["net_gwh"] * (1 - 1.28155 * sigma), rel=1e-5)


def test_the_budget_reaches_the_atlas_and_the_terrain(case):
    for cell in (case.coarse, case.top):
        of_speed = np.hypot(cell.interannual_std_percent, 3)
        sigma = np.hypot(cell.aep_sensitivity * of_speed, 4) / 100
        np.testing.assert_allclose(cell.aep_p90, cell.aep * (1 - 1.28155 * sigma), rtol=1e-5)


def test_the_map_opens_on_the_terrain_and_leads_to_the_atlass_cell(case, visit):
    page = visit((case.products / "index.html").as_uri())
    assert page.input_value("#area") == AREA
    assert "120 m is outside the atlas's heights" in page.text_content("#caveats")
    cell, coarse = case.fine.isel(height=0, y=3, x=7), case.coarse.sel(height=100)
    page.wait_for_function("document.querySelector('.leaflet-relief-pane img').naturalWidth")
    page.click("#relief")
    places = [(cell.lat, cell.lon)]
    assert web.colours_at(page, places) == web.legend_colours(page, [cell.mean_speed])
    page.select_option("#area", "")
    web.search(page, f"{float(cell.lat)}, {float(cell.lon)}")
    assert f"{AREA} (200 m terrain grid)" in page.text_content("#grid")
    for name, decimals in (("mean_speed", 2), ("mean_speed_below_cut_out", 2), ("elevation", 0)):
        assert_rounded(shown(page, name), cell[name], decimals)
    for chart, name, decimals in (
        *(("rose", "sector_frequency", 2), ("energy_rose", "sector_energy_percent", 2)),
        *(("years", "annual_mean_speed", 2), ("months", "monthly_mean_speed", 2)),
        ("monthly_energy", "monthly_aep", 0),
    ):
        assert_rounded(table_of(page, f"#{chart}"), cell[name], decimals)
    assert page.locator("#downloads a[href^=terrain]").count() == 5
    assert page.locator("#budget td").all_text_contents()[2:4] == ["not given", "3.0 %"]

    web.search(page, "43.0401, 141.0501")
    page.click("#to_coarse")
    expect(page.locator("#to_finest")).to_be_visible()
    assert_rounded(shown(page, "mean_speed"), coarse.mean_speed, 2)
    page.select_option("#one_month select", "Mar")
    assert_rounded(table_of(page, "#one_month"), coarse.monthly_mean_speed_by_year[:, 2], 2)
    series = pd.read_csv(web.download(page, "#this_series").path())
    speed = np.hypot(case.hours.u, case.hours.v).sel(time="2002")
    np.testing.assert_allclose(series.speed, speed * coarse.mean_speed / speed.mean(), atol=0.006)
    assert series.time[1] == "2002-01-01T06:00:00Z" and len(table_of(page, "#latest_year")) == 365
    assert not page.blocked


def test_an_address_without_a_view_gets_what_only_the_atlas_has(case, visit):
    url = f"{(case.products / 'index.html').as_uri()}#cell={TOP[0]},{TOP[1]}"
    for part, height in (("coarse", 100), ("height=40", 40)):
        page = visit(f"{url}&{part}")
        assert_rounded(shown(page, "mean_speed"), case.coarse.mean_speed.sel(height=height), 2)
    assert visit(f"{url}&layer=shear_exponent").input_value("#layer") == "shear_exponent"


def test_the_map_has_a_coast_and_finds_a_measured_climate_by_name(case, visit):
    page = visit((case.products / "index.html").as_uri(), width=390)
    fields = "Data.outlines({base: '', release}).then(all => [...all.near_coasts])"
    flat = page.evaluate(f"release => {fields}", atlas.output_status(case.out)["latest"])
    lon, lat = np.reshape(np.array(flat, float), (2, -1))
    assert np.nanmin(np.hypot(lon - 141.937, lat - 45.523)) < 0.03, "Cape Soya"
    page.evaluate("View.map.setZoom(9, {animate: false}) && null")
    expect(page.locator(".leaflet-outlines-pane canvas")).to_be_attached()
    web.search(page, "峠")
    assert page.text_content("#place") == MAST
    np.testing.assert_allclose(table_of(page, "#measured")[:, 0], 100 * SHARES, atol=0.011)
    top = atlas.point_report(case.out, *TOP, height=120)["terrain"]
    np.testing.assert_allclose(
        table_of(page, "#modelled")[:, 0], top["sector_frequency"], atol=0.01
    )
    file = page.evaluate("decodeURIComponent(this_climate.getAttribute('href'))")
    assert (case.products / file).read_bytes() == (
        case.out.parent / f"masts [2]/{MAST}.tab"
    ).read_bytes()
    # Only the atlas's heights reach down to this one.
    web.search(page, "LOW")
    mean = np.interp(np.log(60), np.log([40, 100]), case.coarse.mean_speed)
    assert f"{mean:.2f} m/s at 60 m" in page.text_content("#modelled")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_kml_and_the_report_lead_with_the_terrain(case, data, visit):
    tiled, flat = (valid_kml(case.products / f, data) for f in ("kml/atlas.kml", "overview.kmz"))
    visible = find(tiled, "//k:NetworkLink[not(k:visibility = 0)]/k:Link/k:href/text()")
    assert visible == ["terrain1/100m/mean_speed/layer.kml"]
    folders = find(flat, "//k:Folder/k:name/text()")
    assert folders == [f"Terrain grid {AREA} at 100 m", "Cells at 100 m", "Measured climates"]
    for root in (tiled, flat):
        assert "is outside the atlas" in find(root, "k:Document/k:description/text()")[0]
        pins = find(root, "//k:Placemark[k:Point]")
        assert [find(pin, "k:name/text()")[0] for pin in pins] == [MAST, "low"]
        balloon = find(pins[0], "k:description/text()")[0]
        assert balloon.count("<svg") == 2 and "<b>&amp;" not in balloon

    page = visit((case.products / "report.html").as_uri())
    assert_rounded(shown(page, "mean_speed"), case.fine.mean_speed[0].mean(), 2)
    assert "is outside the atlas's heights" in page.text_content("#summary .notice")
    assert page.inner_text("#uncertainty table").count("not given") == 4
    months = pd.read_csv(case.products / "regional-months.csv").query("height == 100")
    wind = load(case.out).sel(height=100).monthly_mean_speed_by_year.mean(["y", "x"])
    np.testing.assert_allclose(months.mean_speed, wind.values.ravel(), rtol=1e-3)
    deviation = 100 * wind.std("year") / wind.mean()
    np.testing.assert_allclose(table_of(page, "#month-deviations")[0], deviation, atol=0.06)


def test_a_release_of_masts_alone_has_every_product(tmp_path, data, visit, cli):
    mast = write_mast(tmp_path / "mast.tab", 60)
    terrain = {"dem": write_hill(tmp_path / "dem.tif", *TOP), "cell_size": 400}
    terrain["canopy_height"] = write_map(
        tmp_path / "$x^$.tif", flat, centre=centre_of(*TOP), half=300
    )
    atlas.build_atlas({"terrain": {**terrain, "mast": {"climate": mast}}}, out := tmp_path / "out")
    products, fine = out / "latest/products", atlas.open_terrain(out).load()
    assert (products / "terrain/area/area_60m.wrg").exists() and atlas.verify_release(out)["ok"]
    job = json.loads((out / "latest/manifest.json").read_text())["job"]
    assert job["terrain"]["mast"]["climate"] == "../mast.tab"
    for name in ("kml/atlas.kml", "overview.kmz"):
        assert find(valid_kml(products / name, data), "//k:Folder")
    page = visit((products / "index.html").as_uri())
    page.click("#windiest")
    expect(page.locator("#place")).to_be_visible()
    assert_rounded(shown(page, "mean_speed"), fine.mean_speed.max(), 2)
    page = visit((products / "report.html").as_uri())
    assert_rounded(shown(page, "mean_speed"), fine.mean_speed.mean(), 2)
    files = [
        word for name in ("a.csv", "a.tab", "a.mwt", "a.png") for word in ("-o", tmp_path / name)
    ]
    done = cli("point", out, "--lat", TOP[0], "--lon", TOP[1], *files)
    assert done.code == 0 and "masts' own period" in done.out and "$x^$.tif" in done.out
    assert "area (60 m)" in cli("point", out, "--lat", 40, "--lon", 141).err
