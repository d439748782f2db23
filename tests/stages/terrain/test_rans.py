"""The rans model through ``flow``, a build and ``farm``."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import atlas
from atlas.cluster._health import Health
from atlas.formats.gis._flow_file import read_flow_file
from atlas.stages.terrain.flow import _pending, _rans
from atlas.stages.terrain.ground._maps import Ground
from atlas.wind.flow.rans import _steady
from tests.benchmarks import rans_accuracy
from tests.terrain_support import EAST, NORTH, degrees, hill, synthetic_hours, write_map, write_wind

BOX = EAST - 500, NORTH - 500, EAST + 500, NORTH + 500
RANS = {"model": "rans", "heights": 60, "bounds": BOX, "cell_size": 100}


@pytest.fixture
def dem(tmp_path):
    return write_map(tmp_path / "dem.tif", hill)


@pytest.fixture
def solved(monkeypatch):
    """The direction of every task that is solved."""
    directions, solve = [], _pending.solve
    monkeypatch.setattr(
        _pending, "solve", lambda p, check: directions.append(p.layout.direction) or solve(p, check)
    )
    return directions


def test_askervein_agrees_with_its_masts_in_the_lee_too(data, tmp_path):
    masts = rans_accuracy.askervein_masts(tmp_path, "rans")
    error = (masts.model - masts.measured).abs()
    assert error.mean() <= 0.06
    assert error.filter(like="NE").mean() <= 0.10


def test_the_command_writes_chosen_directions_and_a_picture(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_map("mound.tif", lambda x, y: hill(x, y, 2, 8), half=40, step=0.5)
    command = "flow mound.tif --model rans --direction 270 --direction 360 --height 2 --json "
    command += "--cell-size 0.75 --inflow-roughness 0.03 "
    command += f"--bounds {EAST - 6} {NORTH - 6} {EAST + 6} {NORTH + 6}"
    work = cli(*command.split(), "--dry-run").json()["work"]
    assert [file.name for file in tmp_path.iterdir()] == ["mound.tif"]
    report = cli(*command.split(), "--plot", "flow.png", "--workers", 2).json()
    assert [(one["direction"], one["converged"]) for one in report["directions"]] == [
        (0, True),
        (270, True),
    ]
    assert (work["tasks"], work["cells"]) == (2, sum(one["cells"] for one in report["directions"]))
    flow = xr.load_dataset("flow.nc").squeeze()
    assert (flow.sector.values.tolist(), float(flow.x[1] - flow.x[0])) == ([0, 270], 0.75)
    assert (flow.turbulence_intensity.units, flow.inclination.units) == ("%", "degree")
    north_of_the_top = flow.inclination.sel(x=EAST, y=NORTH + 4.5)
    assert north_of_the_top.sel(sector=0) > 5 > abs(north_of_the_top.sel(sector=270))
    assert Image.open("flow.png").size == (1320, 924)
    with pytest.raises(atlas.InputError, match="chosen directions only"):
        read_flow_file("flow.nc")


def test_finished_directions_are_kept_until_the_ground_changes(dem, tmp_path, solved):
    out = tmp_path / "flow.nc"
    atlas.compute_flow(dem, out, directions=90, **RANS)
    first = xr.load_dataset(out)
    atlas.compute_flow(dem, out, directions=[90, 180], **RANS)
    xr.testing.assert_equal(xr.load_dataset(out).sel(sector=[90]), first)
    assert solved == [90, 180]
    write_map(dem, lambda x, y: hill(x, y, 40))
    assert (
        atlas.compute_flow(dem, out, directions=90, **RANS)["max_speed_ratio"]
        < first.speed_ratio.max()
    )
    assert len(list((tmp_path / "flow.nc.cache").rglob("*.npz"))) == 1


def test_tiles_leave_no_seam(dem, tmp_path, monkeypatch, solved):
    long = RANS | {
        "directions": 250,
        "bounds": (EAST - 2400, NORTH - 500, EAST + 2400, NORTH + 500),
    }
    atlas.compute_flow(dem, tmp_path / "whole.nc", **long)
    monkeypatch.setattr(_rans, "TILE_SIDE", 35)
    atlas.compute_flow(dem, tmp_path / "tiled.nc", **long)
    whole, tiled = (xr.load_dataset(tmp_path / name) for name in ("whole.nc", "tiled.nc"))
    assert len(solved) == 3
    assert abs(tiled.speed_ratio - whole.speed_ratio).max() < 0.01
    assert abs(tiled.turning - whole.turning).max() < 0.5


def test_a_direction_that_diverges_is_an_error(dem, tmp_path, monkeypatch):
    monkeypatch.setattr(_steady, "_WILDEST", 0.5)
    monkeypatch.setattr(_steady, "_LEAST_COURANT", 2)
    with pytest.raises(atlas.AtlasError, match="from 45 degrees diverges"):
        atlas.compute_flow(dem, tmp_path / "flow.nc", directions=45, **RANS)
    assert not (tmp_path / "flow.nc").exists()


def test_tasks_are_held_back_or_refused_for_want_of_memory(runner):
    def room(*workers):
        return Health(0, {}, False, list(workers)).room_for(10**9, "Flow")

    assert [room((3e9, 8), (16e9, 4)), room((16e9, 4), (0, 64))] == [6, np.inf]
    with pytest.raises(atlas.InputError, match=r"a task needs a worker with 1.* TB"):
        list(runner.run("Flow", abs, [1], memory=10**12))


def _job(folder, years, **terrain):
    lat, lon = degrees(EAST, NORTH)
    steps = np.arange(-1, 2) * 0.25
    source = write_wind(
        folder / "wind.zarr", lat + steps, lon + steps, hours=synthetic_hours(years)
    )
    area = {"name": "hill", "bounds": BOX}
    return {
        "source": {"path": str(source)},
        "output": {"path": str(folder / "out")},
        "terrain": {"heights": 60, "cell_size": 100, "areas": [area], **terrain},
    }


def test_a_build_and_a_farm_get_turbulence_and_a_new_year_solves_nothing(
    dem, tmp_path, solved, reference, monkeypatch
):
    terrain = {"dem": dem, "model": "rans", "sectors": 4}
    job = _job(tmp_path, (2001, 2002), **terrain)
    assert atlas.build_atlas(job, dry_run=True)["flow"]["tasks"] == 8
    atlas.build_atlas(job, publish=False)
    job = _job(tmp_path, (2001, 2003), **terrain)
    assert "flow" not in atlas.build_atlas(job, dry_run=True)
    assert atlas.build_atlas(job, publish=False)["new_release"]
    assert len(solved) == 8
    fine = atlas.open_terrain(tmp_path / "out").squeeze().sel(y=NORTH).load()
    level_ground = 100 * 2.4 * 0.4 / np.log(60 / 0.03)
    assert fine.flow_model == "rans"
    assert 0.7 * level_ground < fine.turbulence_intensity.sel(x=EAST) < level_ground
    # The energy comes from the west.
    assert fine.inclination.sel(x=EAST - 400) > 2 > -2 > fine.inclination.sel(x=EAST + 400)

    (tmp_path / "layout.csv").write_text(f"x,y\n{EAST - 400},{NORTH}\n{EAST},{NORTH}\n")
    farm = {"layout": tmp_path / "layout.csv", "power_curve": reference / "sample_1500kW.pow"}
    farm |= {"atlas": tmp_path / "out", "dem": dem, "hub_height": 60, "wake_decay": None}
    monkeypatch.setattr(Ground, "flow_directions", lambda *_: (0.0, 90.0, 180.0, 270.0))
    atlas.farm_energy(**farm, model="rans", cell_size=100, output=tmp_path / "farm.csv")
    table, own = pd.read_csv(tmp_path / "farm.csv"), fine.sel(x=[EAST - 400, EAST])
    for name, tolerance in (
        ("mean_speed", 0.05),
        ("turbulence_intensity", 0.2),
        ("inclination", 0.2),
    ):
        assert table[name].values == pytest.approx(own[name].values, abs=tolerance)
    assert len(list((tmp_path / "farm.cache").rglob("*.npz"))) == 8


def test_flow_that_has_not_converged_is_told_wherever_it_is_used(dem, tmp_path, monkeypatch):
    monkeypatch.setattr(_steady, "_MOST_ITERATIONS", 10)
    for _ in ("solved", "cached"):
        report = atlas.compute_flow(dem, tmp_path / "flow.nc", sectors=4, **RANS)
        movement = max(one["movement"] for one in report["directions"])
        assert not any(one["converged"] for one in report["directions"])
        assert f"still moves by up to {movement:.2g}" in " ".join(report["warnings"])
    built = atlas.build_atlas(_job(tmp_path, (2001, 2002), flow=tmp_path / "flow.nc"))
    assert f"{movement:.2g}" in built["caveats"]["unconverged_flow"]
    assert "has not converged" in " ".join(built["warnings"])
    page = (tmp_path / "out/latest/products/map/data/catalogue.js").read_text("utf-8")
    assert all(
        words in page for words in ("has not converged", "Turbulence intensity", "Flow inclination")
    )
