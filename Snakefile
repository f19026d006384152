from targetstate.estimation.stored import ALL_TABLES, MOMENT_TABLES
from targetstate.pipeline import captions, effort, wiring
from targetstate.pipeline.params import ReportedSettings
from targetstate.pipeline.snakefile import plan_build
from targetstate.pipeline.wiring import figure_files, one_of, tables

# Reads config.yaml and its overlays, checks them, and fills in `config`.
plan = plan_build(workflow)


report: "workflow/report/workflow.rst"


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
