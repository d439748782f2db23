import numpy as np
import pytest

from atlas import InputError
from atlas.formats._site import Site
from atlas.formats.wasp._tab import format_tab, read_tab
from tests.formats.samples import JOINT, TAB, random_table, read_saved


def test_a_tab_file(tmp_path):
    table, site = read_saved(tmp_path, read_tab, TAB)
    np.testing.assert_allclose(table.probability, JOINT)
    assert (table.edges.tolist(), site) == ([0, 2, 6], Site("Synthetic", 43, 141, 50))
    assert table.mean_speed == pytest.approx(0.245 * 1 + 0.755 * 4)


def test_factor_and_offset_are_applied(tmp_path):
    table, _ = read_saved(tmp_path, read_tab, TAB.replace("4 1.0 0.0", "4 1.5 112.5"))
    assert table.edges.tolist() == [0, 3, 9]
    expected = 0.75 * np.roll(JOINT, 1, axis=0) + 0.25 * np.roll(JOINT, 2, axis=0)
    np.testing.assert_allclose(table.probability, expected)


def test_brightwinds_factor_is_its_bin_width(tmp_path):
    text = TAB.replace("4 1.0", "4 2.0").replace("Synthetic", "created using brightwind 2")
    assert read_saved(tmp_path, read_tab, text)[0].edges.tolist() == [0, 2, 6]


def test_a_lost_tail_is_pointed_out(tmp_path, caplog):
    read_saved(tmp_path, read_tab, TAB.replace("750", "730"))
    assert "lack 1.4 %" in caplog.text


def test_a_table_of_counts(tmp_path):
    table, _ = read_saved(tmp_path, read_tab, "\n0 0 10\n2 1 0 1\n1 10 30\n2 20 40\n")
    np.testing.assert_allclose(table.probability, [[0.1, 0.2], [0.3, 0.4]])


def test_the_mean_that_brightwind_prints(data):
    table, _ = read_tab(data / "sites/formats/brightwind_export_tab_file.tab")
    assert table.mean_speed == pytest.approx(6.764, abs=0.003)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TAB.replace("900", "9x0"), r"line 6: the share in sector 2 \(field 3\)"),
        (TAB.replace("900", "-900"), "line 6: the share in sector 2 is -900"),
        (TAB[: TAB.index("6  500")], "sum to 500, not 1000"),
        (TAB.replace("6  500", "1  500"), "line 6: the upper speed"),
        (TAB.replace("4 1.0", "3 1.0"), "line 4: a number follows"),
        (TAB.replace("70", "30"), "line 4: the sector frequencies sum to 60"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_saved(tmp_path, read_tab, text)


def test_windkit_reads_our_tab(tmp_path):
    import windkit

    table = random_table(1)
    (tmp_path / "a.tab").write_text(format_tab(table, Site("Synthetic", 43, 141, 50)))
    theirs = windkit.read_bwc(tmp_path / "a.tab", crs=4326).squeeze()
    joint = (theirs.wsfreq * theirs.wdfreq).transpose("sector", "wsbin")
    np.testing.assert_allclose(joint, table.probability, atol=2e-6)
    np.testing.assert_allclose(theirs.wsceil, table.edges[1:])
    assert (theirs.south_north, theirs.west_east, theirs.height) == (43, 141, 50)
