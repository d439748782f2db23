import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Proj

import atlas
from atlas.formats._site import Site
from atlas.formats.series._stations import Station
from atlas.formats.wasp._tab import format_tab
from atlas.job._file import make_job
from atlas.stages.statistics._energy import EnergyModel, fixed_density
from atlas.stages.terrain import _plan, _task
from atlas.stages.terrain._plan import AtlasFacts, Common, plan_terrain
from atlas.stages.terrain._points import Mast, climates_from_atlas, climates_from_mast
from atlas.stages.terrain._run import run_terrain
from atlas.stages.terrain._settings import GroundSettings
from atlas.stages.terrain._stations import StationTerrain
from atlas.stages.terrain.ground._open import open_ground
from atlas.store._location import Location
from atlas.store._open import mesh_of
from atlas.store._terrain import open_area
from atlas.wind.climate._table import ClimateTable
from atlas.wind.energy._budget import Budget
from tests.support import build
from tests.terrain_support import (
    NORTH,
    UTM,
    degrees,
    flat,
    hill,
    settled_speed,
    synthetic_hours,
    write_map,
    write_wind,
)

# Far from the zone's central meridian, so that grid north is 2 degrees off true north.
CENTRE = 740_000.0, NORTH
LAT, LON = degrees(*CENTRE)
LATS, LONS = LAT + np.arange(-4, 5) * 0.009, LON + np.arange(-4, 5) * 0.0125
TOP = {"x": CENTRE[0], "y": CENTRE[1]}
_, SPEED, DIRECTION = synthetic_hours()


def box(half):
    return [CENTRE[0] - half, CENTRE[1] - half, CENTRE[0] + half, CENTRE[1] + half]


def make_atlas(folder, reference, **wind):
    job = {
        "source": {"path": str(write_wind(folder / "wind.zarr", LATS, LONS, **wind))},
        "output": {"path": str(folder / "out")},
        "variability": {"simulation_error_percent": 6.4},
        "energy": {"power_curve": str(reference / "sample_1500kW.pow"), "availability": 0.95},
    }
    atlas.build_atlas(job, publish=False)
    return SimpleNamespace(
        job=job, store=folder / "out/latest/atlas.zarr", data=atlas.open_atlas(folder / "out")
    )


@pytest.fixture(scope="module")
def even(tmp_path_factory):
    """An atlas with one climate in every cell."""
    return make_atlas(tmp_path_factory.mktemp("even"), Path(__file__).parents[2] / "reference")


@pytest.fixture
def stage(even, tmp_path, runner):
    """Run the stage alone, on a copy of the atlas that ``edit`` may change."""
    release, cache = Location.of(tmp_path / "release"), Location.of(tmp_path / "cache")
    shutil.copytree(even.store, tmp_path / "release/atlas.zarr")

    def plan(dem, orography=None, air=None, kind="geographic", **terrain):
        if callable(dem):
            dem = write_map(tmp_path / "dem.tif", dem, centre=CENTRE, half=6000, step=100)
        area = {"name": "a", "bounds": terrain.pop("bounds", box(500))}
        table = {"dem": dem, "heights": 100, "cell_size": 100, "areas": [area], **terrain}
        job = make_job({**even.job, "terrain": table, "air": air or {}})
        mesh, energy = replace(mesh_of(even.data), kind=kind), EnergyModel.of(job.energy)
        facts = AtlasFacts(mesh, (40.0, 100.0), [40.0, 100.0], 16, orography)
        return plan_terrain(job.terrain, facts, Common(fixed_density(job.air), energy, 25.0, None))

    def run(*arguments, **options):
        shared = dict(even.data.attrs), Budget(6.4), [2001, 2002]
        summary = run_terrain(plan(*arguments, **options), *shared, release, cache, runner)
        fine = open_area(release, "a", chunks=None).load().squeeze()
        return fine.assign_attrs(said=" ".join(summary["warnings"]))

    def scale(factor):
        """Change the atlas's speeds by cell, in all that the stage takes its moments from."""
        import zarr

        group = zarr.open_group(tmp_path / "release/atlas.zarr", mode="r+")
        for name, array in group.arrays():
            if name.endswith("weibull_scale") or name == "mean_speed":
                array[:] = array[:] * factor
            elif name == "frequency":
                array[:] = array[:] * np.where(np.isnan(factor), np.nan, 1)

    run.plan, run.scale = plan, scale
    return run


