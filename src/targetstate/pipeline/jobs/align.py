"""An ensemble's trajectories to reverse time."""

from targetstate.alignment import align_on_grid
from targetstate.arrays import Columns
from targetstate.model import tau_grid
from targetstate.parallel import ordered_map
from targetstate.pipeline.job import Job, with_progress
from targetstate.pipeline.storage import block_writer, count_blocks, read_block, read_provenance


def run(job: Job) -> None:
    (trajectories,), (aligned,) = job.inputs, job.outputs
    settings = read_provenance(trajectories)["parameters"]
    tau, count = tau_grid(settings["tau_max"], settings["tau_points"]), count_blocks(trajectories)

    def align_block(index: int) -> Columns:
        return align_on_grid(read_block(trajectories, index), tau)

    with block_writer(aligned, settings, settings["seed"]) as write:
        for block in with_progress(ordered_map(align_block, range(count), job.threads), count):
            write(block)
