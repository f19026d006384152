"""What the Snakefile and its rules call: the plan of a build, and the input function of a job.

The input function decides whether its job runs (freshness.py). Snakemake's other reasons to rerun a
job stay quiet, since all rules have the same shell command, and no job's settings are among its
`params`. They travel in an order instead, which the input function leaves for the job (runner.py).
"""

import atexit
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import local

from targetstate.errors import InputError
from targetstate.pipeline import guard, launch
from targetstate.pipeline.batches import PointBatch, share_out
from targetstate.pipeline.config.origins import Origins
from targetstate.pipeline.config.plan import Plan, make_plan
from targetstate.pipeline.files import atomic
from targetstate.pipeline.freshness import Purpose, prepare, stamp
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.records import Recipe, ResultRecords
from targetstate.pipeline.runner import Order, order_path, split_log
from targetstate.sources import fingerprint

InputFunction = Callable[[Any], list[str]]

# Each `config` with its plan, and each reading of our Snakefile. A workflow may use ours as several
# modules, and each `use rule` reads it again.
_planned: list[tuple[dict[str, Any], Plan, Origins]] = []
_builds: list["Build"] = []


class Build:
    """One reading of the Snakefile. It checks the configuration, and fills in `config`.

    A job on a cluster reads the Snakefile again, perhaps after config.yaml was edited. It gets the
    `plan` and the batches as the run that submitted it made them, and judges nothing.
    """

    def __init__(self, workflow: Any, config: dict[str, Any], rules: Any) -> None:
        self._workflow, self._rules = workflow, rules
        self._folder = Path(f".snakemake/targetstate/build_{len(_builds)}")
        self._own_rules: dict[str, Any] = {}
        self._batches: list[PointBatch] = []
        self._outputs_by_log: dict[str, list[dict[str, str]]] = {}
        _builds.append(self)
        # The command must not change with the place of Python, or every job would run again.
        os.environ["TARGETSTATE_PYTHON"] = sys.executable
        self.command = (
            f'"$TARGETSTATE_PYTHON" -P -m targetstate.pipeline.runner {self._folder} '
            "{log:q} {threads}"
        )
        with _plain_errors():
            if workflow.is_main_process:
                launch.prepare()
                self.plan, self._origins = _plan(workflow, config)
                if self._may_write():
                    guard.hold_folder()
            else:
                handed_on = (self._folder / "plan.pickle").read_bytes()
                self.plan, self._batches, checked_config = pickle.loads(handed_on)
                config.update(checked_config)

    def batches(self, beside: Any) -> list[PointBatch]:
        """The small points of all sweeps, shared out among jobs that write `beside` this rule."""
        if self._workflow.is_main_process:
            with _plain_errors():
                code = fingerprint(self._script("lean"))
                self._batches = share_out(self.plan, code, self._records(beside))
        return self._batches

    def finish(self) -> None:
        """The Snakefile's last line."""
        # A later `use rule` would put other rules under these names.
        for name in self._own_rules:
            # A module need not use all its rules.
            with suppress(WorkflowError):
                self._own_rules[name] = getattr(self._rules, name)
        if self._workflow.is_main_process and self._may_write():
            checked_config = {key: self.plan.config[key] for key in self._origins.keys}
            with _plain_errors():
                _store(self._folder / "plan.pickle", (self.plan, self._batches, checked_config))

    def job(
        self,
        rule: str,
        *,
        script: str | None = None,
        params: Mapping[str, Any] | None = None,
        data: Any = (),
        refusal: Callable[[Any], str | None] = lambda wildcards: None,
        **inputs: Any,
    ) -> InputFunction:
        """The input function of a rule whose `shell:` is `build.command`.

        Args:
            rule: The rule's name. Its outputs need names, and each job a log of its own in logs/.
            script: A name in workflow/scripts/, by default the rule's. Or the path of a .py file,
                from the folder of the main Snakefile.
            params: The settings that the script gets, each a value or a function of the wildcards.
            data: Files that no rule makes, given as an input is. The script gets them as "data".
            refusal: A function of the wildcards that says why the job must not run, if it must not.
            inputs: Each a file, a list of files, or a function of the wildcards that gives those.
        """
        self._own_rules[rule] = None

        def input_function(wildcards: Any) -> list[str]:
            with _plain_errors():
                outputs, log = self._outputs_and_log(rule, wildcards)
                records = self._records(self._rule(rule))
                files = {name: _files(given, wildcards) for name, given in inputs.items()}
                listed = _files(data, wildcards)
                listed = [listed] if isinstance(listed, str) else listed
                if outside := [self._outside(file, records) for file in listed]:
                    files["data"] = outside
                settings = {
                    name: given(wildcards) if callable(given) else given
                    for name, given in (params or {}).items()
                }
                path = self._script(script or rule)
                recipe = Recipe(fingerprint(path), settings, files, outputs, log)
                runs = self._judge(path, [recipe], log, records, lambda: refusal(wildcards))
                made = [file for file in recipe.input_files if file not in outside]
                # Snakemake would fail a job whose input lies in the future. The record covers it.
                known = [file for file in outside if not _is_from_the_future(file)]
            return [*made, *map(local, known), stamp(runs)]

        return input_function

    def batch_job(self, batch: PointBatch) -> InputFunction:
        """The input function of a batch's rule."""
        self._own_rules[batch.name] = None

        def input_function(_wildcards: Any) -> list[str]:
            script, records = self._script("lean"), self._records(self._rule(batch.name))
            with _plain_errors():
                return [stamp(self._judge(script, batch.recipes, batch.log, records, lambda: None))]

        return input_function

    def _judge(
        self,
        script: Path,
        recipes: list[Recipe],
        log: str,
        records: ResultRecords,
        refusal: Callable[[], str | None],
    ) -> bool:
        """Whether the job must run. In any case it gets an order, since it may be forced."""
        if not self._workflow.is_main_process:
            return False
        self._origins.refuse_late_changes()
        purpose, changes = self._purpose(), [records.change(recipe) for recipe in recipes]
        if any(changes) and purpose in (Purpose.BUILD, Purpose.DRY_RUN) and (reason := refusal()):
            raise InputError(reason)
        outputs = [recipe.output for recipe in recipes]
        if self._outputs_by_log.setdefault(records.prefix + log, outputs) != outputs:
            raise InputError(f"Two jobs have the log {log}. Give each a log of its own.")
        if purpose in (Purpose.BUILD, Purpose.TOUCH):
            # `workdir:` may have changed the folder since the Snakefile's first line.
            guard.hold_folder()
            order = Order(script, recipes, records.store, records.prefix)
            _store(order_path(self._folder, log), order)
        for recipe, change in zip(recipes, changes, strict=True):
            prepare(recipe, change, records, purpose)
        return any(changes) and purpose is not Purpose.TOUCH

    def _outputs_and_log(self, name: str, wildcards: Any) -> tuple[dict[str, str], str]:
        """A job's files as its rule gives them, without what Snakemake has put before them."""
        rule = self._rule(name)
        root, log = split_log(str(rule.log[0])) if rule.log else ("", "")
        outputs = {key: str(file).removeprefix(root) for key, file in rule.output.items()}
        if not log.startswith("logs/") or len(outputs) < len(rule.output):
            raise InputError(f"The rule {name} needs a log in logs/, and a name for each output.")
        return {key: _files(outputs[key], wildcards) for key in outputs}, _files(log, wildcards)

    def _script(self, name: str) -> Path:
        if name.endswith(".py"):
            return Path(self._workflow.main_snakefile).parent / name
        return ROOT / f"workflow/scripts/{name}.py"

    def _may_write(self) -> bool:
        """This is all that can be told of the run's purpose while the Snakefile is being read."""
        return not (self._workflow.output_settings.dryrun or launch.only_describes())

    def _purpose(self) -> Purpose:
        if self._workflow.dryrun:
            return Purpose.DRY_RUN
        if self._workflow.touch:
            return Purpose.TOUCH
        if self._workflow.executor_plugin is not None:
            return Purpose.BUILD
        return Purpose.REPORT if launch.makes_report() else Purpose.OTHER

    def _rule(self, name: str) -> Any:
        """One of ours, or one that the user's Snakefile adds."""
        return self._own_rules[name] or getattr(self._rules, name)

    def _outside(self, file: Any, records: ResultRecords) -> str:
        """A path that no prefix will be put before."""
        has_storage = self._workflow.storage_settings.default_storage_provider is not None
        return str(Path(file).absolute() if records.prefix or has_storage else file)

    def _records(self, rule: Any) -> ResultRecords:
        """Those of the folder in which the rule's files lie."""
        storage = self._workflow.storage_settings
        prefix, store = split_log(str(rule.log[0]))[0], storage.default_storage_prefix or ""
        if folder_in_storage := store.split("://")[-1].strip("/"):
            # Under a provider, a rule's paths begin with a local copy of the storage's folder.
            prefix = prefix.rpartition(f"{folder_in_storage}/")[2]
        if storage.default_storage_provider != "fs":
            # Files in other storage cannot be read here, and are taken to be as they were recorded.
            store = ""
        return _records(Path.cwd(), store, prefix)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """End the run with the message alone, and no traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(str(error))


def _plan(workflow: Any, config: dict[str, Any]) -> tuple[Plan, Origins]:
    for known, plan, origins in _planned:
        if known is config:
            return plan, origins
    origins = Origins(workflow, config)
    plan = make_plan(origins.layers())
    for warning in [*origins.warnings, *plan.warnings]:
        print(warning, file=sys.stderr)
    origins.fill_config(plan.config)
    _planned.append((config, plan, origins))
    return plan, origins


@cache
def _records(_working_folder: Path, store: str, prefix: str) -> ResultRecords:
    records = ResultRecords(store, prefix)
    records.load_cache()
    atexit.register(records.save_cache)
    return records


def _store(path: Path, content: Any) -> None:
    with atomic(path) as partial:
        partial.write_bytes(pickle.dumps(content))


def _files(given: Any, wildcards: Any) -> Any:
    """The file or the files that a function gives, or that patterns stand for."""
    values = dict(wildcards.items())

    def as_text(file: Any) -> str:
        return str(file) if callable(given) else str(file).format_map(values)

    files = given(wildcards) if callable(given) else given
    return as_text(files) if isinstance(files, str | Path) else [*map(as_text, files)]


def _is_from_the_future(file: str) -> bool:
    return Path(file).exists() and Path(file).stat().st_mtime > time.time()
