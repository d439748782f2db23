"""Source and output on S3, against moto's server on loopback."""

import json
import os
import signal
import socket
import sys
import time
import uuid
from pathlib import Path

import pytest
import s3fs

import atlas
from atlas import AtlasError
from atlas.store import _lock
from atlas.store._location import Location
from atlas.store._lock import exclusive
from tests.cluster.processes import Processes, free_port, wait_until
from tests.support import assert_same_atlas, build, load, synthetic_wind, write_zarr

KEY, SECRET, TOKEN = "MADEUPKEYID", "made-up-secret-key", "made-up-session-token"
HOLD_LOCK = """
import sys, time
from atlas.store._location import Location
from atlas.store._lock import exclusive
with exclusive(Location(sys.argv[1])):
    print("holding", flush=True)
    time.sleep(600)
"""


# S3 makes a conditional write at one stroke, whereas moto's threads look first and then write.
SERVER = """
import threading
from moto.s3.responses import S3Response
from moto.server import main
put, lock = S3Response.put_object, threading.Lock()
def put_alone(self):
    with lock:
        return put(self)
S3Response.put_object = put_alone
main()
"""


KILLED_AT = """
import os, re, sys
from s3fs import S3FileSystem
from atlas.cli._app import run
from atlas.publish import _products
_products.write_pages = lambda *_: []
call = S3FileSystem._call_s3
async def killing(self, method, *arguments, **named):
    result = await call(self, method, *arguments, **named)
    if re.search(sys.argv[1], f"{method} {named.get('Key') or named.get('Delete')}"):
        os.kill(os.getpid(), 9)
    return result
S3FileSystem._call_s3 = killing
run(sys.argv[2:])
"""


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("s3"), free_port()
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_SESSION_TOKEN": TOKEN,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(folder / "absent"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "absent"),
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch, Processes(folder) as processes:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(name, value)
        server = processes.start(sys.executable, "-c", SERVER, "-H", "127.0.0.1", "-p", port)
        server.wait_for("Running on")
        s3fs.S3FileSystem.clear_instance_cache()
        yield s3fs.S3FileSystem(use_listings_cache=False)


@pytest.fixture
def bucket(s3):
    name = f"s3://atlas-{uuid.uuid4().hex}"
    s3.mkdir(name)
    return name


def test_a_study_and_its_production_on_s3(s3, bucket, reference, tmp_path):
    source = write_zarr(synthetic_wind([2001], shape=(2, 2)), tmp_path / "wind.zarr")
    energy = {"power_curve": reference / "sample_1500kW.pow"}
    report = build(source, f"{bucket}/out", publish=True, energy=energy, potential={})
    assert s3.cat(report["products"]["open"]["potential by area"]).startswith(b"area,area_km2")
    series = atlas.production_series(f"{bucket}/out", area="atlas", files=f"{bucket}/hours.nc")
    assert series["aep_mwh"] == pytest.approx(1000 * report["potential"]["whole"]["aep_gwh"], 0.005)
    assert s3.exists(f"{bucket}/hours.nc")


def test_life_of_an_atlas_on_s3(cli, s3, bucket, caplog, tmp_path):
    out, printed = f"{bucket}/out", []

    def run(*arguments):
        done = cli(*arguments, "--json")
        printed.append(done.out + done.err)
        assert done.code == 0, done.err
        return done.json()

    def deliver(year):
        store = write_zarr(synthetic_wind([year]), tmp_path / f"{year}.zarr", (2000, 1, 3, 4))
        s3.put(str(store), f"{bucket}/wind/{store.name}", recursive=True)

    building = "build", f"{bucket}/wind", "-o", out
    deliver(2001)
    first = run(*building, "--no-publish")["release"]
    assert not run(*building, "--no-publish")["new_release"]

    deliver(2002)
    assert run("status", out)["outstanding"]["years_to_tally"] == {"2002": "new"}
    second = run(*building)
    assert second["years_tallied"] == {"2002": "new"}
    assert second["products"]["open"] and all(map(s3.exists, second["products"]["open"].values()))
    build(str(tmp_path / "*.zarr"), tmp_path / "local")
    assert_same_atlas(out, tmp_path / "local")

    assert run("rollback", out)["latest"] == first
    assert list(load(out).year) == [2001]
    run("rollback", out, "--to", second["release"])
    assert run("prune", out, "--keep", 1)["removed"] == [first]
    assert not s3.find(f"{out}/releases/{first}")

    stored = b"".join(s3.cat(s3.find(out)).values()).decode("latin-1")
    for credential in (KEY, SECRET, TOKEN):
        assert credential not in stored + "".join(printed) + caplog.text

    chunk = s3.find(f"{out}/releases/{second['release']}/atlas.zarr/mean_speed")[0]
    s3.pipe_file(chunk, s3.cat_file(chunk)[::-1])
    (fault,) = cli("verify", out, "--json").json()["faults"]
    assert chunk in fault


