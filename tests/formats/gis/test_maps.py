import numpy as np
import openpyxl
import pytest
import rasterio
import rasterio.shutil

from atlas import InputError
from atlas.formats._map_file import read_land_cover_table, read_map_file
from atlas.formats.gis import _geotiff
from atlas.formats.gis._gdal import open_raster
from tests.formats.samples import saved, value_at, whole
from tests.terrain_support import UTM, hill, write_map

GRD = "DSAA\n3 2\n100 300\n1000 1050\n1 6\n1 2.5 3\n\n4 1.70141e+038\n6\n"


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


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.grd", GRD[:-2], "5 values, and its header promises 3 x 2"),
        ("a.grd", GRD.replace("2.5", "x"), "line 6: 'x' is not a number"),
        ("a.grd", "ncols 3\n", "begins with DSAA"),
        ("a.grd", "| | |\n", "begins with DSAA"),
        ("a.tif", "words", "cannot be read as a raster"),
        ("a.png", "words", "not named as a map"),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        whole(read_map_file(saved(tmp_path, name, text)).elevation())


def test_a_land_cover_table_may_have_titles_and_names(tmp_path):
    path = saved(
        tmp_path,
        "t.csv",
        "粗度\nclass,z0,name\n\n1,0.03,田\n5,森林,0.8\n6,2,13,wood\n7,wood 2 m,1,6\n",
        "cp932",
    )
    assert read_land_cover_table(path, 5, 100) == {1: (0.03, 0), 5: (0.8, 0), 6: (2, 13), 7: (1, 6)}
    with pytest.raises(InputError, match="line 2: class 1"):
        read_land_cover_table(saved(tmp_path, "t.csv", "1 0.1\n1 0.2\n"), 5, 100)
    assert read_land_cover_table(saved(tmp_path, "t.csv", "7,Suburb 2,0.4"), 5, 100) == {
        7: (0.4, 0)
    }
    for text in ("1,1,6\n2,,4", "1,1,6\n2,n/a,4", "1,0.1\n2,4,0.8", "1,0.1\n2,0,0.03"):
        with pytest.raises(InputError, match=r"line 2: .*displacement"):
            read_land_cover_table(saved(tmp_path, "t.csv", text), 5, 100)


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


def test_a_geotiff_that_gdal_cuts_short_in_silence_is_an_error(tmp_path, monkeypatch):
    copy = rasterio.shutil.copy

    def cut_short(draft, path, **options):
        copy(draft, path, **options)
        path.write_bytes(path.read_bytes()[:-100])

    monkeypatch.setattr(rasterio.shutil, "copy", cut_short)
    values = np.random.default_rng(0).random((20, 20))
    with pytest.raises(OSError, match="full disk"):
        _geotiff.write_geotiff(tmp_path / "a", (20, 20), (0, 0, 9, 9), UTM, lambda _: values, ["a"])


def test_gdal_gets_a_cache_of_megabytes(tmp_path):
    with open_raster(write_map(tmp_path / "dem.tif", hill), "GTiff"):
        assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == 64 * 2**20


def test_an_esri_grid_begins_in_the_north_west(tmp_path):
    head = "NCOLS 3\nNROWS 2\nXLLCENTER 100\nYLLCENTER 1000\nCELLSIZE 50\nNODATA_VALUE -9\n"
    raster = read_map_file(saved(tmp_path, "a.ASC", head + "1 2 3\r\n4.5 -9 6\r\n"))
    assert (value_at(raster, 100, 1000), value_at(raster, 200, 1050)) == (4.5, 3)
    assert np.isnan(value_at(raster, 150, 1000))


def test_an_srtm_tile_is_placed_by_its_name(tmp_path):
    heights = np.zeros((1201, 1201), ">i2")
    heights[300, 600], heights[0, 0] = 1234, -32768
    heights.tofile(tmp_path / "S34W071.hgt")
    raster = read_map_file(tmp_path / "S34W071.hgt")
    assert value_at(raster, -70.5, -33.25) == 1234 and np.isnan(value_at(raster, -71, -33))


def test_a_land_cover_table_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Class", "Name", "z0"], [10, "Tree cover", 0.8], [30, "Grass", 0.03]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_land_cover_table(tmp_path / "a.xlsx", 5, 50) == {10: (0.8, 0), 30: (0.03, 0)}
