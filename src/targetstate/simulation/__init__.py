"""Forward paths to the first hit. Nothing here uses a result about the reverse process."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.distributions import Parameter
from targetstate.errors import InputError
from targetstate.model import Model, checked_start, tau_grid, whole_number
from targetstate.simulation.blocks import Ensemble, empty_samples, stopped_warning

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Simulation", "simulate"]

# 12 GB. The workflow streams its ensembles through files, and can go further.
_MAX_SAMPLES_IN_MEMORY = 500_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """The end sections of an ensemble's paths.

    `samples` has the columns track, time and value. Each track closes with its hit, and its clock
    starts `tau_max` before that, or at the path's start if it lived less.
    `paths` has track, gamma, D, start, lifetime and status.
    `tau` holds the times before the hit at which the paths were recorded.
    """

    samples: "pd.DataFrame"
    paths: "pd.DataFrame"
    tau: FloatArray


def simulate(
    model: Model,
    *,
    start: Parameter,
    trajectories: int,
    tau_max: float,
    tau_points: int = 100,
    seed: int,
    hit_between_frames: bool = False,
    threads: int = 1,
) -> Simulation:
    """Run paths from `start` until each hits the target, and record the last `tau_max` of each.

    With `hit_between_frames` the frames know nothing of the hit, as in an experiment: it falls
    anywhere between two of them, and the later one reads 0. `threads` changes no number.
    """
    import pandas as pd

    ensemble = Ensemble(
        model,
        checked_start(start),
        whole_number("trajectories", trajectories, least=1),
        tau_grid(tau_max, tau_points),
        whole_number("seed", seed, least=0),
        bool(hit_between_frames),
    )
    room = ensemble.trajectories * ensemble.rows_per_path
    if room > _MAX_SAMPLES_IN_MEMORY:
        raise InputError(
            f"{room:,} samples are more than the {_MAX_SAMPLES_IN_MEMORY:,} that are kept in "
            "memory. Lower trajectories or tau_points, or build the ensemble with the workflow."
        )

    samples, filled, outcomes = empty_samples(room), 0, []
    for block in ensemble.blocks(whole_number("threads", threads, least=1), into=samples):
        # Close the gaps that short-lived paths left. NumPy skips a copy onto itself.
        rows = len(block.samples["track"])
        for name, column in block.samples.items():
            samples[name][filled : filled + rows] = column
        filled += rows
        outcomes.append(block.paths)

    paths = {name: np.concatenate([block[name] for block in outcomes]) for name in outcomes[0]}
    if stopped := int(np.sum(paths["status"] != "arrived")):
        warnings.warn(stopped_warning(stopped, ensemble.trajectories), stacklevel=2)
    return Simulation(
        pd.DataFrame({name: column[:filled] for name, column in samples.items()}, copy=False),
        pd.DataFrame(paths),
        ensemble.tau,
    )
