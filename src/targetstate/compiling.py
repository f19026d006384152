"""Keeping compiled code on disk, where that can be done. This file reaches into numba's objects.

numba's own files can hand out the wrong machine code. It writes its index before the code, so after
a failed write the new index names the old code. It checks neither for damage, and it notices edits
to a function's own file only, although what the function calls is compiled into it.
"""

import hashlib
import inspect
import logging
import pickle
import sys
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.serialize import dumps

from targetstate.sources import module_fingerprint

Function = TypeVar("Function")

log = logging.getLogger(__name__)


def cached(function: Function) -> Function:
    """numba's `cache=True`, except that a read-only, full or damaged cache only costs time.

    There is no spare folder under /tmp: the cache holds pickles, and others can write there.
    """
    dispatcher: Any = function
    # With NUMBA_DISABLE_JIT, it is a plain function.
    if not hasattr(dispatcher, "enable_caching"):
        return function
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        _warn_once()
    else:
        dispatcher._cache._cache_file = _CheckedFiles(dispatcher)
    dispatcher._cache._guard_against_spurious_io_errors = partial(suppress, OSError)
    return function


class _CheckedFiles:
    """One function's machine code, in a file for each of numba's keys (signature and processor).

    A file opens with a checksum of its content and of all that the content was compiled from. So
    one comparison turns away a file that is stale, cut short, damaged or still being written.
    """

    def __init__(self, dispatcher: Any) -> None:
        source = Path(inspect.getfile(dispatcher.py_func))
        self._folder = Path(dispatcher.stats.cache_path)
        self._name = f"{source.stem}.{dispatcher.py_func.__name__}.{sys.implementation.cache_tag}"
        options = {
            name: sorted(value) if isinstance(value, set) else value
            for name, value in dispatcher.targetoptions.items()
        }
        self._origin = repr([numba.__version__, options, module_fingerprint(source)])

    def load(self, key: Any) -> Any:
        """After None or an OSError, numba compiles the function."""
        checksum, _, content = self._path(key).read_bytes().partition(b"\n")
        return pickle.loads(content) if checksum == self._checksum(key, content) else None

    def save(self, key: Any, compiled: Any) -> None:
        content = dumps(compiled)
        self._path(key).write_bytes(self._checksum(key, content) + b"\n" + content)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:16]}.nbc"

    def _checksum(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(f"{self._origin}{key!r}".encode() + content).hexdigest().encode()


@cache
def _warn_once() -> None:
    log.warning(
        "Compiled code cannot be kept, so each run compiles it again. To save that time, set "
        "NUMBA_CACHE_DIR to a folder of your own."
    )
