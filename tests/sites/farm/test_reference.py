"""Farms whose wind comes from a mast or an atlas."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr

import atlas
from atlas.formats._site import Site
from atlas.formats.mascot._mwp import read_mwp
from atlas.formats.mascot._mwt import format_mwt
from atlas.wind.climate._table import ClimateTable
from tests.support import build, synthetic_wind, write_zarr

EDGES = np.arange(41.0)
WEST, SOUTH = 500_000.0, 4_761_000.0
TO_DEGREES = pyproj.Transformer.from_crs(32654, 4326).transform
DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_SCALES = 8 + 2 * np.cos(np.arange(12) * np.pi / 6)


@pytest.fixture
def farm(tmp_path, monkeypatch, reference):
    """Runs a layout's text with the sample turbine."""
    monkeypatch.chdir(tmp_path)

    def run(layout, **options):
        Path("layout.csv").write_text(layout)
        curve = reference / "sample_1500kW.pow"
        return atlas.farm_energy(layout="layout.csv", power_curve=curve, **options)

    return run


@pytest.fixture(scope="module")
def plain_gwh(reference):
    speeds, power = np.loadtxt(reference / "sample_1500kW.pow", skiprows=3, usecols=(0, 1)).T
    return lambda samples: 8760e-6 * np.interp(samples, speeds, power, 0, 0).mean()


def weibull_samples(scale):
    return scale * np.sqrt(-np.log((np.arange(20_000) + 0.5) / 20_000))


def write_mast(weights=DAYS, height=65.0):
    """Synthetic: all wind from the west, and windy winters."""
    west = np.eye(12)[9]
    months = {
        ("month", n + 1): ClimateTable.from_weibull(west, np.full(12, c), np.full(12, 2.0), EDGES)
        for n, c in enumerate(MONTH_SCALES)
    }
    total = np.average([table.probability for table in months.values()], axis=0, weights=weights)
    site = Site("Synthetic", *TO_DEGREES(WEST + 100, SOUTH + 500), height)
    Path("mast.mwt").write_text(format_mwt(ClimateTable(total, EDGES, months), site))


def months_gwh(plain_gwh, gain):
    return DAYS / DAYS.sum() * [plain_gwh(weibull_samples(gain * c)) for c in MONTH_SCALES]


def write_flow(heights=(65.0, 80.0)):
    """Synthetic: the speed ratio rises from 1 by 0.1 for each kilometre east."""
    x, y = WEST + np.arange(0, 2001, 50.0), SOUTH + np.arange(0, 1001, 50.0)
    ratio = np.broadcast_to(1 + (x - WEST) / 1e4, (12, len(heights), len(y), len(x)))
    dims = ("sector", "height", "y", "x")
    xr.Dataset(
        {
            "speed_ratio": (dims, ratio),
            "turning": (dims, 0 * ratio),
            "elevation": (dims[2:], 0 * ratio[0, 0]),
        },
        {"sector": np.arange(0, 360, 30), "height": list(heights), "y": y, "x": x},
        {"crs": "EPSG:32654"},
    ).to_netcdf("flow.nc")


def test_a_mast_on_flat_ground_by_month(farm, plain_gwh):
    write_mast(height=50)
    report = farm("x,y,hub_height\n0,0,50\n0,900,80", mast="mast.mwt", shear=0.2, output="a.mwp")
    for turbine, gain in zip(report["turbines"], (1, 1.6**0.2), strict=True):
        expected = months_gwh(plain_gwh, gain)
        assert turbine["gross_gwh"] == pytest.approx(expected.sum(), rel=2e-3)
        np.testing.assert_allclose(turbine["by_month"]["gross_gwh"], expected, rtol=4e-3)
    assert report["wake_loss_percent"] == 0 and "by_hour" not in report
    january = read_mwp("a.mwp")[0].blocks["month", 1].net_wh[0] / 1e9 * 31 / 365.25
    assert january == pytest.approx(report["by_month"]["net_gwh"][0], rel=1e-4)
    with pytest.raises(atlas.InputError, match="Pass --shear"):
        farm("x,y\n0,0", mast="mast.mwt")


def test_uneven_seasons_are_pointed_out(farm, plain_gwh):
    write_mast(weights=[2] * 3 + [1] * 9)
    report = farm("x,y\n0,0", mast="mast.mwt")
    (note,) = (note for note in report["notes"] if "unevenly" in note)
    assert float(note.split()[-2]) == pytest.approx(months_gwh(plain_gwh, 1).sum(), rel=2e-3)
    assert sum(report["by_month"]["net_gwh"]) == pytest.approx(report["net_gwh"])


@pytest.mark.parametrize("lon", [141.0, 179.998])
def test_degrees_give_true_metres(farm, lon):
    write_mast()
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(lon, 60, 90, 400)
    in_degrees = farm(f"lat,lon\n60,{lon}\n{north:.9f},{east:.9f}", mast="mast.mwt")
    in_metres = farm("x,y\n0,0\n400,0", mast="mast.mwt")
    assert in_degrees["net_gwh"] == pytest.approx(in_metres["net_gwh"], rel=1e-5)
    assert in_degrees["turbines"][1]["wake_loss_percent"] > 10


