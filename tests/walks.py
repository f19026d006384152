"""Movies of walkers for the tests of `analyze`, made without the package."""

import math

import numpy as np
import pandas as pd

FRAME, SUBSTEPS = 0.1, 10


def walks(force, noise, start, tracks=400, frames=60, inertia=0, seed=1):
    """A row for each frame, 0 once absorbed. `inertia` is the kicks' correlation time in frames.

    `force` and `noise` are numbers, arrays by track, or functions of L. `start` may be a range.
    """
    random, dt = np.random.default_rng(seed), FRAME / SUBSTEPS
    rows = [L := random.uniform(*np.broadcast_to(start, 2), tracks)]
    kept = math.exp(-1 / (inertia * SUBSTEPS)) if inertia else 0
    kick = math.sqrt((1 - kept) / (1 + kept)) * random.standard_normal(tracks)
    for _ in range(frames):
        for _ in range(SUBSTEPS):
            f, D = (x(np.maximum(L, 1e-9)) if callable(x) else x for x in (force, noise))
            kick = kept * kick + (1 - kept) * random.standard_normal(tracks)
            after = L + f * dt + np.sqrt(D * dt) * kick
            # A Brownian bridge touches 0 with the chance exp(-2 L L' / (D dt)).
            touch = 0 if inertia else D * dt * random.standard_exponential(tracks) / 2
            L = np.where(L * after > touch, after, 0)
        rows.append(L)
    return np.array(rows)


def table(values):
    """Each track up to its first value at or below 0. NaN is no sample."""
    arrived = values <= 0
    track, frame = np.nonzero((np.isfinite(values) & (arrived.cumsum(axis=0) == arrived)).T)
    return pd.DataFrame({"track": track, "time": frame * FRAME, "value": values[frame, track]})


def arrivals(values):
    return values[:, values[-1] <= 0]


def errors_off_curve(dynamics, name, truth):
    """The largest distance of a curve from the truth, in the standard errors of its band."""
    columns = dynamics.table
    value = truth(columns["distance"]) if callable(truth) else truth
    error = (columns[f"{name}_high"] - columns[f"{name}_low"]) / 3.92
    return np.nanmax(np.abs(columns[name] - value) / error)


def claims_force(analysis):
    """Under any key."""
    dynamics = analysis.dynamics
    values = analysis.parameters["gamma"], analysis.force_to_noise, dynamics.force_to_noise
    has_direction = dynamics.direction not in ("none", "undetermined")
    return "force" in (analysis.regime, dynamics.regime) or has_direction or any(values)


def failed(fit):
    return {check.name for check in fit.checks if check.passed is False}
