import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.climate._table import ClimateTable, normalised

EDGES = np.append(0, np.arange(0.5, 50))
TABLE = ClimateTable.from_weibull([1, 0, 3, 4], [6, 1, 9, 11.3], [1.8, 2, 2.4, 2.07], EDGES)


def test_fits_find_the_distribution_again():
    binned = ClimateTable(TABLE.probability, EDGES)
    for table, tolerance in ((TABLE, 1e-6), (binned, 0.01)):
        for scale, shape in (table.energy_fit(), table.moment_fit()):
            np.testing.assert_allclose(scale[1:], [6, np.nan, 9, 11.3], rtol=tolerance)
            np.testing.assert_allclose(shape[1:], [1.8, np.nan, 2.4, 2.07], rtol=tolerance)
    assert TABLE.power_density()[4] == pytest.approx(1134.4, abs=0.05)
    means = [c * math.gamma(1 + 1 / k) for c, k in ((6, 1.8), (9, 2.4), (11.3, 2.07))]
    assert TABLE.mean_speed == pytest.approx(np.average(means, weights=[1, 3, 4]))


@given(st.floats(-360, 360))
def test_turning_keeps_the_speeds(degrees):
    turned = TABLE.turned(degrees)
    np.testing.assert_allclose(turned.probability.sum(axis=0), TABLE.probability.sum(axis=0))
    assert turned.moment(3)[0] == pytest.approx(TABLE.moment(3)[0])


def test_an_empty_table_is_nan():
    table = ClimateTable(normalised(np.zeros((4, 50))), EDGES)
    assert np.isnan(table.mean_speed) and np.isnan(table.energy_fit()).all()
