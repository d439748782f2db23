"""Start a Dask cluster, or connect to one."""

import contextlib
import json
import logging
import socket
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import dask
import distributed
from distributed.comm import inproc

from atlas._errors import AtlasError, InputError, import_extra
from atlas.cluster import _local_worker
from atlas.cluster._settings import ClusterSettings

_logger = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"
_CLOSE_SECONDS = 2
_LOCAL_CONFIG = {
    # Sampling the stacks of running tasks takes the GIL from them a hundred times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # So do these timers, which watch for what cannot happen among a few local workers.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    # A task's memory is bounded by its tile, and results are a few bytes: there is none to spill.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.terminate": False,
    "distributed.worker.http.routes": [],
}


class Connection(NamedTuple):
    client: distributed.Client
    while_empty: Callable[[int], None] = lambda tasks_done: None
    """Called again and again while there is no worker. It brings new ones, or raises."""


def _dashboard(port: int | None, stack: contextlib.ExitStack) -> dict[str, object]:
    """A scheduler always opens an HTTP port. Without a dashboard, it serves nothing there."""
    if port is None:
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
    else:
        import_extra("bokeh", "dashboard", "[cluster] dashboard_port")
        try:
            socket.create_server((_LOOPBACK, port)).close()
        except OSError:
            _logger.warning("[cluster] dashboard_port: %d cannot be used, so another is.", port)
            port = 0
    return {"dashboard": port is not None, "dashboard_address": f"{_LOOPBACK}:{port or 0}"}


def _protocol() -> str:
    return "tls" if dask.config.get("distributed.comm.require-encryption") else "tcp"


def _first_cause(error: BaseException) -> str:
    """Dask wraps the error that says what is wrong in several that do not."""
    while error.__cause__:
        error = error.__cause__
    return str(error).rstrip(".") or type(error).__name__


def _start(
    settings: ClusterSettings,
    network: dict[str, object],
    workers: Sequence[object],
    stack: contextlib.ExitStack,
) -> distributed.Client:
    options = {**network, "port": 0, **_dashboard(settings.dashboard_port, stack)}
    try:
        cluster = distributed.SpecCluster(
            scheduler={"cls": distributed.Scheduler, "options": options},
            workers=dict(enumerate(workers)),
            silence_logs=logging.CRITICAL,
        )
    except RuntimeError as error:
        hint = " In a script, call windatlas under: if __name__ == '__main__':"
        raise AtlasError(
            f"The Dask cluster did not start: {_first_cause(error)}. Check Dask's own settings."
            + hint * bool(settings.workers)
        ) from error
    stack.callback(cluster.close)
    if options["dashboard"]:
        port = cluster.scheduler.http_server.port
        _logger.info("Dashboard: http://%s:%d/status", _LOOPBACK, port)
    return stack.enter_context(
        contextlib.closing(distributed.Client(cluster, set_as_default=False))
    )


def _local_client(settings: ClusterSettings, stack: contextlib.ExitStack) -> distributed.Client:
    """``LocalCluster`` would open a worker's HTTP port to all, or else load bokeh for it."""
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    if settings.workers:
        network: dict[str, object] = {"host": _LOOPBACK, "protocol": _protocol()}
        threads = 1
    else:
        network = {"protocol": "inproc"}
        threads = dask.system.CPU_COUNT
        # Dask would otherwise look up this machine's outward address, only to name its queues.
        inproc.global_manager._ip = inproc.global_manager._ip or _LOOPBACK
    options: dict[str, object] = {
        **network,
        "nthreads": threads,
        "dashboard": False,
        "dashboard_address": f"{_LOOPBACK}:0",
        "silence_logs": logging.CRITICAL,
    }
    if settings.workers:
        options["preload"] = [_local_worker.__name__]
    kind = distributed.Nanny if settings.workers else distributed.Worker
    return _start(
        settings, network, [{"cls": kind, "options": options}] * (settings.workers or 1), stack
    )


def _address_in(file: str) -> str:
    """Dask would wait for ever for a file that is not there."""
    try:
        return str(json.loads(Path(file).read_bytes())["address"])
    except FileNotFoundError:
        raise InputError(
            f"{file}: there is no such scheduler file. Start the scheduler first, or give its "
            "address with a port, such as tcp://HOST:8786."
        ) from None
    except (IsADirectoryError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{file} names no scheduler. Give the one that 'dask scheduler --scheduler-file' wrote."
        ) from None


def _remote_client(settings: ClusterSettings, stack: contextlib.ExitStack) -> distributed.Client:
    file = settings.scheduler_file
    address = _address_in(file) if file else settings.scheduler
    name = f"{address} (from {file})" if file else address
    tls = (
        "For tls://, Dask's distributed.comm.tls settings need a CA file and a client certificate."
    )
    try:
        client = distributed.Client(address, set_as_default=False)
    except OSError as error:
        raise AtlasError(
            f"No Dask scheduler answers at {name}: {_first_cause(error)}. "
            f"Check the address, and that the scheduler runs. {tls}"
        ) from error
    except (AssertionError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"The scheduler {name} cannot be used: {error}. Give tcp://HOST:PORT, tls://HOST:PORT "
            f"or a scheduler file. {tls}"
        ) from error

    @stack.callback
    def close() -> None:
        with contextlib.suppress(OSError):  # A dead scheduler has been reported already.
            client.close(timeout=_CLOSE_SECONDS)

    return client


def connect(settings: ClusterSettings, stack: contextlib.ExitStack) -> Connection:
    """A client whose cluster lives until ``stack`` closes."""
    stack.enter_context(distributed.utils.silence_logging_cmgr(logging.CRITICAL))
    # That silences only Dask's own handler, and a program may have one for all loggers.
    log = logging.getLogger("distributed")
    stack.callback(log.setLevel, log.level)
    log.setLevel(logging.CRITICAL)
    # This log of the last thousand messages would keep every task's arrays alive.
    stack.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 0}))
    if settings.is_remote:
        return Connection(_remote_client(settings, stack))
    if not settings.queue:
        return Connection(_local_client(settings, stack))
    from atlas.cluster._batch_jobs import BatchJobs

    jobs = BatchJobs(settings.queue)
    client = _start(settings, {**jobs.scheduler_network(), "protocol": _protocol()}, [], stack)
    stack.callback(jobs.cancel)
    jobs.submit(client.scheduler.address)
    return Connection(client, jobs.replace_if_ended)
