"""Tables to figures. Nothing here computes a statistic or touches a file.

Only this package imports Matplotlib, so that the first import is always the one below.
"""

import os
import sys
from contextlib import suppress


def _import_matplotlib() -> None:
    """Matplotlib fails to load if MPLBACKEND names a backend that is not installed beside it.

    Jupyter hands its own to every command. Our figures need no backend, but the user's pyplot may,
    so one that exists stays chosen. Any other is dropped, also for the jobs of this process.
    """
    backend = os.environ.pop("MPLBACKEND", "")
    import matplotlib

    with suppress(ValueError):
        if backend:
            matplotlib.rcParams["backend"] = backend
            os.environ["MPLBACKEND"] = backend


if "matplotlib" not in sys.modules:
    _import_matplotlib()
