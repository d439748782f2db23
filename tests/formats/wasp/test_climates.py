"""WAsP's XML climate and its generalised ones, with windkit as the second reader."""

import math

import numpy as np
import pytest
import windkit

import atlas
from atlas.formats._climate_file import read_climate
from atlas.formats.wasp._generalised import read_generalised
from atlas.wind.flow._generalised import generalise

EDGES = np.arange(0, 60.1, 0.25)
LIB = """Synthetic <coordinates>141.5,43.25,0.0</coordinates>
2 2 4
0.000 0.100
10.0 100.0
10 20 30 40
7 7 7 7
2 2 2 2
9 9 9 9
2 2
2 2
25 25 25 25
4 4 4 4
2 2 2 2
6 6 6 6
3 3 3 3
"""


@pytest.fixture
def formats(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return data / "sites/formats"


def test_windkit_reads_an_omwc_as_we_do_and_reads_ours(formats):
    original = formats / "SerraSantaLuzia.omwc"
    table, site = read_climate(original, datum="wgs84")
    atlas.convert_file(original, "ours.omwc")
    for path in (original, "ours.omwc"):
        theirs = windkit.read_bwc(path).squeeze()
        joint = (theirs.wsfreq * theirs.wdfreq).transpose("sector", "wsbin")
        np.testing.assert_allclose(joint, table.probability, atol=1e-6)
        place = [float(theirs[name]) for name in ("south_north", "west_east", "height")]
        assert place == pytest.approx([site.latitude, site.longitude, site.height])


@pytest.mark.filterwarnings("ignore:No height found")
@pytest.mark.parametrize("suffix", ["lib", "gwc"])
def test_windkit_reads_our_generalised_climates(formats, suffix):
    original = formats / "Waspdale.gwc"
    atlas.convert_file(original, f"ours.{suffix}")
    place = {"west_east": 0, "south_north": 0}
    theirs, ours = (
        windkit.read_gwc(path, **place).squeeze() for path in (original, f"ours.{suffix}")
    )
    again, _ = read_generalised(f"ours.{suffix}")
    for name, own in (("A", again.scale), ("k", again.shape), ("wdfreq", again.frequency)):
        expected = theirs[name].transpose("gen_roughness", "gen_height", "sector")
        np.testing.assert_allclose(ours[name].transpose(*expected.dims), expected, atol=1e-4)
        np.testing.assert_allclose(own, expected, atol=1e-4)


def test_one_class_of_wasps_gives_the_others(formats):
    wasp, _ = read_generalised(formats / "Waspdale.gwc")
    ours = generalise({50.0: wasp.at(50, 0.03, EDGES)}, 0.03, latitude=55)
    gamma = np.vectorize(math.gamma)
    means = (wasp.frequency * wasp.scale * gamma(1 + 1 / wasp.shape)).sum(axis=-1)
    found = [[ours.at(z, z0, EDGES).mean_speed for z in wasp.heights] for z0 in wasp.roughnesses]
    # The file's sea is heated from below, and ours is cooled, so only the land is alike.
    np.testing.assert_allclose(found[1:], means[1:], rtol=0.025)


def test_classes_are_met_exactly_and_joined_by_the_log_law(tmp_path):
    (tmp_path / "a.lib").write_text(LIB)
    climate, site = read_generalised(tmp_path / "a.lib")
    assert (site.description, site.latitude, site.longitude) == ("Synthetic", 43.25, 141.5)
    at_sea = climate.at(1000**0.5, 0.0002, EDGES)
    assert at_sea.mean_speed == pytest.approx(8 * math.gamma(1.5))
    assert at_sea.sector_frequency == pytest.approx([0.1, 0.2, 0.3, 0.4])
    above = 6 * math.gamma(4 / 3) * math.log(1500) / math.log(1000)
    assert climate.at(150, 0.1, EDGES).mean_speed == pytest.approx(above, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 3 3 3\n", "", "ends before the last Weibull k"),
        ("10 20 30 40", "10 20 30 4", "line 5: the frequencies sum to 64"),
        ("10.0 100.0", "100.0 10.0", "line 4: each height must be above"),
        ("7 7 7 7", "7 7 7", "line 7: the row of each Weibull A has 7 values"),
        ("7 7 7 7", "7 0 7 7", "a sector with wind has no Weibull A"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    (tmp_path / "a.lib").write_text(LIB.replace(old, new))
    with pytest.raises(atlas.InputError, match=message):
        read_generalised(tmp_path / "a.lib")
