"""An ensemble's aligned tracks to its moments and covariance."""

from functools import partial

from targetstate.estimation.blocks import estimate, summands
from targetstate.model.ensemble import tau_of
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import map_blocks, read_provenance, write_table

start_job(snakemake)
settings = read_provenance(snakemake.input.aligned)["parameters"]
tau = tau_of(settings)
blocks = map_blocks(partial(summands, tau=tau), snakemake.input.aligned, snakemake.threads)
moments, covariance = estimate(blocks, tau)
write_table(snakemake.output.moments, moments, settings, settings["seed"])
write_table(snakemake.output.covariance, covariance, settings, settings["seed"])
