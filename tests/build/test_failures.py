"""Each failure strikes a real process, and the next run must end in the atlas of a clean one."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import atlas
from atlas.cluster import _attempt
from atlas.stages.tally import _run, _task
from atlas.store._location import Location
from atlas.store._output import Output
from tests.support import append_zarr, assert_same_atlas, build, load, synthetic_wind, write_zarr

JOB = "[source]\npath = 'wind.zarr'\n[output]\npath = 'out'\n[cluster]\ntile_size = 2\n"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """A project with one release and two further years waiting, and the atlas that they give."""
    folder = tmp_path_factory.mktemp("prepared")
    (folder / "job.toml").write_text(JOB)
    source = write_zarr(synthetic_wind(years=[2001], shape=(4, 6)), folder / "wind.zarr")
    atlas.build_atlas(folder / "job.toml", publish=False)
    append_zarr(synthetic_wind(years=[2002, 2003], shape=(4, 6)), source)
    clean = tmp_path_factory.mktemp("clean")
    atlas.build_atlas(folder / "job.toml", clean, publish=False)
    return folder, clean


@pytest.fixture
def job(prepared, tmp_path):
    shutil.copytree(prepared[0], tmp_path, symlinks=True, dirs_exist_ok=True)
    return tmp_path / "job.toml"


@pytest.fixture
def recover(prepared, job, out):
    def run(publish=False):
        assert load(out).year.values.tolist() == [2001]
        assert atlas.verify_release(out)["ok"]
        report = atlas.build_atlas(job, publish=publish)
        assert_same_atlas(out, prepared[1])
        assert atlas.verify_release(out)["ok"]
        assert len(os.listdir(out / "releases")) == 2
        assert not list(out.rglob("*.partial"))
        return report

    return run


def start(fault, place, job, *options):
    command = [sys.executable, "-m", "tests.faulty", fault, place, "build", job, *options]
    return subprocess.Popen(command, cwd=ROOT, stdout=-1, stderr=-1, text=True)


def run_with(fault, place, job, *options):
    with start(fault, place, job, *options) as process:
        error = process.communicate(timeout=200)[1]
    assert "Traceback" not in error
    return process.returncode, error


def times(out, pattern):
    return {file.stat().st_mtime_ns for file in out.glob(pattern)}


@pytest.mark.parametrize(("fault", "code"), [("kill", -signal.SIGKILL), ("interrupt", 130)])
def test_stopped_while_tallying(job, out, recover, fault, code):
    assert run_with(fault, r"2002/y2-4_x0-2\.tally", job, "--no-publish")[0] == code
    finished = times(out, "tallies/*/*/*.tally"), len(list(out.glob("tallies/*/*/*.tally")))
    assert finished[1] > 6
    assert recover()["tiles_tallied"] == 18 - finished[1]
    assert finished[0] <= times(out, "tallies/*/*/*.tally")


def test_killed_in_the_statistics(job, out, recover):
    assert run_with("kill", r"frequency/c\.0\.0\.0\.1\.2", job, "--no-publish")[0] < 0
    receipts = len(list(out.glob("work/*-receipts/*.json")))
    written = times(out, "work/*/atlas.zarr/shear_exponent/c*")
    assert recover()["samples"] == 0
    assert receipts >= 3
    assert len(written & times(out, "latest/atlas.zarr/shear_exponent/c*")) >= 3


@pytest.mark.parametrize("place", [r"2002/year\.json", r"\.kmz", r"manifest\.json", "/latest$"])
def test_killed_between_stages(job, recover, place):
    publish = place == r"\.kmz"
    assert run_with("kill", place, job, "--publish" if publish else "--no-publish")[0] < 0
    assert recover(publish)["samples"] == 0


@pytest.mark.parametrize("place", [r"2003/.*\.tally", "mean_speed/c"])
def test_a_full_disk(job, recover, place):
    code, error = run_with("full", place, job, "--no-publish")
    assert code == 1
    assert "No space left on device" in error and str(job.parent / "out") in error
    recover()


def test_a_second_build_is_refused_and_a_dead_one_blocks_nothing(cli, job, recover):
    with start("stall", r"\.tally", job) as first:
        try:
            assert first.stdout.readline() == "stalled\n"
            second = cli("build", job)
        finally:
            first.kill()
    assert second.code == 1 and "in use by another" in second.err
    recover()


def test_a_corrupt_source_chunk_is_named(cli, job, recover):
    chunk = job.parent / "wind.zarr/v/c/7/0/1/1"
    whole = chunk.read_bytes()
    chunk.write_bytes(whole[: len(whole) // 2])
    run = cli("build", job)
    assert run.code == 1 and "v/c/7/0/1/1" in run.err
    chunk.write_bytes(whole)
    recover()


def test_every_task_run_twice(job, recover, monkeypatch):
    attempt = _attempt._with_retries
    monkeypatch.setattr(_attempt, "_with_retries", lambda work: (attempt(work), attempt(work))[1])
    assert recover()["new_release"]


def test_a_read_error_is_retried_within_a_limit(job, recover, monkeypatch):
    read, failures = _task._hashed_blocks, []

    def failing(task, name, *rest):
        if (task.source.year, task.tile.name) == (2003, "y0-2_x0-2") and len(failures) < 6:
            failures.append(name)
            raise OSError(5, "Input/output error", "wind.zarr/u/c/6")
        return read(task, name, *rest)

    monkeypatch.setattr(_task, "_hashed_blocks", failing)
    monkeypatch.setattr(_attempt, "RETRY_WAITS", (0.01,) * 3)
    with pytest.raises(atlas.AtlasError, match=r"wind\.zarr/u/c/6.*tried 4 times"):
        atlas.build_atlas(job, publish=False)
    assert len(failures) == 4
    recover()
    assert len(failures) == 6


def test_a_source_that_changes_under_a_build_gives_no_release(job, recover, monkeypatch):
    finish = _run._finish

    def after_a_delivery(*arguments):
        os.utime(job.parent / "wind.zarr/u/c/7/0/0/0", (0, 0))
        return finish(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(_run, "_finish", after_a_delivery)
        with pytest.raises(atlas.AtlasError, match="2003 changed while it was being read"):
            atlas.build_atlas(job, publish=False)
    recover()


def test_an_output_that_a_rival_begins_just_now_is_not_taken_for_a_foreign_folder(
    source, out, monkeypatch
):
    listing = Location.names

    def begun_meanwhile(location):
        Output(out).create()
        return listing(location)

    monkeypatch.setattr(Location, "names", begun_meanwhile)
    assert build(source, out)["new_release"]
