import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from scipy.integrate import quad
from scipy.optimize import brentq

import atlas
from atlas.stages.terrain.flow import _export
from atlas.stages.terrain.ground import _surface
from tests.benchmarks import flow_accuracy
from tests.terrain_support import EAST, NORTH, flat, hill, settled_speed, write_map

TOP = {"x": EAST, "y": NORTH}


@pytest.fixture
def solve(tmp_path):
    def run(dem, heights=70, sectors=4, **options):
        if callable(dem):
            dem = write_map(tmp_path / "dem.tif", dem, **options.pop("map", {}))
        report = atlas.compute_flow(
            dem, tmp_path / "flow.nc", heights=heights, sectors=sectors, **options
        )
        flow = xr.load_dataset(tmp_path / "flow.nc").squeeze()
        return flow.assign_attrs(warnings=" ".join(report["warnings"]))

    return run


def test_canela_agrees_with_wasp(data, tmp_path):
    figures = flow_accuracy.canela(data, tmp_path)
    assert figures["speed_ratio_rms"] <= 0.03
    assert figures["turning_rms"] <= 1.5


def test_askervein_agrees_with_its_masts(data, tmp_path):
    figures = flow_accuracy.askervein(data, tmp_path)
    assert abs(figures["hilltop_error_percent"]) <= 8
    assert figures["windward_mean_error"] <= 0.08


def test_the_command_writes_the_documented_file(cli, tmp_path):
    dem, out = write_map(tmp_path / "dem.tif", hill, half=1500), tmp_path / "flow.nc"
    done = cli(
        "flow",
        dem,
        "--height",
        70,
        "--height",
        30,
        "--sectors",
        12,
        "--roughness",
        0.03,
        "-o",
        out,
        "--json",
    )
    flow = xr.load_dataset(out)
    assert (done.code, done.json()["warnings"]) == (0, [])
    assert flow.speed_ratio.dims == flow.turning.dims == ("sector", "height", "y", "x")
    assert flow.sector.values.tolist() == list(range(0, 360, 30))
    assert flow.elevation.values == pytest.approx(
        hill(flow.y - NORTH, flow.x - EAST).values, abs=1e-3
    )
    assert "54N" in flow.crs.crs_wkt
    # A wind from the north passes the hill's north-east flank turned eastwards: anticlockwise.
    assert flow.turning.sel(sector=0, height=30, x=EAST + 400, y=NORTH + 400) < -1


@pytest.mark.parametrize(("height", "step"), [(10, 20), (70, 50), (150, 200)])
def test_a_gaussian_hill_has_the_speed_up_of_the_integral(solve, height, step):
    z0, top, radius = 0.1, 80, 900

    def ring(k):
        inner = 0.3 * z0 * (k * z0) ** -0.67
        shear = np.log1p(1 / k / z0) / np.log1p(max(height, inner) / z0)
        spectrum = top * radius**2 / 2 * np.exp(-((k * radius) ** 2) / 4)
        return shear**2 * k**2 / 2 * np.exp(-k * height) * spectrum

    box = (EAST - 200, NORTH - 200, EAST + 200, NORTH + 200)
    flow = solve(
        lambda x, y: hill(x, y, top, radius), height, roughness=z0, bounds=box, map={"step": step}
    )
    assert flow.speed_ratio.sel(TOP).values - 1 == pytest.approx(
        quad(ring, 1e-6, 0.02)[0], rel=0.015
    )


def test_flat_ground_and_wind_along_a_ridge_are_left_alone(solve):
    level = solve(lambda x, y: 0 * x + 700, map={"half": 500}, roughness=0.5)
    assert np.abs(level.speed_ratio - 1).max() < 1e-6
    assert np.abs(level.turning).max() + level.ruggedness_index.max() < 1e-4
    flow = solve(lambda x, y: hill(x, 0), map={"half": 2000})
    ridge = flow.speed_ratio
    assert "The DEM ends in hilly ground" in flow.warnings
    assert np.abs(ridge.sel(sector=0) - 1).max() < 1e-4
    assert ridge.sel(TOP | {"sector": 90}) > 1.15