def own_cell(even, height=100):
    return even.data.sel(height=height).isel(y=4, x=4).load()


def test_flat_uniform_terrain_returns_the_atlas(stage, even):
    fine, cell = stage(flat, roughness=0.4), own_cell(even)
    shared = set(fine.data_vars) & set(cell.data_vars)
    assert shared >= {"mean_speed", "sector_frequency", "sector_weibull_shape", "aep_p90"}
    assert shared >= {"annual_mean_speed", "monthly_mean_speed", "sector_energy_percent"}
    for name in shared:
        # The atlas has these two from counts of their own, and the terrain from its tables.
        slack = 1e-3 if name in ("monthly_aep", "mean_speed_below_cut_out") else 1e-5
        assert np.abs(fine[name] / cell[name].reset_coords(drop=True) - 1).max() < slack, name
    assert not fine.said


def test_flat_terrain_returns_the_atlas_with_rans_too(stage, even):
    fine, cell = stage(flat, roughness=0.4, model="rans", sectors=4), own_cell(even)
    for name in ("mean_speed", "sector_frequency", "aep_p90"):
        assert np.abs(fine[name] / cell[name].reset_coords(drop=True) - 1).max() < 1e-3, name


def test_grid_sectors_are_turned_by_the_meridian_convergence(stage, even):
    fine, true = stage(flat).sel(TOP), own_cell(even).sector_frequency.values
    convergence = Proj(UTM).get_factors(LON, LAT).meridian_convergence
    # East of the central meridian true north lies west of grid north, so directions get smaller.
    share = convergence / 22.5
    assert convergence > 2
    expected = (1 - share) * true + share * np.roll(true, -1)
    assert fine.grid_sector_frequency.values == pytest.approx(expected, rel=1e-4)


def test_a_hill_gives_what_its_flow_does_to_each_sample(stage, tmp_path, reference):
    place = {"x": CENTRE[0] + 200, "y": CENTRE[1] + 200}
    fine = stage(hill, orography=np.zeros((9, 9))).sel(place)
    atlas.compute_flow(tmp_path / "dem.tif", tmp_path / "flow.nc", heights=100, bounds=box(500))
    flow = xr.load_dataset(tmp_path / "flow.nc").sel(place).squeeze()
    on_grid = DIRECTION - Proj(UTM).get_factors(LON, LAT).meridian_convergence
    speed = SPEED * flow.speed_ratio.values[np.rint(on_grid / 22.5).astype(int) % 16]
    curve = np.loadtxt(reference / "sample_1500kW.pow", skiprows=3, usecols=(0, 1))
    power = np.interp(speed, *curve.T, left=0, right=0) / curve[:, 1].max()
    assert speed.mean() > 1.05 * SPEED.mean()
    assert float(fine.mean_speed) == pytest.approx(speed.mean(), rel=5e-4)
    assert float(fine.power_density) == pytest.approx(0.6125 * (speed**3).mean(), rel=2e-3)
    assert float(fine.capacity_factor) == pytest.approx(95 * power.mean(), rel=5e-3)
    assert float(fine.grid_sector_aep_gross.sum()) == pytest.approx(float(fine.aep_gross), rel=1e-5)


@pytest.mark.parametrize("given", ["dem", "dem and orography", "flow and orography", "rans"])
def test_a_hill_that_the_model_saw_is_not_counted_twice(stage, even, tmp_path, given):
    def mountain(x, y):
        return hill(x, y, 300, 2800)

    x, y = Proj(UTM)(*np.meshgrid(LONS, LATS))
    orography = mountain(x - CENTRE[0], y - CENTRE[1]) if "orography" in given else None
    terrain = {"dem": write_map(tmp_path / "dem.tif", mountain, centre=CENTRE, half=6000, step=100)}
    if given == "rans":
        terrain |= {"model": "rans", "sectors": 4}
    if "flow" in given:
        atlas.compute_flow(terrain["dem"], tmp_path / "flow.nc", heights=100, bounds=box(500))
        xr.load_dataset(tmp_path / "flow.nc").drop_vars("elevation").to_netcdf(tmp_path / "bare.nc")
        terrain = {"dem": None, "flow": tmp_path / "bare.nc"}
    fine = stage(orography=orography, **terrain).sel(TOP)
    assert fine.speed_up > 1.15
    assert float(fine.mean_speed) == pytest.approx(float(own_cell(even).mean_speed), rel=0.01)


