"""Running one job: `python -m targetstate.pipeline.runner ORDERS LOG THREADS`.

The run that wants the job has left an order for it (build.py), which names the script and holds a
recipe for each call of it. There is one recipe, or one for each point of a batch. This opens the
log, calls the script's `run`, and writes the records of what it made.
"""

import gc
import os
import pickle
import runpy
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from targetstate.pipeline import files, guard
from targetstate.pipeline.job import ONE_THREAD, Job, log, open_log
from targetstate.pipeline.ownership import file_checksum, is_movable, set_aside
from targetstate.pipeline.records import Recipe, ResultRecords


class Order(NamedTuple):
    """A job's script, its recipes, and the folders of its files as `ResultRecords` takes them."""

    script: Path
    recipes: list[Recipe]
    store: str
    prefix: str


def split_log(path: str) -> tuple[str, str]:
    """What Snakemake has put before a job's log, and the log as its rule gives it.

    The first is a module's prefix or a storage provider's local folder. It stands before all the
    job's other files too.
    """
    root, logs, name = f"/{path}".rpartition("/logs/")
    return f"{root}/".removeprefix("/"), logs.removeprefix("/") + name


def order_path(orders: Path, log_name: str) -> Path:
    """A job is known by its log, as in logs/simulate/force_beta_0.log."""
    return orders / f"{log_name.removeprefix('logs/')}.pickle"


def main(orders: str, log_path: str, threads: str) -> None:
    os.environ.update(ONE_THREAD)
    # Imports make many objects and no garbage. Searching them would add a fifth to a small job.
    gc.set_threshold(200_000)
    guard.register_job()
    root, log_name = split_log(log_path)
    order: Order = pickle.loads(order_path(Path(orders), log_name).read_bytes())
    open_log(log_path)
    log.info("Its logs are %s.", ", ".join(recipe.log for recipe in order.recipes))
    # As under Snakemake's `script:`, a script can import the modules beside it.
    sys.path.append(str(order.script.parent))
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
        open_log(self._at_hand(self._recipe.log))
        log.info("Making %s.", ", ".join(outputs.values()))
        # A file is recorded before it gets its name, so even a killed run leaves it as ours.
        with files.before_naming(self._record):
            run(Job(inputs, outputs, self._recipe.params, threads, self._claim, self._discard))
        for path in [path for path in self._unwritten if path.exists()]:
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
            origin = self._origin | {"claimed": [*map(self._name, self._claimed)]}
            self._records.write(self._name(path), file_checksum(content), origin)

    def _claim(self, path: Path) -> None:
        self._discard(path)
        if is_movable(stored := self._records.path(self._name(path))):
            log.warning("%s", set_aside(stored, self._records.place_aside(self._name(path))))
        self._unwritten.add(path)
        self._claimed.append(path)

    def _discard(self, path: Path) -> None:
        if self._records.is_built(self._name(path)):
            self._records.path(self._name(path)).unlink()


if __name__ == "__main__":
    main(*sys.argv[1:])
