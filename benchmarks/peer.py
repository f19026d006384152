"""`analyze` beside StochasticForceInference (SFI), on the same movies of the calibration study.

Prints the median errors of f and D, as the study defines them, and the median CPU seconds. It
needs the extra `peer`, which brings JAX: pip install -e ".[peer]".

SFI is run with both of its estimators. It recommends the parametric one, a likelihood, for real
data. Its bases are a cubic for f and a quadratic for D, which hold every true curve here but the
saturating force. It does not allow for absorption. Its times include compiling by JAX.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import jax
import numpy as np
import pandas as pd
from cases import hardware
from SFI import OverdampedLangevinInference, TrajectoryCollection
from SFI.bases import monomials_up_to

import targetstate as ts
from targetstate.arrays import Columns
from targetstate.experiments.design import Design
from targetstate.experiments.recording import recordings
from targetstate.experiments.scoring import Truth, score_curves
from targetstate.experiments.trials import seeds
from targetstate.pipeline.wiring import calibration

STUDY = calibration(seed=1)
NAMES = [name for name, entry in STUDY.experiments.items() if entry["section"] == "laws"]
NAMES.append("memory_error")


def ours(cell: Design, samples: pd.DataFrame) -> Columns:
    return ts.analyze(ts.align(samples)).dynamics.table


def theirs(cell: Design, samples: pd.DataFrame, is_parametric: bool) -> Columns:
    # The 0 that closes a track is not a position of the free process, so SFI is spared it.
    frames = samples[samples["value"] > 0].pivot(index="time", columns="track", values="value")
    values = frames.to_numpy()
    # Powers of the standardised distance are better conditioned than those of the distance.
    centre, scale = np.nanmean(values), np.nanstd(values)
    positions = np.nan_to_num((values - centre) / scale)[..., None]
    data = TrajectoryCollection.from_arrays(
        X=positions, dt=cell.frame_interval, mask=~np.isnan(values)
    )
    fit = OverdampedLangevinInference(data)
    force = monomials_up_to(3, dim=1, rank="vector")
    noise = monomials_up_to(2, dim=1, rank="symmetric_matrix")
    if is_parametric:
        # Its documentation advises the plain likelihood, eiv=False, for data without error.
        fit.infer_force(force, eiv=cell.error > 0)
        fit.infer_diffusion(noise)
    else:
        fit.compute_diffusion_constant()
        fit.infer_force_linear(force)
        fit.infer_diffusion_linear(noise)
    distance = np.linspace(np.nanmin(values), np.nanmax(values), 400)
    at = ((distance - centre) / scale)[:, None]
    table = {
        "distance": distance,
        "force": scale * np.ravel(fit.force_inferred(at)),
        # SFI's noise is sqrt(2 D) dW.
        "noise": 2 * scale**2 * np.ravel(fit.diffusion_inferred(at)),
    }
    bands = [f"{role}_{end}" for role in ("force", "noise") for end in ("low", "high")]
    return table | dict.fromkeys(bands, np.full_like(distance, np.nan))


METHODS: dict[str, Callable[[Design, pd.DataFrame], Columns]] = {
    "targetstate": ours,
    "SFI parametric": partial(theirs, is_parametric=True),
    "SFI linear": partial(theirs, is_parametric=False),
}


def measure(method: str, cell: Design, seed: int) -> list[float]:
    [data] = recordings(cell, seed)
    began = time.process_time()
    table = METHODS[method](cell, data.samples)
    seconds = time.process_time() - began
    scores = score_curves(Truth(cell, data), table)
    return [scores["force_error"], scores["noise_error"], scores["force_unknown"], seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--cells", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    print(f"Medians of {options.replicates} data sets, on {hardware()}.\n")
    print("| Data | Method | Error of f | Of D | f withheld | CPU seconds |")
    print("|---" * 6 + "|")
    for name in options.cells:
        cell, label = Design.of(STUDY.trials[name]), STUDY.experiments[name]["label"]
        for method in options.methods:
            runs = [measure(method, cell, seed) for seed in seeds(name, 1, options.replicates)]
            # A curve that was withheld counts as the largest error.
            f, D, unknown, seconds = np.median(np.where(np.isnan(runs), np.inf, runs), axis=0)
            numbers = f"{f:.3f} | {D:.1%} | {unknown:.0%} | {seconds:.1f}"
            print(f"| {label} | {method} | {numbers} |", flush=True)


if __name__ == "__main__":
    main()
