"""A simulation of how many cores one scheduler keeps busy.

    python -m tests.benchmarks.scheduler CUBE.zarr [--cores 500]

The client, the scheduler and the workers are real, and so are the tally tasks of a job many times
the cube. But a worker sleeps for the time that the cube's own tasks took, and reads nothing.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from atlas._tasks import LazyItems
from atlas.build._plan import make_plan
from atlas.cluster._runner import open_cluster
from atlas.job._file import make_job
from atlas.stages.tally._task import tally_tile
from atlas.store._output import Output
from tests.benchmarks import cubes

THREADS_A_WORKER, PROCESSES = 20, 5
# Copies of the cube, down and across: ten times Hokkaido's 335,872 cells.
COPIES = 20, 41
SELF = "tests.benchmarks.scheduler"


def sleep(seconds, task):
    started = time.time()
    time.sleep(seconds)
    return started


async def serve(address, count):
    from distributed import Worker

    options = {"nthreads": THREADS_A_WORKER, "host": "127.0.0.1", "memory_limit": 0}
    options |= {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    workers = [await Worker(scheduler_file=address, **options) for _ in range(count)]
    await workers[0].finished()


def tally_tasks(source, output):
    job = make_job({"source": {"path": source}, "output": {"path": output}})
    with open_cluster() as runner:
        tallies = make_plan(job, Output(output), runner, dry_run=True)[0].tallies
    return tallies.tasks(tallies.outstanding())


def seconds_a_task(tasks):
    tally_tile(tasks[0])
    started = time.perf_counter()
    for number in range(1, len(tasks)):
        tally_tile(tasks[number])
    return (time.perf_counter() - started) / (len(tasks) - 1)


def simulate(tasks, seconds, cores, scratch):
    from tests.benchmarks.scheduler import sleep  # Workers cannot import __main__.

    file, count = str(scratch / "scheduler.json"), cores // THREADS_A_WORKER
    each = -(-count // PROCESSES)
    commands = (
        [
            *("-m", "distributed.cli.dask_scheduler", "--scheduler-file", file, "--no-dashboard"),
            *("--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"),
        ],
        *[["-c", f"import asyncio, {SELF} as s; asyncio.run(s.serve({file!r}, {each}))"]]
        * PROCESSES,
    )
    # Sampling the stacks of so many threads in one process would take all of it.
    quiet = {"env": os.environ | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}}
    started = [
        psutil.Popen([sys.executable, *c], stderr=subprocess.DEVNULL, **quiet) for c in commands
    ]
    try:
        while not os.path.exists(file):
            time.sleep(0.5)
        with open_cluster(scheduler=file) as runner:
            runner.client.wait_for_workers(count)
            task = functools.update_wrapper(functools.partial(sleep, seconds), sleep)
            list(runner.run("Warm-up", task, [tasks[0]] * cores))
            watched = started[0], psutil.Process()
            before, begun = [sum(p.cpu_times()[:2]) for p in watched], time.time()
            starts = [at for _, at in runner.run("Tallies", task, tasks)]
            elapsed = time.time() - begun
            loads = np.subtract([sum(p.cpu_times()[:2]) for p in watched], before) / elapsed
    finally:
        for process in started:
            process.kill()
    first, last = np.percentile(starts, [25, 75])
    print(
        f"simulation, {cores} cores, {len(tasks):,} tasks: {elapsed:.1f} s; busy: "
        f"{len(tasks) * seconds / elapsed:.0f} over the whole stage, "
        f"{len(tasks) / 2 * seconds / (last - first):.0f} in its middle half; "
        f"of a core, the scheduler takes {loads[0]:.0%} and the client {loads[1]:.0%}"
    )


def main():
    parser = cubes.parser_with_cube(__doc__)
    parser.add_argument("--cores", type=int, nargs="+", default=[500, 1000])
    arguments = parser.parse_args()
    cube = cubes.ensure_cube(arguments.cube)
    with tempfile.TemporaryDirectory(dir=cube.parent) as folder:
        scratch = Path(folder)
        seconds = seconds_a_task(tally_tasks(cube, scratch / "small"))
        source, started = cubes.repeated(cube, scratch / "large.zarr", *COPIES), time.time()
        tasks = tally_tasks(source, scratch / "large")
        print(f"{len(tasks):,} tasks of {seconds:.3f} s, planned in {time.time() - started:.1f} s")
        for cores in arguments.cores:
            # Once through, the stage is over before the cluster has settled.
            for times in (1, 5):
                repeated = LazyItems(tasks.__getitem__, [*range(len(tasks))] * times)
                simulate(repeated, seconds, cores, Path(tempfile.mkdtemp(dir=scratch)))


if __name__ == "__main__":
    main()
