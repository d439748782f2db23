import io
from dataclasses import replace

import numpy as np
import pytest

from atlas import InputError
from atlas.formats._resource import ResourcePoints
from atlas.formats.wasp._wrg import read_wrg, wrg_header, wrg_rows, write_rsf
from tests.formats.samples import GRID, synthetic_points

ROW = "T 1         423974.0 6151447.0     5.0100.010.63 2.476          815.2"
ROW += "  2 400  92  239 600 115  244"


def read(tmp_path, text, name="a.rsf", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return ResourcePoints.concatenate(list(read_wrg(tmp_path / name)[1]))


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
    points, parts = synthetic_points(), io.BytesIO()
    write_rsf(parts, [points[:1], points[1:1], points[1:]])
    assert parts.getvalue() == wrg_rows(points)
    assert wrg_header(GRID) == b"3 2 -500 4700000 500\n"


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
