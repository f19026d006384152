from targetstate.pipeline import captions, wiring
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.wiring import call, code, figure_files, job, one_of, tables

build = wiring.Build(workflow)
plan = build.plan

ENVIRONMENT = str(ROOT / "environment.yml")


report: "workflow/report/workflow.rst"


onstart:
    build.start()


include: "workflow/rules/ensembles.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/calibration.smk"


rule all:
    default_target: True
    input:
        rules.ensembles.input,
        rules.figures.input,
        rules.claims.input,
        rules.sweeps.input,
        rules.datasets.input,
