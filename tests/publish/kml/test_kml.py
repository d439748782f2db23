import functools
import io
import re
import zipfile
from urllib.parse import unquote

import numpy as np
import pyogrio.raw
import pytest
import shapely
from lxml import html
from PIL import Image

from atlas import open_terrain
from atlas.publish._edition import Edition
from atlas.publish._products import write_kml_and_downloads
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import open_stores
from atlas.publish.kml import _overview, _tiled
from atlas.store._location import Location
from atlas.store._open import find_release
from tests.kml_support import HOSTILE, find, valid_kml
from tests.publish.published import MESHES, PLACES, known_cells
from tests.support import build, synthetic_wind
from tests.terrain_support import write_hill

GREY = "c8c8c8"


@functools.cache
def documents(file, data):
    """Every document that can be reached from this one, each valid and with all its pictures."""
    found = {file: valid_kml(file, data)}
    for href in find(found[file], "//k:Icon/k:href/text()"):
        assert (file.parent / unquote(href)).is_file()
    for href in find(found[file], "//k:Link/k:href/text()"):
        found |= documents((file.parent / unquote(href)).resolve(), data)
    return found


def text(element, path):
    return find(element, f"string({path})")


def edges(element):
    return [float(text(element, f"k:{side}")) for side in ("west", "south", "east", "north")]


def colours_by_name(roots):
    """Each placemark's fill as ``rrggbb``."""
    colours = {}
    for root in roots:
        styles = {
            f"#{s.get('id')}": text(s, ".//k:PolyStyle/k:color") for s in find(root, "//k:Style")
        }
        for mark in find(root, "//k:Placemark"):
            colours[text(mark, "k:name")] = bytes.fromhex(styles[text(mark, "k:styleUrl")])[
                :0:-1
            ].hex()
    return colours


def name_of(cell):
    return f"{float(cell.lat):.4f}, {float(cell.lon):.4f}"


def pixel_at(image, box, lat, lon):
    west, south, east, north = box
    if not (west < lon < east and south < lat < north):
        return None
    place = (
        (lon - west) / (east - west) * image.width,
        (north - lat) / (north - south) * image.height,
    )
    *rgb, alpha = image.getpixel(tuple(map(int, place)))
    return bytes(rgb).hex() if alpha else None


def read_with_gdal(file):
    layers = [name for name, _ in pyogrio.list_layers(file)]
    _, _, shapes, (names, *_) = pyogrio.raw.read(file, layer=layers[-1], columns=["Name"])
    return dict(zip(names, shapely.from_wkb(shapes), strict=True))


@pytest.mark.parametrize("kind", MESHES)
def test_every_document_is_valid_and_every_link_resolves(atlas_on, data, kind):
    folder = atlas_on(kind).products / "kml"
    reached = documents(folder / "atlas.kml", data)
    assert set(reached) == set(folder.rglob("*.km[lz]"))
    assert text(reached[folder / "atlas.kml"], "k:Document/k:name") == HOSTILE
    caveats = atlas_on(kind).release.manifest["caveats"].values()
    for root in reached.values():
        for words in find(root, "k:Document/k:description/text() | (//k:text)[1]/text()"):
            said = html.fromstring(words).text_content()
            assert all(sentence in said for sentence in (HOSTILE, *caveats))


def test_the_layers_are_those_that_the_atlas_knows(atlas_on, data):
    def layers(kind):
        root = valid_kml(atlas_on(kind).products / "kml" / "atlas.kml", data)
        shown = find(root, "//k:NetworkLink[not(k:visibility = 0)]//k:href/text()")
        assert shown == ["80m/mean_speed/layer.kml"]
        return {href.removesuffix("/layer.kml") for href in find(root, "//k:href/text()")}

    always = {"mean_speed", "highest_annual_mean", "lowest_annual_mean", "prevailing_direction"}
    always.add("mean_speed_below_cut_out")
    spread = {"risk_std_percent", "interannual_std_percent"}
    assert layers("single") == {f"80m/{name}" for name in always | {"aep"}}
    assert layers("sites") == {f"80m/{name}" for name in always | spread}
    assert layers("projected") == {f"{h}m/{n}" for h in (40, 80) for n in always | spread | {"aep"}}