def test_netcdf_on_s3_through_a_scheduler(s3, bucket, processes, tmp_path):
    """One worker reads a file, and then its revision."""
    scheduler = processes.scheduler()
    worker = processes.worker(scheduler)
    for seed in (1, 2):
        synthetic_wind([2001], seed=seed).to_netcdf(tmp_path / "wind.nc")
        s3.put_file(str(tmp_path / "wind.nc"), f"{bucket}/wind.nc")
        build(f"{bucket}/wind.nc", tmp_path / "out", options={"scheduler": scheduler.address})
    build(tmp_path / "wind.nc", tmp_path / "local")
    assert_same_atlas(tmp_path / "out", tmp_path / "local")
    assert SECRET not in worker.output + scheduler.output


def test_second_build_is_refused_and_a_dead_one_blocks_nobody(cli, bucket, local, processes):
    out = f"{bucket}/out"
    holder = processes.start(sys.executable, "-c", HOLD_LOCK, out).wait_for("holding")
    refused = cli("build", local.source, "-o", out)
    assert refused.code == 1
    assert f"in use by another windatlas run (process {holder.pid} " in refused.err
    holder.stop()
    with exclusive(Location(out)) as confirm:
        confirm()


def test_lease_from_another_machine_holds_until_it_runs_out(s3, bucket):
    def leave_lease(seconds):
        lease = {"machine": "elsewhere", "pid": 1, "expires": time.time() + seconds}
        s3.pipe_file(f"{bucket}/.lock/000000000007", json.dumps(lease).encode())

    leave_lease(60)
    with pytest.raises(AtlasError, match="on elsewhere"), exclusive(Location(bucket)):
        pass
    leave_lease(-1)
    with exclusive(Location(bucket)):
        assert Location(f"{bucket}/.lock").names() == ["000000000008"]


def test_lease_is_renewed_while_it_is_held(bucket, monkeypatch):
    monkeypatch.setattr(_lock, "LEASE_SECONDS", 0.6)
    with exclusive(Location(bucket)):
        lease = Location(f"{bucket}/.lock/000000000001")
        first = lease.read_json()["expires"]
        wait_until(lambda: lease.read_json()["expires"] > first, 10)


def test_stalled_holder_learns_that_it_lost_the_lease(bucket, monkeypatch):
    with exclusive(Location(bucket)) as confirm:
        monkeypatch.setattr(_lock, "_is_live", lambda lease: False)
        with exclusive(Location(bucket)) as confirm_new:
            with pytest.raises(AtlasError, match="took over"):
                confirm()
            confirm_new()


def test_of_two_rivals_who_saw_no_lease_the_second_is_refused(bucket, monkeypatch):
    with exclusive(Location(bucket)):
        monkeypatch.setattr(Location, "names", lambda location: [])
        with pytest.raises(AtlasError, match="in use") as refusal, exclusive(Location(bucket)):
            pass
    assert isinstance(refusal.value.__context__, FileExistsError)


def test_a_live_holder_with_this_host_name_on_another_host_keeps_its_lease(s3, bucket):
    """There its process has a number that is free here, and its namespace the same number."""
    machine = f"{socket.gethostname()} another-boot {os.readlink('/proc/self/ns/pid')}"
    for described in (machine, machine.replace(" another-boot", "")):
        lease = {"machine": described, "pid": 2**22 + 1, "expires": time.time() + 60}
        s3.pipe_file(f"{bucket}/.lock/000000000007", json.dumps(lease).encode())
        with pytest.raises(AtlasError, match="in use"), exclusive(Location(bucket)):
            pass


