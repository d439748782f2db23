"""What happens round a task on a worker: checks, retries, and failures sent back as values."""

import contextlib
import ctypes
import functools
import pickle
import socket
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from atlas._errors import AtlasError, is_storage_fault
from atlas._tasks import is_called_off, stop_if_called_off
from atlas._version import __version__

RETRY_WAITS = (0.2, 1.0, 4.0)
_CALL_OFF_SECONDS = 10.0
# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, at the most that it ever chooses by itself.
_MALLOC_OPTIONS = {-1: 64 << 20, -3: 32 << 20}

_changed = threading.Condition()
_under_way: Counter[str] = Counter()
_called_off: set[str] = set()


class Failure(NamedTuple):
    """Returned, not raised: Dask would log a traceback for what is often just bad input."""

    error: Exception


class Done(NamedTuple):
    results: list[Any]
    seconds: float


@functools.lru_cache(maxsize=1)
def _prepare_malloc(run: str) -> None:
    """Keep freed memory within a run, and give back what the run before has left.

    ``dask worker`` has malloc return every buffer at once, and each task would fault it in again.
    """
    with contextlib.suppress(AttributeError, OSError, TypeError):  # Another C library.
        library = ctypes.CDLL(None)
        for option in _MALLOC_OPTIONS.items():
            library.mallopt(*option)
        library.malloc_trim(0)


def _with_retries(work: Callable[[], Any]) -> Any:
    waits = list(RETRY_WAITS)
    while True:
        try:
            return work()
        except Exception as error:
            if not is_storage_fault(error):
                raise
            if not waits:
                raise AtlasError(
                    f"{error} (tried {len(RETRY_WAITS) + 1} times on {socket.gethostname()}). "
                    "Check the storage, then run the command again: finished work is kept."
                ) from error
            time.sleep(waits.pop(0))


@functools.lru_cache(maxsize=16)
def _pass_once(check: bytes) -> None:
    _with_retries(pickle.loads(check))


def _portable(error: Exception) -> Exception:
    """Some libraries' errors do not survive pickling, and their message would be lost."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def attempt(version: str, check: bytes, work: bytes) -> Done | Failure:
    """Run a pickled task on its items. The check runs first on each worker, even a late one."""
    try:
        if version != __version__:
            raise AtlasError(
                f"The worker on {socket.gethostname()} has windatlas {__version__}, not {version}. "
                "Install the same version on every worker."
            )
        if check:
            _pass_once(check)
        task, items = pickle.loads(work)
        results, started = [], time.perf_counter()
        for item in items:
            stop_if_called_off()
            results.append(_with_retries(functools.partial(task, item)))
        return Done(results, time.perf_counter() - started)
    except Exception as error:
        sent = _portable(error)
        if not isinstance(sent, AtlasError):
            sent.add_note(f"On the worker:\n{traceback.format_exc()}")
        return Failure(sent)


def attempt_in_run(run: str, version: str, check: bytes, work: bytes) -> Any:
    """As ``attempt``, unless this process has called the run off."""
    with _changed:
        if run in _called_off:
            return None
        _under_way[run] += 1
    is_called_off.set(lambda: run in _called_off)
    try:
        _prepare_malloc(run)
        return attempt(version, check, work)
    finally:
        with _changed:
            _under_way[run] -= 1
            if not _under_way[run]:
                del _under_way[run]
            _changed.notify_all()


def call_off(run: str) -> None:
    """Let this process's threads finish the run's tasks in hand, and begin no more of them.

    Dask cannot stop a thread, and one left reading NetCDF crashes a caller who does so too.
    """
    with _changed:
        _called_off.add(run)
        _changed.wait_for(lambda: run not in _under_way, _CALL_OFF_SECONDS)
