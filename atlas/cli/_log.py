"""The log on standard error: progress bars on a terminal, plain lines elsewhere."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import Any


class _StderrHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress") and sys.stderr.isatty():
            self._draw(*record.progress)
        elif record.levelno >= logging.INFO:
            prefix = "warning: " if record.levelno >= logging.WARNING else ""
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)

    def _draw(self, label: str, done: int, total: int) -> None:
        from rich import console, progress

        if done == 0:
            self.end_bar()
            self._bar = progress.Progress(
                progress.TextColumn("{task.description:<22}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("ETA"),
                progress.TimeRemainingColumn(),
                console=console.Console(stderr=True),
                speed_estimate_period=600,
                redirect_stdout=False,
            )
            self._bar.add_task(label, total=total)
            self._bar.start()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        if done == total:
            self.end_bar()

    def end_bar(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


@contextlib.contextmanager
def log_to_stderr() -> Iterator[None]:
    logger, handler = logging.getLogger("atlas"), _StderrHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        handler.end_bar()
        logger.removeHandler(handler)
        logger.setLevel(level)