def test_of_two_builds_at_once_one_makes_the_release(bucket, local, processes):
    arguments = "build", local.source, "-o", f"{bucket}/out", "--no-publish"
    builds = [processes.windatlas(*arguments) for _ in range(2)]
    assert 0 in [done.wait() for done in builds]
    for done in builds:
        assert done.returncode == 0 or "in use by another" in done.output, done.output
    assert len(atlas.output_status(f"{bucket}/out")["releases"]) == 1
    assert_same_atlas(f"{bucket}/out", local.output)


def test_products_stay_whole_wherever_a_publish_is_killed(
    s3, bucket, local, processes, monkeypatch
):
    monkeypatch.setattr("atlas.publish._products.write_pages", lambda *_: [])  # For speed.
    out = f"{bucket}/out"
    live = build(local.source, out, publish=True)["products"]["path"]
    files = s3.find(live)
    for moment in (r"put_object .*\.kmz", r"copy_object .*\.kmz", r"delete.*next/index\.json"):
        killed = processes.start(sys.executable, "-c", KILLED_AT, moment, "publish", out)
        assert killed.wait() == -signal.SIGKILL, killed.output
        report = atlas.verify_release(out)
        assert report["ok"] and report["published"] and s3.find(live) == files
    s3.pipe_file(files[0], b"damaged")
    s3.pipe_file(f"{live}/stray.txt", b"")
    assert atlas.publish_release(out)["products"]["path"] == live
    assert atlas.verify_release(out)["ok"] and not s3.exists(f"{live}.next")


@pytest.mark.parametrize("protected", ["manifest.json", "mean_speed/zarr.json"])
def test_a_refused_delete_is_an_error_and_is_made_up_later(cli, s3, bucket, local, protected):
    out = f"{bucket}/out"
    first = build(local.source, out)["release"]
    build(local.source, out, air={"density": 1.1})
    (key,) = s3.glob(f"{out}/releases/{first}/**/{protected}")
    denial = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject"}
    policy = {"Version": "2012-10-17", "Statement": [denial | {"Resource": f"arn:aws:s3:::{key}"}]}
    name = Path(bucket).name
    s3.call_s3("put_bucket_policy", Bucket=name, Policy=json.dumps(policy))
    refused = cli("prune", out, "--keep", 1)
    assert refused.code == 1 and "cannot be deleted" in refused.err and s3.exists(key)
    s3.call_s3("delete_bucket_policy", Bucket=name)
    assert cli("prune", out, "--keep", 1).code == 0
    assert not s3.find(f"{out}/releases/{first}")


def test_folders_made_in_a_console_are_empty(cli, s3, bucket, tmp_path):
    def make_folder(key):
        s3.call_s3("put_object", Bucket=Path(bucket).name, Key=f"{key}/", Body=b"")

    synthetic_wind([2001]).to_netcdf(tmp_path / "wind.nc")
    s3.put_file(str(tmp_path / "wind.nc"), f"{bucket}/wind/wind.nc")
    for key in ("wind", "wind/empty", "cube.zarr", "out"):
        make_folder(key)
    job = {"source": {"path": f"{bucket}/wind", "cube": f"{bucket}/cube.zarr"}}
    release = atlas.build_atlas(job, f"{bucket}/out", publish=False)["release"]
    make_folder(f"out/releases/{release}/atlas.zarr")
    assert atlas.verify_release(f"{bucket}/out")["ok"]
    assert not atlas.build_atlas(job, f"{bucket}/out", publish=False)["new_release"]


def test_missing_bucket(cli, s3, local, tmp_path):
    for arguments in (
        ("build", local.source, "-o", "s3://absent/out"),
        ("build", "s3://absent/wind.zarr", "-o", tmp_path / "out"),
        ("status", "s3://absent/out"),
    ):
        done = cli(*arguments)
        assert done.code == 2 and "s3://absent/" in done.err, done.err
    assert not s3.exists("s3://absent") and not (tmp_path / "out").exists()


def test_credentials_in_a_url_are_refused_and_not_repeated(cli, s3, bucket, local, tmp_path):
    url = bucket.replace("://", f"://{KEY}:part/of+{SECRET}@")
    for source, output in ((f"{url}/wind.zarr", tmp_path / "out"), (local.source, f"{url}/out")):
        done = cli("build", source, "-o", output)
        assert done.code == 2 and "credentials" in done.err
        assert KEY not in done.err and SECRET not in done.err
