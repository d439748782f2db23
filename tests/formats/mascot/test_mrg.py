from dataclasses import replace

import numpy as np
import pytest

from atlas.formats._site import Site
from atlas.formats.mascot._mrg import mrg_header, mrg_rows, read_mrg
from tests.formats.samples import GRID, synthetic_points


def test_mrg_round_trips_and_sectors_share_the_power_density(tmp_path):
    points = replace(synthetic_points()[np.array([0, 3, 1, 4, 2, 5])], energy_wh=np.full(6, 6.5e10))
    header = mrg_header(GRID, Site("", 42.4, 141.1, 100), 16)
    (tmp_path / "a.mrg").write_bytes(header + mrg_rows(points))
    grid, corner, pieces = read_mrg(tmp_path / "a.mrg")
    (again,) = pieces
    assert grid == GRID and (corner.latitude, corner.longitude) == pytest.approx((42.4, 141.1))
    for name in ("x", "y", "height", "scale", "energy_wh", "sector_scale", "sector_shape"):
        np.testing.assert_allclose(getattr(again, name), getattr(points, name), atol=0.005)
    np.testing.assert_allclose(again.sector_frequency, points.sector_frequency, atol=5e-5)
    shares = again.sector_power_density.sum(axis=1)
    np.testing.assert_allclose(shares, points.power_density, atol=0.08)
