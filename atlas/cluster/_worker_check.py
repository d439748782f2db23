"""Make sure that every worker sees the same source and output as the command does."""

import contextlib
import functools
import socket
import uuid
from collections.abc import Callable, Iterator, Sequence

from atlas._errors import AtlasError
from atlas._paths import OUTPUT_MARKER
from atlas._tasks import Runner
from atlas.store._location import Location

_TOKEN_PREFIX = ".run-"
_FIX = "Every worker needs the same mounts, or the same object store and credentials"


def _check(token: Location | None, probes: Sequence[Callable[[], None]]) -> None:
    # Without this, a worker would make the folders on its own disk, and write there.
    if token and not token.exists():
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


def _new_token(folder: Location) -> Location:
    """A fresh file tells the folder from any old copy of it."""
    token = folder / f"{_TOKEN_PREFIX}{uuid.uuid4().hex}"
    token.write_bytes(b"")
    return token


@contextlib.contextmanager
def require_seen(
    runner: Runner, probes: Sequence[Callable[[], None]], token: Location | None = None
) -> Iterator[None]:
    """Each probe raises ``OSError`` where its source is unseen. A new token goes afterwards."""
    runner.require(functools.partial(_check, token, probes))
    try:
        yield
    finally:
        runner.require(None)
        with contextlib.suppress(Exception):  # It must not hide the error that ended the run.
            if token and token.name.startswith(_TOKEN_PREFIX):
                token.remove()


def require_shared_folder(
    runner: Runner, folder: Location, probes: Sequence[Callable[[], None]]
) -> contextlib.AbstractContextManager[None]:
    """For a writer, who must hold the folder's lock."""
    for name in folder.names():
        if name.startswith(_TOKEN_PREFIX):
            (folder / name).remove()
    return require_seen(runner, probes, _new_token(folder))


def require_same_output(
    runner: Runner, output: Location | None
) -> contextlib.AbstractContextManager[None]:
    """For a reader. Where it may not write, it cannot tell the output from a copy."""
    try:
        token = output and _new_token(output)
    except (AtlasError, PermissionError):
        token = output and output / OUTPUT_MARKER
    return require_seen(runner, [], token)
