import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from atlas._mesh import Mesh, Tile
from atlas.publish._geometry import Box, Outlines, border_outlines, cell_outlines, cell_sides
from atlas.publish._resample import OUTSIDE, CellFinder
from atlas.publish.downloads._square_grid import Turn, square_grid
from atlas.publish.kml._cells import Polygons
from atlas.wind.climate._weibull import weibull_moment
from tests.publish.published import LAMBERT, PLACES

SHAPE = 6, 7
GRIDS = ("long", "projected", "curvilinear", "dateline")


def mesh_on(kind):
    lat, lon = PLACES[kind](*np.indices(SHAPE))
    wrapped, (rows, columns) = (lon + 180) % 360 - 180, map(np.arange, SHAPE)
    if kind == "projected":
        return Mesh(kind, 3e5 + 3e3 * rows, 2e6 + 3e3 * columns, lat, wrapped, LAMBERT)
    if kind == "curvilinear":
        return Mesh(kind, rows, columns, lat, wrapped)
    return Mesh("geographic", lat[:, 0], lon[0], lat, wrapped)


def geographic(lat, lon):
    return Mesh("geographic", lat, lon, *np.meshgrid(lat, lon, indexing="ij"))


@pytest.mark.parametrize("kind", GRIDS)
def test_corners_lie_half_a_cell_from_the_centre_whatever_the_tile(kind):
    rows, columns = np.indices(SHAPE)[..., None]
    lat, lon = PLACES[kind](
        rows + np.array([-1, -1, 1, 1]) / 2, columns + np.array([-1, 1, 1, -1]) / 2
    )
    outlines, tile = cell_outlines(mesh_on(kind)), Tile(2, 6, 1, 3)
    np.testing.assert_allclose(outlines.lat, lat, atol=1e-5, rtol=0)
    np.testing.assert_allclose((outlines.lon - lon + 180) % 360, 180, atol=1e-5, rtol=0)
    np.testing.assert_array_equal(cell_outlines(mesh_on(kind), tile), outlines.pick(tile.slices))


@given(
    st.sampled_from(GRIDS),
    st.tuples(st.integers(-3, 9), st.integers(-3, 9)),
    st.tuples(st.floats(-0.48, 0.48), st.floats(-0.48, 0.48)),
)
def test_a_place_is_found_in_the_cell_that_holds_it(kind, cell, shift):
    lat, lon = PLACES[kind](*np.add(cell, shift)[:, None])
    inside = 0 <= cell[0] < SHAPE[0] and 0 <= cell[1] < SHAPE[1]
    expected = cell[0] * SHAPE[1] + cell[1] if inside else OUTSIDE
    assert CellFinder(mesh_on(kind)).find(lat, (lon + 180) % 360 - 180).tolist() == [expected]


def test_pixels_of_a_projected_mesh_take_the_cells_that_hold_them():
    mesh = mesh_on("projected")
    lat, lon = (np.linspace(a.min() - 0.1, a.max() + 0.1, 300) for a in (mesh.lat, mesh.lon))
    finder = CellFinder(mesh)
    assert (finder.find_across(lat, lon) != finder.find(lat[:, None], lon)).sum() <= 2


def test_a_box_across_180_degrees_stays_narrow():
    box = border_outlines(mesh_on("dateline")).box()
    assert box == Box(179.375, -17.125, 181.125, -15.625)
    assert [part[::2] for part in box.split()] == [(179.375, 180), (-180, -178.875)]


def test_a_square_grid_keeps_a_projected_mesh_and_replaces_mercator():
    grid = square_grid(mesh_on("projected"))
    assert grid.crs == LAMBERT
    assert vars(grid.points) == {"nx": 7, "ny": 6, "x_min": 2e6, "y_min": 3e5, "cell": 3000}
    y, x = 8.4e6 + 1000.0 * np.arange(5), 1e6 + 1000.0 * np.arange(5)
    lat, lon = Transformer.from_crs(3857, 4326).transform(*np.meshgrid(x, y))
    mercator = Mesh("projected", y, x, lat, lon, "EPSG:3857")
    assert cell_sides(border_outlines(mercator)) == pytest.approx((500, 500), abs=3)
    assert square_grid(mercator).crs == "EPSG:32632"


def test_a_wide_mesh_gets_a_projection_of_its_own_and_the_globe_none():
    assert "+proj=stere" in square_grid(geographic(np.arange(30.0, 50), np.arange(120.0, 150))).crs
    assert square_grid(geographic(np.arange(-90.0, 91, 10), np.arange(-180.0, 180, 10))) is None


@given(st.floats(-180, 180), st.integers(0, 99))
def test_turning_keeps_frequency_and_power_and_a_whole_sector_is_a_roll(degrees, seed):
    rng = np.random.default_rng(seed)
    frequency, scale, shape = rng.uniform(
        [[[0.01]], [[4]], [[1.3]]], [[[1]], [[12]], [[3]]], (3, 1, 12)
    )
    frequency[0, 3], scale[0, 3], shape[0, 3] = 0, np.nan, np.nan
    turn = Turn(np.array([degrees]), 12)
    power = turn.amounts(frequency) * weibull_moment(*turn.energy_fits(frequency, scale, shape), 3)
    assert turn.amounts(frequency).sum() == pytest.approx(frequency.sum())
    assert np.nansum(power) == pytest.approx(np.nansum(frequency * weibull_moment(scale, shape, 3)))
    rolled = Turn(np.array([30.0]), 12).energy_fits(frequency, scale, shape)
    np.testing.assert_allclose(rolled, np.roll([scale, shape], 1, axis=-1), rtol=1e-8)


def test_kml_rings_run_anticlockwise_on_a_mirrored_mesh():
    clockwise = Outlines(np.array([[0.0, 1, 1, 0]]), np.array([[0.0, 0, 2, 2]]))
    ring = [point.split(",") for point in Polygons.of(clockwise).rings.encode().decode().split()]
    assert np.array(ring, float).tolist() == [[0, 0], [2, 0], [2, 1], [0, 1], [0, 0]]
