"""Each sample point against shapely's own answer for it."""

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from atlas._mesh import Tile
from atlas.wind.geometry._cover import SIDE, Chains, Cover, points_in
from atlas.wind.geometry._grid import Grid, widened

GRID, TILE = Grid(-250.0, 50.0, 100.0, 9, 9), Tile(2, 5, 3, 7)
POINTS = shapely.points(*GRID.crop(TILE).subdivided(SIDE).points())
BOUNDS = widened(GRID.crop(TILE).bounds, 50)


def unpacked(cover):
    return np.unpackbits(cover.bits.astype("<u4").view("u1"), axis=1, bitorder="little") == 1


@given(st.integers(0, 10**6))
def test_overlapping_polygons_with_holes_cover_their_union(seed):
    rng = np.random.default_rng(seed)
    centres = shapely.points(rng.uniform(0, 600, (5, 2)))
    outer, inner = (
        shapely.buffer(centres, rng.uniform(a, 2 * a, 5), quad_segs=2) for a in (90, 30)
    )
    rings = shapely.difference(outer, inner)
    rings[::2] = shapely.reverse(rings[::2])
    cover = Cover(GRID, TILE)
    cover.add_polygons(Chains.of_polygons(rings).edges(BOUNDS))
    expected = shapely.intersects(shapely.union_all(rings), POINTS)
    np.testing.assert_array_equal(unpacked(cover), expected)
    np.testing.assert_array_equal(
        points_in(cover.bits), expected.reshape(3, SIDE, 4, SIDE).sum((1, 3))
    )


@given(st.integers(0, 10**6), st.floats(1, 300))
def test_a_buffer_reaches_in_from_beyond_the_tile(seed, radius):
    a, b, c, d = np.random.default_rng(seed).uniform(-200, 800, (4, 2))
    level_and_upright = [c, (d[0], c[1]), d, d]
    shapes = np.array([shapely.Point(a), *map(shapely.LineString, ([b, c], level_and_upright))])
    cover = Cover(GRID, TILE)
    cover.add_near(Chains.of(shapes).edges(widened(BOUNDS, radius)), radius)
    expected = shapely.distance(shapely.geometrycollections(shapes), POINTS) < radius
    np.testing.assert_array_equal(unpacked(cover), expected)


@given(st.integers(0, 10**6), st.floats(0.003, 0.2), st.floats(0, 6))
def test_each_point_takes_the_pixel_that_it_lies_in(seed, scale, angle):
    def pixel(x, y):
        turned = scale * np.exp(1j * angle) * (x - 250.3 + 1j * (y - 400.7)) + 25.1 + 15.1j
        return np.array([turned.real, turned.imag])

    mask, window = np.random.default_rng(seed).random((30, 30)) < 0.7, Tile(10, 40, 0, 30)
    x, y = GRID.crop(Tile(2, 6, 3, 8)).points()
    cover = Cover(GRID, TILE)
    cover.add_pixels(mask, window, pixel(x - 50, y - 50))
    row, column = np.floor(pixel(shapely.get_x(POINTS), shapely.get_y(POINTS))).astype(int)
    np.testing.assert_array_equal(unpacked(cover), np.pad(mask, 200)[row + 190, column + 200])
