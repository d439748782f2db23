"""The map as a visitor uses it, against atlas.zarr."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from playwright.sync_api import expect

import atlas
from atlas.formats.wasp._tab import read_tab
from atlas.publish._layers import layers_in
from atlas.publish.webmap._packing import pack, write_fields
from atlas.store._location import Location
from tests.publish import web_support as web
from tests.publish.web_support import TITLE, assert_rounded, shown, table_of


@pytest.fixture(scope="module")
def url(region):
    with atlas.serve_atlas(region.output, port=0) as server:
        yield server.url


def test_a_click_shows_the_cells_own_figures(region, url, visit):
    page, cell = visit(url), region.atlas.sel(height=80, y=50, x=145)
    web.click_at(page, 51.9, 143.1)
    assert page.text_content("#place") == "50.0000° N, 145.0000° E"
    for layer in layers_in(region.atlas):
        assert_rounded(shown(page, layer.variable), cell[layer.variable], layer.decimals)
    assert_rounded(table_of(page, "#rose")[:, :6], cell.class_frequency, 2)
    assert_rounded(table_of(page, "#rose")[:, 6], cell.sector_mean_speed, 2)
    histogram, exact = table_of(page, "#histogram"), cell.frequency.astype(float).sum("sector")
    assert_rounded(np.pad(histogram[:, 0], (0, 51 - len(histogram))), exact, 2)
    assert_rounded(table_of(page, "#years"), cell.annual_mean_speed, 2)
    assert_rounded(
        table_of(page, "#months").T, [cell.monthly_mean_speed, cell.monthly_std_speed], 2
    )
    assert_rounded(table_of(page, "#hours"), cell.hourly_mean_speed, 2)
    assert_rounded(table_of(page, "#profile"), region.atlas.mean_speed.sel(y=50, x=145), 2)
    assert_rounded(table_of(page, "#energy"), cell.aep_exceedance, 0)
    assert "Model error is left out" in page.text_content("#caveats")
    assert not page.blocked


def test_the_rose_and_the_weibull_curve_are_drawn_from_the_figures(region, url, visit):
    page, cell = visit(f"{url}#cell=50,145"), region.atlas.sel(height=80, y=50, x=145)
    paths = page.eval_on_selector_all("#rose path", "all => all.map(x => x.getAttribute('d'))")
    numbers = np.array([re.findall(r"-?[\d.]+", path) for path in paths[::6]], float)
    east, south = ((numbers[:, 2:4] + numbers[:, -2:]) / 2 - numbers[:, :2]).T
    turn = np.degrees(np.arctan2(east, -south)) - cell.sector.values
    np.testing.assert_allclose((turn + 180) % 360, 180, atol=0.01)
    shares = cell.class_frequency.sum("speed_class").values
    np.testing.assert_allclose(numbers[:, 4] / numbers[:, 4].sum(), shares / 100, atol=3e-4)

    x, y = np.array(re.split("[ ,]", page.get_attribute(".fit", "points")), float).reshape(-1, 2).T
    script = "all => all.map(x => ['x', 'y', 'width', 'height'].map(n => +x.getAttribute(n)))"
    left, top, width, height = np.array(page.eval_on_selector_all("#histogram rect", script)).T
    speed, bins = np.arange(10) + 0.5, cell.frequency.sum("sector").values
    curve = (top[0] + height[0] - np.interp((left + width / 2)[:10], x, y)) * bins[5] / height[5]
    c, k = float(cell.weibull_scale), float(cell.weibull_shape)
    density = 100 * k / c * (speed / c) ** (k - 1) * np.exp(-((speed / c) ** k))
    np.testing.assert_allclose(curve, density, rtol=0.005)


def test_downloads_hold_the_cells_figures(region, url, visit):
    page, cell = visit(f"{url}#height=40&cell=45,135"), region.atlas.sel(height=40, y=45, x=135)
    file = web.download(page, "#this_cell")
    assert file.suggested_filename == "45.0000N_135.0000E_40m.csv"
    rows = pd.read_csv(file.path(), encoding="utf-8-sig").set_index("variable")
    assert rows.value["title"] == f"'{TITLE}"
    assert "Model error is left out" in rows.value["note"].iloc[0]
    figures = rows[rows.height == 40]
    assert {"mean_speed", "frequency", "annual_mean_speed", "aep_exceedance"} < set(figures.index)
    for name, part in figures.groupby("variable"):
        exact = cell[name].sel({dim: part[dim].to_xarray() for dim in cell[name].dims})
        slack = (
            0.5
            if name in ("aep_gross", "aep_exceedance")
            else 0.0005
            if name == "frequency"
            else 0.005
        )
        np.testing.assert_allclose(part.value.astype(float), exact, atol=slack, rtol=1e-6)

    table, site = read_tab(web.download(page, "#this_cell_tab").path())
    assert (site.latitude, site.longitude, site.height) == (45, 135, 40)
    np.testing.assert_array_equal(table.edges, np.arange(52))
    np.testing.assert_allclose(100 * table.probability, cell.frequency, atol=0.001)

    tile = pd.read_csv(web.download(page, "#this_tile").path()).set_index(["lat", "lon"])
    assert tile.mean_speed[45, 135] == pytest.approx(float(cell.mean_speed), abs=0.0005)
    links = page.eval_on_selector_all("#downloads a", "all => all.map(x => x.href)")
    assert len(links) == 9
    assert all(page.request.head(link).ok for link in links)


def test_layer_and_height_repaint_the_map_and_stay_in_the_address(region, url, visit):
    page = visit(url)
    web.search(page, "45.2, 140.3")
    page.select_option("#layer", "aep")
    page.select_option("#height", "100")
    page.evaluate("() => void View.map.setView([48, 141], 4, {animate: false})")
    level = region.atlas.sel(height=100)
    places = [(lat, lon) for lat in (40, 45, 55) for lon in (135, 150)]
    for tab in (page, visit(page.url)):
        expected = web.legend_colours(tab, [level.aep.sel(y=y, x=x) for y, x in places])
        assert web.colours_at(tab, places) == expected
        assert len(set(expected)) > 2
        assert_rounded(shown(tab, "mean_speed"), level.mean_speed.sel(y=45, x=140), 2)
        assert "extrapolated" in tab.text_content("#panel .note")
        view = re.fullmatch(r".*#layer=aep&height=100&view=(.*)&cell=45.2,140.3&lang=en", tab.url)
        assert np.array(view[1].split(","), float) == pytest.approx([48, 141, 4], abs=0.1)
    page.goto(f"{url}#layer=constructor&height=x&view=1e999,2&cell=99,0&area=7&lang=fr")
    expect(page.locator("#layer")).to_have_value("mean_speed")
    expect(page.locator("#panel h2")).to_have_text("Choose a place")


def test_coordinates_as_people_type_them(url, visit):
    page = visit(url)
    readings = {
        "43.5, 141.25": (43.5, 141.25),
        " (43.5;141.25) ": (43.5, 141.25),
        "43,5 141,25": (43.5, 141.25),
        "43,141": (43, 141),
        "４３．５、１４１．２５": (43.5, 141.25),
        "−0.5\t-70.25": (-0.5, -70.25),
        "-0 30, -70 15": (-0.5, -70.25),
        "43°30'S 141°15'36\"W": (-43.5, -141.26),
        "141.25e 43.5n": (43.5, 141.25),
        "N43.5 E141.25": (43.5, 141.25),
        "北緯43度30分 東経141度15分36秒": (43.5, 141.26),
        **dict.fromkeys(["", "43.5", "Sapporo", "43.5N 141N", "-43S 141E", "43.5 141.2 80"]),
        **dict.fromkeys(["43 61 141 0", "1.2.3 4", "4800000 500000", "43.5 1 141.5 2", "- 43 141"]),
    }
    for text, place in readings.items():
        expected = place and pytest.approx(dict(zip(("lat", "lon"), place, strict=True)))
        assert page.evaluate("text => Place.parse(text)", text) == expected, text
    for text, message in {
        "Sapporo": "Type a latitude and a longitude",
        "141, 45": "Did you mean 45, 141?",
        "10, 10": "no values at 10.0000° N, 10.0000° E",
        "40, 130": "no values at 40.0000° N, 130.0000° E",
    }.items():
        web.search(page, text)
        expect(page.locator("#message")).to_contain_text(message)
        assert not page.locator("#place").count()


def test_japanese_follows_the_browser_and_text_stays_text(url, visit):
    page = visit(f"{url}#cell=50,145", locale="ja-JP")
    assert page.text_content("#rose h3") == "風配図"
    assert "モデル誤差は含まれていません" in page.text_content("#caveats")
    assert "地上高 100 m の風は" in page.text_content("#caveats")
    assert page.get_attribute("html", "lang") == "ja"
    assert not re.search(r"undefined|NaN|null|\{\w+\}", page.text_content("main"))
    page.click("#language")
    expect(page.locator("#rose h3")).to_have_text("Wind rose")
    assert page.title() == page.text_content("h1") == TITLE
    assert TITLE in page.text_content("footer")
    assert not page.locator("img, h1 b").count()


def test_the_keyboard_alone_reaches_a_cell(url, visit):
    page = visit(f"{url}#view=50,140,4")
    for _ in range(12):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == "map":
            break
    assert page.is_visible("#crosshair")
    page.keyboard.press("ArrowRight")
    page.wait_for_url(re.compile(r"view=[\d.]+,143\."))
    page.keyboard.press("Enter")
    expect(page.locator("#place")).to_have_text("50.0000° N, 145.0000° E")
    assert "Mean wind speed" in page.text_content("[role=status]")


def test_a_phone_shows_everything_without_scrolling_sideways(url, visit):
    page = visit(url, 360, 700, is_mobile=True, has_touch=True)
    page.touchscreen.tap(*web.pixel_of(page, 50, 140))
    page.tap("#to-panel")
    expect(page.locator("#place")).to_have_text("50.0000° N, 140.0000° E")
    expect(page.locator("#rose svg")).to_be_in_viewport()
    page.tap("#rose summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize(
    ("background", "host"), [("gsi", "cyberjapandata.gsi.go.jp"), ("osm", "tile.openstreetmap.org")]
)
def test_only_the_background_needs_the_network(region, visit, tmp_path, background, host):
    products = shutil.copytree(region.products, tmp_path / "products")
    file = products / "index.html"
    text = file.read_text("utf-8").replace('"background": "none"', f'"background": "{background}"')
    file.write_text(text, "utf-8")
    page = visit(f"{file.as_uri()}#cell=50,145")
    assert_rounded(
        shown(page, "mean_speed"), region.atlas.mean_speed.sel(height=80, y=50, x=145), 2
    )
    assert {address.split("/")[2] for address in page.blocked} == {host}


def test_a_missing_tile_or_another_releases_is_never_shown(region, visit, tmp_path):
    products = shutil.copytree(region.products, tmp_path / "products")
    page = visit(f"{(products / 'index.html').as_uri()}#cell=50,145")
    (missing,), (newer,) = (products.glob(f"map/data/0/{h}m/charts/*") for h in (40, 100))
    missing.unlink()
    newer.write_text(newer.read_text().replace('"release":"0001', '"release":"0002'))
    for height, message in (("40", "could not be loaded"), ("100", "has been updated")):
        page.select_option("#height", height)
        expect(page.locator("#message")).to_contain_text(message)
        assert not page.locator("[data-variable]").count()


def test_the_page_unpacks_what_python_packs(region, visit, tmp_path):
    page, names = visit((region.products / "index.html").as_uri()), iter(range(1000))
    grid = {
        "region": {"base": f"{tmp_path.as_uri()}/", "release": "r"},
        "folder": "0",
        "levels": [{"height": 1, "folder": "1m"}],
    }
    script = """async ([grid, name]) => Object.values(await Data.fields(grid, 1, "any", name))
        .map((values) => Array.from(values))"""

    @settings(max_examples=20, suppress_health_check=list(HealthCheck))
    @given(
        arrays("f4", st.integers(1, 40), elements=st.floats(-999, 999, width=32) | st.just(np.nan)),
        st.integers(0, 6),
    )
    def check(values, decimals):
        name, fields = next(names), {"exact": pack(values), "rounded": pack(values, decimals)}
        write_fields(Location.of(tmp_path / f"map/data/0/1m/any/{name}.js"), "r", fields)
        exact, rounded = page.evaluate(script, [grid, name])
        np.testing.assert_array_equal(exact, values)
        assert_rounded(rounded, values, decimals)

    check()
