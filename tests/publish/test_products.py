"""[publish] products."""

import pytest

import atlas
from tests.support import synthetic_wind, write_zarr

OWN_FILES = {
    "map": {"index.html", "map"},
    "report": {"report.html", "regional-series.csv", "regional-months.csv"},
    "kml": {"kml", "overview.kmz"},
    "geotiff": {"geotiff"},
    "netcdf": {"atlas.nc"},
    "csv": {"csv"},
    "grids": {"grids"},
}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    wind = synthetic_wind([2001], (2, 2), step="12h")
    source = write_zarr(wind, tmp_path_factory.mktemp("source") / "wind.zarr")
    return lambda output, **publish: atlas.build_atlas(
        {"source": {"path": source}, "output": {"path": output}, "publish": publish}
    )


@pytest.mark.parametrize("product", OWN_FILES)
def test_only_the_chosen_product_is_made(build, tmp_path, product):
    build(tmp_path, products=product)
    made = {path.name for path in (tmp_path / "latest/products").iterdir()}
    assert made == OWN_FILES[product] | {"index.json"}


def test_another_order_makes_no_release_and_a_lacking_map_is_explained(build, tmp_path):
    for products in (["csv", "geotiff"], ["geotiff", "csv"]):
        build(tmp_path, products=products)
    assert len(list(tmp_path.glob("releases/*"))) == 1
    with pytest.raises(atlas.InputError, match=r'Add "map" to \[publish\] products'):
        atlas.serve_atlas(tmp_path)


@pytest.mark.parametrize(("products", "fix"), [([], "--no-publish"), (["pdf"], "'geotiff'")])
def test_mistakes_are_refused(build, tmp_path, products, fix):
    with pytest.raises(atlas.InputError, match=f"products.*{fix}"):
        build(tmp_path, products=products)


def test_a_map_alone_links_to_nothing_that_is_missing(build, tmp_path, visit):
    build(tmp_path / "other", products="map")
    build(tmp_path / "out", products="map", web={"other_atlases": tmp_path / "other"})
    file = tmp_path / "out/latest/products/index.html"
    assert "report.html" not in file.read_text("utf-8")  # As a browser without scripts shows it.
    page = visit(file.as_uri())
    assert page.locator("#language").is_visible() and page.locator("#report").is_hidden()
    with atlas.serve_atlas(tmp_path / "out", port=0) as server:
        assert server.report["report_url"] is None
