import base64
import io
import re

import numpy as np
import pandas as pd
import pytest
from lxml import html
from PIL import Image
from pyproj import Proj

from atlas._mesh import Mesh, Tile
from atlas.publish._layers import layers_in
from atlas.publish._potential import FIGURES
from atlas.publish._texts import WEB_FILES, page_texts
from atlas.publish.report._series import cell_weights
from atlas.store._open import find_release
from tests.publish import web_support as web
from tests.publish.web_support import TITLE, assert_rounded, number
from tests.support import append_zarr, build, load, synthetic_wind, write_zarr


def read_report(products, language="en"):
    page = html.fromstring((products / "report.html").read_bytes())
    for other in page.xpath(f"//span[@lang and @lang != '{language}']"):
        other.drop_tree()
    return page


def words(element):
    return " ".join(element.text_content().split())


def section(page, name):
    return page.get_element_by_id(name)


def rows(element):
    return {words(row[0]): [words(td) for td in row[1:]] for row in element.iterfind(".//tbody/tr")}


def weighted(values, weights):
    return values.weighted(weights).mean(("y", "x")).values


def test_series_are_area_weighted_for_the_mesh_and_each_polygon(region):
    table = pd.read_csv(region.products / "regional-series.csv").fillna({"area": ""})
    summary = rows(section(read_report(region.products), "series").find("div"))
    lat, lon = region.atlas.lat, region.atlas.lon
    masks = {"": lat > 0, "北": lat == 55, TITLE: (lon == 135) | ((lon == 150) & (lat == 40))}
    for name, mask in masks.items():
        weights = mask * (np.sin(np.radians(lat + 2.5)) - np.sin(np.radians(lat - 2.5)))
        for height in (40, 100, 80):
            level = region.atlas.sel(height=height)
            years = weighted(level.annual_mean_speed, weights)
            months = weighted(level.monthly_mean_speed, weights)
            slope = np.polyfit(level.year, years / years.mean(), 1)[0]
            found = table[(table.area.str.lstrip("'") == name) & (table.height == height)]
            np.testing.assert_allclose(found.mean_speed, [*years, *months], rtol=2e-5)
            np.testing.assert_allclose(
                found.normalised, [*years, *months] / years.mean(), rtol=2e-5
            )
            np.testing.assert_allclose(found.trend_per_year[:4], slope, atol=2e-6)
        cells, mean, variability, trend = map(number, summary[name or "Whole area"][:4])
        assert cells == (mask & level.mean_speed.notnull()).sum()
        assert_rounded([mean, variability], [years.mean(), 100 * years.std() / years.mean()], 2)
        assert_rounded(trend, slope, 4)
    assert f"'{TITLE}" in set(table.area)
    assert summary["Far away"][-1] == "no cell with values"
    assert "Far away" in region.report["products"]["warnings"][0]


@pytest.mark.parametrize("kind", ["projected", "curvilinear"])
def test_weights_are_true_areas_even_at_the_pole(kind):
    crs, axis = "+proj=stere +lat_0=90 +R=6371000", 20_000.0 * np.arange(-10, 150)
    lon, lat = Proj(crs)(*np.meshgrid(axis, axis), inverse=True)
    weights = cell_weights(Mesh(kind, axis, axis, lat, lon, crs), Tile(1, 159, 1, 159))
    # A stereographic map's scale is 2 / (1 + sin(latitude)).
    areas = (1 + np.sin(np.radians(lat[1:-1, 1:-1].ravel()))) ** 2
    np.testing.assert_allclose(weights / weights.sum(), areas / areas.sum(), rtol=1e-5)


def test_sites_count_equally(atlas_on, runner, tmp_path):
    built = atlas_on("sites")
    web.add_pages(built.output, tmp_path, runner)
    found = pd.read_csv(tmp_path / "regional-series.csv").mean_speed[:2]
    np.testing.assert_allclose(found, built.atlas.annual_mean_speed[0].mean(("y", "x")), atol=5e-6)


def classes_of(source, shape):
    """The palette index at each cell's centre, on (y, x)."""
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(source.split(",")[1]))))[::-1]
    at = (
        ((np.arange(n) + 0.5) / n * size).astype(int)
        for n, size in zip(shape, picture.shape, strict=True)
    )
    return picture[np.ix_(*at)]


def test_every_map_shows_its_own_values(region):
    page, level = read_report(region.products), region.atlas.sel(height=80)
    maps = [
        (figure, figure.xpath(".//image/@href"), level[figure.get("data-layer")].values[None])
        for figure in page.xpath("//*[@data-layer]")
    ]
    assert len(maps) == len(layers_in(level)) - 1  # Four years give no 50-year speed.
    for name, variable in (
        ("anomalies", "annual_anomaly_percent"),
        ("monthly_maps", "monthly_mean_speed"),
    ):
        maps.append(
            (section(page, name), section(page, name).xpath(".//img/@src"), level[variable].values)
        )
    for element, sources, values in maps:
        edges = [number(text) for text in element.xpath(".//ol//span/text()")]
        expected = np.where(np.isnan(values), len(edges) + 1, np.digitize(values, edges))
        np.testing.assert_array_equal([classes_of(source, (4, 5)) for source in sources], expected)


