"""Run tasks on Dask."""

import contextlib
import functools
import itertools
import logging
import pickle
import pkgutil
import queue
import time
import uuid
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

from atlas._errors import AtlasError, InputError
from atlas._tasks import Item, Result
from atlas._version import __version__
from atlas.cluster._attempt import Done, Failure, attempt, attempt_in_run, call_off
from atlas.cluster._batches import Batches
from atlas.cluster._health import Health
from atlas.cluster._progress import Progress
from atlas.cluster._settings import MAX_WORKERS, ClusterSettings

_logger = logging.getLogger(__name__)

# The scheduler holds few tasks, so that its memory stays small and no worker hoards them.
_TASKS_PER_THREAD, _SPARE_TASKS = 1.25, 8
_POLL_SECONDS = 2.0
_WAIT_SECONDS, _QUEUE_WAIT_SECONDS = 60.0, 86_400.0
_RESUME = "then run the command again: finished work is kept."
# A function of the standard library can run even where windatlas is not installed.
_READ_VERSION = pkgutil.resolve_name, "atlas._version:__version__"


class DaskRunner:
    """A ``Runner`` whose cluster starts with the first task, so that no work costs no time."""

    def __init__(self, settings: ClusterSettings, stack: contextlib.ExitStack) -> None:
        self._settings, self._stack = settings, stack
        self._patience = settings.wait_seconds or _WAIT_SECONDS
        self._check = b""
        self._inspected = False
        self._tasks_done = 0

    def require(self, check: Callable[[], None] | None) -> None:
        self._check, self._inspected = pickle.dumps(check) if check else b"", False

    @functools.cached_property
    def _connection(self) -> Any:
        from atlas.cluster._connect import connect

        return connect(self._settings, self._stack)

    @property
    def client(self) -> Any:
        return self._connection.client

    def _lost(self, cause: object) -> AtlasError:
        where = self._settings.scheduler or self._settings.scheduler_file or "this machine"
        return AtlasError(
            f"The Dask cluster at {where} stopped answering ({cause}). Check its scheduler and "
            f"workers, {_RESUME}"
        )

    def _ask(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call the client, without waiting for ever on a scheduler that is dead or frozen."""
        if self.client.status != "running":
            raise self._lost("the connection was closed")
        limit = self._patience if self._settings.is_remote else None
        try:
            return method(*arguments, callback_timeout=limit, **options)
        except TimeoutError as error:
            raise self._lost(
                f"nothing in {self._patience:g} s; see [cluster] wait_seconds"
            ) from error
        except OSError as error:
            raise self._lost(error) from error

    def _health(self) -> Health:
        return Health.of(self._ask(self.client.sync, self.client.scheduler.identity)["workers"])

    def _await_threads(self) -> Health:
        """Waits, within the limit, while no task can run."""
        queued = self._settings.queue and not self._settings.wait_seconds
        since = None
        while not (health := self._health()).threads:
            limit = _QUEUE_WAIT_SECONDS if queued and not health.paused else self._patience
            if since is None:
                _logger.info("Waiting for a worker")
                since = time.monotonic()
            elif time.monotonic() > since + limit:
                raise AtlasError(
                    f"{health.lack(limit)}, or raise [cluster] wait_seconds, {_RESUME}"
                )
            self._connection.while_empty(self._tasks_done)
            time.sleep(0.2)
        return health

    def _stranded(self, before: Health, now: Health) -> set[str]:
        """The keys of tasks on paused workers, which Dask does not always move to the others."""
        if not (paused := list(before.paused.keys() & now.paused.keys())):
            return set()
        held = self._ask(self.client.sync, self.client.scheduler.processing, workers=paused)
        return {key for keys in held.values() for key in keys}

    def _stalled(self, label: str) -> AtlasError:
        return AtlasError(
            f"{label}: no task has finished or computed for {self._settings.stall_seconds:g} s. "
            "Most often a disk or a server has stopped answering. Check the storage and the "
            f"workers' logs, or raise [cluster] stall_seconds, {_RESUME}"
        )

    def _on_workers(self, function: Callable[..., Any], *arguments: Any) -> dict[str, object]:
        """Each worker's result or error. One that has just died is left out."""
        results = self._ask(self.client.run, function, *arguments, on_error="return")
        return {f"Worker {w}": r for w, r in results.items() if not isinstance(r, OSError)}

    def _scheduler_version(self) -> str | None:
        with contextlib.suppress(ImportError):
            return self._ask(self.client.run_on_scheduler, *_READ_VERSION)
        return None

    def _inspect(self) -> None:
        versions = {"The scheduler": self._scheduler_version(), **self._on_workers(*_READ_VERSION)}
        for member, version in versions.items():
            if version != __version__:
                has = f"windatlas {version}" if isinstance(version, str) else "no windatlas"
                raise InputError(
                    f"{member} has {has}, and this is windatlas {__version__}. "
                    "Install the same version on the scheduler and on every worker."
                )
        nothing = pickle.dumps((bool, []))
        for worker, result in self._on_workers(attempt, __version__, self._check, nothing).items():
            error = result.error if isinstance(result, Failure) else result
            if isinstance(error, Exception):
                raise InputError(f"{worker}: {error}")
        self._inspected = True

    def _submit(self, work: bytes, key: str, number: int) -> Any:
        arguments = key, __version__, self._check, work
        try:
            return self.client.submit(
                attempt_in_run, *arguments, key=f"{key}-{number}", priority=-number
            )
        except Exception as error:
            if self.client.status == "running":
                raise
            raise self._lost("the connection was closed") from error

    def _result(self, future: Any, finished: "queue.SimpleQueue[Any]", label: str) -> Any:
        """None if there is none for now."""
        from distributed import KilledWorker

        try:
            return future.result(timeout=self._patience)
        except TimeoutError:
            # The worker died with the result, so the task runs again.
            future.add_done_callback(finished.put)
            return None
        except KilledWorker as error:
            raise AtlasError(
                f"{label}: one task killed several workers in turn, most often for lack of memory. "
                "Give the workers more memory, or lower [cluster] tile_size."
            ) from error
        except Exception as error:
            if self.client.status != "running":
                raise self._lost("the connection was closed") from error
            raise AtlasError(
                f"{label}: the cluster lost a task ({error}). Check that the scheduler still runs "
                f"and that every worker has windatlas {__version__}, {_RESUME}"
            ) from error

    def _results(
        self, finished: "queue.SimpleQueue[Any]", running: Container[Any], label: str
    ) -> Iterator[tuple[Any, Done | Failure]]:
        """Of the futures that are done, or will soon be."""
        futures = []
        with contextlib.suppress(queue.Empty):
            futures.append(finished.get(timeout=_POLL_SECONDS))
            futures += [finished.get() for _ in range(finished.qsize())]
        futures = [future for future in futures if future in running]
        try:
            # One request for each would be what limits a large cluster.
            results = self.client.sync(self.client.gather, futures, callback_timeout=_POLL_SECONDS)
        except Exception:
            results = (self._result(future, finished, label) for future in futures)
        return (pair for pair in zip(futures, results, strict=True) if pair[1])

    def run(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item], memory: int = 0
    ) -> Iterator[tuple[Item, Result]]:
        if not len(items):
            return
        health = self._await_threads()
        if not self._inspected:
            self._inspect()
        progress = Progress(label, len(items))
        key = f"{task.__name__.strip('_')}-{uuid.uuid4().hex}"
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, list[Item]] = {}
        waiting, numbers = Batches(items), itertools.count()
        polled = advanced = time.monotonic()

        def submit(batch: list[Item]) -> None:
            # Pickled here, so that Dask neither searches nor hashes the items.
            work = pickle.dumps((task, batch))
            waiting.note_sent(len(work))
            future = self._submit(work, key, next(numbers))
            future.add_done_callback(finished.put)
            running[future] = batch

        try:
            while waiting or running:
                most = _TASKS_PER_THREAD * health.threads + _SPARE_TASKS
                most = min(most, health.room_for(memory, label))
                # The first results come first, since their times size the next batches.
                while waiting and len(running) < most and (waiting.is_timed or finished.empty()):
                    submit(waiting.take(health.threads))
                    advanced = time.monotonic()
                for future, done in self._results(finished, running, label):
                    if isinstance(done, Failure):
                        raise done.error
                    waiting.note(done)
                    self._tasks_done += 1
                    for pair in zip(running.pop(future), done.results, strict=True):
                        progress.advance()
                        yield pair
                    future.release()
                    advanced = time.monotonic()
                if running and (now := time.monotonic()) - polled > _POLL_SECONDS:
                    before, health, polled = health, self._await_threads(), time.monotonic()
                    # Waiting for a worker has its own limit.
                    advanced = polled if health.is_computing else advanced + polled - now
                    if polled - advanced > self._settings.stall_seconds:
                        raise self._stalled(label)
                    stranded = self._stranded(before, health)
                    for future in [future for future in running if future.key in stranded]:
                        future.release()
                        submit(running.pop(future))
        finally:
            for future in running:
                future.release()
            if running:
                call_off(key)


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
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers is {workers}; give 1 to {MAX_WORKERS}.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty. Give tcp://HOST:PORT or a scheduler file.")
    with contextlib.ExitStack() as stack:
        yield DaskRunner((settings or ClusterSettings()).overridden(workers, scheduler), stack)
