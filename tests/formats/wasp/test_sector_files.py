import pytest

from atlas import InputError
from atlas.formats.wasp._sector_files import in_sector_order


@pytest.mark.parametrize(
    "names",
    [
        [f"Sector {n} Height 70m.grd" for n in range(1, 13)],
        ["s0.grd", "s1.grd", "s2.grd"],
        ["s01.grd", "s03.grd", "s05.grd"],
        ["u_360.tif", "u_090.tif", "u_180.tif", "u_270.tif"],
        [f"{int(22.5 * n)}deg/speed.tif" for n in range(16)],
        [f"{22.5 * n:g}.tif" for n in range(16)],
        [f"cfd_{point}.grd" for point in ("N", "NE", "E", "SE", "S", "SW", "W", "NW")],
        ["run4_360.tif", "run1_90.tif", "run2_180.tif", "run3_270.tif"],
    ],
)
def test_north_comes_first_however_sectors_are_named(names):
    assert in_sector_order(sorted(names), "*") == names


@pytest.mark.parametrize(
    "names",
    [["45", "135", "225", "315"], ["1", "2", "4"], ["east", "north", "south", "west"], ["a", "b1"]],
)
def test_names_that_tell_no_order_are_refused(names):
    with pytest.raises(InputError, match="do not tell the order"):
        in_sector_order(names, "*")