def test_chosen_directions_give_what_their_sectors_do(solve, tmp_path):
    chosen = solve(hill, directions=[270, 45], plot=tmp_path / "flow.png", map={"half": 1500})
    every = solve(hill, sectors=16, map={"half": 1500})
    xr.testing.assert_allclose(chosen, every.sel(sector=[45, 270]))
    assert (tmp_path / "flow.png").read_bytes().startswith(b"\x89PNG")


def test_tiles_agree_with_one_piece(solve, data, monkeypatch, tmp_path):
    dem, centre = data / "sites/terrain/big_butte.tif", (336000, 4806000)
    roughness = write_map(
        tmp_path / "z0.tif",
        lambda x, y: np.where(x > y, 0.5, 0.01),
        half=9000,
        centre=centre,
        crs="EPSG:32612",
    )
    options = {"bounds": (333000, 4803000, 339000, 4809000), "roughness": roughness, "heights": 20}
    whole = solve(dem, **options)
    monkeypatch.setattr(_export, "MODEL_SIDE", 70)
    tiled = solve(dem, **options)
    assert np.abs(tiled.speed_ratio / whole.speed_ratio - 1).max() < 1e-4
    assert np.abs(tiled.turning - whole.turning).max() < 0.01
    assert np.abs(tiled.ruggedness_index - whole.ruggedness_index).max() < 1e-3
    assert "overstates the wind in the lee" in whole.warnings


def test_a_map_too_large_to_hold_is_read_by_windows(solve, monkeypatch):
    def pitted(x, y):
        return np.where((x == 900) & (y == 0), np.nan, hill(x, y))

    held = solve(pitted)
    monkeypatch.setattr(_surface, "_OVERVIEW_CELLS", 2000)
    monkeypatch.setattr(_surface, "_READ_SIDE", 64)
    assert np.abs(solve(pitted).speed_ratio - held.speed_ratio).max() < 0.005


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_dem_in_degrees_or_stretched_metres_gives_the_same_flow(solve, crs):
    from pyproj import Transformer

    to_utm = Transformer.from_crs(crs, 32654, always_xy=True)
    centre = to_utm.transform(EAST, NORTH, direction="INVERSE")

    def same_hill(dx, dy):
        x, y = to_utm.transform(centre[0] + dx, centre[1] + dy)
        return hill(x - EAST - 500, y - NORTH)

    expected = solve(lambda x, y: hill(x - 500, y), map={"half": 3000})
    step = 0.0005 if crs == "EPSG:4326" else 60
    found = solve(same_hill, map={"crs": crs, "centre": centre, "step": step, "half": 70 * step})
    assert not found.speed_ratio.isnull().any()
    assert np.abs(found.speed_ratio.interp_like(expected) - expected.speed_ratio).max() < 0.004


def test_a_dem_across_the_date_line_stays_in_one_piece(solve):
    where = {"crs": "EPSG:4326", "centre": (180, -17), "step": 0.001, "half": 0.03}
    flow = solve(lambda x, y: hill(x * 106_500, y * 110_700), map=where)
    assert float(flow.elevation.max()) == pytest.approx(80, abs=1.5)


def test_wind_slows_inland_of_a_coast_and_settles_at_the_drag_law(solve, tmp_path):
    wide = {"half": 60_000, "step": 500}
    coast = write_map(tmp_path / "z0.tif", lambda x, y: np.where(x > 0, 0.3, 0), **wide)
    box = (EAST - 55_000, NORTH, EAST + 55_000, NORTH + 500)
    flow = solve(flat, 50, 12, roughness=coast, bounds=box, map=wide)
    west_wind, east_wind = (flow.speed_ratio.sel(sector=s, y=NORTH).values for s in (270, 90))
    sea, land = (
        settled_speed(z0, 50) / settled_speed(flow.reference_roughness, 50) for z0 in (0.0002, 0.3)
    )
    assert west_wind[:110] == pytest.approx(sea, rel=0.005)
    assert (np.diff(west_wind[110:]) < 1e-3).all()
    assert [west_wind[-1], east_wind[112], east_wind[0]] == pytest.approx(
        [land, land, sea], rel=0.005
    )


