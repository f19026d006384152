"""What the Snakefile and its rules call: the plan of a build, and the input function of a job.

Snakemake reruns a job when an input is newer than its output. To have it go by content instead,
every job has one more input, the stamp, which each run writes anew. A job's input function compares
the records of its results with what is wanted now (records.py). If they agree, it marks the stamp
`ancient`, which Snakemake ignores. If not, the stamp is a newer input, and the job runs.

Snakemake's other reasons to rerun stay quiet, since all rules have the same shell command and no
job's settings are among its `params`. They travel in an order, which the input function leaves for
the job (job.py).
"""

import atexit
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient, local

from targetstate.errors import InputError
from targetstate.pipeline import guard, launch, ownership
from targetstate.pipeline.batches import Batch, share_out
from targetstate.pipeline.config.origins import Origins
from targetstate.pipeline.config.plan import Plan, make_plan
from targetstate.pipeline.files import atomic
from targetstate.pipeline.job import Order, order_path
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.records import Change, Recipe, Records
from targetstate.sources import fingerprint

_STATE = Path(".snakemake/targetstate")
_STAMP = _STATE / "changes"

# Each `config` with its plan. A workflow may use ours as several modules, and each `use rule` reads
# our Snakefile again.
_planned: list[tuple[dict[str, Any], Plan, Origins]] = []
_builds: list["Build"] = []


@contextmanager
def _plain_errors() -> Iterator[None]:
    """End the run with the message alone, and no traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(str(error))


class Build:
    """One reading of the Snakefile. It checks the configuration, and fills in `config`.

    A job on a cluster reads the Snakefile again, perhaps after config.yaml was edited. It gets the
    `plan` and the batches as the run that submitted it made them.
    """

    def __init__(self, workflow: Any, config: dict[str, Any], rules: Any) -> None:
        self._workflow, self._rules = workflow, rules
        self._folder = _STATE / f"build_{len(_builds)}"
        self._named_rules: dict[str, Any] = {}
        self._batches: list[Batch] = []
        _builds.append(self)
        # The command must not change with the place of Python, or every job would run again.
        os.environ["TARGETSTATE_PYTHON"] = sys.executable
        self.command = (
            f'"$TARGETSTATE_PYTHON" -P -m targetstate.pipeline.job {self._folder} '
            "{log:q} {threads}"
        )
        with _plain_errors():
            if not workflow.is_main_process:
                handed_on = (self._folder / "plan.pickle").read_bytes()
                self.plan, self._batches, checked = pickle.loads(handed_on)
                config.update(checked)
                return
            launch.prepare()
            self.plan, self._origins = _plan(workflow, config)
            self._may_write = not (workflow.output_settings.dryrun or launch.only_describes())
            if self._may_write:
                guard.hold_folder()

    def batches(self, beside: Any) -> list[Batch]:
        """The small points of all sweeps, shared out among jobs that write `beside` this rule."""
        if self._workflow.is_main_process:
            with _plain_errors():
                records = self._records(beside)
                self._batches = share_out(self.plan, fingerprint(_script("lean")), records)
        return self._batches

    def finish(self) -> None:
        """The Snakefile's last line."""
        # A later `use rule` would put other rules under these names.
        for name in self._named_rules:
            # A module need not use all its rules.
            with suppress(WorkflowError):
                self._named_rules[name] = getattr(self._rules, name)
        if self._workflow.is_main_process and self._may_write:
            checked = {key: self.plan.config[key] for key in self._origins.keys}
            with _plain_errors(), atomic(self._folder / "plan.pickle") as partial_file:
                partial_file.write_bytes(pickle.dumps((self.plan, self._batches, checked)))

    def job(
        self,
        rule: str,
        *,
        script: str | None = None,
        params: Mapping[str, Any] | None = None,
        data: Any = None,
        refusal: Callable[[Any], str | None] | None = None,
        **inputs: Any,
    ) -> Callable[[Any], list[str]]:
        """The input function of a rule whose `shell:` is `build.command`.

        Args:
            rule: The rule's name. Its outputs must have names, and its log must lie in logs/.
            script: A name in workflow/scripts/, by default the rule's, or the path of a .py file.
            params: The settings that the script gets, each a value or a function of the wildcards.
            data: Files that no rule makes. The script gets them as the input "data".
            refusal: A function of the wildcards that says why the job must not run, if it must not.
            inputs: Each a pattern, a list of files, or a function of the wildcards.
        """
        path = _script(script or rule)
        self._named_rules[rule] = None

        def input_function(wildcards: Any) -> list[str]:
            own_rule = self._named_rules[rule] or getattr(self._rules, rule)
            records = self._records(own_rule)
            files = {name: _resolved(value, wildcards) for name, value in inputs.items()}
            outside = [str(file) for file in _resolved(data or [], wildcards)]
            if outside:
                # A prefix would be put before a relative path.
                has_prefix = records.prefix or self._has_storage()
                files["data"] = [*map(os.path.abspath, outside)] if has_prefix else outside
            settings = {
                name: value(wildcards) if callable(value) else value
                for name, value in (params or {}).items()
            }
            root, log = _split_log(own_rule)
            outputs = {
                name: _resolved(str(pattern).removeprefix(root), wildcards)
                for name, pattern in own_rule.output.items()
            }
            with _plain_errors():
                recipe = Recipe(
                    fingerprint(path), settings, files, outputs, _resolved(log, wildcards)
                )
                stamp = self._judge(path, [recipe], recipe.log, records)
                if refusal and self._is_to_run(recipe, records) and (reason := refusal(wildcards)):
                    raise InputError(reason)
            made = [file for file in recipe.input_files if file not in files.get("data", ())]
            return [*made, *map(local, files.get("data", ())), stamp]

        return input_function

    def batch_job(self, batch: Batch) -> Callable[[Any], list[str]]:
        """The input function of a batch's rule."""
        self._named_rules[batch.name] = None

        def input_function(_: Any) -> list[str]:
            records = self._records(self._named_rules[batch.name])
            with _plain_errors():
                return [self._judge(_script("lean"), batch.recipes, batch.log, records)]

        return input_function

    def _judge(self, script: Path, recipes: list[Recipe], log: str, records: Records) -> str:
        """The stamp for a job, once all is ready for the job to run."""
        if not self._workflow.is_main_process:
            return local(ancient(str(_STAMP)))
        self._origins.refuse_late_changes()
        if self._runs_jobs():
            # `workdir:` may have changed the folder since the Snakefile's first line.
            guard.hold_folder()
        stamp_date = _renew_stamp(Path.cwd())
        changes = [self._judge_recipe(recipe, records, stamp_date) for recipe in recipes]
        if self._runs_jobs():
            order = Order(script, recipes, records.store, records.prefix)
            with atomic(order_path(self._folder, log)) as partial_file:
                partial_file.write_bytes(pickle.dumps(order))
        return local(str(_STAMP) if any(changes) else ancient(str(_STAMP)))

    def _judge_recipe(self, recipe: Recipe, records: Records, stamp_date: float) -> Change | None:
        change = records.change(recipe)
        present = [file for file in recipe.output.values() if records.path(file).exists()]
        if self._workflow.touch:
            _accept(recipe, change, present, records)
            return None
        if change is None:
            for file in present:
                records.mend_date(file)
            return None
        if launch.makes_report() and "caption" in recipe.params:
            raise InputError(
                f"{records.path([*recipe.output.values()][-1])} is missing or out of date. Build "
                "first, with the same targets and configuration, and then make the report."
            )
        if present and self._workflow.dryrun:
            print(f"{records.path(present[0])} is out of date: {change.value}.", file=sys.stderr)
        if self._runs_jobs():
            _make_way(recipe, records)
        # The stamp must be the newer, even if a clock was wrong when these were made.
        for path in map(records.path, present):
            if path.stat().st_mtime >= stamp_date:
                os.utime(path, (stamp_date - 2, stamp_date - 2))
        return change

    def _is_to_run(self, recipe: Recipe, records: Records) -> bool:
        is_building = self._workflow.is_main_process and self._workflow.executor_plugin is not None
        return is_building and not self._workflow.touch and records.change(recipe) is not None

    def _runs_jobs(self) -> bool:
        """This is known once Snakemake has read the whole Snakefile."""
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    def _has_storage(self) -> bool:
        return self._workflow.storage_settings.default_storage_provider is not None

    def _records(self, rule: Any) -> Records:
        """Those of the folder in which the rule's files lie."""
        storage = self._workflow.storage_settings
        prefix, store = _split_log(rule)[0], storage.default_storage_prefix or ""
        if store.strip("/"):
            prefix = prefix.rpartition(store.split("://")[-1].strip("/") + "/")[2]
        # Files in other storage cannot be read here, and so are taken to be as they were recorded.
        return _records(
            Path.cwd(), store if storage.default_storage_provider == "fs" else "", prefix
        )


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
def _records(_working_folder: Path, store: str, prefix: str) -> Records:
    records = Records(store, prefix)
    records.load_cache()
    atexit.register(records.save_cache)
    return records


