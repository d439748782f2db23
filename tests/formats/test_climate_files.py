from dataclasses import replace

import f90nml
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas.formats._site import Site
from atlas.formats.mascot._mwp import format_mwp, read_mwp
from atlas.formats.mascot._mwt import format_mwt, read_mwt
from atlas.formats.wasp._tab import format_tab, read_tab
from atlas.wind.climate._table import ClimateTable, normalised
from atlas.wind.energy._sector_statistics import sector_statistics

TAB = """Synthetic
43.0 141.0 50.0
4 1.0 0.0
   10   20  70    0
2  500  100 250   0
6  500  900 750   0
"""
JOINT = np.array([[0.05, 0.05], [0.02, 0.18], [0.175, 0.525], [0, 0]])
MWT = """! made by hand
&MASCOT_WINDCLIMATE_TABLE
 Ver = 1.4, description = 'a/b, it''s',
 latitude= 41.00 15.00 20.60,
 longitude= 140.00 20.00 45.10,
 height= 20.0, n_bin_class=2, n_wind_direction=4,
 variables='Probability', n_anal_month= 1, anal_month= 3,
/
&tso_files
 in_file(1)='x.csv', height=1,
/
&DATA
""" + "".join(
    TAB.replace("Synthetic", title)
    for title in ("a(TOTAL) | total_data=8760, valid_data=8492,", "a(MONTH 3)")
)


def read(tmp_path, reader, text, **options):
    (tmp_path / "file").write_text(text)
    return reader(tmp_path / "file", **options)


def random_table(seed, sectors=12, bins=20):
    rng = np.random.default_rng(seed)
    edges = np.append(0, np.cumsum(rng.choice([0.5, 1, 2], bins)))
    return ClimateTable(normalised(rng.random((sectors, bins))), edges)


def test_a_tab_file(tmp_path):
    table, site = read(tmp_path, read_tab, TAB)
    np.testing.assert_allclose(table.probability, JOINT)
    assert (table.edges.tolist(), site) == ([0, 2, 6], Site("Synthetic", 43, 141, 50))
    assert table.mean_speed == pytest.approx(0.245 * 1 + 0.755 * 4)


def test_factor_and_offset_are_applied(tmp_path):
    table, _ = read(tmp_path, read_tab, TAB.replace("4 1.0 0.0", "4 1.5 112.5"))
    assert table.edges.tolist() == [0, 3, 9]
    expected = 0.75 * np.roll(JOINT, 1, axis=0) + 0.25 * np.roll(JOINT, 2, axis=0)
    np.testing.assert_allclose(table.probability, expected)


def test_brightwinds_factor_is_its_bin_width(tmp_path):
    text = TAB.replace("4 1.0", "4 2.0").replace("Synthetic", "created using brightwind 2")
    assert read(tmp_path, read_tab, text)[0].edges.tolist() == [0, 2, 6]


def test_a_lost_tail_is_pointed_out(tmp_path, caplog):
    read(tmp_path, read_tab, TAB.replace("750", "730"))
    assert "lack 1.4 %" in caplog.text


def test_a_table_of_counts(tmp_path):
    table, _ = read(tmp_path, read_tab, "\n0 0 10\n2 1 0 1\n1 10 30\n2 20 40\n")
    np.testing.assert_allclose(table.probability, [[0.1, 0.2], [0.3, 0.4]])


def test_the_mean_that_brightwind_prints(data):
    table, _ = read_tab(data / "sites/formats/brightwind_export_tab_file.tab")
    assert table.mean_speed == pytest.approx(6.764, abs=0.003)


