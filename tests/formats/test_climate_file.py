import pytest

from atlas import InputError
from atlas.formats._climate_file import read_climate
from tests.formats.samples import JOINT, MWT, TAB, saved


@pytest.mark.parametrize(
    ("name", "text", "latitude"), [("a.tab", TAB, 43), ("a.MWT", MWT, 41 + 15 / 60 + 20.6 / 3600)]
)
def test_the_suffix_chooses_the_reader(tmp_path, name, text, latitude):
    table, site = read_climate(saved(tmp_path, name, text), datum="wgs84")
    assert table.probability == pytest.approx(JOINT)
    assert site.latitude == pytest.approx(latitude)


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv is not named as a wind climate"):
        read_climate(saved(tmp_path, "a.csv", TAB), datum="wgs84")
