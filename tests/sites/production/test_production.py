"""Series of power against the synthetic hours, the release's energy, and farm's wakes."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import atlas
from tests.potential_support import (
    CENTRE,
    CURVE,
    LAT,
    LON,
    study,
    synthetic_tab,
    write_cells,
    write_shapes,
    write_turbine,
)
from tests.support import build, synthetic_wind, write_zarr
from tests.terrain_support import degrees, hill, synthetic_hours, write_map

TIMES, SPEED, DIRECTION = HOURS = synthetic_hours(every=2)
ENERGY = {"availability": 0.95, "losses_percent": 4}


def power_of(speed, curve=CURVE, density=1.225):
    speeds, power = np.loadtxt(curve, skiprows=3, usecols=(0, 1)).T
    return np.interp(speed * (density / 1.225) ** (1 / 3), speeds, power, 0, 0)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A hill in the middle, two turbines, thin air, and two potential areas."""
    folder = tmp_path_factory.mktemp("production")
    curves = (
        write_turbine(folder / "strong.pow", 100, 12),
        write_turbine(folder / "light.pow", 70, 9, 16),
    )
    ridge = write_map(folder / "dem.tif", lambda x, y: hill(x, y / 3, 120), centre=CENTRE)
    tables = {
        "energy": {"turbines": [{"power_curve": curve} for curve in curves], **ENERGY},
        "air": {"density": 1.15},
        "terrain": {"dem": ridge, "areas": {"name": "hill", "lat": LAT, "lon": LON, "size": 1500}},
    }
    boxes = [shapely.box(-3000, -500, 0, 500), shapely.box(0, -500, 700, 500)]
    areas = write_shapes(folder / "areas.shp", boxes, name=["West", "Östlich"])
    report = study(
        write_cells(folder / "wind.zarr", hours=HOURS), folder / "out", tables, areas=areas
    )
    return SimpleNamespace(out=folder / "out", curves=curves, report=report)


def test_a_point_is_the_curve_at_each_hour(built, cli, tmp_path):
    files = "-o", tmp_path / "hours.csv", "-o", tmp_path / "hours.nc"
    report = cli(
        "production", built.out, "--lat", LAT + 0.04, "--lon", LON, *files, "--json"
    ).json()
    expected = 0.95 * 0.96 * power_of(SPEED, built.curves[0], 1.15)
    table, stored = pd.read_csv(files[1]), xr.load_dataset(files[3])
    np.testing.assert_allclose([table.power_kw, stored.power_kw], [expected] * 2, atol=0.01)
    assert (stored.time.values == TIMES).all() and table.time[1] == "2001-01-01T02:00:00Z"
    aep = float(atlas.open_atlas(built.out).aep.sel(height=100)[5, 3])
    assert report["aep_mwh"] == pytest.approx(aep, rel=0.005) and not report["warnings"]
    reached = [report["duration_curve"][share]["power_kw"] for share in (0, 30, 60, 100)]
    np.testing.assert_allclose(reached, np.percentile(expected, [100, 70, 40, 0]), atol=1)
    calm = pd.Series(expected < 200)
    runs = calm.groupby((~calm).cumsum()).sum().sort_values(ascending=False)
    assert [lull["hours"] for lull in report["lulls"]] == (2 * runs[:10]).tolist()
    first = np.flatnonzero(np.datetime64(report["lulls"][0]["start"][:-1]) == TIMES)[0]
    assert not calm[first - 1] and calm[first : first + runs.iloc[0]].all()
    assert "Lulls" in cli("production", built.out, "--lat", LAT, "--lon", LON).out


@pytest.mark.parametrize("east", [0, 400, -700])
@pytest.mark.parametrize("number", [1, 2])
def test_on_terrain_the_energy_and_each_sector_are_the_fine_cell_s(built, tmp_path, east, number):
    lat, lon = degrees(CENTRE[0] + east, CENTRE[1])
    report = atlas.production_series(
        built.out, lat=lat, lon=lon, turbine=number, files=tmp_path / "p.nc"
    )
    cell = atlas.point_report(built.out, lat, lon, height=(100, 70)[number - 1])["terrain"]
    assert report["aep_mwh"] == pytest.approx(cell["turbine_aep"][number - 1], rel=0.005)
    speed = xr.load_dataset(tmp_path / "p.nc").wind_speed.values
    assert speed.mean() == pytest.approx(cell["mean_speed"], rel=0.01)
    if east == 0:  # The ridge runs north, and speeds up only the wind that crosses it.
        across, along = ((speed / SPEED)[abs(DIRECTION % 180 - d) < 8].mean() for d in (90, 4))
        assert across > 1.08 * along


