"""Slurm and PBS, with stand-ins for their commands that really start the workers."""

import os
import socket
import subprocess

import dask
import psutil
import pytest

from atlas.cluster._runner import open_cluster
from atlas.job._file import load_job
from tests.support import assert_same_atlas

# A job's number is that of its process group. It is listed for as long as NUMBER.running exists.
SUBMIT = """
script=$(mktemp "$SPOOL/XXXXXX.job")
cp "$1" "$script"
setsid bash -c 'until [ -e "$SPOOL/$$.running" ]; do sleep 0.01; done
    bash "$0"; rm "$SPOOL/$$.running"' "$script" > "$script.log" 2>&1 < /dev/null &
touch "$SPOOL/$!.running"
echo "{}"
"""
CANCEL = 'rm "$SPOOL/$1.running" && kill -KILL -- "-$1"'
LIST = 'ls "$SPOOL" | sed -n "s/\\.running$/{}/p"'
STAND_INS = {
    "sbatch": SUBMIT.format("Submitted batch job $!"),
    "qsub": SUBMIT.format("$!.server"),
    "scancel": CANCEL,
    "qdel": CANCEL,
    "squeue": LIST.format(""),
    "qselect": LIST.format(".server"),
}
LOOPBACK = next(n for n, found in psutil.net_if_addrs().items() if found[0].address == "127.0.0.1")
HEADERS = {
    "slurm": ["#SBATCH -p short", "#SBATCH -A wind", "#SBATCH -t 00:10:00", "#SBATCH --mem=2G"],
    "pbs": ["#PBS -q short", "#PBS -A wind", "#PBS -l walltime=00:10:00", "ncpus=1:mem=2048MB"],
}


def queue(system="slurm", **settings):
    settings = {"cores": 1, "memory": "2GiB", "interface": LOOPBACK, **settings}
    lines = (f"{key} = {value!r}" for key, value in settings.items() if value is not None)
    return "\n".join(["[cluster.queue]", f"system = '{system}'", *lines])


def cancel_all(spool):
    for path in spool.glob("*.running"):
        subprocess.run([spool / "scancel", path.stem], check=False)


@pytest.fixture
def spool(monkeypatch, processes):
    """The folder of the stand-ins, and of the scripts that were submitted."""
    folder = processes.folder / "spool"
    folder.mkdir()
    for name, text in STAND_INS.items():
        (folder / name).write_text(f"#!/bin/bash\n{text}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    for name, value in {"SPOOL": str(folder), **processes.environment}.items():
        monkeypatch.setenv(name, value)
    yield folder
    cancel_all(folder)


@pytest.mark.parametrize(("system", "jobs"), [("slurm", 2), ("pbs", 1)])
def test_batch_workers_give_the_local_atlas(
    cli, job, local, processes, spool, tmp_path, system, jobs
):
    secret = "export TOKEN=made-up-secret"
    path = job(
        queue(system, jobs=jobs, name="short", account="wind", walltime="00:10:00", prologue=secret)
    )
    done = cli("build", path, "--no-publish")
    assert done.code == 0, done.err
    assert_same_atlas(tmp_path / "out", local.output)
    scripts = [script.read_text() for script in spool.glob("*.job")]
    assert len(scripts) == jobs
    assert all(line in script for script in scripts for line in [*HEADERS[system], secret])
    assert not list(spool.glob("*.running"))
    assert " any" not in processes.address_log.read_text()
    assert not any("made-up" in file.read_text() for file in (tmp_path / "out").rglob("*.json"))

    assert not cli("build", path, "--no-publish", "--json").json()["new_release"]
    assert len(list(spool.glob("*.job"))) == jobs


def test_jobs_over_tls_are_replaced_when_their_time_runs_out(job, monkeypatch, spool, tls_settings):
    for name, value in tls_settings.items():
        monkeypatch.setenv(name, value)
    settings = load_job(job(queue("pbs"))).cluster
    tls = {name[5:].lower().replace("__", "."): value for name, value in tls_settings.items()}
    with dask.config.set(tls), open_cluster(settings=settings) as runner:
        assert list(runner.run("Before", abs, [-1])) == [(-1, 1)]
        cancel_all(spool)
        assert list(runner.run("After", abs, [-2])) == [(-2, 2)]
    assert [" tls://127.0.0.1:" in path.read_text() for path in spool.glob("*.job")] == [True] * 2


def test_jobs_that_fail_at_once_end_the_build(cli, job, monkeypatch, spool):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    done = cli("build", job(queue(prologue="exit 1", interface=None, log_folder="logs")))
    assert done.code == 1 and "ended before they finished a task" in done.err
    assert "127.0.0.1, which other nodes cannot reach" in done.err
    assert len(list(spool.glob("*.job"))) == 1


def test_jobs_that_stay_queued_are_cancelled_at_the_limit(cli, job, spool):
    done = cli("build", job("wait_seconds = 0.5\n" + queue(prologue="sleep 60")))
    assert done.code == 1 and "no worker for 0.5 s" in done.err
    assert not list(spool.glob("*.running"))


def test_refused_submission_is_reported_and_earlier_jobs_are_cancelled(cli, job, spool):
    refusal = 'if ls "$SPOOL"/*.job 2>&1; then echo "sbatch: error: job limit" >&2; exit 1; fi'
    (spool / "sbatch").write_text(
        f"#!/bin/bash\n({refusal}) >/dev/null || exit\n{STAND_INS['sbatch']}"
    )
    done = cli("build", job(queue(jobs=2, prologue="sleep 60")))
    assert done.code == 2 and "sbatch: error: job limit" in done.err
    assert len(list(spool.glob("*.job"))) == 1 and not list(spool.glob("*.running"))


def test_machine_without_the_batch_system(cli, job, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli("build", job(queue("pbs")))
    assert done.code == 2 and "no 'qsub' command" in done.err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"memory": "16"}, "with its unit"),
        ({"memory": "0GB"}, "with its unit"),
        ({"processes": 2}, "more processes than cores"),
        ({"interface": "absent0"}, "has no 'absent0'"),
    ],
)
def test_bad_queue_settings(cli, job, spool, settings, message):
    done = cli("build", job(queue(**settings)))
    assert done.code == 2 and message in done.err
    assert not list(spool.glob("*.job"))
