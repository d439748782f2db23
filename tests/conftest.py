import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from atlas.cli._app import run as run_command
from atlas.cluster._runner import open_cluster
from tests.support import synthetic_wind, write_zarr

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["WINDATLAS_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def unavailable():
    """Skip for want of something outside the project; in CI that is a failure."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def data(unavailable):
    """The folder of real third-party files."""
    if not (SHARED / "data").is_dir():
        unavailable("the real test files are not in ../shared/data")
    return SHARED / "data"


@pytest.fixture(scope="session")
def reference():
    """Small published tables."""
    return Path(__file__).parent / "reference"


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: gives code, out, err and json()."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            run_command([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            code=stop.value.code or 0, out=out, err=err, json=lambda: json.loads(out)
        )

    return run


@pytest.fixture(scope="session")
def runner():
    """A real Dask cluster in this process."""
    with open_cluster() as dask_runner:
        yield dask_runner


@pytest.fixture
def wind():
    return synthetic_wind(years=(2001, 2002, 2003))


@pytest.fixture
def source(wind, tmp_path):
    return write_zarr(wind, tmp_path / "wind.zarr")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
