"""One writer to a folder. The lock of a process that died blocks nobody for long."""

import contextlib
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypedDict

from atlas._errors import AtlasError, InputError
from atlas.store._location import Location

LOCK_NAME = ".lock"
LEASE_SECONDS = 120.0


class _Holder(TypedDict):
    machine: str
    pid: int
    expires: float


def _refusal(folder: Location, detail: str = "") -> AtlasError:
    return AtlasError(
        f"{folder} is in use by another windatlas run{detail}. "
        "Wait for it to end, or choose another output."
    )


def _unwritable(folder: Location, error: OSError) -> AtlasError:
    return AtlasError(
        f"{folder} cannot be written: {error.strerror or error}. Check the permissions and the "
        "free space, or choose another output."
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
    except OSError as error:
        raise _unwritable(folder, error) from error
    try:
        yield lambda: None
    finally:
        lock.release()


def _machine() -> str:
    """Containers can share a host name, but not process numbers."""
    with contextlib.suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_live(lease: _Holder) -> bool:
    import psutil

    if lease["expires"] < time.time():
        return False
    return lease["machine"] != _machine() or psutil.pid_exists(lease["pid"])


class _Lease:
    """An object store has no locks, so the holder renews a numbered lease.

    Taking over means creating the next number, which only one of several rivals can do.
    """

    def __init__(self, folder: Location) -> None:
        self._folder, self._leases = folder, folder / LOCK_NAME
        earlier = self._names()
        try:
            if earlier:
                self._refuse_if_live((self._leases / earlier[-1]).read_json())
        except FileNotFoundError:  # A rival has just taken over, and tidied up.
            raise _refusal(folder) from None
        self._own = self._leases / f"{int(earlier[-1]) + 1 if earlier else 1:012d}"
        self._create()
        for name in earlier:
            (self._leases / name).remove()

    def _names(self) -> list[str]:
        return [name for name in self._leases.names() if name.isdecimal()]

    def _refuse_if_live(self, holder: _Holder) -> None:
        if _is_live(holder):
            raise _refusal(
                self._folder,
                f" (process {holder['pid']} on {holder['machine'].split()[0]}; if that has died, "
                f"its lock ends within {LEASE_SECONDS:g} s)",
            )

    def _create(self) -> None:
        try:
            self.write(LEASE_SECONDS, mode="create")
        except FileExistsError:
            raise _refusal(self._folder) from None
        except FileNotFoundError as error:
            raise InputError(
                f"{self._folder}: its bucket does not exist. Create it, or correct the URL."
            ) from error
        except PermissionError as error:
            raise _unwritable(self._folder, error) from error
        if not self._is_newest():
            raise _refusal(self._folder)

    def _is_newest(self) -> bool:
        return self._names()[-1:] == [self._own.name]

    def write(self, seconds: float, mode: str = "overwrite") -> None:
        lease = _Holder(machine=_machine(), pid=os.getpid(), expires=time.time() + seconds)
        self._own.filesystem.pipe_file(self._own.url, json.dumps(lease).encode(), mode=mode)

    def confirm(self) -> None:
        # Renewed first, so that it cannot run out just after it was found to hold.
        self.write(LEASE_SECONDS)
        if not self._is_newest():
            raise _refusal(self._folder, ", which took over while this one was stalled")


@contextlib.contextmanager
def _renewed_lease(folder: Location) -> Iterator[Callable[[], None]]:
    lease, ended = _Lease(folder), threading.Event()

    def renew() -> None:
        while not ended.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(Exception):  # The next renewal may get through.
                lease.write(LEASE_SECONDS)

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield lease.confirm
    finally:
        ended.set()
        renewer.join()
        with contextlib.suppress(Exception):  # It runs out by itself.
            lease.write(-LEASE_SECONDS)


def exclusive(folder: Location) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Hold ``folder/.lock``, or raise. Gives a function that raises if the lock has been lost."""
    return _file_lock(folder) if folder.is_local else _renewed_lease(folder)
