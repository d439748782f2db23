import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import AtlasError, InputError
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.mascot._mrg import read_mrg, write_mrg
from atlas.formats.text._columns import fixed
from atlas.formats.wasp._wrg import read_wrg, wrg_rows, write_wrg

GRID = ResourceGrid(3, 2, -500.0, 4_700_000.0, 500.0)
ROW = "T 1         423974.0 6151447.0     5.0100.010.63 2.476          815.2"
ROW += "  2 400  92  239 600 115  244"


def synthetic_points(sectors=16):
    rng = np.random.default_rng(0)
    y, x = np.indices((2, 3)).reshape(2, -1) * GRID.cell + [[GRID.y_min], [GRID.x_min]]
    overall = (rng.uniform(*limits, 6) for limits in ((5, 13), (1.5, 3), (100, 2000)))
    by_sector = (rng.uniform(*limits, (6, sectors)) for limits in ((4, 14), (1.2, 3.5)))
    frequency = rng.dirichlet(np.ones(sectors), 6)
    heights = np.full(6, 100.0)
    return ResourcePoints(x, y, rng.uniform(-5, 900, 6), heights, *overall, frequency, *by_sector)


def read(tmp_path, text, name="a.rsf", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return ResourcePoints.concatenate(list(read_wrg(tmp_path / name)[1]))


@given(st.lists(st.floats(-9.9e8, 9.9e9), min_size=1), st.integers(1, 4))
def test_fixed_columns_hold_their_value(values, decimals):
    for value, codes in zip(values, fixed(np.array(values), 11, decimals, "x"), strict=True):
        text = codes.tobytes().decode()
        shown = len(text.partition(".")[2])
        assert "." in text and (shown == decimals or text[0] != " ")
        assert float(text) == pytest.approx(value, abs=0.5001 * 10**-shown, rel=1e-15)


def test_rows_keep_to_the_published_columns():
    points = synthetic_points()
    for row, line in enumerate(wrg_rows(points).decode().splitlines()):
        assert len(line) == 280 and line[69:72] == " 16"
        head = [float(line[a:b]) for a, b in ((10, 20), (20, 30), (38, 43), (43, 48), (48, 54))]
        expected = [points.x[row], points.y[row], 100, points.scale[row], points.shape[row]]
        assert head == pytest.approx(expected, abs=0.005)
        last = [int(line[a:b]) for a, b in ((267, 271), (271, 275), (275, 280))]
        fit = points.sector_frequency * 1000, points.sector_scale * 10, points.sector_shape * 100
        assert last == [round(values[row, -1]) for values in fit]


def test_pieces_formatted_apart_give_the_same_file():
    points, whole, parts = synthetic_points(), io.BytesIO(), io.BytesIO()
    write_wrg(whole, GRID, [points])
    write_wrg(parts, GRID, [wrg_rows(points[:1]), points[1:1], points[1:]])
    assert whole.getvalue() == parts.getvalue()
    assert whole.getvalue().startswith(b"3 2 -500 4700000 500\n")
    with pytest.raises(AtlasError, match="given 5 rows"):
        write_wrg(io.BytesIO(), GRID, [points[1:]])


def test_no_fit_is_frequency_zero_with_a_harmless_fit(tmp_path):
    points = synthetic_points()
    points.sector_shape[0, 2] = points.scale[1] = points.sector_frequency[1] = np.nan
    again = read(tmp_path, wrg_rows(points).decode())
    assert (again.sector_frequency[0, 2], again.sector_scale[0, 2]) == (0, 1)
    assert not again.sector_frequency[1].any() and (again.sector_shape > 0).all()


@pytest.mark.parametrize("name", ["x", "sector_scale", "sector_shape", "height"])
@pytest.mark.parametrize("factor", [1e8, np.inf])
def test_overflow_is_never_silent(name, factor):
    points = synthetic_points()[2:3]
    with pytest.raises(InputError, match="does not fit"):
        wrg_rows(replace(points, **{name: getattr(points, name) * factor}))


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        (ROW, "T 1", "utf-8"),
        (ROW + "  \r\n\r\n", "T 1", "utf-16"),
        (ROW.replace("5.0100.0", "5.0 100.0"), "T 1", "utf-8"),
        (ROW.replace("T 1   ", "一号機"), "一号機", "cp932"),
        (ROW.replace("T 1", "#12"), "#12", "utf-8"),
        (
            "Long name 1 " + " ".join(ROW.replace("5.0100", "5 100").split()[2:]),
            "Long name 1",
            "ascii",
        ),
        ("A,423974,6151447,5,100,10.63,2.476,815.2,2,400,92,239,600,115,244", "A", "ascii"),
    ],
)
def test_rows_as_writers_leave_them(tmp_path, text, name, encoding):
    row = read(tmp_path, text, encoding=encoding)
    head = [row.x, row.y, row.elevation, row.height, row.scale, row.shape, row.power_density]
    assert np.ravel(head).tolist() == [423974, 6151447, 5, 100, 10.63, 2.476, 815.2]
    by_sector = [row.sector_frequency[0], row.sector_scale[0], row.sector_shape[0]]
    np.testing.assert_allclose(by_sector, [[0.4, 0.6], [9.2, 11.5], [2.39, 2.44]])
    assert row.names[0] == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{ROW}\n{ROW.replace(' 115', ' 1x5')}", r"line 2: the Weibull scale of sector 2 .*'1x5'"),
        (f"{ROW}\n{ROW[:-9]}", "line 2: the Weibull scale of sector 2 .* is missing"),
        (f"{ROW}\n{ROW[:-1]}", "line 2: the row"),
        (ROW[:-1], "line 1: the row"),
        (ROW[:-9], "line 1: the number of sectors"),
        (ROW.replace("  239", "    0"), "line 1: the Weibull shape of sector 1 is 0"),
        (ROW.replace(" 400", " 900"), "line 1: the sum of the sector frequencies"),
        (f"2 1 423974 6151447 50\n{ROW}", "line 2: there are 1 rows"),
        (f"1 1 0 0 50\n{ROW}", "line 2: .* outside the grid"),
        (f"1 1 0 0\n{ROW}", r"line 1: the cell size \(field 5\) is missing"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_mrg_round_trips_and_sectors_share_the_power_density(tmp_path):
    points = replace(synthetic_points()[np.array([0, 3, 1, 4, 2, 5])], energy_wh=np.full(6, 6.5e10))
    with open(tmp_path / "a.mrg", "wb") as file:
        write_mrg(file, GRID, Site("", 42.4, 141.1, 100), 16, [points])
    grid, corner, pieces = read_mrg(tmp_path / "a.mrg")
    (again,) = pieces
    assert grid == GRID and (corner.latitude, corner.longitude) == pytest.approx((42.4, 141.1))
    for name in ("x", "y", "height", "scale", "energy_wh", "sector_scale", "sector_shape"):
        np.testing.assert_allclose(getattr(again, name), getattr(points, name), atol=0.005)
    np.testing.assert_allclose(again.sector_frequency, points.sector_frequency, atol=5e-5)
    shares = again.sector_power_density.sum(axis=1)
    np.testing.assert_allclose(shares, points.power_density, atol=0.08)
