import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas.formats._map_file import read_map_file
from atlas.wind.geometry._contours import grid_sides
from atlas.wind.geometry._grid import Grid
from tests.formats.samples import saved, value_at, whole

HEADER = "synthetic\n0 0 0 0\n1 0 1 0\n1 0\n"


def square(header, half):
    corners = [(-half, -half), (half, -half), (half, half), (-half, half), (-half, -half)]
    return f"{header} 5\n" + "".join(f"{x} {y}\n" for x, y in corners)


def test_contours_are_scaled_and_interpolated(tmp_path):
    header = "EPSG:32654\n0 0 5000 7000\n1 0 5002 7000\n0.5 10\n"
    text = header + square(10, 200) + square(90, 100) + "130 1\n0 0\n"
    raster = read_map_file(saved(tmp_path, "a.map", text)).elevation()
    found = [value_at(raster, 5000 + x, 7000) for x in (0, 100, 200, 300, 400)]
    assert found == pytest.approx([70, 60, 50, 30, 10], abs=0.1)
    assert "54N" in raster.crs


def test_roughness_lies_left_and_right_of_its_lines(tmp_path):
    text = HEADER + square("0.03 0 0", 300) + square("0.8 0.03", 100)
    raster = read_map_file(saved(tmp_path, "a.map", text)).roughness()
    assert [value_at(raster, x, x) for x in (0, 200, 315)] == pytest.approx([0.8, 0.03, 0])


@given(st.integers(0, 1000))
def test_sides_agree_with_a_point_in_polygon_test(seed):
    import shapely

    angle = np.linspace(0, 2 * np.pi, 9)[:-1]
    ring = np.random.default_rng(seed).uniform(5, 45, (8, 1)) * np.c_[np.cos(angle), np.sin(angle)]
    ring, grid = np.vstack([ring, ring[:1]]), Grid(-50, -50, 1, 101, 101)
    found = grid_sides([ring], np.array([[1, 0]]), grid)
    clear = shapely.distance(shapely.LineString(ring), shapely.points(*grid.points())) > 0.5
    assert (found == shapely.contains_xy(shapely.Polygon(ring), *grid.points()))[clear].all()


def test_a_wasp_title_gives_the_utm_zone(data):
    assert "zone 19S" in read_map_file(data / "sites/canela/Canela.map").crs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "10 3\n0 0 1 1\n", "ends before the last of the 3 points"),
        (HEADER + "10 1\n0 0 1 1\n", "line 6: there are more points"),
        (HEADER + "10 1\n0 nan\n", "line 6: the coordinate"),
        (HEADER + square("0.1 0.2", 50), "no height contours"),
        (HEADER + square(10, 0.1), "no map in metres"),
        (HEADER + "10 2\n0 0 90 90\n", "one straight line"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        whole(read_map_file(saved(tmp_path, "a.map", text)).elevation())
