"""One point of an experiment to a table with a row for each replicate."""

from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table
from targetstate.spelling import as_key, spelled
from targetstate.validation.experiments.trials import run_trials

start_job(snakemake)
settings = snakemake.params.settings
with spelled(as_key):
    write_table(snakemake.output.trials, run_trials(settings), settings, settings["seed"])