@pytest.mark.parametrize("kind", MESHES)
def test_gdal_finds_each_cell_once_and_in_its_place(atlas_on, kind):
    case = atlas_on(kind)
    tiles = [read_with_gdal(f) for f in case.products.glob("kml/80m/lowest_annual_mean/0/*.kmz")]
    overview, cells = read_with_gdal(case.products / "overview.kmz"), known_cells(case.atlas)
    assert sum(map(len, tiles)) == len(overview) == len(cells)
    assert {name: shape for tile in tiles for name, shape in tile.items()} == overview
    reach = np.array([0.002] if kind in ("sites", "single") else [-0.49, 0.49])
    for row, column, cell in cells:
        shape = overview[name_of(cell)]
        lat, lon = PLACES[kind](*np.meshgrid(row + reach, column + reach))
        assert shapely.contains_xy(shape, (lon + 180) % 360 - 180, lat).all()
        assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
    every = list(overview.values())
    assert shapely.union_all(every).area == pytest.approx(shapely.area(every).sum())


@pytest.mark.parametrize("kind", MESHES)
def test_pictures_at_every_depth_have_the_colours_of_the_polygons(atlas_on, data, kind):
    case = atlas_on(kind)
    reached = documents(case.products / "kml/80m/mean_speed/layer.kml", data)
    colours, depths = colours_by_name(reached.values()), {}
    for file, root in reached.items():
        for overlay in find(root, "//k:GroundOverlay"):
            path, link = file.parent / text(overlay, ".//k:href"), overlay.getnext()
            box = edges(find(overlay, "k:LatLonBox")[0])
            assert box == edges(find(link, ".//k:LatLonAltBox")[0])
            assert text(overlay, ".//k:maxLodPixels") == text(link, ".//k:minLodPixels")
            depths.setdefault(path.parent.name, []).append((Image.open(path).convert("RGBA"), box))
    assert len(depths) == (2 if kind == "long" else 1)
    for _, _, cell in known_cells(case.atlas):
        assert (colours[name_of(cell)] == GREY) == (cell.mean_speed < 7.0)
        # Just off the centre, which may lie on 180 degrees.
        lat, lon = float(cell.lat), float(cell.lon) + 1e-9
        for pictures in depths.values():
            assert {pixel_at(*p, lat, lon) for p in pictures} - {None} == {colours[name_of(cell)]}


def assert_balloon_shows(mark, cell):
    page = html.fromstring(text(mark, "k:description"))
    figures = {row[0].text: float(row[1][0].text) for row in page.xpath("//table[@class='f']/tr")}
    for label, name in (
        ("Mean wind speed", "mean_speed"),
        ("Risk", "risk_std_percent"),
        ("Highest year", "highest_annual_mean"),
        ("Lowest year", "lowest_annual_mean"),
    ):
        assert figures[label] == pytest.approx(float(cell[name]), abs=0.00501)
    rows = page.xpath("//table[@class='t']/tr")[1:-1]
    assert [row[0].text for row in rows[::4]] == ["N", "E", "S", "W"]
    table = np.array([[float(field.text) for field in row[1:]] for row in rows])
    np.testing.assert_allclose(table[:, :6], cell.class_frequency, atol=0.00501)
    np.testing.assert_allclose(table[:, 7], cell.sector_mean_speed, atol=0.00501)
    wedges = page.xpath("//svg/path/@d")[0].split("M0 0")[1:]
    east, down = np.array([wedge.split() for wedge in wedges], float).reshape(16, 2, 2).mean(1).T
    share = table[:, 6] / table[:, 6].max() * 88.7
    np.testing.assert_allclose(east, share * np.sin(np.radians(cell.sector)), atol=1)
    np.testing.assert_allclose(-down, share * np.cos(np.radians(cell.sector)), atol=1)


@pytest.mark.parametrize("file", ["overview.kmz", "kml/80m/aep/0/y0-4_x0-5.kmz"])
def test_a_balloon_has_the_cells_figures_table_and_rose(atlas_on, data, file):
    case = atlas_on("projected")
    root = valid_kml(case.products / file, data)
    for _, _, cell in known_cells(case.atlas):
        (mark,) = find(root, f"//k:Placemark[k:name = '{name_of(cell)}']")
        assert_balloon_shows(mark, cell)
        assert float(text(mark, ".//k:Data[@name = 'aep']")) == pytest.approx(
            cell.aep.item(), abs=0.051
        )


