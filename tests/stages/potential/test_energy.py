"""Capacity and energy by area, against the synthetic hours themselves."""

import numpy as np
import pytest
import shapely
import xarray as xr

import atlas
from tests import plain
from tests.potential_support import (
    CENTRE,
    CURVE,
    LAT,
    LON,
    STEPS,
    synthetic_tab,
    write_cells,
    write_shapes,
    write_turbine,
)
from tests.terrain_support import flat, hill, synthetic_hours, write_map

_, SPEED, DIRECTION = synthetic_hours()
BY_COLUMN = np.array([0.6, 0.6, 0.6, 0.9, 1.5, 1.5, 1.5])
# The middle column of cells is 0.03 degrees, or 2.432 km, wide.
KM2 = 6 * np.array([1.784, 2.432, 1.784])


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    return write_cells(tmp_path_factory.mktemp("ramp") / "wind.zarr", BY_COLUMN)


def gwh_a_km2(factor, curve=CURVE, rated_mw=1.5):
    return 10 / rated_mw * plain.sample_energy(factor * SPEED, curve) / 1000


def test_energy_classes_and_supply_above_a_least_speed(run, ramp):
    energy = {"power_curve": CURVE, "hub_height": 100, "availability": 0.9}
    report = run(wind=ramp, min_mean_speed=5.5, cell_size=20, tables={"energy": energy})
    whole, gwh = report["results"]["whole"], 0.9 * KM2[1:] * [gwh_a_km2(0.9), gwh_a_km2(1.5)]
    assert whole["exclusions"][0]["alone_km2"] == pytest.approx(KM2[0], rel=0.005)
    assert [row["speed_from"] for row in whole["speeds"]] == [
        f * SPEED.mean() // 0.5 / 2 for f in (0.9, 1.5)
    ]
    np.testing.assert_allclose([row["aep_gwh"] for row in whole["speeds"]], gwh, rtol=0.006)
    supply = [[row["capacity_mw"], row["aep_gwh"]] for row in whole["supply"]]
    np.testing.assert_allclose(
        supply, np.cumsum([10 * KM2[:0:-1], gwh[::-1]], axis=1).T, rtol=0.006
    )
    west, east = report["potential"]["areas"]
    assert west["aep_gwh"] == pytest.approx(gwh[0] / 2, rel=0.01)
    assert west["aep_gwh"] + east["aep_gwh"] == pytest.approx(report["whole"]["aep_gwh"])


def test_p90_follows_the_area_s_own_summed_years(run, tmp_path):
    """The west's good years are the east's bad ones, so together they are steady."""
    years, swing = np.arange(2001, 2007), np.array([0.06, -0.04, 0.02, -0.06, 0.04, -0.02])
    times = synthetic_hours(years)[0]
    year = times.astype("datetime64[Y]").astype(int) - 31
    step = (times - times.astype("datetime64[Y]")) // np.timedelta64(6, "h") % 1460
    hours = times, SPEED[step], 0 * step
    wind = xr.open_zarr(
        write_cells(tmp_path / "steady.zarr", hours=hours), consolidated=False, chunks=None
    )
    factor = 1 + xr.DataArray(np.outer(swing[year], np.sign(STEPS)), dims=("time", "lon"))
    with xr.set_options(keep_attrs=True):
        (wind * factor).to_zarr(tmp_path / "wind.zarr", consolidated=False)
    boxes = [shapely.box(x, -1000, x + 2000, 1000) for x in (-4000, 2000)]
    areas = write_shapes(tmp_path / "apart.shp", boxes, name=["West", "East"])
    report = run(wind=tmp_path / "wind.zarr", areas=areas)
    annual = np.array(
        [
            [40 / 1500 * plain.sample_energy((1 + side * s) * SPEED[:1460], CURVE) for s in swing]
            for side in (-1, 1)
        ]
    )
    for area, series in zip(
        [*report["potential"]["areas"], report["whole"]], [*annual, annual.sum(0)], strict=True
    ):
        assert area["aep_gwh"] == pytest.approx(series.mean(), rel=0.004)
        assert area["aep_p90_gwh"] == pytest.approx(
            series.mean() - 1.2816 * series.std(), rel=0.005
        )
    assert report["whole"]["aep_p90_gwh"] > 1.08 * sum(
        a["aep_p90_gwh"] for a in report["potential"]["areas"]
    )


def test_an_area_in_one_cell_has_that_cell_s_budget(run, out):
    tables = {"variability": {"simulation_error_percent": 6}, "uncertainty": {"losses_percent": 3}}
    whole = run(tables=tables)["whole"]
    levels = atlas.open_atlas(out).aep_exceedance.sel(height=100, exceedance=90)[..., 3, 3]
    expected = 360 / 1500 * levels.sel(horizon=[1, 20]).values
    np.testing.assert_allclose(
        [whole["aep_p90_gwh"], whole["aep_p90_20_years_gwh"]], expected, 1e-5
    )


