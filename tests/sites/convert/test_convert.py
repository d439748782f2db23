import math
import shutil

import numpy as np
import pyproj
import pytest

import atlas
from atlas.formats.mascot._mrg import read_mrg
from atlas.formats.mascot._mwp import read_mwp
from atlas.formats.wasp._tab import read_tab
from atlas.formats.wasp._turbine import read_turbine

WIND = ["tab", "mwt", "mwp", "wrg", "rsf", "mrg"]


@pytest.fixture
def formats(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return data / "sites/formats"


def plain_rows(path, skip=0):
    """x, y and the sectors' integers of each row of a .wrg or .rsf."""
    lines = path.read_text().splitlines()[skip:]
    return [
        [float(line[10:20]), float(line[20:30]), *map(int, line[-156:].split())] for line in lines
    ]


def test_every_real_file_reads(formats, cli):
    own_kind = {".rsf": "rsf", ".wrg": "mrg", ".tab": "mwt", ".pow": "wtg", ".wtg": "pow"}
    own_kind |= {".gwc": "lib", ".omwc": "tab"}
    for path in formats.iterdir():
        result = cli("convert", path, f"{path.stem}.{own_kind[path.suffix]}")
        assert result.code == 0 and "Wrote" in result.out


@pytest.mark.parametrize("first", WIND)
@pytest.mark.parametrize("second", WIND)
def test_every_pair_keeps_the_climate(formats, first, second):
    source = formats / "M3_100m.wrg"
    for destination in (f"a.{first}", f"b.{second}", "c.tab"):
        source = atlas.convert_file(source, destination)["files"][0]
    table, site = read_tab("c.tab")
    f, c, k = np.reshape(plain_rows(formats / "M3_100m.wrg", 1)[0][2:], (12, 3)).T
    means = c / 10 * [math.gamma(1 + 100 / shape) for shape in k]
    np.testing.assert_allclose(table.sector_frequency, f / f.sum(), atol=6e-4)
    np.testing.assert_allclose(table.moment(1)[1:], means, rtol=0.01)
    assert site.height == 100


def test_grids_are_reordered_and_keep_their_rows(formats, tmp_path):
    original = plain_rows(formats / "wrg_example.wrg", 1)
    atlas.convert_file(formats / "wrg_example.wrg", "a.mrg", crs="EPSG:32654")
    atlas.convert_file("a.mrg", "b.rsf")
    atlas.convert_file("b.rsf", "c.wrg")
    assert plain_rows(tmp_path / "b.rsf") == sorted(original)
    assert plain_rows(tmp_path / "c.wrg", 1) == sorted(original, key=lambda row: row[1::-1])
    assert (tmp_path / "c.wrg").read_text().startswith("2 3 0 0 1000\n")
    assert pyproj.CRS((tmp_path / "c.prj").read_text()).to_epsg() == 32654
    assert read_mrg("a.mrg")[1].longitude == pytest.approx(136.5113, abs=1e-4)


def test_a_point_by_name_or_position(formats):
    atlas.convert_file(formats / "turbines.rsf", "a.mwp", point="T08")
    atlas.convert_file(formats / "turbines.rsf", "b.mwp", point="200079,2242641")
    for name in ("a.mwp", "b.mwp"):
        assert read_mwp(name)[0].scale[1:3] == pytest.approx([7.8, 7.3], abs=0.01)


def test_directions_count_from_grid_north_in_a_resource_file(formats, tmp_path):
    rows = "".join(f"{speed} {share} 0 0 0\n" for speed, share in ((4, 300), (8, 500), (14, 200)))
    (tmp_path / "a.tab").write_text(f"Synthetic\n60 143.9 50\n4 1 0\n100 0 0 0\n{rows}")
    atlas.convert_file("a.tab", "b.rsf")
    line = (tmp_path / "b.rsf").read_text()
    # East of its central meridian, true north lies west of grid north.
    turn = 2.9 * math.sin(math.radians(60))
    assert [int(line[72:76]), int(line[111:115])] == [round(1000 - turn / 0.09), round(turn / 0.09)]
    expected = pyproj.Transformer.from_crs(4326, 32654).transform(60, 143.9)
    assert (float(line[10:20]), float(line[20:30])) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("kind", ["mwp", "mrg"])
def test_production_from_a_power_curve(formats, reference, tmp_path, kind):
    (tmp_path / "a.rsf").write_text("A 0 0 0 65 11.6 1.95 0 2 250 116 195 750 116 195\n")
    atlas.convert_file("a.rsf", f"b.{kind}", power_curve=reference / "sample_1500kW.pow")
    speeds, power = np.loadtxt(reference / "sample_1500kW.pow", skiprows=3, usecols=(0, 1)).T
    fine = np.linspace(3, 25, 20_001)
    share = -np.diff(np.exp(-((fine / 11.6) ** 1.95)))
    expected = 8.76e6 * share @ np.interp(fine[1:] - 0.00055, speeds, power)
    if kind == "mwp":
        found = read_mwp("b.mwp")[0].gross_wh
    else:
        (rows,) = read_mrg("b.mrg")[2]
        found = [rows.energy_wh[0], *rows.sector_energy_wh[0]]
    np.testing.assert_allclose(found, expected * np.array([1, 0.25, 0.75]), rtol=2e-4)


def test_a_pow_takes_the_table_of_its_density(formats):
    source = formats / "V80_many_densities.wtg"
    atlas.convert_file(source, "a.pow", air_density=1.06, height=78)
    turbine = read_turbine("a.pow")
    table = source.read_text().partition('AirDensity="1.06"')[2]
    watts = float(table.partition('WindSpeed="8" PowerOutput="')[2].partition('"')[0])
    assert (turbine.curves[0].power(8), turbine.hub_height) == (watts / 1000, 78)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bonus450.pow", "b.tab"], "holds a power curve"),
        (["M2_60m.tab", "b.wtg"], "holds wind"),
        (["M2_60m.tab", "b.txt"], "does not name a format"),
        (["M2_60m.tab", "./M2_60m.tab"], "is an input"),
        (["M2_60m.tab", "M2_60m.tab/b.mwt"], "is not a folder"),
        (["M2_60m.tab", "b.mwt", "--datum", "x"], "tokyo, wgs84"),
        (["M2_60m.tab", "b.tab", "--air-density", "1.1"], "has no meaning"),
        (["turbines.rsf", "b.tab"], "--point NAME"),
        (["turbines.rsf", "b.tab", "--point", "T99"], "no rows for --point T99"),
        (["turbines.rsf", "b.wrg"], "scattered points"),
        (["wrg_example.wrg", "b.tab", "--point", "0,2600"], "y from 0 to 2000"),
        (["wrg_example.wrg", "b.mrg", "--crs", "4326"], "not a projection in metres"),
    ],
)
def test_what_has_no_meaning_is_refused(formats, tmp_path, cli, arguments, message):
    shutil.copy(formats / arguments[0], tmp_path)
    result = cli("convert", *arguments)
    assert result.code == 2 and message in result.err
    assert [path.name for path in tmp_path.iterdir()] == [arguments[0]]
    assert (tmp_path / arguments[0]).read_bytes() == (formats / arguments[0]).read_bytes()


def test_another_files_prj_is_kept(formats, tmp_path):
    (tmp_path / "b.prj").write_text("EPSG:32653")
    with pytest.raises(atlas.InputError, match="remove that"):
        atlas.convert_file(formats / "wrg_example.wrg", "b.rsf", crs="EPSG:32654")
    assert (tmp_path / "b.prj").read_text() == "EPSG:32653"
