"""Processor time and memory of the rans model on Askervein, beside OpenFOAM.

python -m tests.benchmarks.rans_speed [--no-peer]
"""

import ast
import json
import resource
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.flow_accuracy import DATA
from tests.benchmarks.measure import WINDATLAS, measure
from tests.benchmarks.rans_accuracy import ASKERVEIN, HILLTOP

PEER = DATA.parent / "tools/peer_openfoam.py"
PEER_SETTINGS = "--centre 75381 23745 --direction 210 --cell 20 --fine 1200 600"


def _spent():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(command):
    before = _spent()
    done = measure(command)
    figures = {
        "processor_seconds": round(_spent() - before, 1),
        "peak_mb": round(done.peak_total_mb),
    }
    return figures, done.stdout


def ours(output, width, height, cell):
    x, y = HILLTOP.values()
    bounds = x - width / 2, y - height / 2, x + width / 2, y + height / 2
    settings = (
        f"--model rans --direction 210 --height 10 --roughness 0.03 --cell-size {cell} --json"
    )
    figures, said = timed(
        [*WINDATLAS, "flow", ASKERVEIN, *settings.split(), "--bounds", *bounds, "-o", output]
    )
    return figures | json.loads(said)["directions"][0]


def peer(folder):
    ground = folder / "ground.nc"
    settings = "--height 200 --sectors 4 --roughness 0.03 --cell-size 10"
    measure([*WINDATLAS, "flow", ASKERVEIN, *settings.split(), "-o", ground])
    figures, said = timed([sys.executable, PEER, ground, folder / "case", *PEER_SETTINGS.split()])
    return figures | ast.literal_eval(said)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ours(folder / "compiled.nc", 100, 100, 50)
        cases = {
            "as many cells as the peer": (460, 460, 20),
            "as large an area": (850, 850, 20),
            "the upright box round the peer's area": (1120, 1340, 20),
            "a million cells": (1620, 1620, 20),
            "ten times the peer's cells, in one tile": (1100, 1100, 8),
        }
        for number, (name, case) in enumerate(cases.items()):
            print(name, ours(folder / f"{number}.nc", *case), flush=True)
        if "--no-peer" not in sys.argv:
            print("OpenFOAM", peer(folder))
