"""An ensemble's trajectories to reverse time."""

from functools import partial

from targetstate.model.ensemble import tau_of
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import block_writer, map_blocks
from targetstate.tracks.simulated import align_on_grid


def run(job: Job) -> None:
    settings = job.params["settings"]
    align = partial(align_on_grid, tau=tau_of(settings))
    with block_writer(job.output["aligned"], settings, settings["seed"]) as write:
        for block in map_blocks(align, job.input["trajectories"], job.threads):
            write(block)
