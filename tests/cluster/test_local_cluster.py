"""The clusters that windatlas starts itself stay on loopback."""

import socket
import sys
import tracemalloc
import urllib.error
import urllib.request

import psutil
import pytest

from atlas import InputError
from atlas._tasks import LazyItems
from atlas.cluster._runner import open_cluster
from atlas.cluster._settings import ClusterSettings
from tests.cluster.processes import free_port, wait_until
from tests.support import assert_same_atlas

WITHOUT_AND_WITH_DASHBOARD = """
import sys
from atlas.cluster._runner import ClusterSettings, open_cluster
for port in (None, int(sys.argv[1])):
    with open_cluster(settings=ClusterSettings(dashboard_port=port)) as runner:
        list(runner.run("Test", abs, [1]))
    print("bokeh is loaded:", "bokeh" in sys.modules)
"""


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


def assert_loopback_only(processes, process_count):
    used = [line.split() for line in processes.address_log.read_text().splitlines()]
    assert {host for _, _, host in used} <= {"127.0.0.1", "::1"}
    assert len({pid for pid, event, _ in used if event == "socket.bind"}) == process_count


def test_workers_use_loopback_only_and_give_the_same_atlas(job, local, processes, tmp_path):
    done = processes.windatlas("build", job(), "--no-publish", "--workers", 2)
    assert done.wait() == 0, done.output
    assert "Warning" not in done.output and "distributed" not in done.output
    assert_loopback_only(processes, 3)
    assert_same_atlas(tmp_path / "out", local.output)


def test_default_cluster_and_dashboard_use_loopback_only(processes):
    done = processes.start(sys.executable, "-c", WITHOUT_AND_WITH_DASHBOARD, free_port())
    assert done.wait() == 0, done.output
    assert done.output.splitlines() == ["bokeh is loaded: False", "bokeh is loaded: True"]
    assert_loopback_only(processes, 1)


def test_default_cluster_serves_no_page():
    before = listening()
    with open_cluster() as runner:
        assert list(runner.run("Test", abs, [-1])) == [(-1, 1)]
        ports = [address.port for address in listening() - before]
        pages = ("health", "status", "metrics", "info/main/workers.html")
        assert {status_of(port, page) for port in ports for page in pages} == {404}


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


def test_a_program_s_log_has_progress_and_none_of_dask_s_chatter(caplog):
    with caplog.at_level("INFO"), open_cluster() as runner:
        assert dict(runner.run("Sizes", abs, [-1])) == {-1: 1}
    assert {record.name.split(".")[0] for record in caplog.records} == {"atlas"}


def test_a_finished_task_s_arguments_are_let_go():
    with open_cluster() as runner:
        list(runner.run("Warm-up", len, [b""]))
        tracemalloc.start()
        try:
            sizes = [size for _, size in runner.run("Sizes", len, LazyItems(bytes, [10**6] * 60))]
            wait_until(lambda: tracemalloc.get_traced_memory()[0] < 20e6, 20)
        finally:
            tracemalloc.stop()
    assert sizes == [10**6] * 60
