"""The guarantees that Snakemake has no directive for. This file reaches into its objects.

| Guarantee | Why Snakemake's own means will not do |
|---|---|
| No result is stale | Its records lie in .snakemake/, and it trusts the dates of files |
| No user's file is lost | It deletes whatever has an output's name |
| A report shows what was built | It takes captions from the settings, and figures from the disk |
| No endless simulation starts | It shows an error in a rule's function with a traceback |
| One run at a time | Its lock outlives a killed run, and `onstart` can be skipped or replaced |
| `--set-resources` reaches all jobs of a kind | A derived rule has another name |
| Python may lie in any folder | It does not quote the path when it runs a script |
| No number depends on the cores | It gives a job's threads to the matrix libraries too |

tests/pipeline/ holds each of them to the version of Snakemake that pyproject.toml allows.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.io import is_flagged
from snakemake.jobs import Reason
from snakemake.script import PythonScript
from snakemake.sourcecache import LocalSourceFile

from targetstate import sources
from targetstate.errors import InputError
from targetstate.pipeline import effort, guard, ownership
from targetstate.pipeline.job import ONE_THREAD
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.provenance import Provenance, Recipe
from targetstate.wording import counted

_SIMULATING = [ROOT / f"workflow/scripts/{name}.py" for name in ("simulate", "lean")]
_MOST_REFUSALS_SHOWN = 5
# These rules do the work of another, and only have other outputs.
_DERIVED_FROM = {
    "compared_dataset": "dataset",
    "check_figure": "figure",
    "figure_on_request": "figure",
    "sweep_figure_on_request": "sweep_figure",
    "experiment_figure_on_request": "experiment_figure",
}


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the run with the message alone, and no traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(str(error))


def around(owner: Any, method: str, wrapper: Callable[..., Any]) -> None:
    """Have calls of the object's method go to `wrapper`, with the method as its first argument."""
    setattr(owner, method, partial(wrapper, getattr(owner, method)))


def attach(workflow: Any) -> None:
    """Once for each workflow. A node of a cluster only runs what it is told to."""
    PythonScript._execute_cmd = _start_python
    asked = workflow.resource_settings._parsed_overwrite_resources
    for derived, rule in _DERIVED_FROM.items():
        if rule in asked:
            asked.setdefault(derived, asked[rule])
    if workflow.is_main_process:
        keeper = _Keeper(workflow)
        around(workflow, "execute", keeper.execute)
        around(workflow, "create_report", keeper.create_report)
        around(workflow, "_build_dag", keeper.build_dag)


def _start_python(self: PythonScript, command: str, **values: Any) -> Any:
    # A script imports NumPy before it calls start_job. One without that call keeps its threads.
    if "start_job" in self.source:
        values["additional_envvars"] = ONE_THREAD
    quoted = command.replace("{py_exec} ", "{py_exec:q} ")
    return super(PythonScript, self)._execute_cmd(quoted, **values)


class _ByContent(Reason):
    """A job's reason to run, with our `changes` in place of what dates and .snakemake/ suggest."""

    __slots__ = ("changes",)

    # Snakemake still sets these, to no effect.
    updated_input = property(lambda self: set())
    code_changed = params_changed = input_changed = no_metadata = outdated_metadata = property(
        lambda self: False, lambda self, value: None
    )

    def clear(self) -> None:
        super().clear()
        self.changes: list[str] = []

    def __bool__(self) -> bool:
        return super().__bool__() or (bool(self.changes) and not self.finished)

    def __str__(self) -> str:
        return super().__str__() if super().__bool__() else "; ".join(self.changes)

    def get_names(self) -> Iterator[str]:
        yield from super().get_names()
        if self.changes and not super().__bool__():
            yield "output files are out of date"


def _script(job: Any) -> Path | None:
    """The job's Python script, if it has one on this machine."""
    if not str(job.rule.script).endswith(".py"):
        return None
    script = job._path_to_source_file(job.rule.script)
    path = Path(script.get_path_or_uri(secret_free=True))
    return path if isinstance(script, LocalSourceFile) and path.is_file() else None


def _refuse_endless_simulations(dag: Any) -> None:
    """Of those that are about to run. An ensemble's theory needs none."""
    refusals = []
    for job in dag.needrun_jobs():
        is_simulation = (script := _script(job)) and any(map(script.samefile, _SIMULATING))
        if is_simulation and (reason := effort.refusal(job.params.settings)):
            theory = Path(job.output[0]).with_name("theory_moments.parquet")
            command = f"run `snakemake {theory}` with the same options, or "
            refusals.append(
                f"The ensemble {job.params.settings['name']} is not simulated. {reason} For the "
                f"theory alone, {command * (str(theory) not in job.output)}set `simulate: false`."
            )
    _refuse(refusals)


def _refuse_tables_not_kept(dag: Any) -> None:
    """Whether or not the file is there: nothing keeps it up to date."""
    _refuse([reason for job in dag.jobs if (reason := job.params.get("not_kept"))])


