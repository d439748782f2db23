import json
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import atlas
from atlas.formats.mascot._mwt import read_mwt
from atlas.formats.wasp._tab import read_tab
from atlas.publish.point._keys import PointReport
from atlas.store._variables import VARIABLES
from tests import plain
from tests.publish.published import MESHES, PLACES
from tests.support import build, synthetic_wind

TITLE = '=1+1 <b>&"]]> $x^$'
PLACE = ("--lat", 43.021, "--lon", 141.024)


@pytest.fixture(scope="module")
def made(tmp_path_factory, reference):
    """Rows 1 and 2 and columns 1 to 3 of a source whose last year is cut short. UTC+9."""
    folder = tmp_path_factory.mktemp("point")
    wind = synthetic_wind((2000, 2001, 2002, 2003), heights=(40.0, 100.0))
    wind = wind.sel(time=slice("2000-12-31", "2003-03"))
    wind["u"].loc[{"time": "2002-05-05"}] = np.nan
    wind.to_netcdf(folder / "wind.nc")
    job = {
        "source": {"path": folder / "wind.nc"},
        "output": {"path": folder / "out"},
        "region": {"bounding_box": [141.01, 43.005, 142, 44]},
        "climate": {"hub_heights": 65, "utc_offset_hours": 9},
        "energy": {"power_curve": reference / "sample_1500kW.pow"},
        "publish": {"title": TITLE},
    }
    atlas.build_atlas(job, publish=False)
    return folder / "out", wind.isel(lat=2, lon=2)


@pytest.mark.parametrize("kind", MESHES)
def test_json_has_every_variable_of_the_cell_that_holds_the_place(atlas_on, kind):
    case = atlas_on(kind)
    row, column = (size - 1 for size in case.atlas.lat.shape)
    lat, lon = PLACES[kind](row - 0.1, column - 0.1)
    report = json.loads(json.dumps(atlas.point_report(case.output, lat, lon), allow_nan=False))
    cell = case.atlas.sel(height=80).isel(y=row, x=column)
    for name in [*cell.data_vars, "lat", "lon", "height", "year", "sector"]:
        np.testing.assert_array_equal(np.array(report[name], float), cell[name], name)
    assert report["caveats"] == case.release.manifest["caveats"]


def test_the_report_is_readable_and_defaults_to_the_hub(made, cli):
    cell = atlas.open_atlas(made[0]).sel(height=65).isel(y=1, x=1).load()
    out = cli("point", made[0], *PLACE).out
    for words in (
        "65 m (interpolated)",
        f"mean {float(cell.mean_speed):.2f} m/s",
        f"{float(cell.aep_p90):,.0f}",
        f"{float(cell.class_frequency[13, 2]):.2f}",
        "50 years    unknown",
        "Model error is left out",
    ):
        assert words in out
    chosen = cli("point", made[0], *PLACE, "--height", 40, "--release", 1, "--json").json()
    assert chosen["mean_speed"] == chosen["profile"]["mean_speed"][0] < cell.mean_speed


def test_one_year_without_energy_or_shear_still_reports(atlas_on, cli, tmp_path):
    single = cli(
        "point", atlas_on("single").output, "--lat", 35, "--lon", 139, "-o", tmp_path / "a.pdf"
    )
    assert "Risk        unknown" in single.out
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert "AEP" not in cli("point", atlas_on("sites").output, "--lat", 50, "--lon", -1).out


def test_files_hold_the_cells_climate(made, cli, tmp_path):
    output, hours = made
    files = [tmp_path / "new" / f"cell.{suffix}" for suffix in ("csv", "TAB", "mwt", "png")]
    options = [word for file in files for word in ("-o", file)]
    report = cli("point", output, *PLACE, "--height", 100, *options, "--json").json()
    assert report["files"] == list(map(str, files))
    used = hours.sel(height=100, time=slice("2000-12-31T15", "2002-12-31T14")).dropna("time")
    sector, speed = plain.sector_of(used.u.values, used.v.values), np.hypot(used.u, used.v).values
    expected = np.histogram2d(sector, speed + 1e-9, [np.arange(17), np.arange(52)])[0] / len(speed)
    for table, site in (read_tab(files[1]), read_mwt(files[2])):
        np.testing.assert_allclose(table.probability, expected, atol=2e-5)
        assert (site.latitude, site.longitude, site.height) == pytest.approx(
            (43.02, 141.025, 100), abs=1e-4
        )
        assert site.description.startswith(TITLE)
    rows = pd.read_csv(files[0]).set_index("variable")
    assert rows.value["title"] == f"'{TITLE}"
    assert rows.value["note"].startswith("Model error is left out")
    table = rows.loc["frequency"].pivot(index="sector", columns="speed_bin", values="value")
    np.testing.assert_allclose(table.astype(float) / 100, expected, atol=1e-7)
    assert Image.open(files[3]).width > 1000