def test_a_mast_through_a_flow_field(farm, plain_gwh):
    write_mast()
    write_flow()
    layout = f"x,y\n{WEST + 100},{SOUTH + 100}\n{WEST + 1900},{SOUTH + 900}"
    report = farm(layout, mast="mast.mwt", flow="flow.nc", wake_decay=None)
    for turbine, gain in zip(report["turbines"], (1, 1.19 / 1.01), strict=True):
        expected = months_gwh(plain_gwh, gain)
        assert turbine["gross_gwh"] == pytest.approx(expected.sum(), rel=5e-3)
        np.testing.assert_allclose(turbine["by_month"]["net_gwh"], expected, rtol=0.01)
    moved = farm(layout, mast="mast.mwt", flow="flow.nc", mast_position=(WEST + 1900, SOUTH + 900))
    assert moved["turbines"][1]["gross_gwh"] == pytest.approx(
        report["turbines"][0]["gross_gwh"], 5e-3
    )
    with pytest.raises(atlas.InputError, match=r"'T1' \(line 2\)"):
        farm(f"x,y\n{WEST - 900},{SOUTH}", mast="mast.mwt", flow="flow.nc")


@pytest.mark.parametrize("name", ["dem", "flow", "roughness"])
def test_an_empty_terrain_file_name_is_bad_input(farm, name):
    write_mast()
    terrain = {"dem": "dem.tif", "flow": "flow.nc", name: ""}
    with pytest.raises(atlas.InputError, match=f"--{name} is empty"):
        farm("x,y\n0,0", mast="mast.mwt", **terrain)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A synthetic atlas at 50 and 100 m, and its hourly speeds."""
    folder = tmp_path_factory.mktemp("atlas")
    wind = synthetic_wind(shape=(3, 4), heights=(50.0, 100.0), step="1h")
    wind = wind * (1 + 0.2 * np.cos((wind.time.dt.month - 1) * np.pi / 6))
    for name, standard in (("u", "eastward_wind"), ("v", "northward_wind")):
        wind[name].attrs = {"standard_name": standard, "units": "m s-1"}
    source = write_zarr(wind, folder / "wind.zarr", chunks=(9000, 1, 3, 4))
    build(source, folder / "out", variability={"simulation_error_percent": 6.4})
    return folder / "out", np.hypot(wind.u, wind.v)


def test_an_atlas_against_its_hours(farm, built, plain_gwh):
    output, speed = built
    rows = "43,141,100\n43.02,141.00625,50\n43.02,141.0375,70.711\n43,141.0375,130"
    report = farm(f"lat,lon,hub_height\n{rows}", atlas=output, wake_decay=None, output="out")
    corner = speed[:, :, 2, 3].values
    expected = [
        speed[:, 1, 0, 0],
        speed[:, 0, 2, :2],
        corner.mean(axis=1),
        speed[:, 1, 0, 3] * 1.3**0.15,
    ]
    found = [turbine["gross_gwh"] for turbine in report["turbines"]]
    np.testing.assert_allclose(found, [plain_gwh(samples) for samples in expected], rtol=0.01)

    first, own = report["turbines"][0], speed[:, 1, 0, 0]
    assert first["mean_speed"] == pytest.approx(float(own.mean()), rel=1e-4)
    months = [plain_gwh(own[own.time.dt.month == m + 1]) * DAYS[m] / 365.25 for m in range(12)]
    np.testing.assert_allclose(first["by_month"]["net_gwh"], months, rtol=0.06)
    assert sum(first["by_hour"]["net_gwh"]) == pytest.approx(first["net_gwh"])
    years = own.groupby("time.year").mean()
    risk = np.hypot(float(years.std() / years.mean()), 0.064)
    slope = np.log(plain_gwh(own * 1.02) / plain_gwh(own / 1.02)) / np.log(1.02**2)
    p90 = first["net_gwh"] * (1 - 1.2816 * slope * risk)
    assert first["exceedance"][0]["p90_gwh"] == pytest.approx(p90, rel=3e-3)
    assert Path("out/farm_by_hour.csv").exists()


def test_an_atlas_through_a_flow_field(farm, built, plain_gwh):
    output, speed = built
    write_flow(heights=(100.0,))
    layout = "lat,lon,hub_height\n43.005,141.0125,100"
    x = pyproj.Transformer.from_crs(4326, 32654).transform(43.005, 141.0125)[0]
    report = farm(layout, atlas=output, flow="flow.nc")
    expected = plain_gwh(speed[:, 1, :2, 1] * (1 + (x - WEST) / 1e4))
    assert report["gross_gwh"] == pytest.approx(expected, rel=0.01)
    assert sum(report["by_month"]["net_gwh"]) == pytest.approx(report["net_gwh"])


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("lat,lon\n43,141\n44,141", r"'T2' \(line 3\) at latitude 44.0000.* off the grid"),
        ("lat,lon,hub_height\n43,141,250", "hub at 250 m"),
        ("x,y\n500000,4761000", "Pass --crs"),
    ],
)
def test_what_the_atlas_does_not_cover_is_refused(farm, built, layout, message):
    with pytest.raises(atlas.InputError, match=message):
        farm(layout, atlas=built[0])
