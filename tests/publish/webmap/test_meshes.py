"""The map on every kind of mesh, on a large one, and with several regions and terrain."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import expect

import atlas
from tests.publish import web_support as web
from tests.publish.published import MESHES, PLACES, known_cells
from tests.publish.web_support import assert_rounded, shown
from tests.support import build, load, synthetic_wind, write_zarr


@pytest.mark.parametrize("kind", MESHES)
def test_cells_lie_where_the_source_has_them(kind, atlas_on, runner, visit, tmp_path):
    built = atlas_on(kind)
    web.add_pages(built.output, tmp_path, runner)
    page, cells = visit((tmp_path / "index.html").as_uri()), known_cells(built.atlas)
    cells = [cells[n] for n in sorted({0, len(cells) // 2, len(cells) - 1})]
    lone = kind in ("sites", "single")
    if kind != "long":
        speeds = [cell.mean_speed for *_, cell in cells]
        places = [PLACES[kind](row, column) for row, column, _ in cells]
        assert web.colours_at(page, places) == web.legend_colours(page, speeds)
    for row, column, cell in cells:
        for shift in (0,) if lone else (-0.48, 0.48):
            web.search(page, "{:.7f}, {:.7f}".format(*PLACES[kind](row + shift, column + shift)))
            assert_rounded(shown(page, "mean_speed"), cell.mean_speed, 2)
            assert page.text_content("#place").startswith(f"{abs(cell.lat):.4f}°")
            assert f"{abs(cell.lon):.4f}°" in page.text_content("#place")
    assert not re.search("NaN|undefined|Infinity", page.inner_html("#panel"))
    assert page.locator("#energy").count() == ("aep" in built.atlas)
    if lone:
        web.search(page, f"{cell.lat + 0.1:.4f}, {cell.lon:.4f}")
        assert "11.1 km from" in page.text_content("#nearest")
    else:
        web.search(page, "{:.7f}, {:.7f}".format(*PLACES[kind](-0.52, 0)))
        expect(page.locator("#message")).to_contain_text("no values")
    assert not re.search(
        r"\b(nan|inf)\b", re.sub('"data:[^"]*"', "", (tmp_path / "report.html").read_text())
    )


@pytest.fixture(scope="module")
def strip(tmp_path_factory, runner):
    """Twenty tiles across 180 degrees, at 80 m and windier than the region."""
    folder = tmp_path_factory.mktemp("strip")
    wind = synthetic_wind([2001], (320, 33), step="12h").astype("f4")
    blocks = np.kron(np.random.default_rng(0).uniform(1, 1.8, (40, 3)), np.ones((8, 11), "f4"))
    for name in ("u", "v"):
        wind[name].values[:] = wind[name].values[..., :1, :1] * blocks
    wind = wind.assign_coords(lat=wind.lat.copy(data=40 + np.arange(320) / 20))
    wind = wind.assign_coords(lon=wind.lon.copy(data=178 + np.arange(33) / 8))
    build(write_zarr(wind, folder / "wind.zarr", (730, 1, 320, 33)), folder / "out")
    products = folder / "out" / "latest" / "products"
    web.add_pages(folder / "out", products, runner)
    (products / "index.json").write_text('{"format_version": 1}')
    return folder / "out", products, atlas.open_atlas(folder / "out").mean_speed[0].load()


def loaded(page):
    return sorted(re.findall(r"/data/0/80m/(\S+)\.js", " ".join(page.requests)))


def test_only_the_tiles_in_use_are_loaded(strip, visit):
    _, products, speed = strip
    page, cells = visit((products / "index.html").as_uri()), speed[4::24, 5::11].stack(n=("y", "x"))
    places = list(zip(cells.lat.values, cells.lon.values, strict=True))
    assert web.colours_at(page, places) == web.legend_colours(page, cells.values)
    assert loaded(page) == ["overview/mean_speed"]

    near = visit(f"{(products / 'index.html').as_uri()}#view=45.6,180,10&cell=45.6,-179.875")
    assert loaded(near) == ["charts/y96-128_x0-32", "values/y96-128_x0-32"]
    assert_rounded(shown(near, "mean_speed"), speed[112, 17], 2)
    cells = speed[111:114, 15:19:3].stack(n=("y", "x"))
    places = list(zip(cells.lat.values, cells.lon.values, strict=True))
    assert web.colours_at(near, places) == web.legend_colours(near, cells.values)


def test_the_series_adds_up_every_block(strip):
    _, products, speed = strip
    expected = speed.weighted(np.cos(np.radians(speed.lat))).mean()
    found = pd.read_csv(products / "regional-series.csv").mean_speed[0]
    assert found == pytest.approx(float(expected), abs=5e-6)


def test_many_sites_are_painted_from_an_overview(runner, visit, tmp_path):
    wind = synthetic_wind([2001], (1, 1), step="12h").astype("f4").isel(lat=0, lon=0, drop=True)
    rows, columns = np.divmod(np.arange(10_000), 100)
    exposure = xr.DataArray((1 + rows // 25 / 5 + columns // 50 / 9).astype("f4"), dims="site")
    with xr.set_options(keep_attrs=True):
        sites = (wind * exposure).assign_coords(
            lat=("site", 30 + rows / 50, {"units": "degrees_north"}),
            lon=("site", -100 + columns / 50, {"units": "degrees_east"}),
        )
    sites.to_netcdf(tmp_path / "wind.nc")
    build(tmp_path / "wind.nc", tmp_path / "out")
    web.add_pages(tmp_path / "out", tmp_path / "products", runner)
    page = visit(f"{(tmp_path / 'products/index.html').as_uri()}#view=31,-99,7")
    cells = atlas.open_atlas(tmp_path / "out").mean_speed[0, 0, [1212, 3780, 8820]].load()
    places = list(zip(cells.lat.values, cells.lon.values, strict=True))
    assert web.colours_at(page, places) == web.legend_colours(page, cells.values)
    assert loaded(page) == ["overview/mean_speed"]


def test_regions_share_one_map_and_one_legend(region, strip, runner, visit, tmp_path):
    output, _, speed = strip
    web.add_pages(region.output, tmp_path, runner, other_atlases=[output])
    page, cells = visit((tmp_path / "index.html").as_uri()), speed[100, 5]
    home = region.atlas.mean_speed.sel(height=80, y=50, x=140)
    page.select_option("#height", "80")
    for area in ("", "region-1"):
        page.select_option("#area", area)
        page.evaluate("() => void View.map.setView([47, 160], 4, {animate: false})")
        expected = web.legend_colours(page, [home, cells])
        assert web.colours_at(page, [(50, 140), (cells.lat, cells.lon)])[0] == expected[0]
        page.evaluate("() => void View.map.setView([45, 178.6], 6, {animate: false})")
        assert web.colours_at(page, [(cells.lat, cells.lon)]) == expected[1:]
    page.select_option("#area", "")
    web.search(page, f"{cells.lat:.4f}, {cells.lon:.4f}")
    assert_rounded(shown(page, "mean_speed"), cells, 2)
    assert "With one year" in page.text_content("#caveats")
    tile = pd.read_csv(web.download(page, "#this_tile").path())
    np.testing.assert_allclose(tile.mean_speed, speed[96:128, :32].values.ravel(), rtol=1e-6)
    assert "differ in period" in page.text_content("#legend")
    page.select_option("#height", "40")
    expect(page.locator("#lacking")).to_contain_text("latest")
    expect(page.locator("#message")).to_contain_text("no values")


def test_a_region_on_another_server_is_linked_and_may_be_down(
    region, strip, runner, visit, tmp_path
):
    with atlas.serve_atlas(region.output, port=0) as server:
        others = [f"{server.url}index.html#layer=aep", f"{server.url}gone"]
        web.add_pages(strip[0], tmp_path, runner, other_atlases=others, language="ja")
        page = visit(f"{(tmp_path / 'index.html').as_uri()}#cell=50,140")
        assert_rounded(shown(page, "aep"), region.atlas.aep.sel(height=80, y=50, x=140), 0)
        assert page.get_attribute("#this_tile", "href").startswith(f"{server.url}csv/80m/")
        expect(page.locator("#message")).to_have_text(
            f"{server.url}gone/ の地図を読み込めませんでした。"
        )


def test_a_whole_globe_with_calm_cells_and_an_empty_height(runner, visit, tmp_path):
    wind = synthetic_wind([2001], (7, 12), (40.0, 80.0), "12h")
    wind = wind.assign_coords(lat=wind.lat.copy(data=np.arange(-90.0, 91, 30)))
    wind = wind.assign_coords(lon=wind.lon.copy(data=np.arange(0.0, 360, 30)))
    for name in ("u", "v"):
        wind[name][:, 0, 3, 1], wind[name][:, 1] = 0.0, np.nan
    build(write_zarr(wind, tmp_path / "wind.zarr", (730, 2, 7, 12)), tmp_path / "out")
    web.add_pages(tmp_path / "out", tmp_path / "products", runner)
    speed = load(tmp_path / "out").mean_speed[0]
    page = visit((tmp_path / "products/index.html").as_uri())
    assert page.locator("#height option").all_text_contents() == ["40 m"]
    places = [(-60, -150), (30, 180), (60, 0), (-30, -30)]
    speeds = [speed.where((speed.lat == y) & (speed.lon % 360 == x % 360)).max() for y, x in places]
    assert web.colours_at(page, places) == web.legend_colours(page, speeds)
    for place, expected in (("89, 1", speed.where(speed.lon == 0)[-1].max()), ("0, 30", 0)):
        web.search(page, place)
        assert_rounded(shown(page, "mean_speed"), expected, 2)
        assert not re.search("NaN|undefined|Infinity", page.inner_html("#panel"))
