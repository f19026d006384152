"""Simulating and analysing the experiments of the calibration study."""

import math
import time
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from targetstate.inference import analyze
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.simulation import simulate
from targetstate.tracks.alignment import align
from targetstate.validation.calibration.cells import CELLS, FRAMES, Cell

# The study's rates then have a standard error of 2 to 5 points.
REPLICATES = 100


def experiment(cell: Cell, seed: int) -> pd.DataFrame:
    """Measured tracks, in forward time."""
    frames = FRAMES[cell.tracks]
    samples = simulate(
        cell.model,
        start=cell.start,
        trajectories=cell.tracks,
        tau_max=cell.tau_max,
        tau_points=frames,
        seed=seed,
        hit_between_frames=True,
    ).samples
    value, random = samples["value"].to_numpy(), np.random.default_rng(seed)
    before = value > 0
    D = _mean(cell.model.D)
    noise = math.sqrt(D * np.median(value[before]) ** cell.model.beta * cell.tau_max / frames)
    # A track whose error takes it past the target then ends early, as it would in an experiment.
    value = value + before * cell.error * noise * random.standard_normal(len(value))
    return _spoiled(samples.assign(value=value), cell.flaw, noise, random)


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
    return samples


def _mean(parameter: Parameter) -> float:
    # The study's spreads are symmetric.
    return float(distribution_of(parameter).quantile(np.array(0.5)))


def trial(cell: Cell, seed: int) -> dict[str, Any]:
    """One experiment's outcome. What was not reported, or does not apply, is NaN."""
    aligned = align(experiment(cell, seed))
    began = time.process_time()
    analysis = analyze(aligned)
    seconds = time.process_time() - began

    scheme = analysis.paper_scheme
    row: dict[str, Any] = {
        "seconds": seconds,
        "regime": analysis.regime,
        "rejected": analysis.model_fits is False,
        "scheme_regime": scheme.regime if scheme else "undetermined",
        "scheme_spread": bool(scheme and scheme.heterogeneous),
    }
    for name, found in analysis.parameters.items():
        truth = _mean(getattr(cell.model, name))
        applies = cell.regime == "force" or name in ("beta", "D")
        row[f"{name}_error"] = found.estimate - truth if found and applies else math.nan
        row[f"{name}_covered"] = (
            float(found.low <= truth <= found.high) if found and applies else math.nan
        )
    for name in ("beta", "alpha"):
        theirs = getattr(scheme, name, None)
        row[f"scheme_{name}_error"] = (
            theirs.estimate - getattr(cell.model, name) if theirs else math.nan
        )
    for name, test in analysis.heterogeneity.items():
        row[f"{name}_spread"] = bool(test and test.detected)
    return row


def run_cell(name: str, seed: int, replicates: int = REPLICATES) -> pd.DataFrame:
    """A row for each replicate. More replicates leave the earlier ones as they are."""
    cell = CELLS[name]
    # Compiled once, outside the timings.
    analyze(align(experiment(replace(cell, tracks=60), seed)))
    seeds = np.random.SeedSequence([seed, zlib.crc32(name.encode())]).generate_state(replicates)
    return pd.DataFrame([{"cell": name, **trial(cell, int(one))} for one in seeds])