def test_close_behind_a_change_the_wind_follows_the_internal_boundary_layer(solve, tmp_path):
    edge = write_map(
        tmp_path / "z0.tif", lambda x, y: np.where(x > 0, 0.3, 0.03), step=20, half=1500
    )
    flow = solve(
        flat,
        [10, 100],
        36,
        roughness=edge,
        map={"step": 20, "half": 1500},
        bounds=(EAST - 400, NORTH, EAST + 1000, NORTH + 20),
    )
    ratio = flow.speed_ratio.sel(sector=270, y=NORTH)
    ratio = ratio.sel(x=EAST + 1000) / ratio.sel(x=EAST - 400)
    depth = brentq(lambda h: h * (np.log(h / 0.3) - 1) - 0.9 * 1000, 1, 1000)
    inside = np.log(depth / 0.03) / np.log(depth / 0.3) * np.log(10 / 0.3) / np.log(10 / 0.03)
    assert ratio.values == pytest.approx([inside, 1], abs=0.02)


@pytest.mark.parametrize(
    ("table", "classes"),
    [("worldcover", (10, 80)), ("japan", (500, 1500)), ("japan", (5, 15)), ("own.csv", (0, 7))],
)
def test_land_cover_equals_the_raster_of_its_trees(solve, tmp_path, monkeypatch, table, classes):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.csv").write_text("class;z0;d;name\n0;0,8;5,333333;wood\n7;0;0;water\n")
    small = {"half": 1000, "step": 100}
    trees = write_map(tmp_path / "trees.tif", lambda x, y: np.where(x > 0, 8.0, 0.0), **small)
    cover = write_map(
        tmp_path / "cover.tif", lambda x, y: np.where(x > 0, *classes), dtype="uint16", **small
    )
    found = solve(flat, land_cover=cover, land_cover_table=table, map=small)
    expected = solve(flat, roughness=0, canopy_height=trees, map=small)
    xr.testing.assert_allclose(found.speed_ratio, expected.speed_ratio, rtol=1e-4)
    assert found.speed_ratio.min() < 0.95 < 1.05 < found.speed_ratio.max()


@pytest.mark.parametrize("model", ["linear", "rans"])
def test_a_forest_lifts_the_log_law_by_two_thirds_of_its_height(solve, tmp_path, model):
    trees = write_map(tmp_path / "trees.tif", lambda x, y: 18 + 0 * x, half=1000, step=100)
    bounds, heights = (EAST, NORTH, EAST + 200, NORTH + 200), np.array([30, 100])
    given = {"canopy_height": trees, "model": model, "directions": 270, "cell_size": 100}
    found = solve(flat, heights=heights, bounds=bounds, **given)
    assert found.reference_roughness == pytest.approx(1.8)
    expected = np.log(1 + (heights - 12) / 1.8) / np.log(1 + heights / 1.8)
    np.testing.assert_allclose(found.speed_ratio.mean(["y", "x"]), expected, rtol=0.01)


def test_trees_that_are_too_tall_are_refused_and_wind_among_them_is_doubted(
    solve, tmp_path, caplog
):
    small = {"half": 500, "step": 100}
    with pytest.raises(atlas.InputError, match=r"codes.tif holds 255.*missing data to 0"):
        solve(flat, canopy_height=write_map(tmp_path / "codes.tif", lambda x, y: 255 + 0 * x))
    assert solve(flat, heights=10, canopy_height=20, map=small).speed_ratio.max() < 0.6
    assert "below the treetops" in caplog.text


def test_ruggedness_is_the_steep_share_of_the_circle(solve):
    bowl = solve(
        lambda x, y: 0.15 * (x**2 + y**2) / 1750,
        bounds=(EAST, NORTH, EAST + 50, NORTH + 50),
    )
    assert float(bowl.ruggedness_index.sel(TOP)) == pytest.approx(
        100 - 100 * (1750 / 3500) ** 2, abs=0.5
    )


@pytest.mark.parametrize(("marker", "declared"), [(-9999, -9999), (-32768, None), (np.nan, None)])
def test_small_holes_are_filled_and_large_ones_left_empty(solve, marker, declared):
    def pitted(x, y):
        holes = (np.hypot(x - 500, y) < 80) | (np.hypot(x + 2000, y) < 500)
        return np.where(holes, marker, hill(x, y))

    found, clean = (
        solve(pitted, map={"nodata": declared, "half": 3000}),
        solve(hill, map={"half": 3000}),
    )
    assert np.abs(found.speed_ratio - clean.speed_ratio).max() < 0.01
    assert found.speed_ratio.sel(x=EAST + 500, y=NORTH).notnull().all()
    assert found.speed_ratio.sel(x=EAST - 2000, y=NORTH).isnull().all()
    assert "has holes" in found.warnings
    assert "have no values" in found.warnings