def _refuse(refusals: list[str]) -> None:
    if refusals:
        more = len(refusals) - _MOST_REFUSALS_SHOWN
        rest = [f"The same holds for {more:,} more."] * (more > 0)
        raise InputError("\n".join(sorted(refusals)[:_MOST_REFUSALS_SHOWN] + rest))


def _recipe(job: Any) -> Recipe | None:
    """For a job whose Python script imports this package, and which has ordinary files."""
    is_special = any(
        file.is_storage or any(is_flagged(file, flag) for flag in ("pipe", "service", "update"))
        for file in (*job.input, *job.output)
    )
    if is_special or not job.output or (path := _script(job)) is None:
        return None
    try:
        code = sources.fingerprint(path)
    except SyntaxError as error:
        raise InputError(f"{path} or a module that it imports is not Python: {error}.") from None
    if code is None:
        return None
    inputs = [str(file) for file in job.input if not file.is_ancient]
    settings = [list(job.params), dict(job.params.items())]
    if b"snakemake.config" in path.read_bytes():
        settings.append(job.rule.module_globals["config"])
    return Recipe(code, settings, inputs, [*map(str, job.output)], dict(job.input._get_names()))


class _Keeper:
    def __init__(self, workflow: Any) -> None:
        self._workflow, self._is_report, self._runs_jobs = workflow, False, False
        self._provenance = Provenance()
        self._recipes: dict[Any, Recipe | None] = {}
        self._moves = 0

    def execute(self, execute: Callable[..., Any], executor_plugin: Any, **settings: Any) -> Any:
        self._runs_jobs = not executor_plugin.common_settings.touch_exec
        if executor_plugin.common_settings.dryrun_exec:
            return execute(executor_plugin, **settings)
        with plain_errors(), guard.only_run():
            try:
                return execute(executor_plugin, **settings)
            finally:
                self._provenance.save_cache()
                if self._moves:
                    moved = counted(self._moves, "file")
                    print(f"Moved {moved} to {ownership.SET_ASIDE.absolute()}.", file=sys.stderr)

    def create_report(self, create: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
        self._is_report = True
        return create(*arguments, **settings)

    def build_dag(self, build: Callable[[], None]) -> None:
        dag = self._workflow.dag
        self._provenance, self._recipes = Provenance(), {}
        around(dag, "update_needrun", self._update_needrun)
        around(self._workflow.persistence, "finished", self._finished)
        with plain_errors():
            build()
            self._provenance.save_cache()
            _refuse_tables_not_kept(dag)
            if self._is_report:
                self._refuse_stale_report(dag)
            elif self._runs_jobs:
                _refuse_endless_simulations(dag)
                if not self._workflow.dryrun:
                    around(dag, "register_running", self._make_way)

    def _make_way(self, register_running: Callable[[Any], None], starting: Any) -> None:
        """Just before these jobs start or are submitted, which deletes their outputs."""
        jobs = [job for unit in starting for job in (unit.jobs if unit.is_group() else [unit])]
        for recipe in filter(None, map(self._recipes.get, jobs)):
            for output in recipe.outputs:
                if ownership.is_movable(Path(output)) and not self._provenance.is_built(output):
                    # Snakemake's logger would be silent under --quiet.
                    print(ownership.set_aside(Path(output)), file=sys.stderr)
                    self._moves += 1
        register_running(starting)

    async def _update_needrun(self, update: Callable[..., Any], **settings: Any) -> None:
        dag = self._workflow.dag
        triggers = {trigger.name.lower() for trigger in self._workflow.rerun_triggers}
        for job in [job for job in dag.jobs if job not in self._recipes]:
            recipe = self._recipes[job] = _recipe(job)
            if recipe is not None:
                changes = self._provenance.changes(recipe)
                if "params" in changes and self._workflow.touch:
                    raise InputError(
                        f"{recipe.outputs[0]} was made with other settings, so --touch would "
                        "mislabel it. Build it without --touch, or restore the settings."
                    )
                reason = dag._reason[job] = _ByContent()
                reason.changes = [text for trigger, text in changes.items() if trigger in triggers]
        await update(**settings)

    async def _finished(self, finished: Callable[[Any], Any], job: Any) -> None:
        self._provenance.forget(map(str, job.output))
        if recipe := self._recipes.get(job):
            self._provenance.record(recipe, has_run=self._runs_jobs)
        await finished(job)

    def _refuse_stale_report(self, dag: Any) -> None:
        stale = sorted(
            str(file)
            for job in dag.needrun_jobs()
            for file in job.output
            if self._recipes.get(job) and is_flagged(file, "report")
        )
        if stale:
            more = f" (and {len(stale) - 1} more)" * (len(stale) > 1)
            raise InputError(
                f"{stale[0]}{more} is missing or out of date. Build first, with the same targets "
                "and configuration, and then make the report."
            )
