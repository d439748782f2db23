import json

import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import atlas
from atlas._mesh import Mesh, Tile
from atlas.stages.statistics._plan import result_shapes
from atlas.stages.tally._region import select_region
from atlas.stages.tally._settings import RegionSettings
from atlas.stages.tally._tiling import MAX_TILE_CELLS, tiling_for
from tests.support import build, load, synthetic_wind, write_zarr

LAT, LON = np.array([10.0, 11, 12]), np.array([178.0, 179, 180, 181])
WANTED = np.array([[0, 1, 1, 0], [0, 1, 1, 1], [0, 0, 0, 0]], bool)
MESH = Mesh("geographic", LAT, LON, *np.meshgrid(LAT, (LON + 180) % 360 - 180, indexing="ij"))


def selected(**settings):
    region = select_region(MESH, RegionSettings(**settings))
    inside = np.zeros(MESH.shape, bool)
    inside[region.window.slices] = region.inside
    return inside


def polygon(*corners):
    return json.dumps({"type": "Polygon", "coordinates": [[*corners, corners[0]]]})


@pytest.mark.parametrize("east", [-179, 181])
def test_a_box_may_cross_180_degrees(east):
    assert selected(bounding_box=[179, 10, east, 11]).tolist() == [[0, 1, 1, 1]] * 2 + [[0] * 4]


def test_each_kind_of_mask_picks_the_same_cells(tmp_path):
    outline = polygon([178.5, 9.5], [180.1, 9.5], [182, 11.5], [178.5, 11.5])
    (tmp_path / "land.geojson").write_text(outline, encoding="utf-16")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 177.5, 0, -1, 12.5)}
    with rasterio.open(
        tmp_path / "land.tif", "w", "GTiff", 4, 3, 1, dtype="uint8", **place
    ) as file:
        file.write(WANTED[::-1].astype("u1"), 1)
    share = xr.DataArray(
        0.1 + 0.8 * WANTED, {"latitude": LAT, "longitude": MESH.lon[0]}, name="lsm"
    )
    share[::-1].T.expand_dims("time").to_netcdf(tmp_path / "land.nc")
    share.to_zarr(tmp_path / "land.zarr", consolidated=False)
    for mask in tmp_path.iterdir():
        assert np.array_equal(selected(mask=mask), WANTED), mask


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.geojson", polygon([5e5, 4e6], [6e5, 4e6], [6e5, 5e6]), "WGS 84"),
        ("a.geojson", polygon([0, 0], [np.inf, 0], [1, 1]), "WGS 84"),
        ("a.geojson", polygon([0, 0], [1, 0], [1, 1]), "no cell centre"),
        ("a.geojson", '{"type": "Point", "coordinates": [179, 10]}', "no area"),
        ("a.geojson", '{"type": ', "not valid JSON"),
        ("a.dxf", "text", "cannot be read as a mask"),
        ("a.shp", "text", "is not a .shp file"),
    ],
)
def test_a_bad_mask_is_explained(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(atlas.InputError, match=words):
        selected(mask=tmp_path / name)


def test_tiles_outside_the_region_are_never_read(tmp_path, out):
    wind = synthetic_wind(years=[2001], shape=(6, 6))
    source = write_zarr(wind, tmp_path / "wind.zarr", (3000, 1, 2, 2))
    for outside in ("0/0/0/0", "0/0/2/2"):
        (source / "u/c" / outside).write_bytes(b"damaged")
    corners = [141.02, 43.005], [141.07, 43.005], [141.02, 43.05]
    (tmp_path / "land.geojson").write_text(polygon(*corners))
    build(source, out, region={"mask": tmp_path / "land.geojson"}, cluster={"tile_size": 2})
    found = load(out).mean_speed.isel(height=0)
    inside = (found.lon - 141.02) / 0.05 + (found.lat - 43.005) / 0.045 < 1
    expected = np.hypot(wind.u, wind.v).mean("time")[0, 1:5, 2:6].values
    np.testing.assert_allclose(found, np.where(inside, expected, np.nan), rtol=1e-6)


@given(
    st.lists(
        st.tuples(st.integers(1, 700), st.integers(1, 700), st.booleans()), min_size=2, max_size=2
    )
)
def test_tiles_cover_a_mesh_once_and_stay_small(axes):
    edges = []
    for size, chunk, is_reversed in axes:
        stored = np.array([*range(0, size, chunk), size])
        edges.append(tuple(size - stored[::-1] if is_reversed else stored))
    whole, grid = Tile(0, axes[0][0], 0, axes[1][0]), tiling_for(tuple(edges))
    covered = np.zeros(whole.shape, int)
    for tile in grid.covering(whole):
        covered[tile.overlap(whole).slices] += 1
        assert tile.cells <= MAX_TILE_CELLS
    assert (covered == 1).all()
    task, chunk = result_shapes(grid.shape, whole.shape)
    assert task[0] % chunk[0] == task[1] % chunk[1] == 0
