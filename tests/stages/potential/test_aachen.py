"""Real layers against exact geometry, and against the figures in GLAES's own tests."""

import numpy as np
import pyogrio
import pytest
import shapely

from tests.potential_support import moved, study
from tests.terrain_support import write_wind

PARKS, ROADS = "CDDA_aachenClipped.shp", "aachenRoads.shp"
CASES = {
    "polygons": ({"path": PARKS}, 76.48),
    "filtered": ({"path": PARKS, "where": "YEAR > 2000"}, 86.90),
    "buffered": ({"path": PARKS, "where": "YEAR > 2000", "buffer": 400}, 77.95),
    "roads": ({"path": ROADS, "buffer": 200}, None),
    "narrow roads": ({"path": ROADS, "where": "type = 'motorway'", "buffer": 15}, None),
    "land cover": ({"path": "clc-aachen_clipped.tif", "values": [12]}, 82.80),
}


def shapes_of(path, where=None):
    about, _, shapes, _ = pyogrio.raw.read(path, where=where)
    return shapely.make_valid(moved(shapely.from_wkb(shapes), about["crs"], "EPSG:3035"))


@pytest.fixture(scope="module")
def aachen(data, tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("aachen"), data / "sites/aachen"
    wind = write_wind(
        folder / "wind.zarr", np.arange(50.25, 51.3, 0.25), np.arange(5.75, 6.8, 0.25)
    )

    def run(exclusions, name="out", tables=None, **keys):
        exclude = [one | {"path": files / one["path"]} for one in exclusions]
        areas = {"areas": files / "aachenShapefile.shp", "name_field": "NAME_2"}
        return study(wind, folder / name, tables, exclude=exclude, **areas, **keys)

    run.files, run.folder = files, folder
    run.report = run([rule for rule, _ in CASES.values()])
    return run


@pytest.mark.parametrize("case", CASES)
def test_the_land_that_remains(aachen, case):
    (rule, glaes), whole = CASES[case], aachen.report["whole"]
    taken = aachen.report["results"]["whole"]["exclusions"][list(CASES).index(case)]["alone_km2"]
    assert whole["area_km2"] == pytest.approx(709.4, abs=0.05)
    if glaes:
        assert 100 * (1 - taken / whole["area_km2"]) == pytest.approx(glaes, abs=1)
    if rule["path"].endswith(".shp"):
        (district,) = shapes_of(aachen.files / "aachenShapefile.shp")
        shapes = shapes_of(aachen.files / rule["path"], rule.get("where"))
        exact = shapely.union_all(shapely.buffer(shapes, rule.get("buffer", 0), quad_segs=16))
        # Of the land that is taken, which is stricter than of what remains.
        assert taken == pytest.approx(district.intersection(exact).area / 1e6, rel=0.002)


def test_the_name_comes_right_without_a_cpg(aachen):
    assert [area["area"] for area in aachen.report["potential"]["areas"]] == ["Städteregion Aachen"]


def test_neither_tiles_nor_workers_change_a_bit(aachen):
    rules = [
        CASES["buffered"][0],
        CASES["narrow roads"][0],
        CASES["land cover"][0] | {"buffer": 120},
    ]
    limits = {"dem": aachen.files / "elevation.tif", "max_slope": 10, "max_elevation": 550}
    aachen(rules, "large", **limits)
    aachen(rules, "small", {"options": {"workers": 2}}, tile_size=53, **limits)
    large, small = (
        sorted((aachen.folder / n / "latest/potential").iterdir()) for n in ("large", "small")
    )
    assert len(large) == 4
    assert [file.read_bytes() for file in large] == [file.read_bytes() for file in small]
