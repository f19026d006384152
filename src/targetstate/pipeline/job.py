"""What the script of a job has to do with: its `Job`, and its log."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple

from targetstate.errors import InputError
from targetstate.pipeline import guard

log = logging.getLogger("targetstate")

# Snakemake sets these to a job's threads. But a threaded matrix product may round differently, and
# no number may depend on the cores. A library reads its variable once, when it is loaded.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


class Job(NamedTuple):
    """What a script's `run` gets. The paths are those at which it reads and writes.

    Before it writes a file that is no output of its rule, it calls `claim` with the path. `discard`
    removes such a file if an earlier job left it, and it was not edited since.
    """

    input: dict[str, Any]
    output: dict[str, str]
    params: dict[str, Any]
    threads: int
    claim: Callable[[Path], None]
    discard: Callable[[Path], None]


def start_job(snakemake: Any) -> None:
    """The first line of a script of your own that runs under Snakemake's `script:`.

    It sends Python's logging and any error to the rule's log, holds the matrix libraries to one
    thread, and lets a later run see that this job is alive.
    """
    from threadpoolctl import threadpool_limits

    guard.register_job()
    label = " ".join([snakemake.rule, *snakemake.wildcards])
    open_log(snakemake.log[0] if snakemake.log else None, label)
    log.info("Making %s.", ", ".join(snakemake.output))
    # The variables reach the libraries that are yet to be loaded, and the call the others.
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)


def open_log(path: str | None, label: str = "") -> None:
    """Info goes to the file. Warnings and errors also go to the terminal, after the label."""
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    handlers: list[logging.Handler] = [terminal]
    if path:
        label = label or f"{Path(path).parent.name} {Path(path).stem}"
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        handlers.append(logging.FileHandler(path, "w", "utf-8", errors="backslashreplace"))
    terminal.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults={"job": label}))
    logging.basicConfig(handlers=handlers, format="%(message)s", force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # On a full disk the terminal still gets the message.
    log.setLevel(logging.INFO)
    sys.excepthook = _report


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if isinstance(error, InputError):
        log.error("%s", error)
    elif isinstance(error, OSError):
        log.error("%s. Once that is put right, the same command finishes the work.", error)
    else:
        log.error("The job failed.", exc_info=(kind, error, trace))
