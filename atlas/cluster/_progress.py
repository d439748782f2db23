"""Progress, as log records. Those of every step carry ``progress`` for a bar to draw."""

import datetime
import logging
import time

from atlas._words import counted

_logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_LINES = 10.0


class Progress:
    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._done = label, total, 0
        self._started = self._last_line = time.monotonic()
        self._log(logging.INFO, counted(total, "task"))

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        elapsed = now - self._started
        if self._done == self._total:
            self._log(logging.INFO, f"done in {elapsed:.1f} s")
        elif now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            left = datetime.timedelta(seconds=round(elapsed * (self._total / self._done - 1)))
            self._log(logging.INFO, f"{self._done:,} of {self._total:,}, ETA {left}")
        else:
            self._log(logging.DEBUG, f"{self._done:,} of {self._total:,}")

    def _log(self, level: int, text: str) -> None:
        extra = {"progress": (self._label, self._done, self._total)}
        _logger.log(level, "%s: %s", self._label, text, extra=extra)
