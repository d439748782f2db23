"""Sources on a web server and on S3, both on loopback."""

import base64
import functools
import http.server
import os
import threading
import warnings

import icechunk
import pytest
import s3fs
from moto.server import ThreadedMotoServer

import atlas
from tests.sources.support import close, components, made_up, opened, packed, read, save


class Guarded(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        password = "Basic " + base64.b64encode(b"ann:secret").decode()
        if self.headers["Authorization"] == password or self.path.endswith("?key=secret"):
            return super().send_head()
        return self.send_error(403)

    def log_message(self, *_):
        pass


@pytest.fixture
def host(tmp_path):
    handler = functools.partial(Guarded, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("url", ["http://ann:secret@{}/{}", "http://{}/{}?key=secret"])
def test_credentials_open_the_source_and_appear_nowhere(host, tmp_path, name, url, cli):
    with warnings.catch_warnings(action="ignore"):
        save(made_up(), tmp_path / name, **({"consolidated": True} if "zarr" in name else {}))
    url = url.format(host, name)
    close(read(opened(url)), components(made_up()))
    assert opened(url).spans(0, 48) == opened(url).spans(0, 48)
    runs = [
        cli("inspect", given, "--json")
        for given in (url, url.replace("secret", "secrets"), url.replace(name, f"b{name}"))
    ]
    assert [run.code for run in runs] == [0, 1, 2]
    assert "403" in runs[1].err
    assert not any("secret" in run.out + run.err for run in runs)


@pytest.fixture
def s3(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    environment = {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    filesystem = s3fs.S3FileSystem(use_listings_cache=False)
    filesystem.mkdir("wind")
    yield filesystem, "s3://wind"
    filesystem.rm("wind", recursive=True)  # Servers of one process share their buckets.
    s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


def test_stores_files_and_cubes_on_s3(s3, tmp_path, cli):
    filesystem, bucket = s3
    wind = made_up(400)
    store = save(wind, tmp_path / "a.zarr", encoding=packed(chunks=(200, 3, 4)))
    filesystem.put(str(store), f"{bucket}/a.zarr", recursive=True)
    before = opened(f"{bucket}/a.zarr").spans(0, 400)
    close(read(opened(f"{bucket}/a.zarr")), components(wind))
    filesystem.rm(f"{bucket}/a.zarr/u100/c/1/0/0")
    after = opened(f"{bucket}/a.zarr").spans(0, 400)
    assert [a == b for a, b in zip(before, after, strict=True)] == [True, False]

    for seed in (0, 1):
        file = save(made_up(seed=seed), tmp_path / "a.nc")
        filesystem.put(str(file), f"{bucket}/raw/a.nc")
        report = atlas.ingest_sources(f"{bucket}/raw/*.nc", f"{bucket}/cube.zarr")
        close(read(opened(f"{bucket}/cube.zarr")), components(made_up(seed=seed)))
    assert report["chunks_replaced"] == 2
    assert atlas.ingest_sources(f"{bucket}/raw", f"{bucket}/cube.zarr")["up_to_date"]

    run = cli("inspect", bucket.replace("://", "://key:secret@") + "/a.zarr")
    assert run.code == 2 and "environment" in run.err and "key:secret" not in run.err


def test_shards_in_a_bucket_and_on_a_server_that_ignores_ranges(s3, host, tmp_path):
    filesystem, bucket = s3
    encoding = packed(chunks=(12, 3, 2), shards=(24, 3, 4))
    with warnings.catch_warnings(action="ignore"):
        store = save(made_up(), tmp_path / "a.zarr", encoding=encoding, consolidated=True)
    filesystem.put(str(store), f"{bucket}/a.zarr", recursive=True)
    for url in (f"{bucket}/a.zarr", f"http://{host}/a.zarr?key=secret"):
        close(read(opened(url)), components(made_up()))


def test_icechunk_in_a_bucket(s3):
    wind, address = made_up(48), os.environ["AWS_ENDPOINT_URL"]
    local = {"endpoint_url": address, "allow_http": True, "force_path_style": True}
    storage = icechunk.s3_storage(bucket="wind", prefix="a", from_env=True, **local)
    session = icechunk.Repository.create(storage).writable_session("main")
    wind.to_zarr(session.store, consolidated=False)
    session.commit("wind")
    close(read(opened("s3://wind/a")), components(wind))