def test_the_latest_complete_year_is_scaled_to_the_long_term_mean(made, tmp_path):
    output, hours = made
    report = atlas.point_report(output, 43.02, 141.025, hourly=tmp_path / "hours.csv")
    year, weight = (
        hours.sel(time=slice("2001-12-31T15", "2002-12-31T14")),
        np.log(65 / 40) / np.log(2.5),
    )
    u, v = ((1 - weight) * w[:, 0].values + weight * w[:, 1].values for w in (year.u, year.v))
    series, speed = pd.read_csv(tmp_path / "hours.csv"), np.hypot(u, v)
    assert (report["hourly"]["year"], report["warnings"]) == (2002, [])
    assert (pd.to_datetime(series.time).dt.tz_localize(None) == year.time.values).all()
    assert series.speed.isna().sum() == 8
    np.testing.assert_allclose(
        series.speed, speed * report["mean_speed"] / np.nanmean(speed), atol=0.00051
    )
    turn = (series.direction - np.degrees(np.arctan2(-u, -v)) + 180) % 360 - 180
    assert turn.abs().max() < 0.0051


def test_a_global_source_is_found_again_after_a_move_and_a_change_is_named(tmp_path):
    wind = synthetic_wind((2001,), (2, 12), step="12h")
    wind = wind.assign_coords(lon=("lon", np.arange(0.0, 360, 30), wind.lon.attrs))
    (tmp_path / "a").mkdir()
    wind.to_netcdf(tmp_path / "a/wind.nc")
    build(tmp_path / "a/wind.nc", tmp_path / "a/out", region={"bounding_box": [140, 40, -140, 50]})
    home, file = (tmp_path / "a").rename(tmp_path / "b"), tmp_path / "hours.csv"
    assert atlas.point_report(home / "out/latest", 43, -150, hourly=file)["warnings"] == []
    expected = np.hypot(wind.u, wind.v).sel(lon=210)[:, 0, 0]
    np.testing.assert_allclose(pd.read_csv(file).speed, expected, atol=0.00051)
    with xr.set_options(keep_attrs=True):
        (wind * 1.1).to_netcdf(home / "wind.nc")
    assert "has changed" in atlas.point_report(home / "out", 43, -150, hourly=file)["warnings"][0]
    (home / "wind.nc").unlink()
    with pytest.raises(atlas.InputError, match="needs the source"):
        atlas.point_report(home / "out", 43, -150, files=home / "cell.tab", hourly=file)
    assert not (home / "cell.tab").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--lat", 44, "--lon", 141), "nearest cell is 109.0 km away"),
        (("--lat", 141.02, "--lon", 43.02), "not on Earth"),
        (("--lat", "nan", "--lon", 141), "not on Earth"),
        ((*PLACE, "--height", 70), "Choose from 40, 65, 100"),
        ((*PLACE, "--release", 7), "no release 7"),
        ((*PLACE, "--datum", "paris"), "tokyo or wgs84"),
        ((*PLACE, "-o", "cell.xlsx"), "suffix chooses the format"),
        ((*PLACE, "-o", "out/latest/cell.csv"), "inside a release"),
        ((*PLACE, "-o", "wind.nc/cell.csv"), "is not a folder"),
        ((*PLACE, "-o", "a.csv", "--hourly", "./a.csv"), "a file of its own"),
        ((*PLACE, "-o", "link.csv"), "is an input"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(made, cli, monkeypatch, options, words):
    monkeypatch.chdir(folder := made[0].parent)
    if not (folder / "link.csv").exists():
        (folder / "link.csv").symlink_to("wind.nc")
    before = sorted(folder.rglob("*"))
    result = cli("point", "out", *options)
    assert (result.code, sorted(folder.rglob("*"))) == (2, before)
    assert words in " ".join(result.err.split())


def test_a_cell_without_values_and_swapped_coordinates_are_named(atlas_on):
    output = atlas_on("curvilinear").output
    with pytest.raises(atlas.InputError, match="has no values at 80 m"):
        atlas.point_report(output, *PLACES["curvilinear"](3, 1))
    with pytest.raises(atlas.InputError, match="may be swapped"):
        atlas.point_report(output, -70, -33)


def test_the_reports_type_names_every_key(atlas_on):
    report = atlas.point_report(atlas_on("single").output, 35, 139)
    assert set(PointReport.__annotations__) == {*report, *VARIABLES, "terrain", "turbine_number"}


@pytest.mark.filterwarnings("ignore:No height found")
def test_a_generalised_climate_holds_the_cells_own_at_its_roughness(made, cli, tmp_path):
    import windkit

    output, wind = made
    files = [tmp_path / name for name in ("a.lib", "a.gwc", "a.omwc")]
    writing = (part for path in files for part in ("-o", path))
    report = cli("point", output, *PLACE, *writing, "--roughness", 0.1, "--height", 100, "--json")
    mean = report.json()["mean_speed"]
    for path in files[:2]:
        theirs = windkit.read_gwc(path).sel(gen_height=100, gen_roughness=0.1).squeeze()
        means = theirs.A * np.vectorize(math.gamma)(1 + 1 / theirs.k)
        assert float((theirs.wdfreq * means).sum()) == pytest.approx(mean, rel=0.01)
        assert float(theirs.south_north) == pytest.approx(float(wind.lat))
    assert float(windkit.read_bwc(files[2]).height[0]) == 100
    assert "Pass --roughness" in cli("point", output, *PLACE, "-o", files[0]).out