def test_the_report_opens_alone_as_a_file_in_both_languages(region, visit, tmp_path):
    file = tmp_path / "report.html"
    file.write_bytes((region.products / "report.html").read_bytes())
    page = visit(file.as_uri(), 360, 700)
    assert [url for url in page.requests if not url.startswith("data:")] == [file.as_uri()]
    assert page.title() == page.inner_text("h1") == TITLE
    assert page.evaluate("[...document.images].map(x => x.naturalWidth > 0)") == [True] * 16
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert "Model error is left out" in page.inner_text("#summary")
    assert "no complete year for 1 cell" in page.inner_text("#summary")
    assert re.search(r"energy.availability\s+0.9\b", page.inner_text("#settings"))
    assert "wind.zarr" in page.inner_text("#sources")
    series = web.download(page, "#series a[download]").path().read_bytes()
    assert series == (region.products / "regional-series.csv").read_bytes()
    page.click("#language")
    assert "モデル誤差は含まれていません" in page.inner_text("#summary")
    assert "Model error" not in page.inner_text("#summary")


def test_changes_coverage_and_stations(runner, visit, tmp_path):
    wind = synthetic_wind((2001, 2002, 2003), heights=(10.0, 80.0), step="12h")
    wind["u"][730:1095, :, 2, 3] = np.nan
    source = write_zarr(wind.isel(time=slice(0, 1460)), tmp_path / "wind.zarr", (730, 2, 3, 4))
    (tmp_path / "list.csv").write_text(
        "name,lat,lon,height\n<i>峠,43,141,10\nCalm,43.01,141,10\n", "utf-8"
    )
    (tmp_path / "means.csv").write_text(
        "year,<i>峠,Calm\n2001,4.1,2\n2002,4.7,2\n2003,4.4,2\n", "utf-8"
    )
    stations = {"path": tmp_path / "list.csv", "annual_means": tmp_path / "means.csv"}
    build(source, tmp_path / "out")
    before = float(load(tmp_path / "out").mean_speed[1].mean())
    append_zarr(wind.isel(time=slice(1460, None)), source)
    build(source, tmp_path / "out", stations=stations)
    web.add_pages(tmp_path / "out", tmp_path / "products", runner)
    page, result = read_report(tmp_path / "products"), load(tmp_path / "out")

    assert "Years added2003" in words(section(page, "changes"))
    shift = rows(section(page, "changes"))["Mean wind speed m/s"]
    assert shift[:3] == ["80 m", f"{before:.2f}", f"{result.mean_speed[1].mean():.2f}"]
    assert rows(section(page, "coverage")) == {
        "2001": ["100.0", "100.0", "12"],
        "2002": [f"{100 * 11.5 / 12:.1f}", "50.0", "11"],
        "2003": ["100.0", "100.0", "12"],
    }
    assert section(page, "coverage").xpath(".//image")
    gappy = visit(f"{(tmp_path / 'products/index.html').as_uri()}#cell=43.02,141.0375")
    assert "from 2 of the 3 years" in gappy.text_content("#panel .note")
    errors = 100 * (result.annual_mean_speed[0, :, 0, 0].values - [4.1, 4.7, 4.4]) / 4.4
    validation = section(page, "validation")
    assert rows(validation)["<i>峠"][-2:] == [f"{errors.mean():+.1f}", f"{errors.std():.1f}"]
    assert f"Standard deviation: {errors.std():.2f} %" in words(validation)
    assert "Calm: " in words(validation)
    counts = find_release(tmp_path / "out").manifest["validation"]["histogram"]["counts"]
    bars = np.array(validation.xpath(".//rect/@height"), float)
    np.testing.assert_allclose(3 * bars / bars.sum(), [n for n in counts if n], rtol=0.01)


def test_a_long_term_reference_is_described_in_both_languages(runner, tmp_path):
    short, long = (
        write_zarr(synthetic_wind(years, step="12h"), tmp_path / f"{name}.zarr", (730, 1, 3, 4))
        for name, years in (("short", [2002]), ("long", [2001, 2002, 2004]))
    )
    build(short, tmp_path / "out", reference={"path": long})
    web.add_pages(tmp_path / "out", tmp_path / "products", runner)
    english, japanese = (read_report(tmp_path / "products", language) for language in ("en", "ja"))
    assert "2002 corrected to 2001-2002, 2004" in words(section(english, "summary"))
    assert "2002 のデータを参照データにより 2001–2002, 2004 に" in words(
        section(japanese, "summary")
    )
    assert "long.zarr" in words(section(english, "sources"))
    assert list(rows(section(english, "coverage"))) == ["2002"]
    assert section(english, "anomalies").xpath(".//img/@alt") == ["2001", "2002", "2004"]


def test_both_languages_have_every_text_and_every_text_is_used():
    pages = [file for folder in ("map", "report") for file in (WEB_FILES / folder).iterdir()]
    code = "".join(file.read_text("utf-8") for file in pages)
    made_from_data = (
        "about_",
        "caveat_",
        "part_",
        "from_",
        "file_",
        "potential_",
        *FIGURES,
        "interpolated",
        "extrapolated",
    )
    for key, (english, japanese) in page_texts().items():
        assert japanese
        assert key.startswith(made_from_data) or f'"{key}"' in code, key
        if not key.startswith("caveat_"):
            assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", japanese)), key
    assert set(re.findall(r'say\("(\w+)"[,)]', code)) <= set(page_texts())
