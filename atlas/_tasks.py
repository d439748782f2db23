"""How a stage hands out work without knowing about Dask."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from atlas._errors import AtlasError

Item = TypeVar("Item")
Result = TypeVar("Result")

is_called_off: ContextVar[Callable[[], bool]] = ContextVar("is_called_off", default=lambda: False)


def stop_if_called_off() -> None:
    """A long task calls this now and then, so that Ctrl-C need not wait for its end."""
    if is_called_off.get()():
        raise AtlasError("The run was called off.")


class Runner(Protocol):
    def run(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item], memory: int = 0
    ) -> Iterator[tuple[Item, Result]]:
        """Yield each item with its result, in the order of completion.

        A task may run on another machine, and may run twice. It is a module-level function, its
        item and result are small, and it writes its own output through a ``Location``. A task that
        raises ``OSError`` is retried a few times. ``label`` names the stage in progress reports.
        ``memory`` is the bytes that a task needs, where that may be more than a thread can have.
        """
        ...

    def require(self, check: Callable[[], None] | None) -> None:
        """Have every worker pass ``check``, which raises if not, before it takes another task."""
        ...


class LazyItems(Sequence[Item]):
    """Items that are made only as they are handed out, so that a long plan takes little memory."""

    def __init__(self, make: Callable[[Any], Item], keys: Sequence[Any]) -> None:
        self._make, self._keys = make, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, index: Any) -> Any:
        return self._make(self._keys[index])
