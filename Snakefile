from snakemake.utils import min_version

min_version("9.16")

from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, MOMENT_TABLES, THEORY_TABLES
from targetstate.pipeline import captions, effort, wiring
from targetstate.pipeline.build import Build
from targetstate.pipeline.wiring import figure_files, one_of, tables

# This reads config.yaml and its overlays, checks them, and fills in `config`.
# In each rule, `build.job` names the script in workflow/scripts/ and what it gets.
build = Build(workflow, config, rules)
plan = build.plan


report: "workflow/report/workflow.rst"


wildcard_constraints:
    ensemble=one_of([*plan.ensembles, *plan.points]),


include: "workflow/rules/common.smk"
include: "workflow/rules/one_pass.smk"
include: "workflow/rules/ensembles.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/verify.smk"


rule all:
    default_target: True
    input:
        rules.ensembles.input,
        rules.figures.input,
        rules.claims.input,
        rules.sweeps.input,
        rules.datasets.input,
        rules.experiments.input,


build.finish()
