import pytest
import shapely

from tests.potential_support import study, write_cells, write_shapes


@pytest.fixture(scope="session")
def cells(tmp_path_factory):
    return write_cells(tmp_path_factory.mktemp("potential") / "wind.zarr")


@pytest.fixture
def halves(tmp_path):
    """West and east of a square of 6 km round the centre."""
    boxes = [shapely.box(-3000, -3000, 0, 3000), shapely.box(0, -3000, 3000, 3000)]
    return write_shapes(tmp_path / "areas.gpkg", boxes, name=["West", "East"])


@pytest.fixture
def run(cells, halves, out):
    def build(*exclude, tables=None, wind=cells, **keys):
        return study(wind, out, tables, **{"areas": halves, "exclude": exclude, **keys})

    return build