def test_land_without_wind_is_reported_and_never_zero(run, tmp_path):
    # The cells end 3.5 x 0.02 degrees, or 7,777 m, to the north.
    boxes = [shapely.box(0, 6777, 2000, 9777), shapely.box(0, 10_000, 1000, 11_000)]
    report = run(
        areas=write_shapes(tmp_path / "edge.shp", boxes, name=["Partly", "Beyond"]), cell_size=10
    )
    partly, beyond = report["potential"]["areas"]
    assert (partly["available_km2"], partly["uncovered_km2"]) == pytest.approx((2, 4), abs=0.02)
    assert partly["aep_gwh"] / partly["available_km2"] == pytest.approx(gwh_a_km2(1), rel=0.003)
    assert beyond["uncovered_km2"] == pytest.approx(1, rel=1e-4)
    assert beyond["available_km2"] is beyond["capacity_mw"] is beyond["aep_gwh"] is None
    assert (
        "No wind grid covers" in report["warnings"][-1]
        and "Partly, Beyond" in report["warnings"][-1]
    )


def test_the_finest_grid_that_covers_a_cell_counts(run, tmp_path, out):
    area = {"name": "hill", "lat": LAT, "lon": LON, "size": 2000}
    terrain = {
        "dem": write_map(tmp_path / "dem.tif", lambda x, y: hill(x, y, 300, 1500), centre=CENTRE),
        "areas": area,
        "heights": 60,
    }
    whole = run(tables={"terrain": terrain}, cell_size=25)["whole"]
    fine = atlas.open_terrain(out).aep.sel(height=100).values
    km2 = fine.size * 0.05**2
    assert whole["on_terrain_km2"] == pytest.approx(km2, rel=0.01)
    expected = (36 - km2) * gwh_a_km2(1) + km2 * 10 / 1500 * fine.mean()
    assert whole["aep_gwh"] == pytest.approx(expected, rel=0.003)
    assert abs(expected / (36 * gwh_a_km2(1)) - 1) > 0.006


def test_each_cell_takes_its_best_turbine_at_that_one_s_hub(run, ramp, tmp_path, out):
    light, strong = (
        write_turbine(tmp_path / "l.pow", 100, 9, 14),
        write_turbine(tmp_path / "s.pow", 70, 12),
    )
    turbines = [{"power_curve": strong, "hub_height": 40, "name": "Strong"}, {"power_curve": light}]
    report = run(wind=ramp, cell_size=20, tables={"energy": {"turbines": turbines}})
    each = np.array(
        [[gwh_a_km2(f * 0.4**0.15, strong, 2), gwh_a_km2(f, light, 2)] for f in (0.6, 0.9, 1.5)]
    )
    row = atlas.open_atlas(out).isel(y=0, x=[0, 3, 6])
    for height in (40, 100):
        np.testing.assert_allclose(row.turbine_aep.sel(height=height).T, each * 200, rtol=0.006)
        assert row.best_turbine.sel(height=height).values.tolist() == [2, 2, 1]
    np.testing.assert_array_equal(
        row.aep.sel(height=40), row.turbine_aep.sel(height=40, turbine_number=1)
    )
    assert (row.turbine, row.turbine_names) == ("Strong", ["Strong (40 m)", "Synthetic (100 m)"])
    assert report["whole"]["aep_gwh"] == pytest.approx(KM2 @ each.max(axis=1), rel=0.005)
    shares = [one["available_km2"] for one in report["results"]["whole"]["turbines"]]
    np.testing.assert_allclose(shares, [KM2[2], KM2[:2].sum()], rtol=0.005)


def test_a_hub_that_the_atlas_lacks_is_added_only_if_asked_for(run, out):
    report = run(tables={"energy": {"power_curve": CURVE}})
    assert "The wind is that at 40 m, and the turbine's hub is at 65 m" in report["warnings"][-1]
    report = run(tables={"energy": {"power_curve": CURVE, "hub_height": 65}})
    assert report["potential"]["heights"] == [65] and not report["warnings"]
    report = run(height=40)
    assert report["whole"]["mean_speed"] == pytest.approx(SPEED.mean() * 0.4**0.15, rel=1e-3)
    assert report["whole"]["aep_gwh"] == pytest.approx(36 * gwh_a_km2(1), rel=0.003)
    series = atlas.production_series(out, all_areas=True)
    assert series["aep_mwh"] == pytest.approx(36_000 * gwh_a_km2(1), rel=0.003)


def test_masts_alone_have_the_job_s_variability(halves, tmp_path, out):
    (mast := tmp_path / "mast.tab").write_text(synthetic_tab(SPEED, DIRECTION))
    dem = write_map(tmp_path / "dem.tif", flat, centre=CENTRE, step=500)
    job = {
        "terrain": {"dem": dem, "cell_size": 500, "mast": {"climate": mast}},
        "energy": {"power_curve": CURVE, "hub_height": 100},
        "variability": {"interannual_percent": 5},
        "potential": {"areas": halves},
    }
    whole = atlas.build_atlas(job, out, publish=False)["potential"]["whole"]
    assert whole["aep_gwh"] == pytest.approx(36 * gwh_a_km2(1), rel=0.005)
    spread = (gwh_a_km2(1.05) - gwh_a_km2(0.95)) / 2
    assert whole["aep_p90_gwh"] == pytest.approx(36 * (gwh_a_km2(1) - 1.2816 * spread), rel=0.005)


def test_without_a_turbine_or_areas_it_is_the_atlas_s_land(run):
    whole = run(areas=None, tables={"energy": None, "publish": True})["whole"]
    assert whole["capacity_mw"] == pytest.approx(10 * 49 * 2.432 * 2.222, rel=0.003)
    assert whole["aep_gwh"] is whole["aep_p90_gwh"] is None and whole["uncovered_km2"] < 0.01
