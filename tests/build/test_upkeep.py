import errno
import itertools
import json
import os
import shutil

import numpy as np
import pytest

import atlas
from atlas.store._location import Location
from tests.support import append_zarr, build, load, synthetic_wind


def with_error(source, out, percent, **tables):
    return build(source, out, variability={"simulation_error_percent": percent}, **tables)[
        "release"
    ]


def test_status_lists_releases_and_work_outstanding(cli, source, out):
    ids = [with_error(source, out, percent) for percent in (5, 6)]
    status = cli("status", out, "--json").json()
    assert ([r["id"] for r in status["releases"]], status["latest"]) == (ids, ids[1])
    assert status["outstanding"]["up_to_date"]
    append_zarr(synthetic_wind(years=[2004]), source)
    printed = cli("status", out).out
    assert "2004: new" in printed and "variability.simulation_error_percent" in printed
    shutil.rmtree(source)
    run = cli("status", out)
    assert run.code == 0 and "unknown" in run.out and ids[0] in run.out
    assert cli("status", out.parent).code == 2


def test_verify_finds_changed_missing_and_added_files(cli, source, out):
    build(source, out, publish=True)
    assert cli("verify", out).code == 0
    changed = next((out / "latest/atlas.zarr/mean_speed").glob("c*"))
    changed.write_bytes(changed.read_bytes()[:-1] + b"?")
    next((out / "latest/atlas.zarr/frequency").glob("c*")).unlink()
    next((out / "latest/products").rglob("*.kmz")).write_bytes(b"")
    (out / "latest/notes.txt").write_text("added")
    run = cli("verify", out, "--json")
    assert run.code == 1
    faults = run.json()["faults"]
    assert len(faults) == 4
    for name, fault in [("mean_speed", "changed"), ("frequency", "missing"), ("kmz", "changed")]:
        assert any(name in line and line.endswith(fault) for line in faults)


def test_verify_misses_the_products_of_a_published_release(cli, source, out):
    build(source, out, publish=True)
    shutil.rmtree(out / "latest/products")
    run = cli("verify", out)
    assert run.code == 1 and "products is missing" in run.out
    build(source, out, publish=True)
    assert cli("verify", out).code == 0


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_products_stay_whole_wherever_a_publish_stops(source, out, monkeypatch, renames):
    build(source, out, publish=True)
    rename, calls = Location.rename, itertools.count()

    def stop(*arguments):
        if next(calls) == renames:
            raise KeyboardInterrupt
        return rename(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Location, "rename", stop)
        atlas.publish_release(out)
    report = atlas.verify_release(out)
    assert report["ok"] and report["published"]
    assert build(source, out, publish=True)["products"]["path"].endswith("/products")
    assert atlas.verify_release(out)["ok"] and not (out / "latest/products.next").exists()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(cli, source, out, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    run = cli("build", source, "-o", out)
    assert run.code == 2 and "cannot lock files" in run.err and str(out) in run.err


def test_products_can_follow_later_and_be_made_again(cli, source, out):
    release = build(source, out)["release"]
    report = build(source, out, publish=True)
    assert (report["release"], report["new_release"]) == (release, False)
    index = (out / "latest/products/index.json").read_bytes()
    next((out / "latest/products").rglob("*.kmz")).unlink()
    shutil.rmtree(source)
    assert cli("publish", out).code == 0
    assert (out / "latest/products/index.json").read_bytes() == index
    assert atlas.verify_release(out)["ok"]


def test_a_rollback_outlasts_a_scheduled_run_until_something_changes(cli, source, out):
    first, second = (with_error(source, out, percent) for percent in (5, 9))
    assert cli("rollback", out, "--json").json() == {"latest": first, "was": second}
    assert cli("rollback", out).code == 2
    with_error(source, out, 9)
    assert load(out).attrs["simulation_error_percent"] == 5
    assert atlas.output_status(out)["rolled_back"]
    third = with_error(source, out, 7)
    assert (atlas.output_status(out)["latest"], third[:4]) == (third, "0003")
    assert atlas.roll_back(out, to=2)["latest"] == second
    with pytest.raises(atlas.InputError, match=first):
        atlas.roll_back(out, to=8)


def test_pruning_spares_the_current_release_and_the_tallies_in_use(cli, source, out):
    ids = [with_error(source, out, 5, climate={"sectors": n}) for n in (8, 12, 16)]
    atlas.roll_back(out, to=ids[0])
    assert cli("prune", out, "--keep", 1, "--json").json()["removed"] == [ids[1]]
    assert len(list((out / "tallies").iterdir())) == 2
    assert load(out).sector.size == 8
    job = {"source": {"path": source}, "output": {"path": out, "keep_releases": 1}}
    report = atlas.build_atlas(job, publish=False)
    assert (report["pruned"], report["samples"]) == ([ids[0], ids[2]], 0)


@pytest.mark.parametrize("file", ["windatlas.json", "latest/manifest.json"])
def test_a_newer_format_is_refused_by_name(cli, source, out, file):
    build(source, out)
    (out / file).write_text(
        json.dumps({**json.loads((out / file).read_text()), "format_version": 2})
    )
    for arguments in (["build", source, "-o", out], ["status", out], ["verify", out]):
        run = cli(*arguments)
        assert run.code == 2
        assert file.split("/")[-1] in run.err and "format version 2" in run.err
    with pytest.raises(atlas.InputError, match="format version 2"):
        atlas.open_atlas(out)


def test_damaged_tallies_are_made_again(source, out):
    build(source, out)
    expected = load(out).mean_speed
    files = sorted(out.glob("tallies/*/*/*.tally"))
    files[0].write_bytes(files[0].read_bytes()[:-40])
    shutil.copy(files[2], files[1])
    report = build(source, out, air={"density": 1.2})
    assert list(report["years_tallied"]) == ["2001", "2002"]
    np.testing.assert_array_equal(load(out).mean_speed, expected)


def test_a_release_that_has_lost_a_chunk_is_not_published(source, out):
    build(source, out)
    next((out / "latest/atlas.zarr/mean_speed").glob("c*")).unlink()
    with pytest.raises(atlas.AtlasError, match=r"mean_speed.* is missing"):
        atlas.publish_release(out)
    assert not (out / "latest/products").exists()
