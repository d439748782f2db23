"""One writer to a folder. The lock of a process that died blocks nobody for long."""

import contextlib
import errno
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypedDict

from atlas._errors import AtlasError, InputError
from atlas.store._location import Location

LOCK_NAME = ".lock"
LEASE_SECONDS = 120.0
_HELD = (errno.EAGAIN, errno.EACCES)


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


def _lock_descriptor(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def _file_lock(folder: Location) -> Iterator[Callable[[], None]]:
    """The operating system frees this lock when its holder dies.

    Not filelock's: without flock, that takes the lock file itself for another run.
    """
    with contextlib.ExitStack() as stack:
        try:
            os.makedirs(folder.url, exist_ok=True)
            file = stack.enter_context(open((folder / LOCK_NAME).url, "ab"))
        except OSError as error:
            raise _unwritable(folder, error) from error
        try:
            _lock_descriptor(file.fileno())
        except OSError as error:
            if error.errno in _HELD:
                raise _refusal(folder) from None
            raise InputError(
                f"{folder} is on a file system that cannot lock files (flock: {error.strerror}), "
                "so two runs could write there at once. Mount it with locks (flock on Lustre, "
                "the lock service on NFS), or write to another disk or to S3."
            ) from error
        yield lambda: None


def _process_space() -> str | None:
    """Where a process number holds. Hosts and containers share names, and namespaces' numbers."""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    return None


def _machine() -> str:
    return f"{socket.gethostname()} {_process_space()}"


def _is_live(lease: _Holder) -> bool:
    if lease["expires"] < time.time():
        return False
    if _process_space() and lease["machine"] == _machine():
        try:
            os.kill(lease["pid"], 0)
        except OSError as error:
            return not isinstance(error, ProcessLookupError)
    return True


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
            with contextlib.suppress(AtlasError):  # Only the newest counts.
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
