"""The first line of each rule's script."""

import atexit
import gc
import logging
import os
import sys
from types import TracebackType
from typing import Any

from threadpoolctl import threadpool_limits

from targetstate.errors import InputError
from targetstate.pipeline import files, guard, ownership

log = logging.getLogger("targetstate")

# Snakemake sets these to a job's threads. But a threaded matrix product may round differently, and
# no number may depend on the cores. A library reads its variable once, when it is loaded.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


def start_job(snakemake: Any) -> None:
    """Open the job's log, report errors plainly, and let a later run see that this job is alive.

    Info goes to the log file. Warnings and errors go to the terminal as well.
    """
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    label = {"job": " ".join([snakemake.rule, *snakemake.wildcards])}
    terminal.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults=label))
    logging.root.addHandler(terminal)
    sys.excepthook = _report
    if snakemake.log:
        file = logging.FileHandler(snakemake.log[0], "w", "utf-8", errors="backslashreplace")
        logging.root.addHandler(file)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # On a full disk the terminal still gets the message.
    log.setLevel(logging.INFO)
    log.info("Making %s.", ", ".join(snakemake.output))

    guard.register_job()
    if snakemake.output:
        files.before_naming.append(ownership.record_as_built)
    # For a script that hooks.py did not start. This is too late for Apple's Accelerate, if loaded.
    if any(os.environ.get(name) != value for name, value in ONE_THREAD.items()):
        os.environ.update(ONE_THREAD)
        threadpool_limits(1)
    # Collecting the libraries' objects on the way out would add a fifth to a small job.
    atexit.register(gc.freeze)


def _report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if isinstance(error, InputError):
        log.error("%s", error)
    elif isinstance(error, OSError):
        log.error("%s. Once that is put right, the same command finishes the work.", error)
    else:
        log.error("The job failed.", exc_info=(kind, error, trace))
