"""Keeping compiled code on disk, so that a stale, full or damaged cache only costs time.

numba's `cache=True` notices edits to a function's own file only, although what the function calls
is compiled into it. It also trusts its files, and fails if it cannot write them. So each function
gets a cache folder of its own, which is named after all its sources and holds a checksum.
"""

import hashlib
import inspect
import logging
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import is_jitted, typeof_impl

from targetstate.sources import module_fingerprint

log = logging.getLogger(__name__)


def cached(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorates what `numba.njit` returns, in place of its `cache=True`.

    There is no spare folder under /tmp: the cache holds pickles, and others can write there.
    """
    # With NUMBA_DISABLE_JIT, it is a plain function.
    if not is_jitted(function):
        return function
    try:
        return _CachedFunction(function)
    except (RuntimeError, OSError):  # numba raises the first if it can write to no folder.
        _warn_once()
        return function


class _CachedFunction:
    """Calls a copy of the function that numba caches, and the `uncached` one if that fails."""

    def __init__(self, uncached: Any) -> None:
        self.uncached, self._folder = uncached, _own_folder(uncached)
        self._checksum_file = self._folder / "checksum"
        if not self._is_intact():
            for file in self._files():
                file.unlink(missing_ok=True)
        self._function, self._misses = _caching_copy(uncached, self._folder), 0

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            result = self._function(*arguments, **keywords)
        except OSError:  # Compiled code opens no file, so this came from the cache, before it ran.
            self._function = self.uncached
            return self.uncached(*arguments, **keywords)
        # At each miss, numba has compiled the function and added to its files.
        misses = len(self._function.stats.cache_misses)
        if misses > self._misses and self._function is not self.uncached:
            self._misses = misses
            with suppress(OSError):
                self._checksum_file.write_bytes(self._checksum())
        return result

    def _files(self) -> list[Path]:
        """numba's index, and its machine code for each signature and processor."""
        return sorted(self._folder.rglob("*.nb[ic]"))

    def _checksum(self) -> bytes:
        return hashlib.sha256(b"".join(file.read_bytes() for file in self._files())).digest()

    def _is_intact(self) -> bool:
        try:
            return self._checksum_file.read_bytes() == self._checksum()
        except OSError:
            return False


@typeof_impl.register(_CachedFunction)
def _type_in_compiled_code(function: _CachedFunction, _: Any) -> Any:
    """A compiled caller takes the function's code into its own, and needs no cache of it."""
    return numba.typeof(function.uncached)


def _own_folder(function: Any) -> Path:
    """A folder within the one that numba would use. Those of earlier sources are removed."""
    source = Path(inspect.getfile(function.py_func))
    options = {
        name: sorted(value) if isinstance(value, set) else value
        for name, value in function.targetoptions.items()
    }
    origin = repr([numba.__version__, options, module_fingerprint(source)])
    parent = Path(str(numba.njit(cache=True)(function.py_func).stats.cache_path))
    name = f"{source.stem}.{function.py_func.__name__}.{sys.implementation.cache_tag}"
    folder = parent / f"{name}.{hashlib.sha256(origin.encode()).hexdigest()[:16]}"
    for earlier in set(parent.glob(f"{name}.*")) - {folder}:
        shutil.rmtree(earlier, ignore_errors=True)
    return folder


def _caching_copy(function: Any, folder: Path) -> Any:
    """numba reads CACHE_DIR as it decorates a function, so no other function is affected."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        copy = numba.jit(cache=True, **function.targetoptions)(function.py_func)
    finally:
        config.CACHE_DIR = usual
    # If numba cannot write there, it turns to a folder where nothing would notice stale code.
    if not Path(copy.stats.cache_path).is_relative_to(folder):
        raise OSError(f"{folder} cannot be written to.")
    return copy


@cache
def _warn_once() -> None:
    log.warning(
        "Compiled code cannot be kept, so each run compiles it again. To save that time, set "
        "NUMBA_CACHE_DIR to a folder of your own."
    )
