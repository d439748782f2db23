import pytest

from tests.support import synthetic_wind, write_zarr


@pytest.fixture
def wind():
    return synthetic_wind(years=(2001, 2002, 2003))


@pytest.fixture
def source(wind, tmp_path):
    return write_zarr(wind, tmp_path / "wind.zarr")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
