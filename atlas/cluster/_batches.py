"""Size Dask's tasks by their work, so that one scheduler keeps up with many cores."""

import math
from collections.abc import Sequence
from typing import Generic

from atlas._tasks import Item
from atlas.cluster._attempt import Done

# About twice what the client and the scheduler spend on a task.
_SECONDS_BETWEEN_TASKS = 0.01
_LAST_BATCHES_SHARE = 1 / 6
# The scheduler holds a batch for every thread.
_MOST_BYTES = 2_000_000


class Batches(Generic[Item]):
    """Hands out items one by one until some have been timed, and then as many as are needed."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._items, self._taken = items, 0
        self._timed, self._seconds = 0, 0.0
        self._sent_bytes = 0

    def __bool__(self) -> bool:
        return self._taken < len(self._items)

    @property
    def is_timed(self) -> bool:
        return self._timed > 0

    def note(self, done: Done) -> None:
        self._timed += len(done.results)
        self._seconds += done.seconds

    def note_sent(self, size: int) -> None:
        self._sent_bytes += size

    def take(self, threads: int) -> list[Item]:
        wanted = threads * _SECONDS_BETWEEN_TASKS * self._timed / (self._seconds or math.inf)
        wanted = min(wanted, _MOST_BYTES * self._taken / max(self._sent_bytes, 1))
        # Batches shrink towards the end, so that the threads finish together.
        fair = (len(self._items) - self._taken) / threads
        most = max(fair, _LAST_BATCHES_SHARE * min(wanted, len(self._items) / threads))
        start = self._taken
        self._taken = min(start + max(1, int(min(wanted, most))), len(self._items))
        return [self._items[index] for index in range(start, self._taken)]
