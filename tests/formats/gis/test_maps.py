import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas._mesh import Tile
from atlas.formats.gis import _geotiff
from atlas.formats.gis._flow_file import read_flow_file
from atlas.formats.gis._map_file import read_land_cover_table, read_map_file
from atlas.wind.geometry._contours import grid_sides
from atlas.wind.geometry._grid import Grid
from tests.terrain_support import UTM, write_map

GRD = "DSAA\n3 2\n100 300\n1000 1050\n1 6\n1 2.5 3\n\n4 1.70141e+038\n6\n"
HEADER = "synthetic\n0 0 0 0\n1 0 1 0\n1 0\n"


def whole(raster):
    return raster.read(Tile(0, raster.shape[0], 0, raster.shape[1]))


def value_at(raster, x, y):
    row, column = rasterio.transform.rowcol(raster.transform, x, y)
    return whole(raster)[row, column]


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def square(header, half):
    corners = [(-half, -half), (half, -half), (half, half), (-half, half), (-half, -half)]
    return f"{header} 5\n" + "".join(f"{x} {y}\n" for x, y in corners)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(GRD, "ascii"), (GRD.replace("\n", "\r\n"), "utf-16"), (GRD.replace(".", ","), "utf-8-sig")],
)
def test_a_surfer_grid_begins_in_the_south_west(tmp_path, text, encoding):
    raster = read_map_file(saved(tmp_path, "a.GRD", text, encoding))
    np.testing.assert_array_equal(whole(raster), [[1, 2.5, 3], [4, np.nan, 6]])
    assert (value_at(raster, 149, 1026), raster.crs) == (4, None)


@pytest.mark.parametrize("driver", ["GSBG", "GS7BG"])
def test_binary_surfer_grids_read_like_their_source(tmp_path, driver):
    source = write_map(tmp_path / "a.tif", lambda x, y: x + y / 100, half=100, centre=(0, 0))
    rasterio.shutil.copy(source, tmp_path / "a.grd", driver=driver)
    assert value_at(read_map_file(tmp_path / "a.grd"), 50, 100) == 51


def test_a_prj_places_a_grid(tmp_path):
    saved(tmp_path, "a.prj", rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI"))
    assert "54N" in read_map_file(saved(tmp_path, "a.grd", GRD)).crs


def test_a_geotiffs_scale_offset_and_holes_are_applied(tmp_path):
    path = write_map(tmp_path / "a.tif", lambda x, y: x, half=50, dtype="int16", nodata=0)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.1], [100]
    np.testing.assert_array_equal(whole(read_map_file(path))[0], [95, np.nan, 105])


def test_contours_are_scaled_and_interpolated(tmp_path):
    header = "EPSG:32654\n0 0 5000 7000\n1 0 5002 7000\n0.5 10\n"
    text = header + square(10, 200) + square(90, 100) + "130 1\n0 0\n"
    raster = read_map_file(saved(tmp_path, "a.map", text)).elevation()
    found = [value_at(raster, 5000 + x, 7000) for x in (0, 100, 200, 300, 400)]
    assert found == pytest.approx([70, 60, 50, 30, 10], abs=0.1)
    assert "54N" in raster.crs


def test_roughness_lies_left_and_right_of_its_lines(tmp_path):
    text = HEADER + square("0.03 0 0", 300) + square("0.8 0.03", 100)
    raster = read_map_file(saved(tmp_path, "a.map", text)).roughness()
    assert [value_at(raster, x, x) for x in (0, 200, 315)] == pytest.approx([0.8, 0.03, 0])


@given(st.integers(0, 1000))
def test_sides_agree_with_a_point_in_polygon_test(seed):
    import shapely

    angle = np.linspace(0, 2 * np.pi, 9)[:-1]
    ring = np.random.default_rng(seed).uniform(5, 45, (8, 1)) * np.c_[np.cos(angle), np.sin(angle)]
    ring, grid = np.vstack([ring, ring[:1]]), Grid(-50, -50, 1, 101, 101)
    found = grid_sides([ring], np.array([[1, 0]]), grid)
    clear = shapely.distance(shapely.LineString(ring), shapely.points(*grid.points())) > 0.5
    assert (found == shapely.contains_xy(shapely.Polygon(ring), *grid.points()))[clear].all()


