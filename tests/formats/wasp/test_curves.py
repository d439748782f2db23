import pickle

import numpy as np
import pytest

from atlas import InputError
from atlas.formats.wasp._pow import format_pow
from atlas.formats.wasp._turbine import read_turbine
from atlas.formats.wasp._wtg import format_wtg

POW = "Synthetic\n60 50\n1 1000 1.2\n4 10.5 0.8\n10 800.5 0.7\n25 900 0.1\n"
WTG = """<WindTurbineGenerator Description="Synthetic" RotorDiameter="50">
<PerformanceTable AirDensity="1.2"><StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="20"/>
<DataTable><DataPoint WindSpeed="2" PowerOutput="0" ThrustCoEfficient="0.9"/>
<DataPoint WindSpeed="10" PowerOutput="800000" ThrustCoEfficient="0.5"/>
<DataPoint WindSpeed="30" PowerOutput="800000" ThrustCoEfficient="0.1"/>
</DataTable></PerformanceTable></WindTurbineGenerator>"""


def read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return read_turbine(tmp_path / name)


def test_the_sample_curve(reference):
    turbine = pickle.loads(pickle.dumps(read_turbine(reference / "sample_1500kW.pow")))
    assert (turbine.hub_height, turbine.rotor_diameter, turbine.rated_kw) == (65, 65, 1500)
    expected = [0, 20.159, (746.62 + 993.75) / 2, 1500, 0]
    assert turbine.curves[0].power([2.99, 3, 10.5, 25, 25.01]) == pytest.approx(expected)


def test_one_turbine_in_both_formats_agrees(data):
    text, xml = (read_turbine(data / f"sites/formats/bonus450.{kind}") for kind in ("pow", "wtg"))
    speeds = np.arange(0, 30, 0.3)
    assert text.curves[0].power(speeds) == pytest.approx(xml.curves[0].power(speeds))
    assert (text.hub_height, text.rotor_diameter) == (xml.hub_height, xml.rotor_diameter)


@pytest.mark.parametrize(
    "text",
    [
        POW.replace(" ", ","),
        POW.replace(" ", ", "),
        "Exported on 3 May\n" + POW,
        POW.replace(" ", ";").replace(".", ","),
        POW.replace(" ", "\t").replace(".", ","),
        "\n" + POW.replace("\n", "\n\n") + "Supplied by the maker\n",
        POW.replace("0.7\n", "0.7 rated at 11 m/s\n# a remark\n"),
        POW.replace("1.2\n", "1.2\nspeed power thrust\n"),
        "Synthetic\n60 50\n2 1 1.2\n2 1.05D4 0.8\n5 800500 0.7\n12.5 9e5 0.1",
    ],
)
def test_a_pow_file_as_people_save_it(tmp_path, text):
    curve = read(tmp_path, "a.POW", text).curves[0]
    expected = [[4, 10, 25], [10.5, 800.5, 900], [0.8, 0.7, 0.1]]
    np.testing.assert_allclose([curve.speeds, curve.power_kw, curve.thrust], expected)
    assert curve.density == 1.2


def test_a_wtg_runs_from_cut_in_to_cut_out(tmp_path):
    turbine = read(tmp_path, "a.wtg", WTG)
    assert turbine.curves[0].power([3.9, 4, 20, 20.1]) == pytest.approx([0, 200, 800, 0])
    assert np.isnan(turbine.hub_height)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.pow", POW.replace("800.5", "8oo"), r"line 5: the power \(field 2\) is '8oo'"),
        ("a.pow", POW.replace("10 800", "3 800"), "line 5: the speed 3 m/s is not above"),
        ("a.pow", POW.replace(" 0.7", ""), "line 5: the thrust"),
        ("a.pow", POW.replace("900", "1,500"), "line 6: .* decimal mark"),
        ("a.pow", POW.replace("1000", "1"), "power factor of 1000"),
        ("a.pow", POW.replace("0.8", "80"), "line 4: the thrust coefficient is 80"),
        ("a.pow", POW.replace("1.2", "1200"), "line 3: the air density"),
        ("a.pow", POW[:16], "ends before the speed factor"),
        ("a.wtg", WTG.replace('"10"', '"nan"'), r"line 4, .*DataPoint.*WindSpeed is 'nan'"),
        ("a.wtg", WTG[:200], "line 3.* broken"),
        ("a.wtg", '<!DOCTYPE a [<!ENTITY e "50">]>' + WTG.replace("50", "&e;"), "entities"),
        ("a.wtg", '<!DOCTYPE a [<!ENTITY e SYSTEM "a.pow">]>' + WTG, "entities"),
        ("a.doc", POW, "a .pow, a .wtg"),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)


def test_a_curve_that_stops_early_warns(tmp_path, caplog):
    read(tmp_path, "a.pow", POW.replace("25 900", "12 900"))
    assert "ends at 12 m/s" in caplog.text


@pytest.mark.parametrize(("name", "write"), [("b.pow", format_pow), ("b.wtg", format_wtg)])
def test_writers_round_trip(tmp_path, name, write):
    first = read(tmp_path, "a.pow", POW.replace("Synthetic", '<b>&"]]>'))
    again = read(tmp_path, name, write(first))
    assert (again.name, again.hub_height, again.rotor_diameter) == ('<b>&"]]>', 60, 50)
    np.testing.assert_equal(vars(again.curves[0]), vars(first.curves[0]))


def test_a_given_diameter_must_agree_with_a_table_s_own(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("Rotor diameter: 50 m\nSpeed,Power [kW]\n3,0\n8,250\n13,600\n25,600\n")
    assert read_turbine(path, 50.4).rotor_diameter == 50
    with pytest.raises(InputError, match="diameter of 50 m, not 80"):
        read_turbine(path, 80)
