"""How well a sweep's correlation_se matches the scatter of the correlation over repeats."""

import numpy as np

import targetstate as ts
from targetstate.estimation.curves import estimated_curves
from targetstate.estimation.sums import CovarianceSums, MomentSums

REPEATS, PATHS, TAU = 400, 1_000, np.arange(1.0, 11)
SHOWN = [0, 4, 8]
# Each model starts so far out that every path lives until the last tau.
CASES = {
    "force": (ts.Model(alpha=-1, beta=0, gamma=1, D=0.2), 20),
    "force, spread gamma": (ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.2, 1.8), D=0.2), 20),
    "spread, weak noise": (ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 1.5), D=0.01), 20),
    "noise, beta 0": (ts.Model(beta=0, gamma=0, D=0.2), 30),
    "noise, beta 1": (ts.Model(beta=1, gamma=0, D=0.2), 300),
    "noise, uniform D": (ts.Model(beta=1, gamma=0, D=ts.Uniform(0.1, 0.4)), 300),
    "noise, log-normal D": (ts.Model(beta=1, gamma=0, D=ts.LogNormal(0.2, 1)), 3000),
}


def correlation(distances):
    row, point = np.indices(distances.shape).reshape(2, -1)
    moments, covariance = MomentSums(TAU), CovarianceSums(TAU)
    moments.add(point, distances.ravel())
    covariance.add(row, point, distances.ravel())
    curves = estimated_curves(moments.table(), covariance.table(), TAU, PATHS)
    return np.array(curves.correlation())[:, -1]


if __name__ == "__main__":
    print(f"At tau = {TAU[SHOWN]}: the correlation with tau = 10, and its stated error / scatter")
    for name, (model, start) in CASES.items():
        samples = ts.simulate(
            model, start=start, trajectories=REPEATS * PATHS, tau_max=10, tau_points=10, seed=1
        ).samples
        repeats = samples["value"].to_numpy().reshape(REPEATS, PATHS, len(TAU) + 1)[..., -2::-1]
        r, error = np.array([*map(correlation, repeats)]).transpose(1, 0, 2)[..., SHOWN]
        ratio = np.sqrt(np.mean(error**2, axis=0)) / r.std(axis=0, ddof=1)
        print(f"{name:22}{r.mean(axis=0).round(2)!s:20}{ratio.round(2)}")