def test_arrows_fly_with_the_prevailing_wind_from_true_north(atlas_on):
    case = atlas_on("projected")
    file = case.products / "kml/80m/prevailing_direction/0/y0-4_x0-5.kmz"
    lines = re.findall(r"<coordinates>(.*?)<", zipfile.ZipFile(file).read("doc.kml").decode())
    for line, (_, _, cell) in zip(lines, known_cells(case.atlas), strict=True):
        tail, tip = np.array([point.split(",") for point in line.split()[:2]], float)
        east, north = (tail - tip) * [np.cos(np.radians(float(cell.lat))), 1]
        turn = np.degrees(np.arctan2(east, north)) - float(cell.prevailing_direction)
        assert (turn + 180) % 360 == pytest.approx(180, abs=0.1)
        assert (tail + tip) / 2 == pytest.approx([cell.lon.item(), cell.lat.item()], abs=1e-5)


def test_too_many_cells_give_a_flat_picture_with_blocks_to_click(
    atlas_on, data, tmp_path, monkeypatch
):
    case = atlas_on("long")
    monkeypatch.setattr(_overview, "MOST_POLYGONS", 40)
    edition = Edition.of(case.release, Location.of(tmp_path), case.settings)
    _overview.write_overview(edition, [(edition, 0)], [])
    root, blocks = (
        valid_kml(tmp_path / "overview.kmz", data),
        read_with_gdal(tmp_path / "overview.kmz"),
    )
    assert 20 < len(blocks) <= 40
    assert not find(root, "//k:NetworkLink")
    assert "one cell nearest its middle" in text(root, "//k:text")
    (overlay,) = find(root, "//k:GroundOverlay")
    picture = zipfile.ZipFile(tmp_path / "overview.kmz").read(text(overlay, ".//k:href"))
    image, box = Image.open(io.BytesIO(picture)).convert("RGBA"), edges(overlay[-1])
    colours = colours_by_name([valid_kml(case.products / "overview.kmz", data)])
    for _, _, cell in known_cells(case.atlas):
        lat, lon = float(cell.lat), float(cell.lon)
        assert pixel_at(image, box, lat, lon) == colours[name_of(cell)]
        assert shapely.contains_xy(list(blocks.values()), lon, lat).sum() == 1
        for mark in find(root, f"//k:Placemark[k:name = '{name_of(cell)}']"):
            assert_balloon_shows(mark, cell)


def test_a_large_atlas_has_its_tables_in_the_layer_of_mean_speed(
    atlas_on, data, tmp_path, monkeypatch
):
    case = atlas_on("dateline")
    monkeypatch.setattr(_tiled, "MANY_CELLS", 5)
    edition = Edition.of(case.release, Location.of(tmp_path), case.settings)
    stores = open_stores(case.release.location, case.settings)
    for task in _tiled.start_tiled_kml(edition, stores, (stores[0], 0), [], False):
        task()
    speed, risk = (
        valid_kml(tmp_path / f"kml/80m/{name}/0/y0-4_x0-5.kmz", data)
        for name in ("mean_speed", "risk_std_percent")
    )
    assert_balloon_shows(find(speed, "//k:Placemark")[0], case.atlas.isel(height=0, y=0, x=0))
    assert "<svg" not in text(risk, "//k:Placemark/k:description")
    assert (
        "layer of mean wind speed has this cell's"
        in html.fromstring(text(risk, "//k:text")).text_content()
    )


def test_a_terrain_grid_is_a_layer_with_its_own_cells(data, tmp_path, runner):
    area = {"name": "丘", "lat": 43.01, "lon": 141.02, "size": 300}
    terrain = {"dem": write_hill(tmp_path / "dem.tif", 43.01, 141.02), "areas": [area]}
    synthetic_wind(step="12h").to_netcdf(tmp_path / "wind.nc")
    build(tmp_path / "wind.nc", tmp_path / "out", terrain=terrain)
    release, folder = find_release(tmp_path / "out"), tmp_path / "products"
    write_kml_and_downloads(release, Location.of(folder), PublishSettings(), runner)
    reached = documents(folder / "kml/atlas.kml", data)
    assert "Terrain grid 丘 at 80 m" in find(reached[folder / "kml/atlas.kml"], "//k:name/text()")
    (file,) = folder.glob("kml/terrain1/80m/mean_speed/0/*.kmz")
    shapes, cells = read_with_gdal(file), known_cells(open_terrain(tmp_path / "out").load())
    assert len(shapes) == len(cells) > 30
    for _, _, cell in cells:
        assert shapely.contains_xy(shapes[name_of(cell)], float(cell.lon), float(cell.lat))
        value = text(reached[file], f"//k:Placemark[k:name = '{name_of(cell)}']//k:value")
        assert float(value) == pytest.approx(cell.mean_speed.item(), abs=0.00051)
