"""Time ``windatlas farm`` beside PyWake, on the same directions and speeds.

    python -m tests.benchmarks.farm [--peer-python PYTHON] [--copies N]

The farm is Horns Rev 1, or N x N copies of it. PyWake comes with the ``benchmark`` extra, and may
live in another environment. Each side is timed as a whole process, and without its start-up.
With 2 x 2 copies, PyWake needs some 7 GB.
"""

import argparse
import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import atlas
from atlas.formats.wasp._turbine import read_turbine
from atlas.formats.wasp._wrg import read_wrg, write_rsf
from tests.benchmarks.measure import WINDATLAS, measure

HORNS_REV = Path(__file__).resolve().parents[3] / "shared/data/sites/hornsrev1"
PEER = Path(__file__).with_name("peer_pywake.py")
RUNS = 5
COPY_SPACING = (6000.0, 4500.0)


def write_inputs(folder, copies):
    rows = next(read_wrg(HORNS_REV / "turbines.rsf")[1])
    east, north = np.repeat(np.indices((copies, copies)).reshape(2, -1), len(rows), axis=1)
    rows = rows[np.tile(np.arange(len(rows)), copies**2)]
    rows = replace(rows, x=rows.x + east * COPY_SPACING[0], y=rows.y + north * COPY_SPACING[1])
    with open(folder / "farm.rsf", "wb") as file:
        write_rsf(file, [rows])
    curve = read_turbine(HORNS_REV / "V80.wtg").curves[0]
    np.savez(
        folder / "farm.npz",
        x=rows.x,
        y=rows.y,
        frequency=rows.sector_frequency,
        scale=rows.sector_scale,
        shape=rows.sector_shape,
        curve=[curve.speeds, curve.power_kw, curve.thrust],
    )
    return len(rows)


def fastest(*commands):
    """The commands take turns, so that a busy spell of the machine meets them all."""
    rounds = [[measure(command) for command in commands] for _ in range(RUNS)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def warm_seconds(**arguments):
    seconds = []
    for _ in range(RUNS):
        started = time.perf_counter()
        atlas.farm_energy(**arguments)
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument("--copies", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, curve = Path(name), HORNS_REV / "V80.wtg"
        count = write_inputs(folder, options.copies)
        resource = folder / "farm.rsf"
        warm = warm_seconds(resource=resource, power_curve=curve, wake_decay=0.05)
        inputs = ["--resource", resource, "--power-curve", curve, "--wake-decay", 0.05]
        ours, peer = fastest(
            [*WINDATLAS, "farm", *inputs, "--json"],
            [options.peer_python, PEER, folder / "farm.npz"],
        )
    theirs = json.loads(peer.stdout)
    print(f"{count} turbines, 360 directions, speeds every 0.5 m/s; the best of {RUNS} runs")
    print(f"{'':14} process s  solving s  peak MB  gross GWh  wake loss %")
    for label, run, solving in (
        ("windatlas", ours, warm),
        (theirs["name"], peer, theirs["seconds"]),
    ):
        report = json.loads(run.stdout)
        print(
            f"{label:14} {run.seconds:9.2f} {solving:10.3f} {run.peak_total_mb:8.0f} "
            f"{report['gross_gwh']:10.2f} {report['wake_loss_percent']:12.2f}"
        )
    print(f"{'ratio':14} {peer.seconds / ours.seconds:9.1f} {theirs['seconds'] / warm:10.1f}")


if __name__ == "__main__":
    main()