def test_roughness_counts_against_what_the_model_saw(stage, even, tmp_path):
    forest = write_map(tmp_path / "z0.tif", lambda x, y: 0.8, centre=CENTRE, step=500)
    mean = float(own_cell(even).mean_speed)
    assert stage(flat, roughness=forest).mean_speed.values == pytest.approx(mean, rel=1e-4)
    ratio = settled_speed(0.8, 100) / settled_speed(0.03, 100)
    rougher = stage(flat, roughness=forest, coarse_roughness=0.03)
    assert rougher.mean_speed.values == pytest.approx(mean * ratio, rel=0.003)


def test_heights_between_and_beyond_the_levels_follow_the_profile(stage, even):
    fine = stage(flat, heights=[20, 70, 140], stability="neutral").sel(TOP)
    top = float(own_cell(even).mean_speed)
    low = top * 0.4**0.15
    expected = [low * np.log(20 / 0.03) / np.log(40 / 0.03)]
    expected += [low + (top - low) * np.log(z / 40) / np.log(2.5) for z in (70, 140)]
    assert fine.mean_speed.values == pytest.approx(expected, rel=2e-4)
    assert fine.weibull_shape.values == pytest.approx(float(own_cell(even).weibull_shape), rel=1e-4)
    assert "140 m is outside the atlas's heights" in fine.said
    # Stable nights steepen the profile beyond the levels. Between them, the source has it.
    below, between, above = stage(flat, heights=[20, 70, 140]).sel(TOP).mean_speed / fine.mean_speed
    assert 0.94 < below < 0.98 and between == 1 and 1.01 < above < 1.04


@pytest.mark.parametrize("kind", ["geographic", "curvilinear"])
def test_no_seams_show_between_atlas_cells_or_tiles(stage, even, monkeypatch, kind):
    stage.scale(1 + 0.02 * np.arange(-4, 5) + 0.01 * np.arange(-4, 5)[:, None])
    monkeypatch.setattr(_plan, "_TILE_SIDE", 16)
    fine = stage(flat, bounds=box(1500), kind=kind)
    expected = 1 + 0.02 * (fine.lon - LON) / 0.0125 + 0.01 * (fine.lat - LAT) / 0.009
    assert np.abs(fine.mean_speed / float(own_cell(even).mean_speed) - expected).max() < 1e-5


def test_empty_atlas_cells_give_no_wind_of_their_own(stage, even):
    stage.scale(np.where(np.arange(9) < 4, np.nan, 1.0))
    fine = stage(flat, bounds=box(1500))
    assert fine.aep.sel(x=CENTRE[0] - 1500).isnull().all()
    near = fine.mean_speed.sel(x=CENTRE[0] - 800).values
    assert near == pytest.approx(float(own_cell(even).mean_speed), rel=1e-5)
    assert "left empty" in fine.said
    with pytest.raises(atlas.InputError, match="all of it lies in empty atlas cells"):
        stage(flat, bounds=[CENTRE[0] - 3000, NORTH, CENTRE[0] - 2500, NORTH + 200])


def test_cells_that_are_always_calm_are_blended_like_any_other(tmp_path):
    source = write_wind(tmp_path / "wind.zarr", LATS, LONS, np.arange(9) >= 4)
    dem = write_map(tmp_path / "dem.tif", flat, centre=CENTRE, step=100)
    area = {"name": "a", "bounds": box(1500)}
    terrain = {"dem": dem, "heights": [70, 100, 140], "cell_size": 300, "areas": area}
    build(source, tmp_path / "out", terrain=terrain)
    fine = atlas.open_terrain(tmp_path / "out").load()
    share = ((fine.lon - LON) / 0.0125 + 1).clip(0, 1)
    assert float(fine.mean_speed[1, 0, -1]) == pytest.approx(SPEED.mean(), rel=1e-4)
    for name in ("mean_speed", "annual_mean_speed", "monthly_mean_speed"):
        windy = fine[name].isel(y=0, x=-1, drop=True)
        assert (abs(fine[name] - share * windy) < 1e-3).all(), name


