"""Time a whole command, and watch the memory of it and its children.

With ``BENCHMARK_CHECKOUT`` set to another checkout, the commands run that version.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import psutil

WINDATLAS = [sys.executable, "-m", "atlas"]


class Measured(NamedTuple):
    seconds: float
    peak_total_mb: float
    peak_process_mb: float
    stdout: str
    processor_seconds: float


def measure(command):
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, processor = time.perf_counter(), sum(os.times()[2:4])
        words, folder = [str(word) for word in command], os.environ.get("BENCHMARK_CHECKOUT")
        process = psutil.Popen(words, stdout=out, stderr=err, cwd=folder)
        total = single = 0
        while True:
            with contextlib.suppress(psutil.Error):
                sizes = [p.memory_info().rss for p in [process, *process.children(recursive=True)]]
                total, single = max(total, sum(sizes)), max(single, *sizes)
            with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                code = process.wait(0.1)
                break
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if code:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{err.read()}")
        processor = sum(os.times()[2:4]) - processor
        return Measured(seconds, total / 1e6, single / 1e6, out.read(), processor)
