"""What the Snakefile calls first: from Snakemake's configuration to the plan of a build."""

import os
import pickle
import sys
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any

from targetstate.pipeline import hooks, kept, terminal
from targetstate.pipeline.config.origins import Origins
from targetstate.pipeline.config.plan import Plan, make_plan
from targetstate.pipeline.files import atomic

# Jobs on a cluster read the Snakefile again, without some flags and perhaps after config.yaml was
# edited. This variable names a file with the plans as they were made.
_PLANS = "TARGETSTATE_PLANS"


def plan_build(workflow: Any) -> Plan:
    """Check the configuration, and put its checked values in the Snakefile's `config`."""
    if not hasattr(workflow, "targetstate_plans"):
        # Each `config` with its plan: a workflow may use ours as several modules.
        workflow.targetstate_plans = []
        hooks.attach(workflow)
        if workflow.is_main_process:
            hooks.around(workflow, "_prepare_dag", _handing_on(workflow))
            terminal.attach(workflow)
    planned: list[tuple[dict[str, Any], Plan]] = workflow.targetstate_plans
    for config, plan in planned:
        # Each `use rule` reads a module's Snakefile again.
        if config is workflow.config:
            return plan

    with hooks.plain_errors():
        origins = Origins(workflow)
        if not workflow.is_main_process and _PLANS in os.environ:
            plan = pickle.loads(Path(os.environ[_PLANS]).read_bytes())[len(planned)]
        else:
            plan = make_plan(origins.layers(), absolute_paths=_has_prefix(workflow))
    if workflow.is_main_process:
        for warning in [*origins.warnings, *plan.warnings, *kept.leftovers(plan)]:
            print(warning, file=sys.stderr)
    planned.append((workflow.config, plan))
    workflow.config.update(deepcopy({key: plan.config[key] for key in origins.keys}))
    origins.mark()

    def after_reading(check: Callable[[], None]) -> None:
        with hooks.plain_errors():
            origins.restore(plan.config)
        check()

    hooks.around(workflow, "check", after_reading)
    return plan


def _has_prefix(workflow: Any) -> bool:
    """Whether this is a module that puts a folder before each relative path, a dataset's too."""
    return workflow.modifier.path_modifier.prefix is not None


def _handing_on(workflow: Any) -> Callable[..., None]:
    def prepare(prepare_dag: Callable[..., None], **settings: Any) -> None:
        # By now, a run that will start jobs holds the folder.
        if workflow.executor_plugin is not None and not workflow.dryrun:
            path = Path(".snakemake/targetstate/plans.pickle").absolute()
            with hooks.plain_errors(), atomic(path) as partial:
                partial.write_bytes(pickle.dumps([plan for _, plan in workflow.targetstate_plans]))
            os.environ[_PLANS] = str(path)
            workflow.register_envvars(_PLANS)
        prepare_dag(**settings)

    return prepare
