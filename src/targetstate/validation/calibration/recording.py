"""The data of one experiment, with the flaws of its measurement."""

import math

import numpy as np
import pandas as pd

from targetstate.model.power_law import Model
from targetstate.simulation import simulate
from targetstate.validation.calibration.design import Cell
from targetstate.validation.calibration.movies import movie


def experiment(cell: Cell, seed: int) -> pd.DataFrame:
    """Measured tracks, in forward time."""
    random = np.random.default_rng(seed)
    samples = _end_sections(cell, seed) if cell.process == "ends" else movie(cell, random)
    value = samples["value"].to_numpy()
    before = value > 0
    D = cell.curves["noise"](np.median(value[before]), cell.means)
    noise = math.sqrt(D * cell.duration / cell.frames)
    # A track whose error takes it past the target then ends early, as it would in an experiment.
    error = cell.error + cell.relative_error * noise
    value = value + before * error * random.standard_normal(len(value))
    return _spoiled(samples.assign(value=value), cell.flaw, noise, random)


def _end_sections(cell: Cell, seed: int) -> pd.DataFrame:
    return simulate(
        Model(**cell.parameters),  # type: ignore[arg-type]
        start=cell.start,
        trajectories=cell.tracks,
        tau_max=cell.duration,
        tau_points=cell.frames,
        seed=seed,
        hit_between_frames=True,
    ).samples


def _spoiled(
    samples: pd.DataFrame, flaw: str, noise: float, random: np.random.Generator
) -> pd.DataFrame:
    to_end = samples.groupby("track").cumcount(ascending=False).to_numpy()
    if flaw == "gaps":
        return samples[(to_end == 0) | (random.random(len(samples)) > 0.2)]
    if flaw == "late":
        track = samples["track"].to_numpy()
        return samples[to_end <= random.integers(5, to_end.max() + 1, track.max() + 1)[track]]
    if flaw == "rounded":
        return samples.assign(value=noise * np.rint(samples["value"] / noise))
    if flaw == "arrivals":
        return samples[samples.groupby("track")["value"].transform("last") <= 0]
    return samples
