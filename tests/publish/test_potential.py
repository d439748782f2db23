"""A synthetic study in every product, with a name that tries to be more than text."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import Transformer

import atlas
from tests.kml_support import find, valid_kml
from tests.potential_support import LOCAL, study, write_cells, write_shapes, write_turbine
from tests.publish.web_support import TITLE, click_at, colours_at, settle, shown, table_of

NAMES = [TITLE, "稚内市", "Beyond"]


def place(x, y):
    return Transformer.from_crs(LOCAL, 4326, always_xy=True).transform(x, y)[::-1]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, inputs = tmp_path_factory.mktemp("study"), tmp_path_factory.mktemp("inputs")
    island = shapely.box(-2500, -2500, -1500, -1500)
    shapes = [
        shapely.box(-3000, -3000, 3000, 3000).difference(island),
        island,
        shapely.box(0, 8000, 900, 9000),
    ]
    areas = write_shapes(inputs / "areas.gpkg", shapes, name=NAMES)
    rule = {
        "path": write_shapes(inputs / "house.shp", [shapely.Point(1500, 1500)]),
        "buffer": 1000,
        "name": TITLE,
    }
    curves = (
        write_turbine(inputs / "a.pow", 100, 12, title=TITLE),
        write_turbine(inputs / "b.pow", 100, 9, 14),
    )
    tables = {"energy": {"turbines": [{"power_curve": curve} for curve in curves]}}
    wind = write_cells(folder / "wind.zarr", np.array([0.7, 0.7, 0.7, 1, 1.5, 1.5, 1.5]))
    report = study(wind, folder / "out", tables, areas=areas, exclude=rule)
    shutil.rmtree(inputs)  # The release alone must do.
    atlas.publish_release(folder / "out")
    figures = report["potential"]
    return SimpleNamespace(
        out=folder / "out",
        products=folder / "out/latest/products",
        areas=figures["areas"],
        whole=figures["whole"],
    )


def test_the_tables(made):
    table = pd.read_csv(made.products / "potential.csv")
    assert table.area.tolist() == [f"'{TITLE}", *NAMES[1:]]
    np.testing.assert_allclose(table.area_km2, [35, 1, 0.9], rtol=1e-4)
    np.testing.assert_allclose(table.capacity_mw, [350 - 10 * np.pi, 10, np.nan], rtol=1e-3)
    assert "No wind grid covers 0.9 km2" in table.notes[0]
    whole = pd.read_csv(made.products / "potential-whole.csv").iloc[0]
    assert whole.aep_gwh == pytest.approx(table.aep_gwh.sum())
    for name in ("speeds", "turbines"):
        parts = pd.read_csv(made.products / f"potential-{name}.csv")
        assert parts.aep_gwh[parts.area.isna()].sum() == pytest.approx(whole.aep_gwh)
    assert pd.read_csv(made.products / "potential-exclusions.csv").exclusion[0] == f"'{TITLE}"
    assert atlas.verify_release(made.out)["ok"]


def test_the_geotiff_and_the_geopackage(made):
    with rasterio.open(made.products / "potential.tif") as file:
        share, move = file.read(1), Transformer.from_crs(LOCAL, file.crs, always_xy=True)
        found = file.sample(
            [move.transform(*at) for at in ((1500, 1500), (-1500, 1500), (500, 8500))]
        )
        np.testing.assert_array_equal(np.ravel(list(found)), [0, 1, np.nan])
    assert np.nansum(share) / 100 == pytest.approx(36 - np.pi, rel=5e-4)
    assert ((share > 0.2) & (share < 0.8)).sum() > 30
    about, _, shapes, columns = pyogrio.raw.read(made.products / "potential.gpkg")
    fields = dict(zip(about["fields"], columns, strict=True))
    assert fields["area"].tolist() == NAMES and np.isnan(fields["aep_gwh"][2])
    np.testing.assert_allclose(shapely.area(shapely.from_wkb(shapes)) / 1e6, fields["area_km2"])


def test_the_kml(made, data):
    root = valid_kml(made.products / "potential.kmz", data)
    assert find(root, "//k:Placemark/k:name/text()") == NAMES
    assert len(find(root, "//k:innerBoundaryIs")) == 1
    energy = find(root, "//k:Data[@name='aep_gwh']/k:value/text()")
    assert energy == [f"{area['aep_gwh']:.2f}" for area in made.areas[:2]]
    assert "<img" not in find(root, "//k:Placemark/k:description/text()")[0]
    assert "../potential.kmz" in find(
        valid_kml(made.products / "kml/atlas.kml", data), "//k:href/text()"
    )


def test_the_map_s_layer(made, visit):
    page = visit((made.products / "index.html").as_uri())
    page.select_option("#layer", "potential")
    settle(page)
    assert shown(page, "aep_gwh") == round(made.whole["aep_gwh"], 1)
    assert page.locator("#by_area button").all_text_contents() == NAMES
    page.wait_for_function("document.querySelector('img.cells').complete")
    assert colours_at(page, [place(1500, 1500), place(-1500, 1500)]) == ["#c8c8c8", "#2e9b50"]
    for number, at in enumerate([(0, 0), (-2000, -2000)]):
        click_at(page, *place(*at))
        assert page.text_content("#place") == NAMES[number]
        assert shown(page, "capacity_mw") == round(made.areas[number]["capacity_mw"])
    again = visit(page.url)
    assert again.text_content("#place") == NAMES[1]
    again.click("#close")
    again.click("#by_area button >> nth=2")
    settle(again)
    assert np.isnan(shown(again, "aep_gwh"))


def test_the_map_compares_the_turbines(made, visit):
    page = visit(f"{(made.products / 'index.html').as_uri()}#layer=best_turbine")
    assert page.locator("#legend .kind").all_text_contents() == [
        f"1: {TITLE} (100 m)",
        "2: Synthetic (100 m)",
    ]
    assert colours_at(page, [place(5500, 500), place(-5500, 500)]) == ["#440154", "#fde725"]
    click_at(page, *place(5000, 0))
    cell = atlas.point_report(made.out, *place(5000, 0))
    np.testing.assert_allclose(table_of(page, "#turbines")[:, 0], cell["turbine_aep"], atol=0.5)


def test_the_report_s_chapter(made, visit):
    page = visit((made.products / "report.html").as_uri())
    assert shown(page, "aep_p90_gwh") == round(made.whole["aep_p90_gwh"], 1)
    assert page.locator("#potential tbody th").all_text_contents()[:3] == NAMES
    assert "No wind grid covers" in page.text_content(".notice")
