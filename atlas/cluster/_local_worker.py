"""What Dask loads into each local worker process."""

import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    """Ctrl-C reaches the whole process group. Only the command acts on it, and stops workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
