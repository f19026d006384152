"""How often the band of a cut holds the exact theory at every tau, and how often a cut lies on one
side of it throughout. docs/guides/figures.md has the result.
"""

import numpy as np

import targetstate as ts
from targetstate.estimation.bands import band_factor, has_band
from targetstate.estimation.blocks import estimate, forward_summands
from targetstate.estimation.curves import estimated_curves

REPEATS, POINTS, CUT = 400, 25, 4
# The law, the start and tau_max of Fig. 2 to 5, and a law whose kurtosis is just below the limit.
CASES = {
    "noise, beta = 0": (ts.Model(beta=0, gamma=0, D=0.2), 3, 1),
    "noise, spread in D": (ts.Model(beta=1, gamma=0, D=ts.Uniform(0.1, 0.4)), 6, 2),
    "noise, beta = 0, spread in D": (ts.Model(beta=0, gamma=0, D=ts.Uniform(0.1, 0.4)), 3, 1),
    "force": (ts.Model(alpha=-1, beta=0, gamma=1, D=0.2), 20, 10),
    "force, spread in gamma": (
        ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 2.5), D=0.2),
        20,
        10,
    ),
}


def one_run(law, start, tau_max, paths, seed, exact):
    """Whether each form's band holds, or NaN without one, and whether the cut stays on one side."""
    grid = {"tau_max": tau_max, "tau_points": POINTS}
    run = ts.simulate(law, start=start, trajectories=paths, seed=seed, **grid)
    samples = {name: column.to_numpy() for name, column in run.samples.items()}
    curves = estimated_curves(
        *estimate([forward_summands(samples, run.tau)], run.tau), run.tau, paths
    )
    found = []
    for quantity, truth in (("covariance", exact), ("normalized_covariance", exact / exact[CUT])):
        values, errors = (matrix[CUT] for matrix in curves.values(quantity))
        normalized = quantity != "covariance"
        factor = band_factor(curves.covariance, CUT, normalized)
        holds = np.all(np.abs(values - truth) <= factor * errors + 1e-12)
        found.append(holds if has_band(curves, CUT, normalized).all() else np.nan)
    return *found, abs(np.sign(curves.covariance[CUT] - exact)[CUT:].mean()) == 1


if __name__ == "__main__":
    print("Paths, and runs in which the plain band holds, the normalised one, the cut is one-sided")
    for name, (law, start, tau_max) in CASES.items():
        tau = tau_max * np.arange(1, POINTS + 1) / POINTS
        exact = ts.theory.exact(law, tau, start).covariance[CUT]
        for paths in (1500, 5000, 15000):
            runs = [one_run(law, start, tau_max, paths, seed, exact) for seed in range(REPEATS)]
            counts = zip(np.nansum(runs, axis=0), np.isfinite(runs).sum(axis=0), strict=True)
            shares = "".join(f"{held:8.0f} of {drawn:3}" for held, drawn in counts)
            print(f"{name:30}{paths:6}{shares}", flush=True)
