"""Workers as Slurm or PBS jobs, through dask-jobqueue."""

import asyncio
import logging
import re
import shutil
import socket
import subprocess
import time
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask
import distributed
import psutil

from atlas._errors import AtlasError, InputError, import_extra
from atlas._words import counted
from atlas.cluster._settings import QueueSettings

_logger = logging.getLogger(__name__)

_JOB_NAME = "windatlas"
_LIST_JOBS = {
    "slurm": ["squeue", "--all", "--noheader", "--format=%i", f"--name={_JOB_NAME}"],
    "pbs": ["qselect", "-N", _JOB_NAME],
}
_NO_WEB_PAGES = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# A batch system is shared by many, so it is asked less and less often.
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 60.0


def _finish(work: Coroutine[Any, Any, None]) -> None:
    """On a thread of its own, because a notebook's thread has an event loop already."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, work).result()


class BatchJobs:
    """Jobs are handled one by one: a ``SLURMCluster`` only logs that a submission was refused."""

    def __init__(self, queue: QueueSettings) -> None:
        jobqueue = import_extra("dask_jobqueue", "hpc", "[cluster.queue]")
        cluster = jobqueue.SLURMCluster if queue.system == "slurm" else jobqueue.PBSCluster
        self._queue, self._kind = queue, cluster.job_cls
        if not shutil.which(self._kind.submit_command):
            raise InputError(
                f"[cluster.queue] asks for {queue.system}, but this machine has no "
                f"'{self._kind.submit_command}' command. Run the build on a login node, or pass "
                "--workers to run it here."
            )
        self._interface = queue.interface or self._site_setting("interface")
        self._jobs: list[Any] = []
        self._address = ""
        self._submitted = self._tasks_done = 0
        self._pause, self._ask_at = _FIRST_PAUSE_SECONDS, 0.0

    def _site_setting(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self._queue.system}.{key}")

    def scheduler_network(self) -> dict[str, str]:
        """Where the scheduler listens: on the named interface, or else at this host's name."""
        if self._interface:
            if self._interface not in (known := psutil.net_if_addrs()):
                raise InputError(
                    f"[cluster.queue] interface: this machine has no '{self._interface}'. "
                    f"It has {', '.join(known)}."
                )
            return {"interface": self._interface}
        try:
            host = socket.gethostbyname(socket.gethostname())
        except OSError:
            raise InputError(
                "[cluster.queue] needs an interface, because this machine's name has no address."
            ) from None
        if host.startswith("127."):
            _logger.warning(
                "This machine's name stands for %s, which other nodes cannot reach. "
                "Set [cluster.queue] interface.",
                host,
            )
        return {"host": host}

    def _new_job(self) -> Any:
        queue, security = self._queue, distributed.Security()
        self._submitted += 1
        return self._kind(
            self._address,
            name=f"{_JOB_NAME}-{self._submitted}",
            job_name=_JOB_NAME,
            cores=queue.cores,
            processes=queue.processes,
            memory=queue.memory,
            walltime=queue.walltime,
            queue=queue.name,
            account=queue.account,
            interface=self._interface,
            # None leaves the choice to the site's own jobqueue settings.
            job_extra_directives=queue.directives or None,
            job_script_prologue=queue.prologue or None,
            log_directory=queue.log_folder,
            worker_extra_args=[*_NO_WEB_PAGES, *self._site_setting("worker-extra-args")],
            **({"protocol": "tls", "security": security} if security.require_encryption else {}),
        )

    async def _submit(self) -> None:
        for _ in range(self._queue.jobs):
            self._jobs.append(self._new_job())
            await self._jobs[-1].start()

    def submit(self, scheduler_address: str) -> None:
        self._address = scheduler_address
        try:
            _finish(self._submit())
        except (RuntimeError, ValueError) as error:
            reason = str(error).rpartition("stderr:")[2].strip() or " ".join(str(error).split())
            raise InputError(
                f"[cluster.queue]: {self._kind.submit_command} refused the job. Check the table's "
                f"settings.\n{reason}"
            ) from error
        _logger.info("Submitted %s: %s", counted(len(self._jobs), "batch job"), self._ids())

    def cancel(self) -> None:
        while self._jobs:
            _finish(self._jobs.pop().close())

    def _ids(self) -> str:
        return ", ".join(job.job_id for job in self._jobs)

    def _all_ended(self) -> bool:
        """False too if the batch system does not say."""
        try:
            listing = subprocess.check_output(
                _LIST_JOBS[self._queue.system], stderr=subprocess.DEVNULL, text=True, timeout=60
            )
        except (OSError, subprocess.SubprocessError):
            return False
        listed = set(re.findall(r"^\s*(\d+)", listing, re.MULTILINE))
        return not any(job.job_id in listed for job in self._jobs)

    def replace_if_ended(self, tasks_done: int) -> None:
        """Submit anew when all jobs have ended, as at their time limit, unless they did nothing."""
        if time.monotonic() < self._ask_at:
            return
        self._ask_at = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        if not self._all_ended():
            return
        if tasks_done == self._tasks_done:
            raise AtlasError(
                f"The batch jobs ({self._ids()}) ended before they finished a task. Read their "
                f"logs in {self._queue.log_folder or 'this folder'}, and check [cluster.queue] "
                "prologue, interface, memory and walltime."
            )
        self._jobs, self._tasks_done = [], tasks_done
        self.submit(self._address)
