"""The command line with one fault put in: python -m tests.faulty FAULT PLACE ARGUMENTS

PLACE is a pattern for the path of the write at which the fault strikes.
"""

import contextlib
import errno
import os
import re
import signal
import sys
import threading
import time
from pathlib import Path

from atlas.cli._app import run
from atlas.store._location import Location

fault, place, *arguments = sys.argv[1:]
writing = Location.writing
once = threading.Lock()


def strike(path):
    if fault == "kill":
        if path.is_file():
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        os.kill(os.getpid(), signal.SIGKILL)
    elif fault == "interrupt":
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.5)
    elif fault == "full":
        # The kernel's own "no space left on device", where it has that device.
        if not os.path.exists("/dev/full"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        Path("/dev/full").write_bytes(b"x")
    elif fault == "stall":
        print("stalled", flush=True)
        time.sleep(120)


@contextlib.contextmanager
def faulty_writing(location):
    with writing(location) as path:
        yield path
        if re.search(place, location.url) and (fault == "full" or once.acquire(blocking=False)):
            strike(path)


Location.writing = faulty_writing
signal.signal(signal.SIGINT, signal.default_int_handler)
run(arguments)