def test_density_from_the_source_thins_with_the_height_of_the_ground(stage):
    fine = stage(lambda x, y: 0 * x + 500, orography=np.zeros((9, 9)), air={"from_source": True})
    # The standard atmosphere has 1.213 kg/m3 at 100 m and 1.156 at 600 m.
    assert fine.air_density.values == pytest.approx(1.225 * 1.156 / 1.213, rel=2e-3)


def mast_table(speed=SPEED):
    edges = np.array([0, 0.5, *np.arange(1.5, 31)])
    counts = np.histogram2d((DIRECTION + 15) % 360, speed, [np.arange(0, 361, 30), edges])[0]
    return ClimateTable(counts / counts.sum(), edges)


def test_a_mast_predicts_itself_and_its_own_profile(stage, tmp_path):
    (tmp_path / "mast.tab").write_text(format_tab(mast_table(), Site("synthetic", LAT, LON, 60)))
    mast = {"climate": tmp_path / "mast.tab"}
    fine = stage(hill, mast=mast, heights=60)
    assert float(fine.mean_speed.sel(TOP)) == pytest.approx(mast_table().mean_speed, rel=5e-4)
    assert fine.sector_frequency.sel(TOP).values == pytest.approx(
        100 * mast_table().sector_frequency, abs=0.1
    )
    assert fine.mean_speed[0, 0] < 0.9 * fine.mean_speed.sel(TOP)
    assert (fine.aep_p90 < fine.aep).all()
    higher = stage(flat, mast=mast | {"shear": 0.2}, heights=240).mean_speed.values
    assert higher == pytest.approx(mast_table().mean_speed * 4**0.2, rel=5e-4)


def test_a_weather_models_climate_under_rans_is_warned_of(stage, tmp_path):
    (tmp_path / "mast.tab").write_text(format_tab(mast_table(), Site("synthetic", LAT, LON, 60)))
    for model, size, is_told in (("rans", 500, True), ("rans", 100, False), ("linear", 500, False)):
        mast = {"climate": tmp_path / "mast.tab", "model_cell_size": size}
        (area,) = stage.plan(flat, mast=mast, model=model).areas
        assert ("passes for terrain" in " ".join(area.warnings)) == is_told


def test_an_imported_flow_gives_what_the_built_in_one_does(stage, tmp_path):
    own = stage(hill)
    atlas.compute_flow(tmp_path / "dem.tif", tmp_path / "flow.nc", heights=[80, 120])
    imported = stage(None, flow=tmp_path / "flow.nc")
    assert np.abs(imported.mean_speed / own.mean_speed - 1).max() < 0.003
    assert imported.flow_model == "imported"
    with pytest.raises(atlas.InputError, match="no flow at 60 m: its heights are 80, 120"):
        stage(None, flow=tmp_path / "flow.nc", heights=60)
    with pytest.raises(atlas.InputError, match=r"outside .*flow\.nc"):
        stage(None, flow=tmp_path / "flow.nc", bounds=box(7000))


def test_a_roughness_map_is_not_taken_out_unless_the_imported_flow_has_it(stage, even, tmp_path):
    forest = write_map(tmp_path / "z0.tif", lambda x, y: 0.8, centre=CENTRE, step=500)
    grids = [
        write_map(tmp_path / f"s{n}.tif", lambda x, y: 1.1, centre=CENTRE, step=500)
        for n in range(3)
    ]
    imported = {"height": 100, "sectors": 3, "speed_ratio": grids}
    fine = stage(flat, flow_grids=imported, roughness=forest)
    assert fine.mean_speed.values == pytest.approx(1.1 * float(own_cell(even).mean_speed), rel=1e-5)
    assert "give coarse_roughness" in fine.said


def test_flow_and_finished_tiles_are_kept(stage, tmp_path, monkeypatch):
    monkeypatch.setattr(_plan, "_TILE_SIDE", 6)
    first = stage(hill)
    chunks = sorted((tmp_path / "release/terrain/a.zarr/aep").glob("c.*"))
    stamps = [chunk.stat().st_mtime_ns for chunk in chunks]
    chunks[0].unlink()
    monkeypatch.setattr(_task, "solve_tile", None)
    xr.testing.assert_identical(stage(hill), first)
    assert [chunk.stat().st_mtime_ns for chunk in chunks[1:]] == stamps[1:]
    shutil.rmtree(tmp_path / "release/terrain")
    xr.testing.assert_identical(stage(hill), first)


