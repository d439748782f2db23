"""What the workers are doing, from the scheduler's description of them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from atlas._errors import InputError
from atlas._words import byte_size, listed

# An idle worker's own timers take a few per cent.
_BUSY_CPU_PERCENT = 25.0
# Dask pauses a worker at 80 %, and the process itself needs some.
_USABLE_MEMORY = 0.7


class Health(NamedTuple):
    threads: int
    """Of the workers that take tasks, or still work on one."""
    paused: dict[str, int]
    """The memory limit of each worker that Dask has paused, and that has no task in hand."""
    is_computing: bool
    memory: list[tuple[int, int]]
    """Each worker's limit in bytes, or zero if it has none, and its threads."""

    @classmethod
    def of(cls, workers: Mapping[str, Any]) -> "Health":
        threads, paused, is_computing = 0, {}, False
        for address, worker in workers.items():
            executing = worker["metrics"].get("task_counts", {}).get("executing", 0)
            is_computing |= executing > 0 and worker["metrics"]["cpu"] > _BUSY_CPU_PERCENT
            if executing or worker["status"] == "running":
                threads += worker["nthreads"]
            elif worker["status"] == "paused":
                paused[address] = worker["memory_limit"] or 0
        memory = [(w.get("memory_limit") or 0, w["nthreads"]) for w in workers.values()]
        return cls(threads, paused, is_computing, memory)

    def room_for(self, task_bytes: int, label: str) -> float:
        """How many such tasks may be handed out at once; endless if every thread can have one."""
        fitting = [
            min(int(limit * _USABLE_MEMORY / task_bytes), threads)
            if limit and task_bytes
            else threads
            for limit, threads in self.memory
        ]
        if not all(fitting):
            least = min(limit for limit, _ in self.memory if limit)
            raise InputError(
                f"{label}: a task needs a worker with {byte_size(task_bytes / _USABLE_MEMORY)}, "
                f"and one has {byte_size(least)}. Start fewer workers or give them more memory, "
                "or make the task smaller with larger cells."
            )
        return sum(fitting) if sum(fitting) < sum(n for _, n in self.memory) else math.inf

    def lack(self, seconds: float) -> str:
        """Why no task can run, and what to do."""
        if not self.paused:
            return f"The cluster has had no worker for {seconds:g} s. Start workers"
        limits = listed((f"{name} of {byte_size(size)}" for name, size in self.paused.items()), 3)
        return (
            f"Every worker has been paused for lack of memory for {seconds:g} s ({limits}). "
            "Restart them with a higher --memory-limit or [cluster.queue] memory, or fewer threads"
        )
