"""Builds on separate ``dask scheduler`` and ``dask worker`` processes."""

import shutil
import signal

import dask
import pytest

from atlas import AtlasError
from atlas.cluster._runner import open_cluster
from atlas.cluster._settings import ClusterSettings
from tests.cluster.processes import Processes, free_port
from tests.support import assert_same_atlas, build, synthetic_wind, write_zarr

OTHER_VERSION = "import atlas._version\natlas._version.__version__ = '0.0.1'"
NOT_INSTALLED = "import sys\nsys.modules['atlas'] = None"
QUICK_RETRIES = "from atlas.cluster import _attempt\n_attempt.RETRY_WAITS = (0.1,)"
ON_SECOND_TILE = """
import os, signal, time
from atlas.stages.tally import _task

write, calls = _task.write_tally, []

def write_tally(*arguments):
    calls.append(1)
    if len(calls) == 2:
        print("in mid-task", flush=True)
        {}
    return write(*arguments)

def dask_setup(worker):
    _task.write_tally = write_tally
"""
DIES = ON_SECOND_TILE.format("os.kill(os.getpid(), signal.SIGKILL)")
STALLS = ON_SECOND_TILE.format("time.sleep(600)")
PAUSES = """
from distributed.core import Status
from atlas.stages.tally import _task
def dask_setup(worker):
    write = _task.write_tally
    def write_tally(*arguments):
        worker.memory_manager.memory_pause_fraction = 1e-6
        while worker.status != Status.paused:
            pass
        return write(*arguments)
    _task.write_tally = write_tally
"""
SLOW = ON_SECOND_TILE.format("end = time.time() + 7\n        while time.time() < end: pass")
# Another folder in each process, like a disk that is mounted on one machine only.
OWN_DISK = "/proc/self/cwd"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler with two workers."""
    with Processes(tmp_path_factory.mktemp("cluster")) as processes:
        scheduler = processes.scheduler()
        scheduler.workers = [processes.worker(scheduler, QUICK_RETRIES) for _ in range(2)]
        yield scheduler


def tallies_in(folder):
    return [path for path in (folder / "tallies").glob("*/*/*") if path.suffix != ".json"]


@pytest.mark.parametrize("way", ["address", "file"])
def test_scheduler_gives_the_local_atlas(cli, cluster, job, local, tmp_path, way):
    done = cli("build", job(), "--no-publish", "--scheduler", getattr(cluster, way))
    assert done.code == 0, done.err
    assert_same_atlas(tmp_path / "out", local.output)
    assert len(tallies_in(tmp_path / "out")) == 8
    assert cli("verify", tmp_path / "out", "--scheduler", getattr(cluster, way)).code == 0
    assert cluster.poll() is None and all(worker.poll() is None for worker in cluster.workers)


def test_job_file_names_the_scheduler_file_and_workers_make_products(cli, cluster, job, tmp_path):
    shutil.copy(cluster.file, tmp_path / "scheduler.json")
    done = cli("build", job("scheduler_file = 'scheduler.json'"), "--json")
    assert done.code == 0, done.err
    assert done.json()["products"]["file_count"] > 0
    assert cli("verify", tmp_path / "out").code == 0


def test_long_lived_workers_see_a_revised_source(cluster, tmp_path):
    source, options = tmp_path / "wind.zarr", {"scheduler": cluster.address}
    for seed in (1, 2):
        build(write_zarr(synthetic_wind(seed=seed), source), tmp_path / "out", options=options)
    build(source, tmp_path / "fresh")
    assert_same_atlas(tmp_path / "out", tmp_path / "fresh")


def test_tls_through_dask_settings(cli, job, local, processes, tls_settings, tmp_path):
    processes.environment |= tls_settings
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    assert scheduler.address.startswith("tls://")
    arguments = "build", job(), "--no-publish", "--scheduler", scheduler.address

    without = cli(*arguments)
    assert without.code == 2 and "distributed.comm.tls" in without.err

    done = processes.windatlas(*arguments)
    assert done.wait() == 0, done.output
    assert_same_atlas(tmp_path / "out", local.output)


@pytest.mark.parametrize(
    ("preload", "has"),
    [(OTHER_VERSION, "windatlas 0.0.1"), (NOT_INSTALLED, "no windatlas")],
    ids=["other", "none"],
)
def test_one_worker_with_another_version_is_refused(
    cli, cluster, job, processes, tmp_path, preload, has
):
    processes.worker(cluster, preload)
    done = cli("build", job(), "--scheduler", cluster.address)
    assert done.code == 2
    assert "Worker tcp://127.0.0.1:" in done.err and f"has {has}," in done.err
    assert not tallies_in(tmp_path / "out")


def test_scheduler_without_windatlas_is_refused(cli, job, processes):
    scheduler = processes.scheduler(preload=NOT_INSTALLED)
    processes.worker(scheduler)
    done = cli("build", job(), "--scheduler", scheduler.address)
    assert done.code == 2 and "The scheduler has no windatlas" in done.err


@pytest.mark.parametrize("hidden", ["source", "output"])
def test_worker_that_does_not_see_the_storage_is_refused(
    cli, cluster, job, local, monkeypatch, tmp_path, hidden
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(local.source, "wind.zarr")
    path = f"{OWN_DISK}/{'wind.zarr' if hidden == 'source' else 'out'}"
    done = cli("build", job(**{hidden: path}), "--scheduler", cluster.address)
    assert done.code == 2
    assert f"does not see the {hidden}" in done.err and path in done.err
    assert not tallies_in(tmp_path / "out")
    assert not (cluster.file.parent / "out").exists()


def test_worker_with_another_copy_of_the_source_is_refused(
    cli, cluster, job, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    write_zarr(synthetic_wind(seed=1), cluster.file.parent / "copy.zarr")
    write_zarr(synthetic_wind(seed=2), tmp_path / "copy.zarr")
    done = cli("build", job(source=f"{OWN_DISK}/copy.zarr"), "--scheduler", cluster.address)
    assert done.code == 2 and "another copy" in done.err


def test_worker_killed_in_mid_task(job, local, processes, tmp_path):
    scheduler = processes.scheduler()
    doomed = processes.worker(scheduler, DIES)
    building = processes.windatlas("build", job(), "--no-publish", "--scheduler", scheduler.file)
    assert doomed.wait(60) == -signal.SIGKILL
    assert len(tallies_in(tmp_path / "out")) == 1
    processes.worker(scheduler)
    assert building.wait() == 0, building.output
    assert_same_atlas(tmp_path / "out", local.output)


def test_late_worker_with_another_version_does_no_work(processes):
    scheduler = processes.scheduler()
    first = processes.worker(scheduler)
    with open_cluster(scheduler=scheduler.address) as runner:
        assert list(runner.run("Before", abs, [-1])) == [(-1, 1)]
        first.stop()
        processes.worker(scheduler, OTHER_VERSION)
        with pytest.raises(AtlasError, match=r"has windatlas 0\.0\.1"):
            list(runner.run("After", abs, [-2]))


def test_scheduler_that_dies_is_an_error_and_the_next_run_resumes(
    cli, job, local, processes, tmp_path
):
    scheduler = processes.scheduler()
    worker = processes.worker(scheduler, STALLS)
    building = processes.windatlas("build", job(), "--scheduler", scheduler.file)
    worker.wait_for("in mid-task")
    scheduler.stop()
    assert building.wait(60) == 1
    assert f"error: The Dask cluster at {scheduler.file} stopped answering" in building.output
    assert "Traceback" not in building.output
    assert cli("build", job(), "--no-publish", "--json").json()["tiles_tallied"] == 7
    assert_same_atlas(tmp_path / "out", local.output)


def test_no_worker_at_all_and_then_a_frozen_scheduler(processes):
    scheduler = processes.scheduler()
    settings = ClusterSettings(scheduler=scheduler.address, wait_seconds=1)
    with open_cluster(settings=settings) as runner:
        with pytest.raises(AtlasError, match="no worker for 1 s"):
            list(runner.run("Test", abs, [-1]))
        scheduler.send_signal(signal.SIGSTOP)
        with pytest.raises(AtlasError, match=r"stopped answering \(nothing in 1 s"):
            list(runner.run("Test", abs, [-1]))


@pytest.mark.parametrize(
    "worker",
    [{"options": ("--memory-limit", "10MB")}, {"preload": PAUSES}],
    ids=["from the start", "in mid-run"],
)
def test_workers_paused_for_memory_end_the_build(cli, job, processes, worker):
    scheduler = processes.scheduler()
    processes.worker(scheduler, **worker)
    done = cli("build", job("wait_seconds = 8"), "--scheduler", scheduler.address)
    assert done.code == 1
    assert all(words in done.err for words in ("paused", "--memory-limit", "wait_seconds"))


def test_tasks_on_a_paused_worker_go_to_the_others(cli, job, local, processes, tmp_path):
    processes.environment["DASK_DISTRIBUTED__SCHEDULER__WORK_STEALING"] = "False"
    scheduler = processes.scheduler()
    paused = processes.worker(scheduler, PAUSES)
    processes.worker(scheduler)
    done = cli("build", job(), "--no-publish", "--scheduler", scheduler.address)
    assert done.code == 0 and "Pausing worker" in paused.output
    assert_same_atlas(tmp_path / "out", local.output)


@pytest.mark.parametrize("preload", [STALLS, SLOW], ids=["hung", "computing"])
def test_a_task_that_hangs_ends_the_build_and_a_long_one_does_not(cli, job, processes, preload):
    scheduler = processes.scheduler()
    processes.worker(scheduler, preload)
    done = cli("build", job("stall_seconds = 5"), "--no-publish", "--scheduler", scheduler.address)
    hangs = preload is STALLS
    assert (done.code, "[cluster] stall_seconds" in done.err) == (int(hangs), hangs)


@pytest.mark.parametrize("sees", ["nothing", "a copy"])
def test_verify_is_refused_where_workers_do_not_see_the_output(
    cli, cluster, local, monkeypatch, tmp_path, sees
):
    monkeypatch.chdir(tmp_path)
    for folder in [tmp_path, *[cluster.file.parent] * (sees == "a copy")]:
        shutil.copytree(local.output, folder / sees, symlinks=True)
    done = cli("verify", f"{OWN_DISK}/{sees}", "--scheduler", cluster.address)
    assert done.code == 2 and "does not see the output" in done.err
    assert not list((tmp_path / sees).glob(".run*"))


def test_no_scheduler_at_the_address(cli, job):
    address = f"127.0.0.1:{free_port()}"
    with dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        done = cli("build", job(), "--scheduler", address)
    assert done.code == 1 and f"No Dask scheduler answers at {address}" in done.err


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("", "--scheduler is empty"),
        ("absent.json", "no such scheduler file"),
        ("job.toml", "names no scheduler"),
        (".", "names no scheduler"),
        ("http://127.0.0.1:8787", "Give tcp://HOST:PORT"),
        ("tcp://127.0.0.1", "Give tcp://HOST:PORT"),
    ],
)
def test_bad_scheduler_argument(cli, job, monkeypatch, tmp_path, given, message):
    monkeypatch.chdir(tmp_path)
    done = cli("build", job(), "--scheduler", given)
    assert done.code == 2 and message in done.err