def test_areas_have_the_study_s_energy_on_any_workers(built, tmp_path):
    potential = built.report["potential"]
    for name, figures in zip(("West", "östlich "), potential["areas"], strict=True):
        report = atlas.production_series(built.out, area=name)
        assert report["aep_mwh"] == pytest.approx(1000 * figures["aep_gwh"], rel=0.005)
        assert report["capacity_kw"] == pytest.approx(1000 * figures["capacity_mw"])
    whole = atlas.production_series(built.out, all_areas=True)
    assert whole["aep_mwh"] == pytest.approx(1000 * potential["whole"]["aep_gwh"], rel=0.005)
    assert atlas.production_series(built.out, all_areas=True, workers=2) == whole


def test_a_layout_has_farm_s_wakes_and_only_in_the_wind_s_line(built, tmp_path):
    lat, lon = LAT + 0.04, LON + np.arange(4) * 0.005
    rows = {"lat": lat, "lon": lon, "type": ["strong", "strong", "light", "strong"]}
    pd.DataFrame(rows).to_csv(layout := tmp_path / "row.csv", index=False)
    report = atlas.production_series(built.out, layout=layout, files=tmp_path / "row.nc")
    farm = atlas.farm_energy(layout=layout, atlas=built.out, power_curve=built.curves, **ENERGY)
    assert report["aep_mwh"] == pytest.approx(1000 * farm["net_gwh"], rel=0.005)
    assert report["wake_loss_percent"] == pytest.approx(farm["wake_loss_percent"], abs=0.3)
    assert abs(report["difference_percent"]) < 0.5 and report["wake_loss_percent"] > 3
    lost = xr.load_dataset(tmp_path / "row.nc").wake_loss_kw.values
    assert lost[(abs(DIRECTION - 270) < 4) & (abs(SPEED - 8) < 2)].min() > 300
    assert abs(lost[abs(DIRECTION % 180 - 90) > 30]).max() < 0.01
    assert (
        atlas.production_series(built.out, layout=layout, wake_decay=None)["wake_loss_percent"] == 0
    )


def test_a_layout_in_metres_has_the_first_turbine_and_names_one_off_the_atlas(built, cli, tmp_path):
    (layout := tmp_path / "a.csv").write_text(f"name;x;y\nTop;{CENTRE[0]:.0f};{CENTRE[1]:.0f}\n")
    assert "Pass --crs" in cli("production", built.out, "--layout", layout).err
    (turbine,) = atlas.production_series(built.out, layout=layout, crs="EPSG:32654")["turbines"]
    cell = atlas.point_report(built.out, LAT, LON, height=100)["terrain"]
    assert (turbine["name"], turbine["terrain_area"]) == ("Top", "hill")
    assert turbine["aep_mwh"] == pytest.approx(cell["aep"], rel=0.005)
    with pytest.raises(atlas.InputError, match=r"Top.*line 2.*outside the atlas"):
        atlas.production_series(built.out, layout=layout, crs="EPSG:32653")


def test_a_layout_and_its_curves_are_never_overwritten(built, cli, tmp_path):
    (curve := tmp_path / "own.csv").write_text("Diameter: 50\nspeed,power\n3,0\n12,900\n25,900")
    (layout := tmp_path / "a.csv").write_text(f"lat,lon,hub,type\n{LAT},{LON},100,own.csv")
    for path in (curve, layout):
        result = cli("production", built.out, "--layout", layout, "--no-wakes", "-o", path)
        assert result.code == 2 and "is an input" in result.err


def test_a_hub_between_the_release_s_heights(built):
    report = atlas.production_series(built.out, lat=LAT + 0.04, lon=LON, height=85)
    expected = 0.912 * power_of(SPEED * 0.85**0.15, built.curves[0], 1.15).mean()
    assert report["mean_power_kw"] == pytest.approx(expected, rel=0.005)
    assert report["release_aep_mwh"] is None


def test_an_area_with_a_mast_keeps_the_mast_s_energy(tmp_path, out):
    (mast := tmp_path / "mast.tab").write_text(synthetic_tab(2.2 * SPEED**0.7, DIRECTION + 25, 12))
    terrain = {
        "dem": write_map(tmp_path / "dem.tif", hill, centre=CENTRE, half=1500),
        "cell_size": 250,
    }
    wind = write_cells(tmp_path / "wind.zarr", hours=HOURS)
    build(wind, out, terrain=terrain | {"mast": {"climate": mast}}, energy={"power_curve": CURVE})
    report = atlas.production_series(out, lat=LAT, lon=LON, height=100)
    assert report["aep_mwh"] == pytest.approx(
        atlas.point_report(out, LAT, LON, height=100)["terrain"]["aep"], rel=0.005
    )


