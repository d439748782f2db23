import http.client
import json
import shutil
import signal
import subprocess
from urllib.parse import urlsplit

import fsspec
import psutil
import pytest

import atlas
from tests.support import WINDATLAS


def ask(url, target, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
    connection.request(method, target, headers=headers)
    response = connection.getresponse()
    content = response.read()
    connection.close()
    return response.status, content, response.headers


@pytest.fixture
def output(region, tmp_path):
    return shutil.copytree(region.output, tmp_path / "out", symlinks=True)


def test_products_are_served_whole_or_in_ranges(region):
    whole = (region.products / "atlas.nc").read_bytes()
    with atlas.serve_atlas(region.output, port=0) as server:
        assert ask(server.url, "/?a=b")[:2] == (200, (region.products / "index.html").read_bytes())
        assert ask(server.url, "/map/app.js")[2]["Content-Type"].startswith("text/javascript")
        assert ask(server.url, "/atlas.nc")[:2] == (200, whole)
        assert ask(server.url, "/atlas.nc", "HEAD")[2]["Content-Length"] == str(len(whole))
        for span, part in (("3-9", whole[3:10]), ("-5", whole[-5:]), ("7-", whole[7:])):
            assert ask(server.url, "/atlas.nc", Range=f"bytes={span}")[:2] == (206, part)
        assert ask(server.url, "/atlas.nc", Range=f"bytes={len(whole)}-")[:2] == (416, b"")


def test_nothing_outside_the_products_is_served(output):
    (output / "latest/products/link").symlink_to(output / "job.json")
    with atlas.serve_atlas(output, port=0) as server:
        for target in (
            *("/../manifest.json", "/%2e%2e/manifest.json", "/map/..%2f..%2fmanifest.json"),
            *("/..%5cmanifest.json", f"/{output}/job.json", "/link", "/map", "/map/", "/%00"),
            "/" + "x" * 5000,
        ):
            assert ask(server.url, target)[0] == 404, target
        assert ask(server.url, "/", Host="atlas.example")[0] == 403
        assert ask(server.url, "/index.html", "PUT")[0] == 501


def test_a_release_in_an_object_store_is_served_too(region):
    store = fsspec.filesystem("memory")
    store.put(str((region.output / "latest").resolve()), "/served", recursive=True)
    with atlas.serve_atlas("memory://served", port=0) as server:
        start = (region.products / "atlas.nc").read_bytes()[:9]
        assert ask(server.url, "/atlas.nc", Range="bytes=0-8")[:2] == (206, start)
        assert [ask(server.url, target)[0] for target in ("/map", "/../manifest.json")] == [404] * 2
    store.rm("/served", recursive=True)


def test_the_command_listens_on_loopback_until_it_is_stopped(region):
    command = [*WINDATLAS, "serve", region.output, "--port", "0", "--json"]
    with psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            report = json.loads("".join(process.stdout.readline() for _ in range(5)))
            listening = [c.laddr for c in process.net_connections() if c.status == "LISTEN"]
            assert listening == [("127.0.0.1", urlsplit(report["url"]).port)]
            assert ask(report["url"], urlsplit(report["report_url"]).path)[0] == 200
            process.send_signal(signal.SIGTERM)
            assert process.communicate(timeout=30) == ("", "")
            assert process.returncode == 0
        finally:
            if process.poll() is None:
                process.kill()


def test_what_cannot_be_served_says_why(cli, output, tmp_path):
    with atlas.serve_atlas(output, port=0) as server:
        taken = cli("serve", output, "--port", urlsplit(server.url).port)
    shutil.rmtree(output / "latest/products")
    for result, message in (
        (taken, "Give another"),
        (cli("serve", output), "Run: windatlas publish"),
        (cli("serve", output, "--release", "7"), "has no release 7"),
        (cli("serve", tmp_path / "none"), "does not exist"),
    ):
        assert result.code == 2
        assert message in result.err