def test_identity_follows_contents_and_settings_and_not_paths(stage, tmp_path):
    first = stage.plan(hill).fingerprint
    assert (
        stage.plan(shutil.copy(tmp_path / "dem.tif", tmp_path / "moved.tif")).fingerprint == first
    )
    others = [{"roughness": 0.1}, {"coarse_roughness": 0.1}, {"sectors": 12}, {"heights": 90}]
    others += [{"stability": "neutral"}, {"canopy_height": 10}]
    assert all(stage.plan(hill, **change).fingerprint != first for change in others)
    assert stage.plan(flat).fingerprint != first


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": box(5500)}, "outside the atlas"),
        ({"bounds": box(6500)}, r"outside .*dem\.tif"),
        ({"heights": 210}, "more than twice"),
        ({"mast": {"climate": "none.tab"}}, "does not exist"),
        ({"areas": [{"name": "../up"}]}, "names files"),
        ({"areas": [{"name": "A b"}, {"name": "a_B"}]}, "two areas"),
        ({"areas": [{"name": "a", "lat": 43}]}, "lat, lon and size"),
        ({"areas": [{"name": "a", "lat": -43, "lon": 20, "size": 500}]}, "area 'a'"),
    ],
)
def test_planning_refuses_what_cannot_work(stage, settings, message):
    with pytest.raises(atlas.InputError, match=message):
        stage.plan(flat, **settings)


def test_points_get_what_the_grid_does(stage, even, tmp_path):
    fine = stage(hill, heights=[70, 100])
    ground = open_ground(GroundSettings(dem=tmp_path / "dem.tif"))
    x, heights = CENTRE[0] + np.array([0, 400, -300]), [100, 70, 100]
    found = climates_from_atlas(ground, x, NORTH, heights, even.data)
    for index, (east, height) in enumerate(zip(x, heights, strict=True)):
        cell = fine.sel(x=east, y=NORTH, height=height)
        assert found.tables[index].mean_speed == pytest.approx(float(cell.mean_speed), rel=2e-3)
        expected = cell.grid_sector_frequency.values
        assert 100 * found.tables[index].sector_frequency == pytest.approx(expected, abs=0.05)


def test_a_station_is_warned_of_once_and_only_if_no_ground_serves(even, tmp_path, runner):
    def ground(name, field):
        dem = write_map(tmp_path / name, field, centre=CENTRE, step=100)
        return open_ground(GroundSettings(dem=dem), digested=True)

    holed = ground("holed.tif", lambda x, y: np.where(np.hypot(x, y) < 1000, np.nan, 5))
    for second, count in ((holed, 1), (ground("whole.tif", flat), 0)):
        cache = Location.of(tmp_path / "cache")
        terrain = StationTerrain([holed, second], mesh_of(even.data), None, 16, cache, runner)
        gains = terrain.gains(Station("A", "", LAT, LON, 100.0, None))
        assert (gains is None, len(terrain.warnings)) == (bool(count), count)


def test_a_masts_month_tables_go_through_the_same_maps(tmp_path):
    ground = open_ground(GroundSettings(dem=write_map(tmp_path / "dem.tif", hill, centre=CENTRE)))
    whole, light = mast_table(), mast_table(SPEED / 2)
    blocks = {("month", 1): light, ("month", 2): ClimateTable(0 * whole.probability, whole.edges)}
    mast = Mast(ClimateTable(whole.probability, whole.edges, blocks), CENTRE[0] - 1500, NORTH, 50)
    same, top = climates_from_mast(ground, [mast.x, CENTRE[0]], NORTH, 50, mast).tables
    assert same.blocks["month", 1].mean_speed == pytest.approx(light.mean_speed, rel=1e-6)
    gain = top.mean_speed / whole.mean_speed
    assert gain > 1.15
    assert top.blocks["month", 1].mean_speed == pytest.approx(gain * light.mean_speed, rel=1e-3)
    assert not top.blocks["month", 2].probability.any()


