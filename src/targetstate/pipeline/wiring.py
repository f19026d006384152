"""What the Snakefile and its rules call, so that they hold no logic themselves."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from targetstate.errors import InputError
from targetstate.pipeline import guard, sources
from targetstate.pipeline.config import Plan, make_plan
from targetstate.pipeline.config.layers import command_line_layer, read_layer

PAPER_FIGURES = [f"fig{part}{number}" for part in ("", "S") for number in range(1, 6)]
CHECK_KINDS = ("residuals", "caption_check", "validity_map")

PATH_TABLES = ("trajectories", "paths")
MOMENT_TABLES = ("moments", "covariance", "theory_moments", "theory_covariance")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(str(error))


class Build:
    """One run of the workflow: its plan, and its hold on the folder."""

    def __init__(self, workflow: Any) -> None:
        given = workflow.config_settings
        defaults = [Path(workflow.main_snakefile).parent / "config.yaml"]
        files = [*([] if given.replace_workflow_config else defaults), *given.configfiles]
        with _plain_errors():
            if any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method):
                raise InputError(
                    "Jobs run in Snakemake's own environment. Create one from environment.yml, "
                    "and run snakemake in it without --sdm conda or --use-conda."
                )
            layers = [*map(read_layer, files), command_line_layer(given.config)]
            self.plan: Plan = make_plan(layers)
            # Claimed before Snakemake looks at what is there, so that its findings stay true.
            looks_only = workflow.output_settings.dryrun or not workflow.is_main_process
            self._has_folder = looks_only or guard.claim_folder()
        for warning in self.plan.warnings if workflow.is_main_process else ():
            print(warning, file=sys.stderr)
        # As part of a rule's command, a moved environment would rerun every job.
        os.environ["TARGETSTATE_PYTHON"] = sys.executable

    def start(self) -> None:
        """Before the first job. Commands that run none, such as --report, work beside a run."""
        with _plain_errors():
            if not self._has_folder:
                raise InputError(
                    f"Another run is building in {Path.cwd()}. "
                    "Wait for it to end, or build elsewhere with --directory."
                )
            guard.clear_interrupted_run()


def call(module: str) -> str:
    """The command that runs a module of `jobs` on the rule's `params.job`."""
    return (
        f'"$TARGETSTATE_PYTHON" -P -m targetstate.pipeline.job {module} --log {{log:q}} '
        "--threads {threads} --input {input:q} --output {output:q} <<< {params.job:q}"
    )


def code(module: str) -> str:
    """As a rule's parameter, this reruns its jobs when the module's sources change."""
    return sources.fingerprint(f"targetstate.pipeline.jobs.{module}")


def job(settings: dict[str, Any]) -> str:
    """A rule's `params.job`. Snakemake reruns a job when this text changes."""
    return json.dumps(settings, sort_keys=True)


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint that admits these names only."""
    return "|".join(map(re.escape, names)) or "(?!)"


def tables(ensembles: Iterable[str], names: Iterable[str]) -> list[str]:
    return [f"results/ensembles/{one}/{name}.parquet" for one in ensembles for name in names]


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("pdf", "png")]


def figure_names(plan: Plan, *, checks: bool) -> list[str]:
    """The figures that check the paper, or all the others."""
    return [name for name, one in plan.figures.items() if (one["kind"] in CHECK_KINDS) == checks]


def shown(figure: dict[str, Any]) -> list[str]:
    """The ensembles in a figure."""
    return list(dict.fromkeys(name for row in figure["rows"] for name in row))


def figure_tables(figure: dict[str, Any]) -> list[str]:
    return tables(shown(figure), PATH_TABLES if figure["kind"] == "trajectories" else MOMENT_TABLES)


def _samples(settings: dict[str, Any]) -> int:
    return settings["trajectories"] * settings["tau_points"]


def threads_for(settings: dict[str, Any], most: int) -> int:
    """Small ensembles run better side by side, on a thread each."""
    return max(1, min(most, _samples(settings) // 5_000_000))


def minutes_for(settings: dict[str, Any]) -> int:
    """A cluster's time limit for one pass over an ensemble: many times what it takes."""
    return 5 + (_samples(settings) + 1_000 * settings["trajectories"]) // 50_000_000
