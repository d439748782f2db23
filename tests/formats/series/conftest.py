import pytest

from atlas.formats.series._options import SeriesOptions
from atlas.formats.series._read import read_series


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("series") / "series.csv"

    def read_text(text, saved_as="utf-8", **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode(saved_as))
        return read_series(path, SeriesOptions(**options))

    return read_text
