"""Runs one job of the workflow: the function `run` of a module in `jobs`."""

import argparse
import json
import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from targetstate.errors import InputError
from targetstate.pipeline import guard

Item = TypeVar("Item")

# Info goes to the job's log file. Warnings and errors go to the terminal as well.
log = logging.getLogger("targetstate")

_SECONDS_BETWEEN_REPORTS = 5


@dataclass(frozen=True)
class Job:
    """What a rule hands to its function."""

    settings: dict[str, Any]
    inputs: list[Path]
    outputs: list[Path]
    threads: int = 1


def with_progress(blocks: Iterable[Item], count: int) -> Iterator[Item]:
    """Pass the blocks on, and say now and then how many are done."""
    reported = time.monotonic()
    for done, block in enumerate(blocks):
        if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            log.warning("%d%% done", 100 * done // count)
            reported = time.monotonic()
        yield block


def _start_log(path: Path) -> None:
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    label = {"job": f"{path.parent.name} {path.stem}"}
    terminal.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults=label))
    logging.root.addHandler(terminal)
    logging.root.addHandler(logging.FileHandler(path, "w", encoding="utf-8"))
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # On a full disk the terminal still gets the message.
    log.setLevel(logging.INFO)


def main() -> int:
    parser = argparse.ArgumentParser(description=f"{__doc__} Settings come as JSON on stdin.")
    parser.add_argument("module")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--input", type=Path, nargs="*", default=[])
    parser.add_argument("--output", type=Path, nargs="+", required=True)
    arguments = parser.parse_args()
    # A threaded matrix product may round differently, and no number may depend on the cores.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    try:
        _start_log(arguments.log)
        guard.register_job()
        job = Job(json.load(sys.stdin), arguments.input, arguments.output, arguments.threads)
        import_module(f"targetstate.pipeline.jobs.{arguments.module}").run(job)
        log.info("Wrote %s.", ", ".join(map(str, job.outputs)))
    except InputError as error:
        log.error("%s", error)
    except OSError as error:
        log.error("%s. Once that is put right, the same command finishes the work.", error)
    except Exception:
        log.exception("This is a fault in targetstate.")
    else:
        return 0
    return 1


if __name__ == "__main__":
    status = main()
    logging.shutdown()
    # Every file is closed. Taking the libraries apart would add a fifth to a small job.
    os._exit(status)
