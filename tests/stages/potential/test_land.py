"""Synthetic exclusions whose areas have closed forms."""

import math

import numpy as np
import pytest
import shapely

from atlas.stages.potential import _run
from atlas.stages.terrain import _task as terrain_task
from tests.potential_support import CENTRE, LAT, LON, study, write_shapes
from tests.publish.web_support import polygon, write_areas
from tests.terrain_support import hill, write_map, write_wind

KM2 = 36.0


def alone(report):
    return [row["alone_km2"] for row in report["results"]["whole"]["exclusions"]]


def write_field(path, field, step=20.0, **options):
    return write_map(path, field, centre=CENTRE, step=step, **options)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.shp", "EPSG:4326"),
        ("a.gpkg", "EPSG:3857"),
        ("a.geojson", "EPSG:4326"),
        ("a.kml", "EPSG:4326"),
        ("b.gpkg", "+proj=tmerc +lat_0=44 +lon_0=142.25 +datum=WGS84 +units=us-ft"),
    ],
)
def test_a_buffer_is_in_true_metres_in_any_crs(run, tmp_path, name, crs):
    lines = [
        shapely.LineString([(-900, -1200), (900, 1200)]),
        shapely.LineString([(-9e3, 3300), (9e3, 3300)]),
    ]
    report = run(
        {"path": write_shapes(tmp_path / name, shapely.segmentize(lines, 300), crs), "buffer": 437},
        tile_size=16,
    )
    capsule, from_outside = 3 * 0.874 + math.pi * 0.437**2, 6 * 0.137
    assert alone(report) == [pytest.approx(capsule + from_outside, rel=0.001)]
    assert report["whole"]["available_km2"] == pytest.approx(KM2 - alone(report)[0], rel=1e-5)


def test_exclusions_alone_and_in_order_by_area(run, tmp_path):
    boxes = [shapely.box(-1000, 0, 500, 1000), shapely.box(-330, 0, 1030, 2000)]
    path = write_shapes(tmp_path / "zones.shp", boxes, kind=["a", "b"])
    report = run(
        *({"path": path, "where": f"kind = '{kind}'"} for kind in "ab"), capacity_density=4
    )
    west, east = (
        np.array([[row["alone_km2"], row["in_order_km2"]] for row in area["exclusions"]])
        for area in report["results"]["areas"]
    )
    np.testing.assert_allclose(west, [[1, 1], [0.66, 0.33]], atol=0.003)
    np.testing.assert_allclose(east, [[0.5, 0.5], [2.06, 1.56]], atol=0.003)
    assert report["whole"]["capacity_mw"] == pytest.approx(4 * (KM2 - 3.39), abs=0.02)
    assert report["results"]["whole"]["exclusions"][0]["exclusion"] == "zones (kind = 'a')"


def test_a_raster_s_values_ranges_buffer_and_outside(run, tmp_path):
    def classes(x, y):
        return np.where((abs(x) < 505) & (abs(y) < 505), 0.1, np.where(x > 2005, np.nan, 7))

    path, square = write_field(tmp_path / "cover.tif", classes), 1.02**2
    rules = [
        {"values": 0.1},
        {"min": 5},
        {"max": 0.1, "buffer": 300},
        {"values": 0.1, "outside": True},
        {"values": 3},
    ]
    report = run(*({"path": path, **rule} for rule in rules))
    buffered = square + 4 * 1.02 * 0.3 + math.pi * 0.09
    expected = [square, 5.01 * 6 - square, buffered, KM2 - square, 0]
    np.testing.assert_allclose(alone(report), expected, rtol=0.002)
    assert "'cover (3)' takes no land" in report["warnings"][-1]


@pytest.mark.parametrize("in_degrees", [False, True])
def test_slope_and_elevation_of_a_bowl(run, tmp_path, in_degrees):
    def bowl(x, y):
        east, north = (81_070 * x, 111_100 * y) if in_degrees else (x, y)
        return (east**2 + north**2) / 10_000

    place = {"centre": (LON, LAT), "crs": "EPSG:4326", "half": 0.05, "step": 0.0002}
    dem = write_map(
        tmp_path / "dem.tif", bowl, **(place if in_degrees else {"centre": CENTRE, "step": 20})
    )
    report = run(dem=dem, max_elevation=625, max_slope=20)
    radii = np.array([2.5, 5 * math.tan(math.radians(20))])
    np.testing.assert_allclose(KM2 - np.array(alone(report)), math.pi * radii**2, rtol=0.004)


def test_land_that_a_dem_cannot_judge_is_reported(run, tmp_path):
    dem = write_field(tmp_path / "dem.tif", lambda x, y: np.where(y > 0, np.nan, 5), half=2000)
    report = run(dem=dem, max_elevation=100)
    assert report["results"]["whole"]["exclusions"][0]["unjudged_km2"] == pytest.approx(28, abs=0.3)
    assert "cannot be judged on 2" in report["warnings"][-1]


@pytest.mark.parametrize(("positive", "sign"), [("up", -1), ("down", 1)])
def test_depth_and_distance_from_the_shore(run, tmp_path, positive, sign):
    floor = write_field(tmp_path / "floor.tif", lambda x, y: sign * (x + 2010) / 20)
    land = write_shapes(
        tmp_path / "land.shp",
        [shapely.segmentize(shapely.box(-9e4, -9e4, -2000, 9e4), 50)],
        "EPSG:4326",
    )
    depths = {
        "bathymetry": floor,
        "bathymetry_positive": positive,
        "min_depth": 10,
        "max_depth": 200,
    }
    report = run(**depths, shore=land, min_shore_distance=1500, max_shore_distance=3700)
    np.testing.assert_allclose(alone(report), 6 * np.array([1.19, 1.01, 2.5, 1.3]), rtol=0.003)
    assert report["whole"]["available_km2"] == pytest.approx(6 * 2.2, rel=0.002)


