"""How a stage hands out work without knowing about Dask."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Runner(Protocol):
    def run(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[Item, Result]]:
        """Yield each item with its result, in the order of completion.

        A task may run on another machine, and may run twice. It is a module-level function, its
        item and result are small, and it writes its own output through a ``Location``. A task that
        raises ``OSError`` is retried a few times. ``label`` names the stage in progress reports.
        """
        ...
