import numpy as np
import pytest
from pyproj import Transformer

from atlas._mesh import Mesh
from atlas.wind.geometry._locate import corners, distance, locate

TO_DEGREES = Transformer.from_crs("EPSG:32654", "EPSG:4326", always_xy=True)


def geographic(lat, lon):
    lats, lons = np.meshgrid(lat, (np.array(lon) + 180) % 360 - 180, indexing="ij")
    return Mesh("geographic", np.array(lat), np.array(lon), lats, lons)


@pytest.mark.parametrize("kind", ["projected", "curvilinear"])
def test_places_are_found_on_a_projected_mesh_with_or_without_its_crs(kind):
    y, x = 4.8e6 + np.arange(4) * 500, 7e5 + np.arange(5) * 500
    lon, lat = TO_DEGREES.transform(*np.meshgrid(x, y))
    mesh = Mesh(kind, y, x, lat, lon, "EPSG:32654")
    rows, columns = np.array([1.25, 3.4, 3.6, 1.0]), np.array([2.7, 0.0, 0.0, -40.0])
    at_lon, at_lat = TO_DEGREES.transform(7e5 + 500 * columns, 4.8e6 + 500 * rows)
    expected = [[1.25, 3, np.nan, np.nan], [2.7, 0, np.nan, np.nan]]
    np.testing.assert_allclose(locate(mesh, at_lat, at_lon), expected, atol=1e-3)


def test_interpolation_is_exact_for_a_plane_across_180_degrees():
    mesh = geographic([10.0, 11.0], [179.0, 180.0, 181.0])
    plane = 2 * mesh.y[:, None] + 3 * mesh.x
    found = corners(mesh, [10.25, 10.5, 10.5], [-179.5, 179.1, 0.0]).interpolate(plane)
    np.testing.assert_allclose(found, [20.5 + 3 * 180.5, 21 + 3 * 179.1, np.nan])


def test_a_gap_spoils_only_places_that_draw_on_it():
    field = np.array([[1.0, np.nan], [3.0, np.nan]])
    found = corners(geographic([0.0, 1.0], [0.0, 1.0]), [0.5, 0.5], [0.0, 0.5]).interpolate(field)
    np.testing.assert_allclose(found, [2.0, np.nan])


def test_the_nearest_site_is_taken_within_reach():
    mesh = Mesh(
        "sites", np.zeros(1), np.arange(2), np.array([[43.0, 35]]), np.array([[141.0, 139]])
    )
    np.testing.assert_array_equal(locate(mesh, [35.1, 39], [139, 140]), [[0, np.nan], [1, np.nan]])
    assert distance(0, 0, 0, 1) == pytest.approx(111_195, abs=1)
