"""Synthetic layouts and power curves in the forms that people have them."""

import numpy as np
import pyproj
import pytest
import shapely

import atlas
from atlas.formats.wasp._turbine import read_turbine
from tests.formats.gis.test_vectors import write

TAB = "Synthetic\n0 0 60\n4 1 0\n10 20 30 40\n5 300 300 300 300\n12 700 700 700 700\n"
POW = "Small\n60 50\n1 1000\n3 0 0.8\n12 900 0.7\n25 900 0.1\n"
ROWS = "3,0,0.8\n12,900,0.7\n25,900,0.1\n"
PLAIN = "name,lat,lon,hub_height\nA,42.5,141,76.2\nB,42.5,141.005,76.2\n"
LON, LAT = np.array([141, 141.005]), np.full(2, 42.5)
X, Y = pyproj.Transformer.from_crs(4326, 32654, always_xy=True).transform(LON, LAT)


@pytest.fixture
def farm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"mast.tab": TAB, "small.pow": POW}.items():
        (tmp_path / name).write_text(text)

    def run(layout=PLAIN, curve=None, **options):
        if isinstance(layout, str):
            (tmp_path / "layout.txt").write_text(layout)
        (tmp_path / "curve.csv").write_text(curve or "")
        report = atlas.farm_energy(
            layout="layout.txt" if isinstance(layout, str) else layout,
            power_curve="curve.csv" if curve else "small.pow",
            **{"mast": "mast.tab", "shear": 0.2, "crs": "EPSG:32654", **options},
        )
        return [(t["name"], pytest.approx(t["net_gwh"], rel=1e-5)) for t in report["turbines"]]

    return run


@pytest.mark.parametrize(
    "layout",
    [
        "name,lat,lon,hub height\n,deg,deg,ft\nA,42.5,141,250\nB,42.5,141.005,250",
        "hub: height in feet\nname;lat;lon;hub\nA;42°30'N;141°E;250\nB;N42 30;141°0,3'E;250",
        "name,lat,min,lon,min,hub_height_ft\nA,42,30,141,0,250\nB,42,30,141,0.3,250",
        f"name,x (km),y,hub\nA,{X[0] / 1e3},{Y[0]},76.2\nB,{X[1] / 1e3},{Y[1]},76.2",
        f"A {X[0]} {Y[0]} 12 76.2 small\nB {X[1]} {Y[1]} 15 76.2 small",
        "A,141.0,42.5,76.2\nB,141.005,42.5,76.2",
        "A\t42°30'00\"N\t141°00'00\"E\t76.2\nB\t42°30'00\"N\t141°00'18\"E\t76.2",
    ],
)
def test_a_layout_is_the_same_in_every_form(farm, layout):
    assert farm(layout) == [(name, gwh.expected) for name, gwh in farm()]


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_a_layout_of_gis_points(farm, tmp_path, suffix):
    fields = {"hub_height": np.array([76.2, np.nan])}
    path = write(tmp_path / f"a.{suffix}", shapely.points(X, Y), ["A", "B"], fields=fields)
    assert farm(path, hub_height=76.2, crs=None) == [(n, gwh.expected) for n, gwh in farm()]


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        (f"Wind Speed [m/s],Power [kW],Ct [-]\n{ROWS}", {"rotor_diameter": 50}),
        (f"Rotor diameter: 164.042 ft\nws,power_mw,ct\n{ROWS.replace('900', '0.9')}", {}),
        ("v;P;Ct\nkm/h;W;-\n10,8;0;0,8\n43,2;9e5;0,7\n90;9e5;0,1", {"rotor_diameter": 50}),
        (f"speed,power,ct\n{ROWS}", {"rotor_diameter": 50}),
    ],
)
def test_a_curve_in_a_table(farm, curve, options):
    assert farm(curve=curve, **options) == [(name, gwh.expected) for name, gwh in farm()]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"layout": PLAIN.replace("hub_height", "hub (cubits)")}, "'cubits' is not known"),
        ({"layout": "A,42.5,14.1\nB,42.5,14.2"}, "do not show which columns"),
        ({"curve": f"speed,power (kW),ct\n{ROWS}"}, "Pass --rotor-diameter"),
        ({"curve": f"speed,power (hp),ct\n{ROWS}"}, "'hp' is not known"),
        ({"curve": f"speed,power (MW),ct\n{ROWS}", "rotor_diameter": 50}, "no rotor of 50 m"),
        ({"curve": f"speed,power,ct\n{ROWS}"}, "has no unit"),
        ({"curve": f"v,p,ct\n{ROWS.replace('900', '9e5')}", "rotor_diameter": 50}, "no rotor of"),
        ({"curve": f"v,p,ct\n{ROWS.replace('900', '0.9')}", "rotor_diameter": 50}, "no rotor of"),
    ],
)
def test_what_is_in_doubt_is_refused(farm, given, message):
    with pytest.raises(atlas.InputError, match=message):
        farm(**given)


def test_one_diameter_does_not_serve_two_types(farm, tmp_path):
    (tmp_path / "other.csv").write_text(curve := f"speed,power,ct\n{ROWS}")
    layout = "lat,lon,hub,type\n42.5,141,60,curve\n42.5,141.005,60,other.csv"
    with pytest.raises(atlas.InputError, match="several such types"):
        farm(layout, curve, rotor_diameter=50)


def test_nrels_curves_have_their_rated_power(data):
    rated = [read_turbine(path).rated_kw for path in sorted(data.glob("sites/turbines/*.csv"))]
    assert rated == pytest.approx([15_000, 5000, 1650], rel=0.001)
