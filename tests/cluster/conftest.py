from types import SimpleNamespace

import pytest
import trustme

from tests.cluster.processes import Processes
from tests.support import build, synthetic_wind, write_zarr


@pytest.fixture
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("processes")) as started:
        yield started


@pytest.fixture
def tls_settings(tmp_path):
    """Dask's variables that demand TLS, with a certificate made for the test."""
    authority, ca_file, pem = trustme.CA(), tmp_path / "ca.pem", tmp_path / "member.pem"
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    roles = "SCHEDULER", "WORKER", "CLIENT"
    names = [f"{role}__{part}" for role in roles for part in ("CERT", "KEY")]
    return {
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
        "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(ca_file),
        **{f"DASK_DISTRIBUTED__COMM__TLS__{name}": str(pem) for name in names},
    }


@pytest.fixture(scope="session")
def local(tmp_path_factory):
    """A synthetic source of four tiles and two years, and its atlas as built in this process."""
    folder = tmp_path_factory.mktemp("local")
    source = write_zarr(synthetic_wind(), folder / "wind.zarr")
    build(source, folder / "out", cluster={"tile_size": 2})
    return SimpleNamespace(source=source, output=folder / "out")


@pytest.fixture
def job(tmp_path, local):
    """Writes the job of ``local`` with further lines for [cluster]. Its output is beside it."""

    def write(cluster="", source=local.source, output="out"):
        path = tmp_path / "job.toml"
        path.write_text(
            f"[source]\npath = '{source}'\n[output]\npath = '{output}'\n"
            f"[cluster]\ntile_size = 2\n{cluster}\n"
        )
        return path

    return write
