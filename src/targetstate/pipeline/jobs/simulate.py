"""An ensemble's settings to its trajectories and paths."""

import numpy as np

from targetstate.distributions import from_plain
from targetstate.model import model_from_plain, tau_grid
from targetstate.pipeline.job import Job, log, with_progress
from targetstate.pipeline.storage import block_writer
from targetstate.simulation.blocks import Ensemble, stopped_warning


def run(job: Job) -> None:
    settings, (trajectories, paths) = job.settings, job.outputs
    ensemble = Ensemble(
        model_from_plain(settings),
        from_plain(settings["start"]),
        settings["trajectories"],
        tau_grid(settings["tau_max"], settings["tau_points"]),
        settings["stream"],
    )
    arrived = brief = 0
    with (
        block_writer(trajectories, settings, settings["seed"]) as write_samples,
        block_writer(paths, settings, settings["seed"]) as write_paths,
    ):
        for block in with_progress(ensemble.blocks(job.threads), len(ensemble.ranges)):
            write_samples(block.samples)
            write_paths(block.paths)
            arrived += int(np.sum(block.paths["status"] == "arrived"))
            brief += int(np.sum(block.paths["lifetime"] < ensemble.tau[0]))
    log.info("%d of %d paths arrived.", arrived, ensemble.trajectories)
    if brief:
        log.info("%d lived less than one frame, and have nothing to align but their hit.", brief)
    if stopped := ensemble.trajectories - arrived:
        log.warning("%s", stopped_warning(stopped, ensemble.trajectories))
