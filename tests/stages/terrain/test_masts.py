"""Resource maps from synthetic masts and a DEM, with no source."""

import math
from dataclasses import replace

import numpy as np
import pytest

import atlas
from atlas.formats._site import Site
from atlas.formats.mascot._mwt import format_mwt
from atlas.formats.wasp._tab import format_tab
from atlas.wind.measured._series import WindSeries, tabulate
from tests.terrain_support import EAST, NORTH, degrees, flat, hill, synthetic_hours, write_map

TIMES, SPEED, DIRECTION = (values[:-2000] for values in synthetic_hours((2001, 2003), every=3))
MONTHS = TIMES.astype("datetime64[M]").astype(int) % 12
SPEED = SPEED * (1 + 0.2 * np.cos(MONTHS * np.pi / 6))


@pytest.fixture
def mast(tmp_path):
    def write(name, east=0, factor=1.0, sectors=16, **site):
        seconds = TIMES.astype("datetime64[s]").astype(np.int64)
        series = WindSeries(seconds, 10800, factor * SPEED, DIRECTION, SPEED * np.nan)
        table = tabulate(series, sectors, np.arange(0, 45.1, 0.5))
        place = replace(Site(name, *degrees(EAST + east, NORTH), 60), **site)
        is_tab = name.endswith(".tab")
        text = format_tab(table, place) if is_tab else format_mwt(table, place, datum="wgs84")
        (tmp_path / name).write_text(text)
        return {"climate": tmp_path / name, "datum": "wgs84"}

    return write


@pytest.fixture
def resource(tmp_path):
    def build(ground, masts, tables=None, **terrain):
        area = {"name": "a", "bounds": [EAST - 1000, NORTH, EAST + 1000, NORTH + 200]}
        dem = write_map(tmp_path / "dem.tif", ground, step=100)
        terrain = {"dem": dem, "cell_size": 200, "mast": masts, "areas": area, **terrain}
        job = {"output": {"path": tmp_path / "out"}, "terrain": terrain, **(tables or {})}
        report = atlas.build_atlas(job, publish=False)
        return atlas.open_terrain(tmp_path / "out").sel(y=NORTH).load(), report

    return build


def test_a_mast_gives_its_own_months_and_whole_years_back(mast, resource, reference, tmp_path):
    tables = {
        "energy": {"power_curve": reference / "sample_1500kW.pow"},
        "variability": {"interannual_percent": 4},
        "uncertainty": {"measurement_percent": 3, "losses_percent": 2},
    }
    fine, report = resource(hill, mast("top.mwt"), tables, heights=60)
    top, years = fine.sel(x=EAST).squeeze(), TIMES.astype("datetime64[Y]").astype(int) + 1970
    assert float(top.mean_speed) == pytest.approx(SPEED.mean(), rel=1e-3)
    months = [SPEED[month == MONTHS].mean() for month in range(12)]
    np.testing.assert_allclose(top.monthly_mean_speed, months, rtol=3e-3)
    assert top.year.values.tolist() == [2001, 2002]
    np.testing.assert_allclose(
        top.annual_mean_speed, [SPEED[years == year].mean() for year in (2001, 2002)], rtol=3e-3
    )
    np.testing.assert_allclose(fine.monthly_aep.sum("month"), fine.aep, rtol=1e-5)
    sigma = np.hypot(5 * top.aep_sensitivity, 2) / 100
    np.testing.assert_allclose(top.aep_p90, top.aep * (1 - 1.28155 * sigma), rtol=1e-5)
    assert (report["source"], report["atlas"]) == (None, None)
    assert "masts_alone" in report["caveats"] and "stability" not in report["caveats"]
    assert not resource(hill, mast("top.mwt"), tables, heights=60)[1]["new_release"]
    assert atlas.output_status(tmp_path / "out")["outstanding"]["up_to_date"]
    with pytest.raises(atlas.InputError, match="masts alone"):
        atlas.open_atlas(tmp_path / "out")


def test_masts_weigh_by_distance_and_are_predicted_from_each_other(mast, resource):
    fine, report = resource(flat, [mast("west.tab", -1000), mast("east.tab", 1000, 1.1)])
    means = fine.mean_speed.squeeze().sel(x=EAST + np.array([-1000, -600, 0, 1000]))
    np.testing.assert_allclose(means / SPEED.mean(), [1, 1 + 0.1 / 17, 1.05, 1.1], rtol=1e-3)
    errors = {one["name"]: one["error_percent"] for one in report["terrain"]["areas"][0]["masts"]}
    assert errors == pytest.approx({"west": 10, "east": 100 / 1.1 - 100}, abs=0.1)
    assert "miss the mean at west by +10." in " ".join(report["warnings"])
    assert "no_variability" in report["caveats"] and fine.interannual_std_percent.isnull().all()


