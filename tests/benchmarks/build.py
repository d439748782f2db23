"""Time whole builds of the benchmark cube beside the xarray and flox baseline.

python -m tests.benchmarks.build CUBE.zarr
"""

import json
import shutil
import tempfile
from pathlib import Path

from tests.benchmarks import cubes
from tests.benchmarks.measure import WINDATLAS, measure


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


def update_cost(cube, scratch, full):
    growing, output = scratch / "growing.zarr", scratch / "grown"
    year = cubes.without_last_year(cube, growing)
    fresh_build(growing, scratch / "before", runs=1)
    cubes.make_cube(growing, "--append", "--years", 1, "--first-year", year)

    def restore():
        shutil.rmtree(output, ignore_errors=True)
        shutil.copytree(scratch / "before", output, symlinks=True)

    update = median_of([*WINDATLAS, "build", growing, "-o", output, "--no-publish"], restore)
    # Start-up is what a build costs when there is next to nothing to read.
    cubes.make_cube(scratch / "tiny.zarr", "--years", 1, "--side", 1)
    start_up = fresh_build(scratch / "tiny.zarr", scratch / "tiny")
    report("start-up: one cell, one year", start_up)
    share = (update.seconds - start_up.seconds) / (full.seconds - start_up.seconds)
    report("adding the last year", update, f"{share:.0%} of a full build, start-up aside")


def main():
    parser = cubes.parser_with_cube(__doc__)
    parser.add_argument("--no-baseline", action="store_true", help="skip the slow comparison")
    parser.add_argument("--encodings", action="store_true", help="float32 and speed/direction too")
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
        report("nothing new", median_of([*WINDATLAS, "build", cube, "-o", output, "--no-publish"]))
        update_cost(cube, scratch, full)
        report("windatlas --help", median_of([*WINDATLAS, "--help"]))
        if arguments.encodings:
            for label, polar in (("float32 u and v", False), ("speed and direction", True)):
                report(label, fresh_build(cubes.recoded(cube, scratch / label, polar), output))


if __name__ == "__main__":
    main()
