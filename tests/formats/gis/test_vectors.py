"""Synthetic polygons and points, as GIS programs save them."""

import shutil
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from atlas import InputError
from atlas.formats.gis._polygons import read_polygons
from atlas.formats.series._stations import read_stations

SQUARE = shapely.box(400_000, 4_700_000, 460_000, 4_760_000)
TO_DEGREES = pyproj.Transformer.from_crs(32654, 4326, always_xy=True).transform


def write(path, shapes, names, crs="EPSG:32654", **options):
    fields = {"name": np.array(names, object), **options.pop("fields", {})}
    kind = shapes[0].geom_type
    wkb, columns = shapely.to_wkb(shapes), list(fields.values())
    pyogrio.raw.write(path, wkb, columns, list(fields), geometry_type=kind, crs=crs, **options)
    return path


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "zip"])
def test_a_projected_polygon_covers_its_own_places(tmp_path, suffix):
    (tmp_path / "in").mkdir()
    path = write(tmp_path / "in" / f"a.{suffix.replace('zip', 'shp')}", [SQUARE], ["宗谷"])
    if suffix == "zip":
        path = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "in")
    (feature,) = read_polygons(path)
    # 5 m to either side of the middle of an edge, which a straight line in degrees would miss.
    lon, lat = TO_DEGREES(np.full(2, 430_000), np.array([4_759_995, 4_760_005]))
    assert feature.covers(lat, lon).tolist() == [True, False]
    assert feature.properties == {"name": "宗谷"}


@pytest.mark.parametrize("encoding", ["UTF-8", "cp932", "cp1251"])
def test_names_of_a_shapefile_with_no_cpg(tmp_path, encoding):
    names = ["Мурманск", "Териберка"] if encoding == "cp1251" else ["宗谷岬", "稚内市"]
    path = write(tmp_path / "a.shp", [SQUARE] * 2, names, encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    assert [feature.properties["name"] for feature in read_polygons(path)] == names


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_kml_folders_are_joined_and_labels_passed_over(tmp_path, suffix):
    ring = "<LinearRing><coordinates>1,1,9 2,1,9 2,2,9 1,1,9</coordinates></LinearRing>"
    area = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    label = "<Placemark><Point><coordinates>1,1</coordinates></Point></Placemark>"
    folders = "".join(
        f"<Folder><name>F</name>{label}<Placemark><name>{name}</name>{area}</Placemark></Folder>"
        for name in "AB"
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    (tmp_path / "a.kml").write_text(text)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    found = read_polygons(tmp_path / f"a.{suffix}")
    assert [(f.properties["Name"], f.shape.area) for f in found] == [("A", 0.5), ("B", 0.5)]


def test_stations_are_where_their_points_are(tmp_path):
    fields = {"lat": np.array([1.0]), "height": np.array([12.5])}
    path = write(tmp_path / "a.gpkg", [SQUARE.centroid], ["A"], fields=fields)
    ((name, _, lat, lon, height, _),), _ = read_stations(path)
    assert (name, height) == ("A", 12.5)
    assert (lon, lat) == pytest.approx(TO_DEGREES(430_000, 4_730_000))


def test_faults_are_named(tmp_path):
    def refused(path, message):
        with pytest.raises(InputError, match=message):
            read_polygons(path)

    refused(write(tmp_path / "points.shp", [SQUARE.centroid], ["A"]), "holds no polygons")
    for layer in "ab":
        write(tmp_path / "two.gpkg", [SQUARE], ["A"], layer=layer)
    refused(tmp_path / "two.gpkg", "several layers of polygons: 'a'")
    path = write(tmp_path / "a.shp", [SQUARE], ["A"])
    path.with_suffix(".prj").unlink()
    refused(path, "has no CRS")
    path.with_suffix(".shx").unlink()
    refused(path, "keep a shapefile's .shx")
    path.write_text("<OGRVRTDataSource/>")
    refused(path, "is not a .shp file")
