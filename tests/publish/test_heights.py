import pytest
import xarray as xr

from atlas import InputError
from atlas.publish._products import write_products
from atlas.publish._settings import PublishSettings
from atlas.store._location import Location
from atlas.store._open import find_release
from tests.publish.web_support import assert_rounded, search, shown


def test_only_the_chosen_heights_get_maps_and_downloads(region, tmp_path, runner, visit):
    settings = PublishSettings(heights=80)
    write_products(find_release(region.output), Location.of(tmp_path), settings, runner)
    names = " ".join(Location.of(tmp_path).files())
    assert "grids/atlas_80m.wrg" in names
    assert "40m" not in names
    assert "100m" not in names
    assert xr.load_dataset(tmp_path / "atlas.nc").height.values.tolist() == [40, 80, 100]
    page = visit(f"{(tmp_path / 'index.html').as_uri()}#height=40")
    assert page.locator("#height option").all_text_contents() == ["80 m"]
    search(page, "45, 140")
    expected = region.atlas.mean_speed.sel(height=80, y=45, x=140)
    assert_rounded(shown(page, "mean_speed"), expected, 2)


def test_a_height_that_the_atlas_lacks_is_refused():
    with pytest.raises(InputError, match=r"no height of 90 m\. Choose from 40, 80"):
        PublishSettings(heights=[80, 90]).levels([40.0, 80.0])
