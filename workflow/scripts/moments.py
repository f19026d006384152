"""An ensemble's aligned tracks to its moments and covariance."""

from functools import partial

from targetstate.estimation.blocks import estimate, summands
from targetstate.model.ensemble import tau_of
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import map_blocks, write_table


def run(job: Job) -> None:
    settings = job.params["settings"]
    tau = tau_of(settings)
    blocks = map_blocks(partial(summands, tau=tau), job.input["aligned"], job.threads)
    moments, covariance = estimate(blocks, tau)
    write_table(job.output["moments"], moments, settings, settings["seed"])
    write_table(job.output["covariance"], covariance, settings, settings["seed"])
