"""Logging the progress of a long loop."""

import logging
import time
from collections.abc import Iterable, Iterator
from threading import Lock
from typing import TypeVar

Item = TypeVar("Item")

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 5


class Progress:
    """Logs every few seconds how much of `count` is done. Any thread may add to it.

    It gives a percentage, or the numbers themselves if they have a `unit`.
    """

    def __init__(self, count: int, unit: str = "", done: int = 0) -> None:
        self._count, self._unit, self._done, self._lock = count, unit, done, Lock()
        self._reported: float | None = None

    def add(self, done: int) -> None:
        with self._lock:
            self._done += done
            # The clock starts with the first piece, which may have included compiling.
            if self._reported is None:
                self._reported = time.monotonic()
            if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
                log.warning("%s done", self._amount())
                self._reported = time.monotonic()

    def _amount(self) -> str:
        if self._unit:
            return f"{self._done:,} of {self._count:,} {self._unit}"
        return f"{100 * self._done // self._count}%"


def with_progress(items: Iterable[Item], count: int) -> Iterator[Item]:
    """Pass the items on, and log the progress."""
    progress = Progress(count)
    for item in items:
        yield item
        progress.add(1)
