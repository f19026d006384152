"""Tables to figures. Nothing here computes a statistic or touches a file.

Every run of Snakemake reads `kinds`, `kind` and `style` to check the configuration, so importing
those three must not import Matplotlib.
"""

import os
import sys
from contextlib import suppress


def _import_matplotlib() -> None:
    """Matplotlib fails to load if MPLBACKEND names a backend that is not installed beside it.

    Jupyter hands its own to every command. Our figures need no backend, but the user's pyplot may,
    so one that exists stays chosen. Any other is dropped, also for the jobs of this process.
    """
    backend = os.environ.pop("MPLBACKEND")
    import matplotlib

    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
        os.environ["MPLBACKEND"] = backend


# Only this package imports Matplotlib, so this comes before any other import of it.
if os.environ.get("MPLBACKEND") and "matplotlib" not in sys.modules:
    _import_matplotlib()
