"""Twelve years of real ERA5, built and published by the command line."""

import json

import pandas as pd
import pytest

from tests.kml_support import find, valid_kml

TITLE = '=1+1 <b>&"]]>'


def test_the_build_publishes_what_the_hours_give(cli, data, reference, tmp_path):
    (tmp_path / "job.toml").write_text(
        f"source.path = '{data}/grids/era5-hornsrev/*.nc'\n"
        "output.path = 'out'\n"
        "variability.simulation_error_percent = 6.4\n"
        f"energy.power_curve = '{reference}/sample_1500kW.pow'\n"
        f"publish.title = '{TITLE}'\n"
    )
    assert cli("build", tmp_path / "job.toml").code == 0
    products = tmp_path / "out/latest/products"
    index = json.loads((products / "index.json").read_text())
    wanted = {"atlas.nc", "kml/atlas.kml", "geotiff/aep_10m.tif", "grids/atlas_100m.wrg"}
    assert {*wanted, *index["open"].values()} <= set(index["files"])

    overview = valid_kml(products / "overview.kmz", data)
    assert find(overview, "k:Document/k:name/text()") == [TITLE]
    data_of_cell = find(overview, "//k:Placemark[k:name = '55.7500, 7.7500']//k:Data")
    in_kml = {datum.get("name"): float(datum[0].text) for datum in data_of_cell}
    table = pd.read_csv(products / "csv/100m/y0-2_x0-2.csv").set_index(["lat", "lon"])
    report = cli("point", tmp_path / "out", "--lat", 55.7, "--lon", 7.8, "--json").json()
    # From plain NumPy on the hours at 100 m.
    for cell in (in_kml, table.loc[55.75, 7.75], report):
        assert cell["mean_speed"] == pytest.approx(9.8105, abs=0.001)
        assert cell["highest_annual_mean"] == pytest.approx(10.3487, abs=0.001)
        assert cell["risk_std_percent"] == pytest.approx(7.440, abs=0.001)
        assert cell["aep"] == pytest.approx(6555, rel=0.01)
