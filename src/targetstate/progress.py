"""A word now and then from a long loop."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 5


def with_progress(items: Iterable[Item], count: int) -> Iterator[Item]:
    """Pass the items on, and log every few seconds what share of `count` is done."""
    reported = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            log.warning("%d%% done", 100 * done // count)
            reported = time.monotonic()
        yield item
