"""Start a Dask cluster, or connect to one."""

import contextlib
import logging
import os
import shutil
from typing import Any

import dask
import distributed

from atlas._errors import AtlasError, InputError, import_extra
from atlas.pipeline._cluster_settings import ClusterSettings, QueueSettings

_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    # Sampling the stacks of running tasks takes the GIL from them a hundred times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # A task's memory is bounded by its tile, and results are a few bytes: there is none to spill.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.terminate": False,
}


def _dashboard(settings: ClusterSettings) -> dict[str, Any]:
    port = settings.dashboard_port
    return {"dashboard": port is not None, "dashboard_address": f"{_LOOPBACK}:{port or 0}"}


def _local_cluster(settings: ClusterSettings, stack: contextlib.ExitStack) -> Any:
    routes = {} if settings.dashboard_port else {"distributed.scheduler.http.routes": []}
    stack.enter_context(dask.config.set({**_LOCAL_CONFIG, **routes}))
    if settings.workers:
        shape = {"n_workers": settings.workers, "threads_per_worker": 1, "host": _LOOPBACK}
    else:
        shape = {"n_workers": 1, "processes": False, "protocol": "inproc://"}
        # Dask would otherwise look up this machine's outward address, only to name its queues.
        distributed.comm.inproc.global_manager._ip = _LOOPBACK
        stack.enter_context(dask.config.set({"distributed.worker.http.routes": []}))
    return distributed.LocalCluster(
        **shape,
        scheduler_kwargs=_dashboard(settings),
        worker_dashboard_address=f"{_LOOPBACK}:0",
        silence_logs=logging.CRITICAL,
    )


def _queue_cluster(settings: ClusterSettings, queue: QueueSettings) -> Any:
    jobqueue = import_extra("dask_jobqueue", "hpc", "[cluster.queue]")
    kind = jobqueue.SLURMCluster if queue.system == "slurm" else jobqueue.PBSCluster
    submit = kind.job_cls.submit_command.split()[0]
    if not shutil.which(submit):
        raise InputError(
            f"[cluster.queue] asks for {queue.system}, but this machine has no '{submit}' command. "
            "Run the build on a login node, or pass --workers to run it here."
        )
    try:
        cluster = kind(
            job_name="windatlas",
            cores=queue.cores,
            processes=queue.processes,
            memory=queue.memory,
            walltime=queue.walltime,
            queue=queue.name,
            account=queue.account,
            interface=queue.interface,
            job_extra_directives=queue.directives,
            job_script_prologue=queue.prologue,
            log_directory=queue.log_folder,
            scheduler_options=_dashboard(settings),
            # Submitting at the start makes a refusal by the batch system an error here.
            n_workers=queue.jobs * queue.processes,
            silence_logs=logging.CRITICAL,
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"[cluster.queue]: the workers could not be submitted. Check its settings. {error}"
        ) from error
    return cluster


def _client_of_scheduler(settings: ClusterSettings) -> distributed.Client:
    file = settings.scheduler_file
    if file and not os.path.isfile(file):
        raise InputError(
            f"{file}: there is no such scheduler file. Start the scheduler first, or give its "
            "address with a port, such as tcp://HOST:8786."
        )
    try:
        return distributed.Client(settings.scheduler, scheduler_file=file, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise (AtlasError if isinstance(error, OSError) else InputError)(
            f"No Dask scheduler answers at {settings.scheduler or file}: {error}. Check the "
            "address, that it runs, and for tls:// Dask's distributed.comm.tls settings."
        ) from error


def connect(settings: ClusterSettings, stack: contextlib.ExitStack) -> distributed.Client:
    """A client whose cluster lives until ``stack`` closes."""
    stack.enter_context(distributed.utils.silence_logging_cmgr(logging.CRITICAL))
    if settings.scheduler or settings.scheduler_file:
        client = _client_of_scheduler(settings)
    else:
        queue = settings.queue
        cluster = _queue_cluster(settings, queue) if queue else _local_cluster(settings, stack)
        stack.callback(cluster.close)
        client = distributed.Client(cluster, set_as_default=False)
    stack.callback(client.close)
    return client
