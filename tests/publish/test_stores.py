import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.publish._resample import OUTSIDE
from atlas.publish._stores import StoreReader
from atlas.store._location import Location
from atlas.store._results import create_store
from atlas.store._variables import VARIABLES

SHAPE, CHUNK = (7, 140), (3, 50)


@pytest.fixture(scope="module", params=["disk", "object store"])
def stored(request, tmp_path_factory):
    """A store with one chunk never written, and its table at the second height on (y, x, 2, 3)."""
    place = tmp_path_factory.mktemp("store") if request.param == "disk" else "memory://results"
    y, x = map(np.arange, SHAPE)
    mesh = Mesh("geographic", y, x, *np.meshgrid(y, x, indexing="ij"))
    axes = {"height": np.array([10, 80]), "sector": np.array([0, 180]), "speed_bin": np.arange(3)}
    store = create_store(
        Location.of(place), mesh, axes, {"frequency": VARIABLES["frequency"]}, {}, CHUNK
    )
    table = np.random.default_rng(0).random((*SHAPE, 2, 3), np.float32)
    tiles = regular_tiles(SHAPE, CHUNK)
    table[tiles.pop(4).slices] = np.nan
    for tile in tiles:
        store.write(tile, 1, {"frequency": table[tile.slices].reshape(-1, 2, 3)})
    yield StoreReader(store.location), table
    store.location.remove()


def span(size):
    return st.lists(st.integers(0, size), min_size=2, max_size=2, unique=True).map(sorted)


@given(span(SHAPE[0]), span(SHAPE[1]))
def test_any_tile_reads_as_it_was_written(stored, rows, columns):
    (reader, table), tile = stored, Tile(*rows, *columns)
    fields = reader.fields(["frequency", "absent"], 1, tile)
    np.testing.assert_equal(fields, {"frequency": table[tile.slices]})
    assert np.isnan(reader.array("frequency", 0, tile)).all()


@given(st.lists(st.integers(OUTSIDE, SHAPE[0] * SHAPE[1] - 1), min_size=1))
def test_cells_come_in_the_order_asked_for(stored, cells):
    reader, table = stored
    expected = np.append(table.reshape(-1, 2, 3), np.full((1, 2, 3), np.nan), axis=0)[cells]
    np.testing.assert_equal(reader.cells(["frequency"], 1, np.array(cells))["frequency"], expected)
