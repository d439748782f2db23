"""Time whole builds of the benchmark cube beside the xarray and flox baseline.

python -m tests.benchmarks.build CUBE.zarr
"""

import json
import math
import os
import shutil
import tempfile
from pathlib import Path

from tests.benchmarks import cubes
from tests.benchmarks.measure import WINDATLAS, measure

LAYOUTS = {
    "whole series of 8 x 8 cells": [(10**6, 8, 8)],
    "whole series of one cell": [(10**6, 1, 1)],
    "days": [(24, 64, 64)],
    "a year's shards of 730 x 16 x 16": [(730, 16, 16), (8760, 64, 64)],
}


def median_of(command, before=lambda: None, runs=5):
    results = []
    for _ in range(runs):
        before()
        results.append(measure(command))
    return sorted(results)[runs // 2]


def fresh_build(source, output, *options, runs=5):
    command = [*WINDATLAS, "build", source, "-o", output, "--no-publish", "--json", *options]
    return median_of(command, lambda: shutil.rmtree(output, ignore_errors=True), runs)


def report(label, result, remark=""):
    line = f"{label:<34}{result.seconds:7.2f} s {result.peak_total_mb:6.0f} MB  {remark}"
    print(line, flush=True)


def update_cost(cube, scratch, copies=(1, 1), runs=5):
    """Of the cube, laid side by side so many times."""
    scratch.mkdir()
    growing, source, output = scratch / "growing.zarr", scratch / "source.zarr", scratch / "out"
    year = cubes.without_last_year(cube, growing)
    fresh_build(cubes.repeated(growing, source, *copies), scratch / "before", runs=1)
    cubes.make_cube(growing, "--append", "--years", 1, "--first-year", year)
    cubes.repeated(growing, source, *copies)

    def restore():
        shutil.rmtree(output, ignore_errors=True)
        shutil.copytree(scratch / "before", output, symlinks=True, copy_function=os.link)

    again = [*WINDATLAS, "build", source, "-o", output, "--no-publish"]
    update, nothing = median_of(again, restore, runs), median_of(again)
    full = fresh_build(source, output, runs=runs)
    share = (update.seconds - nothing.seconds) / (full.seconds - nothing.seconds)
    report(f"{math.prod(copies)} x the cube", full)
    report("  nothing new", nothing)
    report("  adding the last year", update, f"{share:.0%} of a full build, each less nothing new")


def layouts(cube, scratch):
    for label, layout in LAYOUTS.items():
        source = cubes.rechunked(cube, scratch / "relaid.zarr", *layout)
        best, own = (fresh_build(one, scratch / "out", runs=3) for one in (cube, source))
        ratio = own.processor_seconds / best.processor_seconds
        report(label, own, f"{ratio:.2f} times the cube's processor time")
        shutil.rmtree(source)


def main():
    parser = cubes.parser_with_cube(__doc__)
    parser.add_argument("--no-baseline", action="store_true", help="skip the slow comparison")
    parser.add_argument("--encodings", action="store_true", help="float32 and speed/direction too")
    parser.add_argument("--layouts", action="store_true", help="other chunks and shards too")
    arguments = parser.parse_args()
    cube = cubes.ensure_cube(arguments.cube)
    with tempfile.TemporaryDirectory(dir=cube.parent) as folder:
        scratch = Path(folder)
        full = fresh_build(cube, output := scratch / "out")
        rate = json.loads(full.stdout)["samples_per_second"] / 1e6
        report("windatlas build --no-publish", full, f"{rate:.0f} million samples/s while tallying")
        if not arguments.no_baseline:
            peer = measure([WINDATLAS[0], cubes.TOOLS / "peer_flox.py", cube])
            report("xarray + flox", peer, f"{peer.seconds / full.seconds:.1f} times as long")
        update_cost(cube, scratch / "update")
        cubes.make_cube(scratch / "tiny.zarr", "--years", 1, "--side", 1)
        report("start-up: one cell, one year", fresh_build(scratch / "tiny.zarr", output))
        report("windatlas --help", median_of([*WINDATLAS, "--help"]))
        if arguments.encodings:
            for label, polar in (("float32 u and v", False), ("speed and direction", True)):
                report(label, fresh_build(cubes.recoded(cube, scratch / label, polar), output))
        if arguments.layouts:
            layouts(cube, scratch)


if __name__ == "__main__":
    main()
