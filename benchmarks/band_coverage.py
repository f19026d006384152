"""How often the band of a cut holds the exact theory at every tau, and how often a cut lies on one
side of it throughout. docs/guides/figures.md has the result.
"""

import numpy as np

import targetstate as ts
from targetstate.estimation.bands import band_factor, has_band
from targetstate.estimation.blocks import estimate, forward_summands
from targetstate.estimation.curves import estimated_curves

REPEATS, POINTS, CUT = 400, 25, 4
# The law, the start and tau_max of Fig. 2 to 5.
CASES = {
    "noise, beta = 0": (ts.Model(beta=0, gamma=0, D=0.2), 3, 1),
    "noise, spread in D": (ts.Model(beta=1, gamma=0, D=ts.Uniform(0.1, 0.4)), 6, 2),
    "force": (ts.Model(alpha=-1, beta=0, gamma=1, D=0.2), 20, 10),
    "force, spread in gamma": (
        ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 2.5), D=0.2),
        20,
        10,
    ),
}


def one_run(law, start, tau_max, paths, seed, exact):
    """Whether a band is drawn, whether each form holds, and whether the cut stays on one side."""
    grid = {"tau_max": tau_max, "tau_points": POINTS}
    run = ts.simulate(law, start=start, trajectories=paths, seed=seed, **grid)
    samples = {name: column.to_numpy() for name, column in run.samples.items()}
    curves = estimated_curves(
        *estimate([forward_summands(samples, run.tau)], run.tau), run.tau, paths
    )
    found = []
    for quantity, truth in (("covariance", exact), ("normalized_covariance", exact / exact[CUT])):
        values, errors = (matrix[CUT] for matrix in curves.values(quantity))
        factor = band_factor(curves.covariance, CUT, quantity != "covariance")
        found.append(np.all(np.abs(values - truth) <= factor * errors + 1e-12))
    return (
        has_band(curves, CUT).all(),
        *found,
        abs(np.sign(curves.covariance[CUT] - exact)[CUT:].mean()) == 1,
    )


if __name__ == "__main__":
    print("Paths, runs with a band, and the shares: it holds, the normalised one, one side")
    for name, (law, start, tau_max) in CASES.items():
        tau = tau_max * np.arange(1, POINTS + 1) / POINTS
        exact = ts.theory.exact(law, tau, start).covariance[CUT]
        for paths in (1500, 5000, 15000):
            runs = [one_run(law, start, tau_max, paths, seed, exact) for seed in range(REPEATS)]
            drawn = [run[1:] for run in runs if run[0]]
            shares = np.mean(drawn, axis=0).round(3) if drawn else ""
            print(f"{name:24}{paths:6}{len(drawn):5}  {shares}", flush=True)
