"""Keeping compiled code on disk, where that can be done. This file reaches into numba's objects."""

import logging
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

Function = TypeVar("Function")

log = logging.getLogger(__name__)


def cached(function: Function) -> Function:
    """numba's `cache=True`, except that a read-only or a full disk only costs time.

    There is no spare folder under /tmp: the cache holds pickles, and others can write there.
    """
    dispatcher: Any = function
    # With NUMBA_DISABLE_JIT, it is a plain function.
    if hasattr(dispatcher, "enable_caching"):
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            _warn_once()
        dispatcher._cache._guard_against_spurious_io_errors = partial(suppress, OSError)
    return function


@cache
def _warn_once() -> None:
    log.warning(
        "Compiled code cannot be kept, so each run compiles it again. To save that time, set "
        "NUMBA_CACHE_DIR to a folder of your own."
    )