def test_a_wasp_title_gives_the_utm_zone(data):
    assert "zone 19S" in read_map_file(data / "sites/canela/Canela.map").crs


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.grd", GRD[:-2], "5 values, and its header promises 3 x 2"),
        ("a.grd", GRD.replace("2.5", "x"), "line 6: 'x' is not a number"),
        ("a.grd", "ncols 3\n", "begins with DSAA"),
        ("a.map", HEADER + "10 3\n0 0 1 1\n", "ends before the last of the 3 points"),
        ("a.map", HEADER + "10 1\n0 0 1 1\n", "line 6: there are more points"),
        ("a.map", HEADER + "10 1\n0 nan\n", "line 6: the coordinate"),
        ("a.map", HEADER + square("0.1 0.2", 50), "no height contours"),
        ("a.map", HEADER + square(10, 0.1), "no map in metres"),
        ("a.map", HEADER + "10 2\n0 0 90 90\n", "one straight line"),
        ("a.tif", "words", "cannot be read as a raster"),
        ("a.png", "words", "not named as a map"),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        whole(read_map_file(saved(tmp_path, name, text)).elevation())


def test_a_land_cover_table_may_have_titles_and_names(tmp_path):
    path = saved(tmp_path, "t.csv", "粗度\nclass,z0,name\n\n1,0.03,田\n5,森林,0.8\n", "cp932")
    assert read_land_cover_table(path, 5) == {1: 0.03, 5: 0.8}
    with pytest.raises(InputError, match="line 2: class 1"):
        read_land_cover_table(saved(tmp_path, "t.csv", "1 0.1\n1 0.2\n"), 5)


def test_a_geotiff_is_written_in_pieces_and_cloud_optimised(tmp_path, monkeypatch):
    monkeypatch.setattr(_geotiff, "_VALUES_AT_ONCE", 1)
    values, asked = np.random.default_rng(0).random((2, 300, 600), np.float32), []

    def read(tile):
        asked.append(tile.cells)
        return values[:, *tile.slices]

    _geotiff.write_geotiff(tmp_path / "a", (300, 600), (0, 0, 6000, 3000), UTM, read, ["a", "b"])
    with rasterio.open(tmp_path / "a") as file:
        np.testing.assert_array_equal(file.read(), values[:, ::-1])
        assert (file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"], file.overviews(1)) == ("COG", [2, 4])
        assert (tuple(file.bounds), file.descriptions) == ((0, 0, 6000, 3000), ("a", "b"))
    assert max(asked) == 256**2


def foreign_flow():
    axes = {"x": [0.0, 10, 20], "sector": [360.0, 120, 240], "y": [10.0, 0], "height": [90.0, 50]}
    flow = xr.Dataset(coords=axes)
    ratio = 1 + flow.x / 100 + flow.sector % 360 / 1000 + flow.y / 1e4 + flow.height / 1e6
    turning = (0 * ratio + np.pi / 18).assign_attrs(units="radians")
    return flow.assign(speed_ratio=ratio, turning=turning).roll(sector=1, roll_coords=True)


def test_a_flow_file_may_order_its_axes_freely(tmp_path):
    foreign_flow().to_netcdf(tmp_path / "f.nc")
    flow = read_flow_file(tmp_path / "f.nc")
    row, column = rasterio.transform.rowcol(flow.layout.transform, 20, 10)
    ratio, turning = flow.read(Tile(row, row + 1, column, column + 1), 0).squeeze()
    assert flow.heights == (50, 90)
    assert ratio == pytest.approx(1.20105 + np.array([0, 0.12, 0.24]))
    assert turning == pytest.approx(10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda flow: flow.drop_vars("turning"), "turning is missing"),
        (lambda flow: flow.drop_vars("height"), "no coordinate height"),
        (lambda flow: flow.assign_coords(sector=[0, 30, 60]), "evenly spaced centres"),
        (lambda flow: flow.assign_coords(x=[0, 10, 50]), "evenly spaced points"),
        (lambda flow: flow.assign_attrs(format_version=99), "newer"),
    ],
)
def test_an_unclear_flow_file_is_refused(tmp_path, spoil, message):
    spoil(foreign_flow()).to_netcdf(tmp_path / "f.nc")
    with pytest.raises(InputError, match=message):
        read_flow_file(tmp_path / "f.nc")


def test_a_geotiff_that_gdal_cuts_short_in_silence_is_an_error(tmp_path, monkeypatch):
    copy = rasterio.shutil.copy

    def cut_short(draft, path, **options):
        copy(draft, path, **options)
        path.write_bytes(path.read_bytes()[:-100])

    monkeypatch.setattr(rasterio.shutil, "copy", cut_short)
    values = np.random.default_rng(0).random((20, 20))
    with pytest.raises(OSError, match="full disk"):
        _geotiff.write_geotiff(tmp_path / "a", (20, 20), (0, 0, 9, 9), UTM, lambda _: values, ["a"])