def test_invalid_polygons_are_repaired_and_counted(run, tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2000, 1000), (2000, 0), (0, 1000)])
    twins = shapely.MultiPolygon(
        [shapely.box(-2000, 0, -1000, 1000), shapely.box(-1500, 0, -500, 1000)]
    )
    path = write_shapes(tmp_path / "bad.gpkg", [bow_tie, twins, shapely.box(0, -1000, 500, 0)])
    report = run({"path": path})
    assert alone(report) == [pytest.approx(3.0, rel=0.002)]
    assert report["warnings"] == ["Potential: bad.gpkg: repaired 2 invalid polygons."]


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_a_filter_and_names_in_a_shapefile_with_no_cpg(run, tmp_path, encoding):
    boxes = [shapely.box(x, 0, x + 1000, 1000) for x in (-2000, -1000, 1000)]
    path = write_shapes(
        tmp_path / "町.shp", boxes, encoding=encoding, 名前=["稚内市", "豊富町", "稚内市"]
    )
    path.with_suffix(".cpg").unlink()
    report = run(
        {"path": path, "where": "\"名前\" = '豊富町'"},
        areas=path,
        name_field="名前",
        join_names=True,
    )
    found = {area["area"]: area["available_km2"] for area in report["potential"]["areas"]}
    assert found == {"稚内市": pytest.approx(2, rel=1e-3), "豊富町": pytest.approx(0, abs=1e-3)}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_geojson_in_any_encoding(run, tmp_path, encoding):
    path = write_shapes(tmp_path / "a.geojson", [shapely.box(0, 0, 900, 900)], Name=["Düren"])
    path.write_text(path.read_text("utf-8"), encoding)
    assert run(areas=path)["potential"]["areas"][0]["area"] == "Düren"


def test_a_world_wide_layer_and_areas_across_180_degrees(tmp_path, out):
    wind = write_wind(tmp_path / "wind.zarr", np.array([-17, -16.9]), np.array([179.9, 180, 180.1]))
    pair = polygon("W", 179.95, -17, 180, -16.95), polygon("E", -180, -17, -179.95, -16.95)
    world = write_areas(tmp_path / "world.geojson", polygon("", -180, -90, 180, -16.98))
    report = study(
        wind,
        out,
        {"publish": True},
        areas=write_areas(tmp_path / "a.geojson", *pair),
        exclude={"path": world},
    )
    for area in report["potential"]["areas"]:
        assert area["available_km2"] / area["area_km2"] == pytest.approx(0.6, abs=0.001)


def test_an_area_that_only_touches_a_tile(tmp_path, out):
    """The meridian of 142 degrees is the projection's own, and here a line between tiles."""
    wind = write_wind(tmp_path / "wind.zarr", np.array([42.9, 43.1]), np.array([141.9, 142.1]))
    pair = polygon("W", 141.98, 43, 141.99, 43.01), polygon("E", 142, 43.04, 142.01, 43.05)
    report = study(wind, out, areas=write_areas(tmp_path / "a.geojson", *pair), tile_size=18)
    assert report["whole"]["available_km2"] == pytest.approx(2 * 0.815 * 1.111, rel=0.001)


def test_a_changed_exclusion_reads_no_hours_and_solves_no_flow(run, tmp_path, monkeypatch):
    terrain = {
        "dem": write_field(tmp_path / "dem.tif", hill, 50),
        "areas": {"name": "a", "lat": LAT, "lon": LON, "size": 1000},
    }
    rule = {"path": write_shapes(tmp_path / "house.shp", [shapely.Point(0, 0)]), "buffer": 500}
    run(rule, tables={"terrain": terrain})
    assert not run(rule, tables={"terrain": terrain}, tile_size=9)["new_release"]
    monkeypatch.delattr(terrain_task, "solve_tile")
    write_shapes(tmp_path / "house.shp", shapely.points([(0, 0), (0, 2000)]))
    report = run(rule, tables={"terrain": terrain})
    assert report["new_release"] and report["samples"] == 0
    assert alone(report) == [pytest.approx(math.pi / 2, rel=0.001)]


def test_a_named_exclusion_that_turns_to_another_of_the_job_s_files_is_new(run, tmp_path):
    paths = [
        write_shapes(tmp_path / f"{km}.shp", [shapely.box(0, 0, 1000 * km, 1000)]) for km in (1, 2)
    ]
    for km2, path in enumerate(paths, 1):
        report = run(*({"path": one} for one in paths), {"path": path, "name": "Parks"})
        assert alone(report)[2] == pytest.approx(km2, rel=0.002)


def test_a_stopped_study_keeps_its_tiles(run, tmp_path, monkeypatch):
    bow_tie = shapely.Polygon([(0, 0), (2000, 1000), (2000, 0), (0, 1000)])
    rule = {"path": write_shapes(tmp_path / "bad.gpkg", [bow_tie])}
    with monkeypatch.context() as patch:
        patch.delattr(_run, "write_geotiff")
        with pytest.raises(NameError):
            run(rule, tile_size=16)
    monkeypatch.delattr(_run, "PotentialTask")
    report = run(rule, tile_size=16)
    assert alone(report) == [pytest.approx(1, rel=0.002)] and "1 invalid" in report["warnings"][0]
