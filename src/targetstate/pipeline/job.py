"""Running one job: `python -m targetstate.pipeline.job ORDERS LOG THREADS`.

The run that wants the job has left an order for it (build.py), which names the script and holds a
recipe for each call of it. There is one recipe, or one for each point of a batch. This opens the
log, calls the script's `run`, and writes the records of what it made.
"""

import gc
import logging
import os
import pickle
import runpy
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple

from targetstate.errors import InputError
from targetstate.pipeline import files, guard
from targetstate.pipeline.ownership import file_checksum, is_movable, set_aside
from targetstate.pipeline.records import Recipe, ResultRecords

log = logging.getLogger("targetstate")

# Snakemake sets these to a job's threads. But a threaded matrix product may round differently, and
# no number may depend on the cores. A library reads its variable once, when it is loaded.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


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


class Order(NamedTuple):
    """A job's script, its recipes, and the folders of its files as `ResultRecords` takes them."""

    script: Path
    recipes: list[Recipe]
    store: str
    prefix: str


def order_path(orders: Path, log_name: str) -> Path:
    """A job is known by its log, as in logs/simulate/force_beta_0.log."""
    return orders / f"{log_name.removeprefix('logs/')}.pickle"


def collect_garbage_rarely() -> None:
    """Imports make many objects and no garbage. Searching them adds a fifth to a short process."""
    gc.set_threshold(200_000)


def main(orders: str, log_path: str, threads: str) -> None:
    os.environ.update(_ONE_THREAD)
    collect_garbage_rarely()
    guard.register_job()
    # A module's prefix or a storage provider's local folder stands before the log, as before all
    # the job's other files.
    root, _, log_name = log_path.rpartition("logs/")
    order: Order = pickle.loads(order_path(Path(orders), log_name).read_bytes())
    _open_log(log_path)
    log.info("Its logs are %s.", ", ".join(recipe.log for recipe in order.recipes))
    run = runpy.run_path(str(order.script))["run"]
    records = ResultRecords(order.store, order.prefix)
    for recipe in order.recipes:
        _ScriptCall(recipe, root, records).do(run, int(threads))
    # This spares the collector a last search through the libraries' objects.
    gc.freeze()


class _ScriptCall:
    """One call of a script. It keeps the records of the files that the script writes."""

    def __init__(self, recipe: Recipe, root: str, records: ResultRecords) -> None:
        self._recipe, self._root, self._records = recipe, Path(root), records
        self._unwritten = {self._root / file for file in recipe.output.values()}
        self._claimed: list[Path] = []
        # This comes first, so that a dataset that is replaced during its job is seen to differ.
        records.trust(recipe.input_files)
        self._origin = records.origin(recipe)

    def do(self, run: Callable[[Job], None], threads: int) -> None:
        inputs = {name: self._at_hand(files) for name, files in self._recipe.input.items()}
        outputs = {name: self._at_hand(file) for name, file in self._recipe.output.items()}
        _open_log(self._at_hand(self._recipe.log))
        log.info("Making %s.", ", ".join(outputs.values()))
        # A file is recorded before it gets its name, so even a killed run leaves it as ours.
        with files.before_naming(self._record):
            run(Job(inputs, outputs, self._recipe.params, threads, self._claim, self._discard))
        for path in [path for path in self._unwritten if path.is_file()]:
            self._record(path, path)
        # A storage provider takes only a rule's outputs from its local folder.
        for path in self._claimed:
            stored = self._records.path(self._name(path))
            stored.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, stored)

    def _at_hand(self, files: str | list[str]) -> Any:
        if isinstance(files, str):
            return str(self._root / files)
        return [self._at_hand(file) for file in files]

    def _name(self, path: Path) -> str:
        return str(path.relative_to(self._root))

    def _record(self, content: Path, path: Path) -> None:
        if path in self._unwritten:
            self._unwritten.remove(path)
            self._records.write(self._name(path), file_checksum(content), self._origin)

    def _claim(self, path: Path) -> None:
        self._discard(path)
        if is_movable(stored := self._records.path(self._name(path))):
            log.warning("%s", set_aside(stored, self._records.place_aside(self._name(path))))
        self._unwritten.add(path)
        self._claimed.append(path)

    def _discard(self, path: Path) -> None:
        if self._records.is_built(self._name(path)):
            self._records.path(self._name(path)).unlink()


def start_job(snakemake: Any) -> None:
    """The first line of a script of your own that runs under Snakemake's `script:`.

    It sends Python's logging and any error to the rule's log, holds the matrix libraries to one
    thread, and lets a later run see that this job is alive.
    """
    from threadpoolctl import threadpool_limits

    guard.register_job()
    label = " ".join([snakemake.rule, *snakemake.wildcards])
    _open_log(snakemake.log[0] if snakemake.log else None, label)
    log.info("Making %s.", ", ".join(snakemake.output))
    # The variables reach the libraries that are yet to be loaded, and the call the others.
    os.environ.update(_ONE_THREAD)
    threadpool_limits(1)


def _open_log(path: str | None, label: str = "") -> None:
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


if __name__ == "__main__":
    main(*sys.argv[1:])
