import functools

import pytest

from tests.published import published


@pytest.fixture(scope="session")
def atlas_on(tmp_path_factory, reference, runner):
    """Gives the published synthetic atlas on a kind of mesh."""
    return functools.cache(lambda kind: published(kind, tmp_path_factory, reference, runner))
