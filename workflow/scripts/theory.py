"""An ensemble's settings to what the paper's formulas and the exact solver predict for it."""

from targetstate.model.ensemble import model_of, start_of, tau_of
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table
from targetstate.theory.tables import theory_tables

start_job(snakemake)
settings = snakemake.params.settings
moments, covariance = theory_tables(model_of(settings), start_of(settings), tau_of(settings))
write_table(snakemake.output.moments, moments, settings, settings["seed"])
write_table(snakemake.output.covariance, covariance, settings, settings["seed"])
