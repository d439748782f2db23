"""Real processes on loopback: Dask's own commands, and windatlas."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.support import WINDATLAS

_ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Process(subprocess.Popen):
    """Leads a process group of its own, and writes all its output to ``log``."""

    def __init__(self, command, log, **options):
        self.log = log
        with open(log, "w") as file:
            super().__init__(
                list(map(str, command)), stdout=file, stderr=file, start_new_session=True, **options
            )

    @property
    def output(self):
        return self.log.read_text()

    def wait_for(self, text):
        wait_until(lambda: text in self.output or self.poll() is not None)
        assert text in self.output
        return self

    def stop(self):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
        self.wait()


class Processes(contextlib.ExitStack):
    """Starts processes that can use no address but loopback, and stops them when it closes."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self._count = folder, 0
        self.address_log = folder / "addresses.log"
        self.environment = {
            "ADDRESS_LOG": str(self.address_log),
            "PYTHONPATH": str(Path(__file__).parent / "loopback_only"),
            "DASK_TEMPORARY_DIRECTORY": str(folder),
        }

    def _new_file(self, suffix):
        self._count += 1
        return self.folder / f"process_{self._count}{suffix}"

    def start(self, *command, cwd=None):
        environment = {**os.environ, **self.environment}
        process = Process(command, self._new_file(".log"), cwd=cwd or self.folder, env=environment)
        self.callback(process.stop)
        return process

    def windatlas(self, *arguments):
        return self.start(*WINDATLAS, *arguments)

    def _dask(self, *arguments, preload, cwd=None):
        if preload:
            script = self._new_file(".py")
            script.write_text(preload)
            arguments += ("--preload", script)
        return self.start(sys.executable, "-m", "dask", *arguments, *_ON_LOOPBACK, cwd=cwd)

    def scheduler(self, *arguments, preload=""):
        """A ``dask scheduler``, with its ``file`` and ``address``."""
        file = self._new_file(".json")
        arguments += ("--port", 0, "--scheduler-file", file)
        process = self._dask("scheduler", *arguments, preload=preload)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        process.file, process.address = file, json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, preload="", cwd=None, options=()):
        """A ``dask worker`` that has joined. It runs the code in ``preload`` first."""
        arguments = "worker", scheduler.address, "--nthreads", 1, "--no-nanny", *options
        return self._dask(*arguments, preload=preload, cwd=cwd).wait_for("Registered to")
