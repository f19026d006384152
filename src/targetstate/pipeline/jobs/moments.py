"""An ensemble's aligned tracks to its moments and covariance."""

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.estimation.sums import CovarianceSums, MomentSums
from targetstate.model import tau_grid
from targetstate.parallel import ordered_map
from targetstate.pipeline.job import Job, log, with_progress
from targetstate.pipeline.storage import count_blocks, read_block, read_provenance, write_table


def run(job: Job) -> None:
    (aligned,), (moments_path, covariance_path) = job.inputs, job.outputs
    settings = read_provenance(aligned)["parameters"]
    tau, count = tau_grid(settings["tau_max"], settings["tau_points"]), count_blocks(aligned)

    def numbered(index: int) -> tuple[IntArray, IntArray, FloatArray]:
        block = read_block(aligned, index)
        before = block["tau"] > 0
        track, point = block["track"][before], np.rint(block["tau"][before] / tau[0])
        return track - track[:1], point.astype(np.int64) - 1, block["distance"][before]

    moments, covariance = MomentSums(tau), CovarianceSums(tau)
    blocks = ordered_map(numbered, range(count), job.threads)
    for row, point, distance in with_progress(blocks, count):
        moments.add(point, distance)
        covariance.add(row, point, distance)
    table = moments.table()
    if len(table["tau"]) < len(tau):
        log.info(
            "No path lived as long as tau = %g, so the tables end before it.",
            tau[len(table["tau"])],
        )
    if not len(table["tau"]):
        log.warning("No path lived to the first frame. Lower tau_max, or start further away.")
    write_table(moments_path, table, settings, settings["seed"])
    write_table(covariance_path, covariance.table(), settings, settings["seed"])
