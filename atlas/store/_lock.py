"""One writer to a folder. The lock of a process that died blocks nobody for long."""

import contextlib
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from atlas._errors import AtlasError
from atlas.store._location import Location

LOCK_NAME = ".lock"
LEASE_SECONDS = 120.0


def _refusal(folder: Location, detail: str = "") -> AtlasError:
    return AtlasError(
        f"{folder} is in use by another windatlas run{detail}. "
        "Wait for it to end, or choose another output."
    )


@contextlib.contextmanager
def _file_lock(folder: Location) -> Iterator[Callable[[], None]]:
    """The operating system frees this lock when its holder dies."""
    import filelock

    lock = filelock.FileLock((folder / LOCK_NAME).url)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise _refusal(folder) from None
    try:
        yield lambda: None
    finally:
        lock.release()


def _machine() -> str:
    """Containers can share a host name, but not process numbers."""
    with contextlib.suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_live(lease: dict[str, Any]) -> bool:
    import psutil

    if lease["expires"] < time.time():
        return False
    return lease["machine"] != _machine() or psutil.pid_exists(lease["pid"])


@contextlib.contextmanager
def _lease(folder: Location) -> Iterator[Callable[[], None]]:
    """An object store has no locks, so the holder renews a numbered lease.

    Taking over means creating the next number, which only one of several rivals can do.
    """
    leases = folder / LOCK_NAME
    earlier = leases.names()
    if earlier and _is_live(holder := (leases / earlier[-1]).read_json()):
        raise _refusal(
            folder,
            f" (process {holder['pid']} on {holder['machine'].split()[0]}; if that has died, "
            f"its lock ends within {LEASE_SECONDS:g} s)",
        )
    own = leases / f"{int(earlier[-1]) + 1 if earlier else 1:012d}"

    def write(seconds: float, mode: str = "overwrite") -> None:
        lease = {"machine": _machine(), "pid": os.getpid(), "expires": time.time() + seconds}
        own.filesystem.pipe_file(own.url, json.dumps(lease).encode(), mode=mode)

    def confirm() -> None:
        if leases.names()[-1:] != [own.name]:
            raise _refusal(folder, ", which took over while this one was stalled")

    def renew() -> None:
        while not ended.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(Exception):  # The next renewal may get through.
                write(LEASE_SECONDS)

    try:
        write(LEASE_SECONDS, mode="create")
    except FileExistsError:
        raise _refusal(folder) from None
    confirm()
    for name in earlier:
        (leases / name).remove()
    ended = threading.Event()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield confirm
    finally:
        ended.set()
        renewer.join()
        with contextlib.suppress(Exception):  # It runs out by itself.
            write(-LEASE_SECONDS)


def exclusive(folder: Location) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Hold ``folder/.lock``, or raise. Gives a function that raises if the lock has been lost."""
    return _file_lock(folder) if folder.is_local else _lease(folder)
