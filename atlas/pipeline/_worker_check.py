"""Make sure that every worker sees the same source and output as the command does."""

import contextlib
import functools
import socket
import uuid
from collections.abc import Iterator

from atlas._errors import AtlasError
from atlas.pipeline._cluster import DaskRunner
from atlas.sources._model import Reader
from atlas.store._location import Location
from atlas.store._output import Output

_FIX = "Mount it at the same path on every worker, or use an object store."


def _check(output: Location, token: Location, readers: list[Reader]) -> None:
    # Without this, a worker would make the folders on its own disk, and write there.
    if not token.exists():
        raise FileNotFoundError(f"{socket.gethostname()} does not see the output {output}. {_FIX}")
    for reader in readers:
        try:
            reader.probe()
        except OSError as error:
            raise AtlasError(
                f"{socket.gethostname()} does not see the source: {error}. {_FIX}"
            ) from error


@contextlib.contextmanager
def require_shared_storage(
    runner: DaskRunner, output: Output, readers: list[Reader]
) -> Iterator[None]:
    """The output's lock must be held. A fresh file tells the output from any old copy of it."""
    for name in output.work.names():
        if name.startswith("run-"):
            (output.work / name).remove()
    token = output.work / f"run-{uuid.uuid4().hex}"
    token.write_bytes(b"")
    runner.require(functools.partial(_check, output.location, token, readers))
    try:
        yield
    finally:
        with contextlib.suppress(Exception):  # It must not hide the error that ended the run.
            token.remove()