def test_era5_and_big_butte_run_through_to_a_wrg_that_windkit_reads(
    data, reference, tmp_path, monkeypatch
):
    import windkit

    from atlas.formats.mascot._mrg import read_mrg

    # Blocks of 32 x 32, so that a grid is joined from four.
    monkeypatch.setattr("atlas.publish._stores._TILES_A_SIDE", 1)
    with rasterio.open(data / "sites/terrain/big_butte.tif") as real:
        moved = {
            "crs": "EPSG:32632",
            "transform": rasterio.Affine(30, 0, 420_000, 0, -30, 6_175_000),
        }
        with rasterio.open(tmp_path / "moved.tif", "w", **real.profile | moved) as file:
            file.write(real.read())
    area = {"name": "butte", "bounds": [427_000, 6_163_000, 432_000, 6_167_000]}
    job = {
        "source": {"path": str(data / "grids/era5-hornsrev")},
        "output": {"path": str(tmp_path / "out")},
        "period": {"first_year": 2007},
        "energy": {"power_curve": str(reference / "sample_1500kW.pow")},
        "terrain": {
            "dem": str(tmp_path / "moved.tif"),
            "heights": 80,
            "cell_size": 100,
            "areas": [area],
        },
        "publish": {"products": ["grids", "geotiff"]},
    }
    report = atlas.build_atlas(job)
    assert any("overstates the wind in the lee" in text for text in report["warnings"])
    fine = atlas.open_terrain(tmp_path / "out").load().squeeze()
    folder = tmp_path / "out/latest/products/terrain/butte"
    wrg = windkit.read_wwc(folder / "butte_80m.wrg", crs=32632)
    wrg = wrg.squeeze().rename(west_east="x", south_north="y").transpose("sector", "y", "x")
    assert wrg.A.values == pytest.approx(fine.grid_sector_energy_weibull_scale.values, abs=0.051)
    assert wrg.wdfreq.values == pytest.approx(fine.grid_sector_frequency.values / 100, abs=1e-3)
    mean = windkit.mean_wind_speed(wrg.rename(x="west_east", y="south_north"))
    assert mean.values == pytest.approx(fine.mean_speed.values, rel=0.02)
    assert fine.elevation.where(fine.mean_speed == fine.mean_speed.max()).max() > 2200
    assert (folder / "butte_80m.rsf").read_bytes() == (folder / "butte_80m.wrg").read_bytes().split(
        b"\n", 1
    )[1]
    assert "overstates the wind in the lee" in (folder / "README.txt").read_text()
    (rows,) = read_mrg(folder / "butte_80m.mrg")[-1]
    assert rows.energy_wh == pytest.approx(1e6 * fine.aep_gross.values.T.ravel(), rel=1e-6)
    with rasterio.open(folder / "aep_80m.tif") as tiff:
        assert next(tiff.sample([(428_000, 6_164_000)]))[0] == fine.aep.sel(x=428_000, y=6_164_000)
    with pytest.raises(atlas.InputError, match="Name one of: butte"):
        atlas.open_terrain(tmp_path / "out", "other")


@pytest.mark.parametrize("kind", ["one cell", "sites"])
def test_an_atlas_with_no_surface_gives_the_nearest_cells_climate(tmp_path, kind):
    lons = [LON + 0.01] if kind == "one cell" else [LON - 0.3, LON + 0.01, LON + 0.2]
    factors = 1.1 if kind == "one cell" else np.array([0.7, 1.1, 1.4])
    source = write_wind(tmp_path / "wind.zarr", [LAT], lons, factors)
    if kind == "sites":
        wind = xr.load_dataset(source, engine="zarr", consolidated=False).drop_encoding()
        wind = wind.isel(lat=0, drop=True).swap_dims(lon="site")
        source = tmp_path / "sites.nc"
        lat = "site", LAT + np.array([0.1, 0, -0.1]), {"units": "degrees_north"}
        wind.assign_coords(lat=lat).to_netcdf(source)
    dem = write_map(tmp_path / "dem.tif", flat, centre=CENTRE, half=500, step=100)
    report = build(source, tmp_path / "out", terrain={"dem": dem, "heights": 100})
    assert any("taken as flat" in text for text in report["warnings"])
    fine = atlas.open_terrain(tmp_path / "out")
    np.testing.assert_allclose(fine.mean_speed, 1.1 * SPEED.mean(), rtol=1e-4)
