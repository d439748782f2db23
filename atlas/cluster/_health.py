"""What the workers are doing, from the scheduler's description of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from atlas._words import byte_size, listed

# An idle worker's own timers take a few per cent.
_BUSY_CPU_PERCENT = 25.0


class Health(NamedTuple):
    threads: int
    """Of the workers that take tasks, or still work on one."""
    paused: dict[str, int]
    """The memory limit of each worker that Dask has paused, and that has no task in hand."""
    is_computing: bool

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
        return cls(threads, paused, is_computing)

    def lack(self, seconds: float) -> str:
        """Why no task can run, and what to do."""
        if not self.paused:
            return f"The cluster has had no worker for {seconds:g} s. Start workers"
        limits = listed((f"{name} of {byte_size(size)}" for name, size in self.paused.items()), 3)
        return (
            f"Every worker has been paused for lack of memory for {seconds:g} s ({limits}). "
            "Restart them with a higher --memory-limit or [cluster.queue] memory, or fewer threads"
        )
