"""A synthetic source, and stations that see it with a planted bias or on a hill."""

import numpy as np
import pandas as pd
import pytest

import atlas
from tests.support import build, load
from tests.terrain_support import synthetic_hours, write_hill, write_wind

LATS, LONS = 43 + np.arange(9) * 0.1, 141 + np.arange(9) * 0.1
TIMES, SPEED, _ = synthetic_hours()
ANNUAL = pd.Series(SPEED).groupby(pd.DatetimeIndex(TIMES).year).mean()


def bias(lat, lon):
    return 1.08 + 0.2 * (lat - 43.4) - 0.3 * (lon - 141.4) ** 2


def write_stations(folder, lat, lon, means):
    names = [f"S{n}" for n in range(len(lat))]
    listed = pd.DataFrame({"name": names, "lat": lat, "lon": lon, "height": 100})
    listed.to_csv(folder / "stations.csv", index=False)
    pd.DataFrame(means, pd.Index(ANNUAL.index, name="year"), names).to_csv(folder / "means.csv")
    return {"path": folder / "stations.csv", "annual_means": folder / "means.csv"}


def test_the_atlas_takes_a_planted_bias_and_risk_the_leave_one_out_error(tmp_path, reference):
    lat, lon = (axis.ravel() for axis in np.meshgrid(LATS[::2], LONS[::2], indexing="ij"))
    stations = write_stations(tmp_path, lat, lon, np.outer(ANNUAL, bias(lat, lon)))
    wind, energy = write_wind(tmp_path / "wind.zarr", LATS, LONS), reference / "sample_1500kW.pow"
    tables = {"energy": {"power_curve": energy}}
    plain = build(wind, tmp_path / "out", stations=stations, **tables)
    before = load(tmp_path / "out")
    report = build(
        wind, tmp_path / "out", publish=True, stations={**stations, "calibrate": True}, **tables
    )
    after, expected = load(tmp_path / "out"), bias(before.lat, before.lon)
    assert report["samples"] == 0 and "25 stations" in report["caveats"]["calibrated"]
    for name, power in (("mean_speed", 1), ("annual_mean_speed", 1), ("power_density", 3)):
        assert np.abs((after[name] / before[name]) ** (1 / power) / expected - 1).max() < 0.004
    np.testing.assert_allclose(after.monthly_aep.sum("month"), after.aep, rtol=1e-5)
    error = report["simulation_error_percent"]
    assert 0 < error < 0.6 and plain["simulation_error_percent"] > 4
    risk = np.hypot(after.interannual_std_percent, error)
    np.testing.assert_allclose(after.risk_std_percent, risk, rtol=1e-5)
    page = (tmp_path / "out/latest/products/report.html").read_text()
    table = page[page.index('id="calibration"') :].split("</table>")[0]
    assert f">{plain['simulation_error_percent']:.2f}<" in table and f">{error:.2f}<" in table
    point = atlas.point_report(
        tmp_path / "out", 43.8, 141.4, files=tmp_path / "a.mwt", hourly=tmp_path / "a.csv"
    )
    assert not point["warnings"]


def test_a_station_under_a_dem_is_compared_after_the_terrain_step(tmp_path):
    wind, dem = write_wind(tmp_path / "wind.zarr", LATS, LONS), tmp_path / "dem.tif"
    area = {"name": "top", "lat": 43.43, "lon": 141.43, "size": 100}
    terrain = {"dem": write_hill(dem, 43.43, 141.43), "heights": 100, "areas": area}
    build(wind, tmp_path / "out", terrain=terrain)
    top = atlas.open_terrain(tmp_path / "out").annual_mean_speed[0, :, 1, 1].values
    assert (top > 1.08 * ANNUAL).all()
    stations = write_stations(tmp_path, [43.43, 43.1], [141.43, 141.1], np.c_[top, ANNUAL])
    job = tmp_path / "job.toml"
    job.write_text(
        "source.path = 'wind.zarr'\noutput.path = 'out'\nterrain.dem = 'dem.tif'\n"
        "stations = { path = 'stations.csv', annual_means = 'means.csv' }"
    )
    found = atlas.validate_job(job)
    assert [one["on_terrain"] for one in found["stations"]] == [True, False]
    assert [one["bias_percent"] for one in found["stations"]] == pytest.approx([0, 0], abs=0.2)
    built = build(wind, tmp_path / "out", terrain=terrain, stations=stations)
    assert built["simulation_error_percent"] == found["simulation_error_percent"]


def test_a_calibration_that_does_harm_is_warned_of(tmp_path, caplog):
    stations = write_stations(tmp_path, [43.0, 43.1], [141.0, 141.1], np.outer(ANNUAL, [0.9, 1.1]))
    wind = write_wind(tmp_path / "wind.zarr", LATS[:2], LONS[:2])
    report = build(wind, tmp_path / "out", stations={**stations, "calibrate": True})
    # Each is predicted from the other alone.
    assert report["simulation_error_percent"] == pytest.approx(50 * (11 / 9 - 9 / 11), rel=0.01)
    assert "more with calibration than without" in caplog.text


def test_one_station_cannot_calibrate(tmp_path):
    stations = write_stations(tmp_path, [43.1], [141.1], np.c_[ANNUAL])
    wind = write_wind(tmp_path / "wind.zarr", LATS[:2], LONS[:2])
    with pytest.raises(atlas.InputError, match=r"1 station to compare.*calibration needs two"):
        build(wind, tmp_path / "out", stations={**stations, "calibrate": True})