def test_stability_is_the_default_and_heat_fluxes_set_it(mast, resource):
    def at_120_m(**terrain):
        fine, report = resource(flat, mast("m.tab"), heights=120, **terrain)
        said = report["terrain"]["areas"][0]["stability"], "stability" in report["caveats"]
        return float(fine.mean_speed.mean()) / SPEED.mean(), *said

    standard, neutral = at_120_m(), at_120_m(stability="Neutral")
    assert neutral == (pytest.approx(np.log(4000) / np.log(2000), rel=1e-3), "neutral", False)
    assert standard[0] > 1.04 * neutral[0] and standard[1:] == ("standard", True)
    assert neutral[0] < at_120_m(stability={"land_mean": -25})[0] < standard[0]


def test_a_weather_models_climate_gets_the_hill_that_its_cells_missed(mast, resource):
    def on_top(name, **site):
        fine, report = resource(hill, mast(name, **site))
        means = fine.mean_speed.squeeze() / SPEED.mean()
        return float(means.sel(x=EAST)), float(fine.speed_up.sel(x=EAST)[0]), report["warnings"]

    unseen, speed_up, _ = on_top("wide.mwt", is_modelled=True, cell_size=25_000)
    partly, _, warnings = on_top("nedo.mwt", is_modelled=True)
    assert speed_up > 1.1 and unseen == pytest.approx(speed_up, rel=0.005)
    assert 1.02 < partly < unseen - 0.02 and "cells of 500 m" in warnings[0]
    assert on_top("measured.mwt")[0] == pytest.approx(1, abs=1e-3)


def test_what_masts_alone_cannot_give_is_refused(mast, resource):
    for masts, tables, terrain, message in (
        (None, {}, {}, r"\[source\] is missing.*every terrain area a mast"),
        (mast("a.tab"), {"air": {"from_source": True}}, {}, r"from_source needs a \[source\]"),
        ([mast("a.tab"), mast("b.tab", sectors=12)], {}, {}, r"b\.tab has 12 sectors.*a\.tab"),
        (mast("a.tab"), {}, {"stability": "stable"}, '"standard", "neutral" or a table'),
        (mast("a.tab"), {}, {"stability": {"land_meen": 1}}, "Did you mean 'land_mean'"),
    ):
        with pytest.raises(atlas.InputError, match=message):
            resource(flat, masts, tables, **terrain)


def test_a_dem_in_local_metres_is_refused_before_any_flow_is_solved(mast, resource, tmp_path):
    dem = write_map(tmp_path / "bare.tif", flat, step=100, crs=None)
    with pytest.raises(atlas.InputError, match="no place on the earth"):
        resource(flat, mast("a.tab") | {"x": EAST, "y": NORTH}, dem=dem, crs="local")
    assert not (tmp_path / "out").exists()


def test_a_generalised_climate_is_the_wind_over_flat_ground(resource, reference, tmp_path):
    lat, lon = degrees(EAST + 40_000, NORTH)
    rows = ["25 25 25 25", "6 6 6 6", "2 2 2 2", "8 8 8 8", "3 3 3 3"]
    title = f"Synthetic <coordinates>{lon},{lat},0</coordinates>"
    path = tmp_path / "atlas.lib"
    path.write_text("\n".join([title, "2 2 4", "0 0.1", "50 100", *rows, *rows]))
    fine, report = resource(flat, {"climate": path}, roughness=0.1, heights=[50, 100])
    means = [6 * math.gamma(3 / 2), 8 * math.gamma(4 / 3)]
    np.testing.assert_allclose(fine.mean_speed.sel(x=EAST), means, rtol=1e-3)
    assert "39 km away" in str(report["warnings"]) and "stability" not in report["caveats"]
    layout = tmp_path / "layout.csv"
    layout.write_text(f"x,y,hub_height\n{EAST},{NORTH},100\n")
    ground = {"dem": tmp_path / "dem.tif", "roughness": 0.1}
    curve = {"power_curve": reference / "sample_1500kW.pow", "wake_decay": None}
    farm = atlas.farm_energy(layout=layout, mast=path, **ground, **curve)
    assert farm["turbines"][0]["mean_speed"] == pytest.approx(means[1], rel=1e-3)
    with pytest.raises(atlas.InputError, match="holds for no real ground"):
        atlas.farm_energy(layout=layout, mast=path, **curve)
