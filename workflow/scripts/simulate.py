"""An ensemble's settings to its trajectories and paths."""

from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import block_writer
from targetstate.simulation.simulator import Simulator


def run(job: Job) -> None:
    settings = job.params["settings"]
    simulator = Simulator.of(settings)
    with (
        block_writer(job.output["trajectories"], settings, settings["seed"]) as write_samples,
        block_writer(job.output["paths"], settings, settings["seed"]) as write_paths,
    ):
        for block in simulator.logged_blocks(job.threads):
            write_samples(block.samples)
            write_paths(block.paths)