def test_a_mwt_file_in_both_datums(tmp_path):
    table, site = read(tmp_path, read_mwt, MWT, datum="wgs84")
    np.testing.assert_allclose(table.blocks["month", 3].probability, JOINT)
    assert (table.valid_count, table.total_count) == (8492, 8760)
    assert (site.description, site.height) == ("a/b, it's", 20)
    lat, lon = 41 + 15 / 60 + 20.6 / 3600, 140 + 20 / 60 + 45.1 / 3600
    assert (site.latitude, site.longitude) == pytest.approx((lat, lon))
    # The usual linear approximation of the shift from the Tokyo datum, good to some metres.
    north = lat - 0.00010695 * lat + 0.000017464 * lon + 0.0046017
    east = lon - 0.000046038 * lat - 0.000083043 * lon + 0.010040
    site = read(tmp_path, read_mwt, MWT)[1]
    assert (site.latitude, site.longitude) == pytest.approx((north, east), abs=1e-4)


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_tab, TAB.replace("900", "9x0"), r"line 6: the share in sector 2 \(field 3\)"),
        (read_tab, TAB.replace("900", "-900"), "line 6: the share in sector 2 is -900"),
        (read_tab, TAB[: TAB.index("6  500")], "sum to 500, not 1000"),
        (read_tab, TAB.replace("6  500", "1  500"), "line 6: the upper speed"),
        (read_tab, TAB.replace("4 1.0", "3 1.0"), "line 4: a number follows"),
        (read_tab, TAB.replace("70", "30"), "line 4: the sector frequencies sum to 60"),
        (read_mwt, MWT.replace("Probability", "power_production"), "line 7: variable is"),
        (read_mwt, MWT.replace("height= 20.0", "height=x"), "line 6: height is 'x'"),
        (read_mwt, MWT.replace("15.00", "75.00"), "line 4: latitude"),
        (read_mwt, MWT.replace("MONTH 3", "MONTH 4"), r"line 19: .*\(MONTH 3\)"),
        (read_mwt, MWT.replace("direction=4", "direction=8"), "line 15: .*n_wind_direction"),
        (read_mwt, MWT + TAB, "line 25: the file goes on"),
        (read_mwp, MWT, "no &mascot_windclimate_power"),
    ],
)
def test_faults_are_named(tmp_path, reader, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, reader, text)


@given(st.integers(0, 99), st.integers(1, 36), st.floats(-80, 80), st.floats(-179, 179), st.text())
def test_tables_round_trip(tmp_path_factory, seed, sectors, lat, lon, title):
    folder, table = tmp_path_factory.mktemp("tables"), random_table(seed, sectors)
    empty = replace(table, probability=0 * table.probability)
    table = replace(table, blocks={("hour", 24): table, ("month", 2): empty, ("year", 2001): table})
    site = Site(title, lat, lon, 80.5, 12.0)
    for write, reader in ((format_tab, read_tab), (format_mwt, read_mwt)):
        text = write(table, site)
        again, place = read(folder, reader, text)
        assert text.isascii()
        np.testing.assert_allclose(again.probability, table.probability, atol=2e-6)
        np.testing.assert_allclose(again.edges, table.edges)
        assert (place.latitude, place.longitude) == pytest.approx((lat, lon), abs=1e-5)
    assert list(again.blocks) == [("year", 2001), ("month", 2), ("hour", 24)]
    assert not again.blocks["month", 2].probability.any()


def test_a_fortran_reader_takes_the_header():
    table = replace(random_table(0), blocks={("month", m): random_table(0) for m in (1, 2)})
    text = format_mwt(table, Site("it's", 41.5, 140.01, 20), datum="wgs84")
    header = f90nml.reads(text[: text.index("&DATA")])["mascot_windclimate_table"]
    assert (header["latitude"], header["longitude"]) == ([41, 30, 0], [140, 0, 36])
    assert (header["description"], header["anal_month"]) == ("it's", [1, 2])
    assert (header["n_bin_class"], header["n_wind_direction"]) == (20, 12)


def test_windkit_reads_our_tab(tmp_path):
    import windkit

    table = random_table(1)
    (tmp_path / "a.tab").write_text(format_tab(table, Site("Synthetic", 43, 141, 50)))
    theirs = windkit.read_bwc(tmp_path / "a.tab", crs=4326).squeeze()
    joint = (theirs.wsfreq * theirs.wdfreq).transpose("sector", "wsbin")
    np.testing.assert_allclose(joint, table.probability, atol=2e-6)
    np.testing.assert_allclose(theirs.wsceil, table.edges[1:])
    assert (theirs.south_north, theirs.west_east, theirs.height) == (43, 141, 50)


def test_statistics_round_trip_and_sectors_sum_to_the_total(tmp_path):
    table = random_table(2)
    table.probability[3] = 0
    table = replace(table, probability=normalised(table.probability))
    written = sector_statistics(replace(table, blocks={("month", 1): table}))
    again, _ = read(tmp_path, read_mwp, format_mwp(written, Site("a", 43, 141, 50)))
    for rows in (again, again.blocks["month", 1]):
        assert rows.power_density[1:].sum() == pytest.approx(rows.power_density[0], abs=0.06)
        assert (rows.frequency_percent[4], rows.scale[4], rows.shape[4]) == (0, 1, 2)
        np.testing.assert_allclose(np.delete(rows.scale, 4), np.delete(written.scale, 4), atol=5e-4)
