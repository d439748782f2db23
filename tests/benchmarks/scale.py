"""Show how a build grows with cells and workers.

python -m tests.benchmarks.scale CUBE.zarr
"""

import json
import tempfile
from pathlib import Path

from tests.benchmarks import cubes
from tests.benchmarks.build import fresh_build, report, update_cost

TEN_TIMES = 2, 5


def main():
    cube = cubes.ensure_cube(cubes.parser_with_cube(__doc__).parse_args().cube)
    with tempfile.TemporaryDirectory(dir=cube.parent) as folder:
        scratch = Path(folder)
        update_cost(cube, scratch / "update", TEN_TIMES, runs=1)
        tenfold = cubes.repeated(cube, scratch / "tenfold.zarr", *TEN_TIMES)
        for workers in (1, 2):
            result = fresh_build(tenfold, scratch / "out", "--workers", workers, runs=1)
            rate = json.loads(result.stdout)["samples_per_second"] / 1e6
            report(f"  on {workers} worker process(es)", result, f"{rate:.0f} million samples/s")


if __name__ == "__main__":
    main()
