"""Show how a build grows with cells and workers, and estimate Hokkaido-sized jobs.

python -m tests.benchmarks.scale CUBE.zarr
"""

import json
import shutil
import tempfile
import time
from pathlib import Path

import psutil

from atlas.build._plan import make_plan
from atlas.cluster._runner import open_cluster
from atlas.job._file import make_job
from atlas.store._output import Output
from tests.benchmarks import cubes
from tests.benchmarks.build import fresh_build, report

# Copies of the cube, down and across: 335,872 cells, and ten times that.
JOBS = {"Hokkaido": (2, 41), "ten times Hokkaido": (20, 41)}
CORES = (2, 32, 256)


def do_nothing(task):
    return None


def plan_and_schedule(source, output):
    """Plan a job, and pass its real tally tasks through a scheduler to workers that drop them."""
    started = time.perf_counter()
    job = make_job({"source": {"path": source}, "output": {"path": output}})
    with open_cluster() as runner:
        tallies = make_plan(job, Output(output), runner, dry_run=True)[0].tallies
    tasks = tallies.tasks(tallies.outstanding())
    planned = time.perf_counter() - started
    process, sizes = psutil.Process(), []
    with open_cluster(workers=1) as runner:
        list(runner.run("Warm-up", do_nothing, [tasks[0]]))
        cpu = time.process_time()
        for done, _ in enumerate(runner.run("Tasks", do_nothing, tasks)):
            if done % 500 == 0:
                sizes.append(process.memory_info().rss / 1e6)
        per_task = (time.process_time() - cpu) / len(tasks)
    print(
        f"  planned {len(tasks):,} tasks in {planned:.1f} s; client and scheduler spend "
        f"{per_task * 1e3:.2f} ms a task, and go from {sizes[0]:.0f} to {max(sizes):.0f} MB"
    )
    return planned, per_task * len(tasks)


def main():
    cube = cubes.ensure_cube(cubes.parser_with_cube(__doc__).parse_args().cube)
    stored_bytes = sum(file.stat().st_size for file in cube.glob("[uv]/c/*/*/*"))
    with tempfile.TemporaryDirectory(dir=cube.parent) as folder:
        scratch = Path(folder)
        output = scratch / "out"
        report("the cube", small := fresh_build(cube, output))
        tenfold = cubes.repeated(cube, scratch / "tenfold.zarr", 2, 5)
        large = fresh_build(tenfold, output, runs=1)
        report("ten times the cells", large, f"{large.seconds / small.seconds:.1f} times as long")
        for workers in (1, 2):
            result = fresh_build(tenfold, output, "--workers", workers, runs=1)
            rate = json.loads(result.stdout)["samples_per_second"] / 1e6
            report(f"  on {workers} worker process(es)", result, f"{rate:.0f} million samples/s")
        core_seconds_per_cube = result.seconds * 2 / 10
        shutil.rmtree(output)
        for name, (rows, columns) in JOBS.items():
            print(name)
            source = cubes.repeated(cube, scratch / name, rows, columns)
            planning, scheduling = plan_and_schedule(source, output)
            for cores in CORES:
                work = max(core_seconds_per_cube * rows * columns / cores, scheduling)
                bandwidth = stored_bytes * rows * columns / work / 1e9
                print(
                    f"  estimate, {cores} cores: {planning + work:,.0f} s at {bandwidth:.1f} GB/s"
                )


if __name__ == "__main__":
    main()