def test_holes_may_be_declared_sea(solve):
    flow = solve(
        lambda x, y: np.where(x < 0, np.nan, x / 50), missing_elevation=0, map={"half": 1000}
    )
    assert np.abs(flow.elevation.sel(x=EAST - 900)).max() < 1e-3
    assert not flow.warnings


def test_zeros_round_a_reprojected_dem_are_no_cliffs(solve, data):
    flow = solve(data / "sites/terrain/geog.tif")
    assert flow.elevation.min() > 1700
    assert "has holes" in flow.warnings
    assert "neutral flow is in doubt" in flow.warnings


def test_wasp_grids_are_imported_as_they_are(solve, data):
    site = data / "sites/canela"
    grids = {
        "speed_grids": site / "orographic_speed_s*.grd",
        "turning_grids": site / "orographic_turn_s*.grd",
    }
    flow = solve(site / "elevation.grd", sectors=6, crs="EPSG:32719", **grids)
    for name, kind in (("speed_ratio", "speed"), ("turning", "turn")):
        expected = np.loadtxt(site / f"orographic_{kind}_s05.grd", skiprows=5)
        assert flow[name].sel(sector=120).values == pytest.approx(expected, abs=1e-4)
    with pytest.raises(atlas.InputError, match="6 different grids for 12 sectors"):
        solve(site / "elevation.grd", sectors=12, **grids)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere.tif", "nowhere.tif does not exist"),
        ("unplaced.tif", "states no CRS"),
        ("unplaced.tif --crs EPSG:0", "no map projection"),
        ("cut.tif", "cut.tif cannot be read"),
        ("holes.tif", "only holes"),
        ("dem.tif --height -5", "heights is -5"),
        ("dem.tif --sectors 0", "sectors is 0"),
        ("dem.tif --roughness nan", "roughness is nan"),
        ("dem.tif --roughness dem.tif", "give the file as land cover"),
        ("dem.tif --roughness far.tif", "far.tif spans"),
        ("dem.tif --land-cover dem.tif", "needs a table"),
        ("dem.tif --land-cover dem.tif --land-cover-table japan", "classes that the table"),
        ("dem.tif --land-cover dem.tif --roughness 0.1", "not both"),
        ("dem.tif --bounds 0 0 100 100", "outside"),
        ("dem.tif --cell-size 1 --bounds 400000 4700000 600000 4900000", "the limit is"),
        ("dem.tif --model les", "'linear' or 'rans'"),
        ("dem.tif --direction 400", "from 0 to 360"),
        ("dem.tif --direction nan", "from 0 to 360"),
        ("dem.tif --cell-size 0", "cell_size is 0"),
        ("dem.tif --inflow-roughness 0", "inflow_roughness is 0"),
        ("dem.tif --plot flow.txt", "ends in .png"),
        ("dem.tif --model rans --cell-size 0.5", "the limit is 10,000,000"),
        ("dem.tif -o dem.tif", "is an input"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    dem = write_map(tmp_path / "dem.tif", hill, half=1000)
    write_map("unplaced.tif", hill, half=200, crs=None)
    write_map("holes.tif", lambda x, y: np.nan, half=200)
    write_map("far.tif", lambda x, y: 0.1, half=200, centre=(EAST + 90_000, NORTH))
    (tmp_path / "cut.tif").write_bytes(dem.read_bytes()[:3000])
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = cli("flow", "--height", 70, *arguments.split())
    assert (done.code, message in done.err) == (2, True), done.err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_file_that_a_vrt_reads_is_not_overwritten(cli, tmp_path):
    heights, dem = tmp_path / "heights.nc", tmp_path / "dem.vrt"
    rasterio.shutil.copy(write_map(tmp_path / "dem.tif", hill, half=1000), heights, "netCDF")
    rasterio.shutil.copy(heights, dem, "VRT")
    before = heights.read_bytes()
    done = cli("flow", dem, "--height", 70, "-o", heights)
    assert (done.code, "is an input" in done.err) == (2, True), done.err
    assert heights.read_bytes() == before
