"""The memory that `climate` takes for ten years of synthetic 10-minute rows, over the file's size.

    python -m tests.benchmarks.mast

What the command takes for a few rows, which is Python and its libraries, is left out.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.measure import WINDATLAS

ROWS = 10 * 52_560


def tables():
    rng, times = np.random.default_rng(0), pd.date_range("2000", periods=ROWS, freq="10min")
    wind = {"speed": (8 * rng.weibull(2, ROWS)).round(2), "direction": rng.integers(0, 360, ROWS)}
    narrow = pd.DataFrame({"time": times.strftime("%Y-%m-%d %H:%M"), **wind})
    parts = {part: getattr(times, part) for part in ("year", "month", "day", "hour", "minute")}
    channels = {f"channel {n}": rng.random(ROWS).round(3) for n in range(27)}
    return {
        "a few rows": narrow[:300],
        "3 columns": narrow,
        "date in parts": pd.DataFrame(parts | wind),
        "30 columns": narrow.assign(**channels),
    }


def peak_bytes(file):
    # Through a small process, since a child inherits this process's peak.
    script = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3)"
    script += "; print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    command = [WINDATLAS[0], "-c", script, *WINDATLAS, "climate", file]
    return 1024 * int(subprocess.check_output(command, stderr=subprocess.DEVNULL))


def main():
    base = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name, table in tables().items():
            table.to_csv(file := Path(scratch, "mast.csv"), index=False)
            size, peak = os.path.getsize(file), peak_bytes(file)
            base = base or peak
            ratio = (peak - base) / size
            print(f"{name}: {size / 1e6:.0f} MB, peak {peak / 1e6:.0f} MB, {ratio:.1f} times")


if __name__ == "__main__":
    main()
