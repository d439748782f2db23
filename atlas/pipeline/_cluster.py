"""Run tasks on Dask."""

import contextlib
import logging
import pickle
import pkgutil
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from atlas._errors import AtlasError, InputError
from atlas._tasks import Item, Result
from atlas._version import __version__
from atlas.pipeline._attempt import Failure, attempt
from atlas.pipeline._cluster_settings import ClusterSettings
from atlas.pipeline._progress import Progress

_logger = logging.getLogger(__name__)

# The scheduler holds this many tasks for each thread, so its memory does not grow with the job.
_TASKS_PER_THREAD = 8
_POLL_SECONDS = 2.0


class DaskRunner:
    """A ``Runner`` whose cluster starts with the first task, so that no work costs no time."""

    def __init__(self, settings: ClusterSettings, stack: contextlib.ExitStack) -> None:
        self._settings, self._stack = settings, stack
        self._client: Any = None
        self._check = b""
        self._inspected = False

    def require(self, check: Callable[[], None]) -> None:
        """Have every worker pass ``check``, which raises if not, before it takes another task."""
        self._check, self._inspected = pickle.dumps(check), False

    @property
    def client(self) -> Any:
        if self._client is None:
            from atlas.pipeline._connect import connect

            self._client = connect(self._settings, self._stack)
        return self._client

    def _threads(self) -> int:
        """How many tasks can run at once. Waits, within the limit, while that is none."""
        limit = self._settings.wait_seconds or (86_400 if self._settings.queue else 60)
        started, said = time.monotonic(), False
        while not (threads := sum(self.client.nthreads().values())):
            if time.monotonic() - started > limit:
                raise AtlasError(
                    f"The cluster has had no worker for {limit:g} s. Start workers, or raise "
                    "[cluster] wait_seconds, then run the command again: finished work is kept."
                )
            if not said:
                _logger.info("Waiting for a worker")
                said = True
            time.sleep(0.2)
        return threads

    def _inspect_workers(self) -> None:
        # A function of the standard library can run even where windatlas is not installed.
        name = "atlas._version:__version__"
        versions = self.client.run(pkgutil.resolve_name, name, on_error="return")
        for worker, version in versions.items():
            if version != __version__:
                has = f"windatlas {version}" if isinstance(version, str) else "no windatlas"
                raise InputError(
                    f"Worker {worker} has {has}, and this is windatlas {__version__}. "
                    "Install the same version on the scheduler and on every worker."
                )
        nothing = pickle.dumps((bool, None))
        for worker, result in self.client.run(attempt, __version__, self._check, nothing).items():
            if isinstance(result, Failure):
                raise InputError(f"Worker {worker}: {result.error}")
        self._inspected = True

    def _result(self, future: Any, label: str) -> Any:
        from distributed import KilledWorker

        try:
            result = future.result()
        except KilledWorker as error:
            raise AtlasError(
                f"{label}: one task killed several workers in turn, most often for lack of memory. "
                "Give the workers more memory, or lower [cluster] tile_size."
            ) from error
        except Exception as error:
            raise AtlasError(
                f"{label}: the cluster lost a task ({error}). Check that the scheduler still runs "
                "and has windatlas installed, then run the command again: finished work is kept."
            ) from error
        if isinstance(result, Failure):
            raise result.error
        return result

    def run(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[Item, Result]]:
        if not len(items):
            return
        threads, counted = self._threads(), time.monotonic()
        if not self._inspected:
            self._inspect_workers()
        progress = Progress(label, len(items))
        name = f"{task.__name__.strip('_')}-{uuid.uuid4().hex}"
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, Item] = {}
        submitted = 0
        try:
            while running or submitted < len(items):
                while submitted < len(items) and len(running) < _TASKS_PER_THREAD * threads:
                    item = items[submitted]
                    # Pickled here, so that Dask neither searches nor hashes the item.
                    arguments = __version__, self._check, pickle.dumps((task, item))
                    key = f"{name}-{submitted}"
                    future = self.client.submit(attempt, *arguments, key=key, priority=-submitted)
                    future.add_done_callback(finished.put)
                    running[future] = item
                    submitted += 1
                with contextlib.suppress(queue.Empty):
                    future = finished.get(timeout=_POLL_SECONDS)
                    result = self._result(future, label)
                    progress.advance()
                    yield running.pop(future), result
                if time.monotonic() - counted > _POLL_SECONDS:
                    threads, counted = self._threads(), time.monotonic()
        finally:
            for future in running:
                future.release()


@contextlib.contextmanager
def open_cluster(
    workers: int | None = None,
    scheduler: str | None = None,
    settings: ClusterSettings | None = None,
) -> Iterator[DaskRunner]:
    """A runner on local processes, a scheduler, a job's [cluster], or else this process."""
    if workers is not None and scheduler is not None:
        raise InputError(
            "Both --workers and --scheduler are given. A scheduler has its own workers."
        )
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; give 1 or more.")
    with contextlib.ExitStack() as stack:
        yield DaskRunner((settings or ClusterSettings()).overridden(workers, scheduler), stack)
