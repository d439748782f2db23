from dataclasses import replace

import numpy as np
import pytest

from atlas import InputError
from atlas.formats._site import Site
from atlas.formats.mascot._mwp import format_mwp, read_mwp
from atlas.wind.climate._table import normalised
from atlas.wind.energy._sector_statistics import sector_statistics
from tests.formats.samples import MWT, random_table, read_saved


def test_statistics_round_trip_and_sectors_sum_to_the_total(tmp_path):
    table = random_table(2)
    table.probability[3] = 0
    table = replace(table, probability=normalised(table.probability))
    written = sector_statistics(replace(table, blocks={("month", 1): table}))
    again, _ = read_saved(tmp_path, read_mwp, format_mwp(written, Site("a", 43, 141, 50)))
    for rows in (again, again.blocks["month", 1]):
        assert rows.power_density[1:].sum() == pytest.approx(rows.power_density[0], abs=0.06)
        assert (rows.frequency_percent[4], rows.scale[4], rows.shape[4]) == (0, 1, 2)
        np.testing.assert_allclose(np.delete(rows.scale, 4), np.delete(written.scale, 4), atol=5e-4)


def test_another_kind_of_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no &mascot_windclimate_power"):
        read_saved(tmp_path, read_mwp, MWT)
