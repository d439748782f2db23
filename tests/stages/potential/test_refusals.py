"""Bad input is refused before anything is read or written."""

import json

import pytest
import shapely

import atlas
from tests.potential_support import CENTRE, CURVE, write_shapes
from tests.publish.web_support import polygon, write_areas
from tests.terrain_support import write_map

SQUARE, FAR = shapely.box(0, 0, 1000, 1000), shapely.box(9e4, 0, 9.1e4, 1000)


@pytest.fixture
def files(tmp_path):
    for name in ("a.shp", "a.gpkg", "bare.shp"):
        write_shapes(tmp_path / name, [SQUARE], type=["park"])
    (tmp_path / "bare.prj").unlink()
    for layer in ("one", "two"):
        write_shapes(tmp_path / "layers.gpkg", [SQUARE], layer=layer)
    write_shapes(tmp_path / "far.shp", [FAR], name=["Far"])
    write_shapes(tmp_path / "remote.shp", [shapely.box(7e5, 0, 7.1e5, 1000)])
    write_shapes(tmp_path / "corner.shp", [shapely.Point(3070, 3070)])
    write_shapes(tmp_path / "line.shp", [SQUARE.exterior.segmentize(900).difference(FAR)])
    write_shapes(
        tmp_path / "twins.shp", [SQUARE, shapely.box(0, -2000, 900, -900)], name=["A", "A"]
    )
    write_shapes(
        tmp_path / "overlap.shp", [SQUARE, shapely.box(900, 0, 2000, 1000)], name=["A", "B"]
    )
    for name, options in {"map": {}, "far": {"centre": (9e5, 4e6)}, "bare": {"crs": None}}.items():
        write_map(tmp_path / f"{name}.tif", lambda x, y: 5, **{"centre": CENTRE, **options})
    link = {"type": "link", "properties": {"href": "crs.wkt"}}
    (tmp_path / "link.json").write_text(json.dumps(polygon("A", 0, 0, 1, 1) | {"crs": link}))
    (tmp_path / "cut.geojson").write_text('{"type": "FeatureCollection", "features": [{')
    square = polygon("A", 0, 0, 1, 1)
    write_areas(tmp_path / "typo.geojson", square, square | {"type": "feature"})
    return tmp_path


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"path": "a.shp", "where": "kind = 'park'"}, "a.shp.*does not exist.*fields are type"),
        ({"path": "a.gpkg", "where": "kind = 'park'"}, "a.gpkg.*does not exist.*fields are type"),
        ({"path": "a.gpkg", "where": "\"kind\" <> 'park'"}, "does not exist"),
        ({"path": "a.gpkg", "where": "type = 'wood'"}, "touches none.*No shape there passes"),
        ({"path": "bare.shp"}, "bare.shp has no CRS"),
        ({"path": "bare.tif", "values": 5}, "bare.tif has no CRS"),
        ({"path": "far.shp", "buffer": 500}, "far.shp touches none of the areas. It spans x 6"),
        ({"path": "corner.shp", "buffer": 90}, "corner.shp touches none"),
        ({"path": "far.tif", "values": 5}, "far.tif touches none"),
        ({"path": "line.shp"}, "only lines or points.*buffer"),
        ({"path": "layers.gpkg"}, "several layers. Set layer to one of 'one', 'two'"),
        ({"path": "layers.gpkg", "layer": "three"}, "no layer 'three'"),
        ({"path": "map.tif"}, "is a raster. Say what it excludes"),
        ({"path": "a.shp", "values": 1}, "holds shapes"),
        ({"path": "map.tif", "min": 3, "max": 1}, "min above max"),
        ({"path": "link.json"}, "CRS as a link"),
        ({"path": "cut.geojson"}, "cut.geojson is not valid JSON"),
        ({"path": "typo.geojson"}, "1 of its 2 shapes cannot be read"),
        ({"path": "gone.shp"}, "gone.shp"),
    ],
)
def test_an_exclusion(run, files, out, rule, words):
    with pytest.raises(atlas.InputError, match=words):
        run(rule | {"path": files / rule["path"]})
    assert not out.exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"areas": "twins.shp"}, "share a name: 'A'.*join_names"),
        ({"areas": "overlap.shp"}, "'A' and 'B' overlap by 0.1 km2"),
        ({"areas": "a.shp", "name_field": "town"}, "no field 'town'.*: type"),
        ({"areas": "bare.shp"}, "no CRS.*areas_crs"),
        ({"areas": "bare.shp", "areas_crs": "EPSG:4326"}, "off the earth"),
        ({"areas": "far.shp"}, "touches none of the wind's cells"),
        ({"areas": "line.shp"}, "holds no polygons"),
        ({"areas": "map.tif"}, "not named as a vector file"),
        ({"max_slope": 20}, "Give dem"),
        ({"max_depth": 50}, "needs bathymetry"),
        ({"bathymetry": "map.tif", "max_depth": 50}, "no water.*bathymetry_positive"),
        ({"shore": "far.shp", "max_shore_distance": 5000}, "far.shp touches none"),
        ({"shore": "remote.shp", "min_shore_distance": 5000}, "remote.shp touches none"),
        ({"height": 70}, "the atlas has no 70 m"),
    ],
)
def test_areas_and_limits(run, files, out, keys, words):
    paths = {key: files / keys[key] for key in ("areas", "bathymetry", "shore") if key in keys}
    with pytest.raises(atlas.InputError, match=words):
        run(**keys | paths)
    assert not out.exists()


def test_crs_replaces_one_that_is_no_place_on_the_earth(run, files):
    (files / "a.prj").write_text('LOCAL_CS["Plan",UNIT["Meter",1.0]]')
    with pytest.raises(atlas.InputError, match="no map projection"):
        run({"path": files / "a.shp"})
    report = run({"path": files / "a.shp", "crs": "EPSG:32654"})
    assert report["whole"]["excluded_km2"] == pytest.approx(1, abs=0.005)


def test_what_the_messages_advise_works(run, files):
    rules = (
        {"path": files / "bare.shp", "crs": "EPSG:32654"},
        {"path": files / "layers.gpkg", "layer": "two"},
    )
    report = run(*rules, areas=files / "overlap.shp", areas_where="name = 'B'")
    taken = [row["alone_km2"] for row in report["results"]["whole"]["exclusions"]]
    assert taken == pytest.approx([0.1, 0.1], abs=0.002)


@pytest.mark.parametrize(
    ("energy", "words"),
    [
        ({"availability": 0.9}, "power_curve is missing"),
        ({"power_curve": [CURVE, CURVE]}, r"\[\[energy.turbines\]\]"),
        ({"power_curve": CURVE, "hub_height": 300}, "hub_height: 300 m cannot be made"),
    ],
)
def test_turbines(run, energy, words):
    with pytest.raises(atlas.InputError, match=words):
        run(tables={"energy": energy})


def test_a_compared_turbine_needs_its_hub(run, data):
    table = {"power_curve": data / "sites/turbines/NREL_Reference_5MW_126.csv"}
    with pytest.raises(atlas.InputError, match=r"126\.csv gives no hub height"):
        run(tables={"energy": {"power_curve": CURVE, "turbines": [table]}})
