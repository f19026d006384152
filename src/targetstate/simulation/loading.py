"""Loading compiled code without the compiler. This file reaches into numba's objects.

Before numba reads a function from its cache, it imports all that it could compile, SciPy's linear
algebra included. That is a third of a small ensemble's job, and the kernel needs none of it.
"""

from typing import Any, TypeVar

import numba

Function = TypeVar("Function")

# The versions that tests/simulation/test_loading.py has passed with. Others load as numba does.
TESTED = ((0, 68),)


def quickly_loaded(function: Function) -> Function:
    """For a function that is `cached`. If the cache lacks it, numba compiles as usual."""
    cache: Any = getattr(function, "_cache", None)
    if not hasattr(cache, "_load_overload") or numba.version_info.short not in TESTED:
        return function

    from numba.core.runtime import rtsys

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load
    return function
