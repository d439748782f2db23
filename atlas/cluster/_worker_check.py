"""Make sure that every worker sees the same source and output as the command does."""

import contextlib
import functools
import socket
import uuid
from collections.abc import Callable, Iterator, Sequence

from atlas._errors import AtlasError
from atlas._tasks import Runner
from atlas.store._location import Location

_TOKEN_PREFIX = ".run-"
_FIX = "Every worker needs the same mounts, or the same object store and credentials"


def _check(token: Location, probes: Sequence[Callable[[], None]]) -> None:
    # Without this, a worker would make the folders on its own disk, and write there.
    if not token.exists():
        # An OSError is tried again: a network disk may show a new file only after a while.
        raise FileNotFoundError(
            f"{socket.gethostname()} does not see the output {token.parent}. {_FIX}"
        )
    for probe in probes:
        try:
            probe()
        except OSError as error:
            raise AtlasError(
                f"{socket.gethostname()} does not see the source: {error}. {_FIX}."
            ) from error


@contextlib.contextmanager
def require_shared_folder(
    runner: Runner, folder: Location, probes: Sequence[Callable[[], None]]
) -> Iterator[None]:
    """The folder's lock must be held. Each probe raises ``OSError`` where its source is unseen."""
    for name in folder.names():
        if name.startswith(_TOKEN_PREFIX):
            (folder / name).remove()
    # A fresh file tells the folder from any old copy of it.
    token = folder / f"{_TOKEN_PREFIX}{uuid.uuid4().hex}"
    token.write_bytes(b"")
    runner.require(functools.partial(_check, token, probes))
    try:
        yield
    finally:
        runner.require(None)
        with contextlib.suppress(Exception):  # It must not hide the error that ended the run.
            token.remove()
