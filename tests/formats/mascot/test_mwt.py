from dataclasses import replace

import f90nml
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas.formats._site import Site
from atlas.formats.mascot._mwt import format_mwt, read_mwt
from atlas.formats.wasp._tab import format_tab, read_tab
from tests.formats.samples import JOINT, MWT, TAB, random_table, read_saved


def test_a_mwt_file_in_both_datums(tmp_path):
    table, site = read_saved(tmp_path, read_mwt, MWT, datum="wgs84")
    np.testing.assert_allclose(table.blocks["month", 3].probability, JOINT)
    assert (table.valid_count, table.total_count) == (8492, 8760)
    assert (site.description, site.height) == ("a/b, it's", 20)
    lat, lon = 41 + 15 / 60 + 20.6 / 3600, 140 + 20 / 60 + 45.1 / 3600
    assert (site.latitude, site.longitude) == pytest.approx((lat, lon))
    # The usual linear approximation of the shift from the Tokyo datum, good to some metres.
    north = lat - 0.00010695 * lat + 0.000017464 * lon + 0.0046017
    east = lon - 0.000046038 * lat - 0.000083043 * lon + 0.010040
    site = read_saved(tmp_path, read_mwt, MWT)[1]
    assert (site.latitude, site.longitude) == pytest.approx((north, east), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MWT.replace("Probability", "power_production"), "line 7: variable is"),
        (MWT.replace("height= 20.0", "height=x"), "line 6: height is 'x'"),
        (MWT.replace("15.00", "75.00"), "line 4: latitude"),
        (MWT.replace("MONTH 3", "MONTH 4"), r"line 19: .*\(MONTH 3\)"),
        (MWT.replace("direction=4", "direction=8"), "line 15: .*n_wind_direction"),
        (MWT + TAB, "line 25: the file goes on"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_saved(tmp_path, read_mwt, text)


@given(st.integers(0, 99), st.integers(1, 36), st.floats(-80, 80), st.floats(-179, 179), st.text())
def test_tables_round_trip(tmp_path_factory, seed, sectors, lat, lon, title):
    folder, table = tmp_path_factory.mktemp("tables"), random_table(seed, sectors)
    empty = replace(table, probability=0 * table.probability)
    table = replace(table, blocks={("hour", 24): table, ("month", 2): empty, ("year", 2001): table})
    site = Site(title, lat, lon, 80.5, 12.0)
    for write, reader in ((format_tab, read_tab), (format_mwt, read_mwt)):
        text = write(table, site)
        again, place = read_saved(folder, reader, text)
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
