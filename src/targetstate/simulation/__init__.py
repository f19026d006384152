"""Forward paths to the first hit. Nothing here uses a result about the reverse process."""

import warnings

import numpy as np

from targetstate.arguments import whole_number
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter
from targetstate.model.ensemble import checked_law, checked_start, tau_grid
from targetstate.tracks.types import Simulation

__all__ = ["Simulation", "simulate"]

# 12 GB. The workflow streams its ensembles through files, and can go further.
_MAX_SAMPLES_IN_MEMORY = 500_000_000


def simulate(
    model: Law,
    *,
    start: Parameter,
    trajectories: int,
    tau_max: float,
    tau_points: int = 100,
    seed: int,
    hit_between_frames: bool = False,
    threads: int = 1,
) -> Simulation:
    """Run paths forward in time until each hits the target, and record the end of each.

    Args:
        model: The diffusion: a `Model` or a `Diffusion`.
        start: The distance at which paths start, above 0: a number or a distribution.
        trajectories: The number of paths.
        tau_max: How long before its hit each path is recorded.
        tau_points: The number of evenly spaced frames in that time.
        seed: A whole number from 0 up, which fixes the random numbers. More paths with the same
            seed extend the same ensemble.
        hit_between_frames: Take frames at fixed times, as an experiment does. The hit then falls
            between two of them, and the later one reads 0. Otherwise the last frame is the hit.
        threads: The number of cores to use. It changes no number.

    Returns:
        The recorded samples, and each path's parameters and lifetime. Pass it to `align`. A path
        that reaches the law's `escape` has the status "escaped", and no samples.

    Raises:
        InputError: An argument is out of range, there would be over 500 million samples, or a
            barrier is so high that the paths would take over a day.

    Warns:
        UserWarning: A safety limit stopped some paths before they arrived.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> tracks = ts.simulate(model, start=20, trajectories=100, tau_max=10, seed=1)
        >>> tracks.samples.shape
        (10100, 3)
    """
    # Planning a build needs this package's `work` only, and should not wait for numba.
    import pandas as pd

    from targetstate.simulation.blocks import Simulator, empty_samples, stopped_warning

    simulator = Simulator(
        checked_law(model),
        checked_start(start, model),
        whole_number("trajectories", trajectories, least=1),
        tau_grid(tau_max, tau_points),
        whole_number("seed", seed, least=0),
        bool(hit_between_frames),
    )
    room = simulator.trajectories * simulator.rows_per_path
    if room > _MAX_SAMPLES_IN_MEMORY:
        raise InputError(
            f"{room:,} samples are more than the {_MAX_SAMPLES_IN_MEMORY:,} that are kept in "
            "memory. Lower trajectories or tau_points, or build the ensemble with the workflow."
        )

    samples, filled, outcomes = empty_samples(room), 0, []
    for block in simulator.blocks(whole_number("threads", threads, least=1), into=samples):
        # Close the gaps that short-lived paths left. NumPy skips a copy onto itself.
        rows = len(block.samples["track"])
        for name, column in block.samples.items():
            samples[name][filled : filled + rows] = column
        filled += rows
        outcomes.append(block.paths)

    paths = {name: np.concatenate([block[name] for block in outcomes]) for name in outcomes[0]}
    if stopped := int(np.sum(~np.isin(paths["status"], ["arrived", "escaped"]))):
        warnings.warn(stopped_warning(stopped, simulator.trajectories), stacklevel=2)
    return Simulation(
        pd.DataFrame({name: column[:filled] for name, column in samples.items()}, copy=False),
        pd.DataFrame(paths),
        simulator.tau,
        None if hit_between_frames else (model, checked_start(start, model)),
    )
