"""Show how a build grows with cells and workers.

python -m tests.benchmarks.scale CUBE.zarr
"""

import json
import tempfile
from pathlib import Path

from tests.benchmarks import cubes
from tests.benchmarks.build import fresh_build, report, update_cost
from tests.cluster.processes import Processes

TEN_TIMES = 2, 5


def main():
    cube = cubes.ensure_cube(cubes.parser_with_cube(__doc__).parse_args().cube)
    with tempfile.TemporaryDirectory(dir=cube.parent) as folder:
        scratch = Path(folder)
        update_cost(cube, scratch / "update", TEN_TIMES, runs=1)
        tenfold = cubes.repeated(cube, scratch / "tenfold.zarr", *TEN_TIMES)

        def run(label, *options):
            result = fresh_build(tenfold, scratch / "out", *options, runs=1)
            rate = json.loads(result.stdout)["samples_per_second"] / 1e6
            report(f"  {label}", result, f"{rate:.0f} million samples/s")

        run("on one worker process", "--workers", 1)
        run("on two", "--workers", 2)
        with Processes(scratch) as processes:
            scheduler = processes.scheduler()
            for _ in range(2):
                processes.worker(scheduler, options=["--nanny"])
            run("on two from 'dask worker'", "--scheduler", scheduler.file)


if __name__ == "__main__":
    main()
