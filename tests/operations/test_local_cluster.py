"""The clusters that windatlas starts itself stay on loopback."""

import socket
import sys
import urllib.error
import urllib.request

import psutil
import pytest

from atlas import InputError
from atlas.pipeline._cluster import open_cluster
from atlas.pipeline._cluster_settings import ClusterSettings
from tests.operations.processes import free_port
from tests.support import assert_same_atlas


def status_of(port, page):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}/{page}") as answer:
            return answer.status
    except urllib.error.HTTPError as error:
        return error.code


def listening():
    sockets = psutil.Process().net_connections()
    return {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN}


@pytest.mark.parametrize(
    ("cluster", "process_count"), [("", 1), ("dashboard_port = {}", 1), ("workers = 2", 3)]
)
def test_build_binds_and_looks_up_loopback_only(
    job, local, processes, tmp_path, cluster, process_count
):
    done = processes.windatlas("build", job(cluster.format(free_port())), "--no-publish")
    assert done.wait() == 0, done.output
    assert "Warning" not in done.output and "distributed" not in done.output
    used = [line.split() for line in processes.address_log.read_text().splitlines()]
    assert {host for _, _, host in used} <= {"127.0.0.1", "::1"}
    assert len({pid for pid, event, _ in used if event == "socket.bind"}) == process_count
    assert_same_atlas(tmp_path / "out", local.output)


def test_default_cluster_serves_no_page_and_does_not_load_bokeh(processes):
    before = listening()
    with open_cluster() as runner:
        assert list(runner.run("Test", abs, [-1])) == [(-1, 1)]
        ports = [address.port for address in listening() - before]
        pages = ("health", "status", "metrics", "info/main/workers.html")
        assert {status_of(port, page) for port in ports for page in pages} == {404}
    script = (
        "import sys; from atlas.pipeline._cluster import open_cluster\n"
        "with open_cluster() as runner: list(runner.run('Test', abs, [1]))\n"
        "sys.exit('bokeh' in sys.modules)"
    )
    assert processes.start(sys.executable, "-c", script).wait() == 0


def test_dashboard_is_on_loopback():
    port, before = free_port(), listening()
    with open_cluster(settings=ClusterSettings(dashboard_port=port)) as runner:
        list(runner.run("Test", abs, [-1]))
        assert status_of(port, "status") == 200
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
    assert listening() <= before


def test_busy_dashboard_port_does_not_stop_the_work(caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = ClusterSettings(dashboard_port=taken.getsockname()[1])
        with open_cluster(settings=settings) as runner:
            assert list(runner.run("Test", abs, [-1])) == [(-1, 1)]
    assert "cannot be used, so another is" in caplog.text


def test_dashboard_without_bokeh_names_the_extra(cli, job, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    done = cli("build", job(f"dashboard_port = {free_port()}"))
    assert done.code == 2 and "pip install '.[dashboard]'" in done.err


@pytest.mark.parametrize("given", [(0, None), (5000, None), (2, "tcp://127.0.0.1:1")])
def test_impossible_cluster_is_refused(given):
    with pytest.raises(InputError, match="workers"), open_cluster(*given):
        pass