def _script(name: str) -> Path:
    return Path(name).absolute() if name.endswith(".py") else ROOT / f"workflow/scripts/{name}.py"


def _split_log(rule: Any) -> tuple[str, str]:
    """What Snakemake has put before each of the rule's paths, and the log as the rule gives it."""
    root, logs, name = str(rule.log[0]).rpartition("logs/")
    return root, logs + name


def _resolved(files: Any, wildcards: Any) -> Any:
    if callable(files):
        return files(wildcards)
    return files.format_map(dict(wildcards.items())) if isinstance(files, str) else files


@cache
def _renew_stamp(_working_folder: Path) -> float:
    """Give the stamp new content, once in a run, and return its date.

    That lies a little in the past. A run beside this one fails a job whose input is the newer.
    """
    _STAMP.parent.mkdir(parents=True, exist_ok=True)
    _STAMP.write_text(os.urandom(16).hex())
    os.utime(_STAMP, (time.time() - 1,) * 2)
    return _STAMP.stat().st_mtime


def _make_way(recipe: Recipe, records: Records) -> None:
    """Move aside what is not ours, since Snakemake deletes a job's outputs before it runs."""
    for file in recipe.output.values():
        path = records.path(file)
        if ownership.is_movable(path) and not records.is_built(file) and not _is_empty(path):
            # Snakemake's logger would be silent under --quiet.
            print(ownership.set_aside(path, records.place_aside(file)), file=sys.stderr)
            # Snakemake may have listed the folder already, and would stumble over the gap.
            path.touch()
            atexit.register(partial(_remove_if_empty, path.absolute()))


def _accept(recipe: Recipe, change: Change | None, present: list[str], records: Records) -> None:
    """Record the results as they are, for --touch."""
    if change is Change.SETTINGS:
        raise InputError(
            f"{records.path(next(iter(recipe.output.values())))} was made with other settings, so "
            "--touch would mislabel it. Build it without --touch, or restore the settings."
        )
    for file in recipe.output.values() if change else ():
        if file in present and not records.is_built(file):
            print(ownership.keep_a_copy(records.path(file), records.place_aside(file)))
        if checksum := records.checksum(file):
            records.write(file, checksum, records.origin(recipe))


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and path.stat().st_size == 0


def _remove_if_empty(path: Path) -> None:
    if _is_empty(path):
        path.unlink()