def test_a_mast_s_area_has_no_hours_where_the_atlas_has_no_wind(tmp_path, out):
    (mast := tmp_path / "mast.tab").write_text(synthetic_tab(SPEED, DIRECTION, 12))
    dem = write_map(tmp_path / "dem.tif", hill, centre=CENTRE, half=1500)
    terrain = {"dem": dem, "cell_size": 250, "mast": {"climate": mast}}
    wind = write_cells(tmp_path / "wind.zarr", [np.nan] * 4 + [1] * 3, hours=HOURS)
    shapes = [shapely.box(-150, -500, 6000, 500)]
    areas = write_shapes(tmp_path / "areas.shp", shapes, name=["East"])
    study(wind, out, {"terrain": terrain}, areas=areas)
    with pytest.raises(atlas.InputError, match="no hours to follow"):
        atlas.production_series(out, lat=LAT, lon=LON - 0.01)
    report = atlas.production_series(out, area="East")
    assert report["scaled_steps"] == len(TIMES) and abs(report["speed_adjustment_percent"]) < 1


def test_calibration_and_the_long_term_are_in_the_hours(tmp_path, out):
    wind = write_cells(tmp_path / "wind.zarr", hours=HOURS)
    long = write_cells(tmp_path / "long.zarr", hours=synthetic_hours((2001, 2005)))
    names, steps = list("ABCDEFGHI"), np.array([-2, 0, 2])
    places = {"lat": LAT + 0.02 * steps.repeat(3), "lon": LON + 0.03 * np.tile(steps, 3)}
    pd.DataFrame({"name": names, **places, "height": 100}).to_csv(tmp_path / "s.csv", index=False)
    annual = pd.Series(1.1 * SPEED).groupby(pd.DatetimeIndex(TIMES).year.rename("year")).mean()
    pd.DataFrame(dict.fromkeys(names, annual)).to_csv(tmp_path / "m.csv")
    stations = {"path": tmp_path / "s.csv", "annual_means": tmp_path / "m.csv", "calibrate": True}
    build(wind, out, reference={"path": long}, stations=stations, energy={"power_curve": CURVE})
    report = atlas.production_series(out, lat=LAT, lon=LON, height=100)
    cell = atlas.point_report(out, LAT, LON, height=100)
    factor = cell["long_term_factor"] * cell["calibration_factor"]
    assert cell["calibration_factor"] > 1.08 and abs(cell["long_term_factor"] - 1) > 0.002
    assert report["mean_power_kw"] == pytest.approx(power_of(factor * SPEED).mean(), rel=1e-4)
    assert report["aep_mwh"] == pytest.approx(cell["aep"], rel=0.005)


def test_only_the_cell_s_chunks_are_read_and_gaps_stay_gaps(tmp_path, out):
    wind = synthetic_wind(years=(2001, 2002, 2003), shape=(4, 4))
    wind["u"][100:130, :, 3, 3] = wind["u"][3000:5000, :, 3, 3] = np.nan
    source = write_zarr(wind, tmp_path / "wind.zarr")
    build(source, out, energy={"power_curve": CURVE})
    for chunk in source.glob("[uv]/c/*/0/*/*"):
        if chunk.parts[-2:] != ("1", "1"):
            chunk.write_bytes(b"damaged")
    place = {"lat": float(wind.lat[3]), "lon": float(wind.lon[3])}
    report = atlas.production_series(out, **place, files=tmp_path / "p.csv")
    # Too little is left of 2002 for it to count in the release.
    assert report["gap_steps"] == 30 + 2920 == pd.read_csv(tmp_path / "p.csv").power_kw.isna().sum()
    assert [year["mean_power_kw"] is None for year in report["years"]] == [False, True, False]
    assert abs(report["difference_percent"]) < 0.5
    with xr.set_options(keep_attrs=True):
        write_zarr(wind * 1.1, source)
    assert "differs from the release's by +" in atlas.production_series(out, **place)["warnings"][0]
    shutil.rmtree(source)
    with pytest.raises(atlas.InputError, match="needs the source"):
        atlas.production_series(out, **place)


def test_real_era5(data, out):
    files = sorted((data / "grids/era5-hornsrev").glob("*.nc"))
    build(files, out, energy={"power_curve": CURVE, "hub_height": 70})
    cell = atlas.open_atlas(out).sel(height=70).isel(y=0, x=0)
    report = atlas.production_series(out, lat=float(cell.lat), lon=float(cell.lon))
    assert report["aep_mwh"] == pytest.approx(float(cell.aep), rel=0.001)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "Pass one of"),
        (("--lat", LAT), "Pass one of"),
        (("--lat", 10, "--lon", 10), "outside the atlas"),
        (("--lat", LAT, "--lon", LON, "--height", 150), "do not reach 150 m"),
        (("--lat", LAT, "--lon", LON, "--turbine", 3), "from 1 to 2"),
        (("--lat", LAT, "--lon", LON, "-o", "p.xlsx"), "Use .csv, .nc"),
        (("--area", "Wets"), "Choose from West"),
        (("--area", "West", "--height", 80), "--height does not apply"),
    ],
)
def test_bad_input(built, cli, flags, words):
    result = cli("production", built.out, *flags)
    assert result.code == 2 and words in result.err


def test_a_release_without_a_turbine(source, out):
    build(source, out)
    with pytest.raises(atlas.InputError, match=r"Add \[energy\]"):
        atlas.production_series(out, lat=43, lon=141)
