"""A word now and then from a long loop."""

import logging
import time
from collections.abc import Iterable, Iterator
from threading import Lock
from typing import TypeVar

Item = TypeVar("Item")

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 5


class Progress:
    """Logs every few seconds what share of `count` is done. Any thread may add to it."""

    def __init__(self, count: int) -> None:
        self._count, self._done, self._lock = count, 0, Lock()
        self._reported: float | None = None

    def add(self, done: int) -> None:
        with self._lock:
            self._done += done
            # The clock starts with the first piece, which may have included compiling.
            self._reported = self._reported or time.monotonic()
            if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
                log.warning("%d%% done", 100 * self._done // self._count)
                self._reported = time.monotonic()


def with_progress(items: Iterable[Item], count: int) -> Iterator[Item]:
    """Pass the items on, and log the progress."""
    progress = Progress(count)
    for item in items:
        yield item
        progress.add(1)
