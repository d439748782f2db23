"""What happens round a task on a worker: checks, retries, and failures sent back as values."""

import functools
import pickle
import socket
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from atlas._errors import AtlasError, is_storage_fault
from atlas._version import __version__

RETRY_WAITS = (0.2, 1.0, 4.0)


class Failure(NamedTuple):
    """Returned, not raised: Dask would log a traceback for what is often just bad input."""

    error: Exception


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


def attempt(version: str, check: bytes, work: bytes) -> Any:
    """Run a pickled task. The check runs first on each worker, those that join late included."""
    try:
        if version != __version__:
            raise AtlasError(
                f"The worker on {socket.gethostname()} has windatlas {__version__}, not {version}. "
                "Install the same version on every worker."
            )
        if check:
            _pass_once(check)
        task, item = pickle.loads(work)
        return _with_retries(lambda: task(item))
    except Exception as error:
        sent = _portable(error)
        if not isinstance(sent, AtlasError):
            sent.add_note(f"On the worker:\n{traceback.format_exc()}")
        return Failure(sent)
