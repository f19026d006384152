"""CPU time and error of the exact solver, for 100 values of tau.

    python benchmarks/exact_solver.py               # a table of named ensembles
    python benchmarks/exact_solver.py --random 200  # and a survey of random ones

Set OMP_NUM_THREADS=1 to time one core.
"""

import argparse
import math
import time

import numpy as np

from targetstate import LogNormal, Model, Uniform
from targetstate.model.ensemble import tau_grid
from targetstate.theory import crossover_distance, exact
from targetstate.theory.formulas.bessel import bessel_moments

# Name: alpha, beta, gamma, D, start, tau_max.
ENSEMBLES = {
    "noise, beta = 0": (0, 0, 0, 0.2, math.inf, 1),
    "noise, beta = -1": (0, -1, 0, 0.2, math.inf, 1),
    "noise, beta = 1.9": (0, 1.9, 0, 0.2, math.inf, 1),
    "force, beta = 0": (-1, 0, 1, 0.2, math.inf, 10),
    "force, D = 1e-12": (-1, 0, 1, 1e-12, math.inf, 10),
    "force, beta = 0.5": (-1, 0.5, 1, 0.2, 20, 10),
    "short start": (0, 1, 1, 0.2, 2, 2.5),
    "steep force, weak noise": (-3, 0, 1, 1e-4, 1, 0.3),
    "alpha = 2": (2, 0, 1, 0.2, 20, 5),
    "drawn start": (-1, 0, 1, 0.2, LogNormal(3, 0.3), 10),
    "spread in D": (-1, 0, 1, Uniform(0.1, 0.4), 20, 10),
    "spread in gamma": (-1, 0, Uniform(0.5, 2.5), 0.2, 20, 10),
    "spread in both": (-1, 0, Uniform(0.5, 2.5), Uniform(0.1, 0.4), 20, 10),
    "spread, past the lifetimes": (-1, 0, Uniform(0.5, 1.5), 0.02, 1, 1),
    "the same, D = 1e-4": (-1, 0, Uniform(0.5, 1.5), 1e-4, 1, 1),
    "the same, D = 1e-8": (-1, 0, Uniform(0.5, 1.5), 1e-8, 1, 1),
}


def timed(model, tau_max, start):
    began = time.process_time()
    prediction = exact(model, tau_grid(tau_max, 100), start)
    return prediction, time.process_time() - began


def table():
    print(f"{'ensemble':28}{'CPU s':>7}{'converged':>11}{'estimate':>10}{'closed form':>13}")
    for name, (alpha, beta, gamma, D, start, tau_max) in ENSEMBLES.items():
        prediction, seconds = timed(Model(alpha=alpha, beta=beta, gamma=gamma, D=D), tau_max, start)
        error = ""
        if start == math.inf:
            mean, covariance = bessel_moments(beta, gamma, D, prediction.tau)
            ratios = np.append(prediction.covariance / covariance, prediction.mean / mean)
            error = f"{np.abs(ratios - 1).max():.0e}"
        converged = "yes" if prediction.converged else "no"
        print(f"{name:28}{seconds:7.2f}{converged:>11}{prediction.error:10.0e}{error:>13}")


def random_ensemble(random):
    """A model, a tau_max from a thirtieth to five times a typical lifetime, and a start."""
    alpha, beta = random.uniform(-4, 3), random.uniform(-3, 1.9)
    gamma, D, start = 10 ** random.uniform([-2, -7, -1], [1.5, 1, 1.5])
    model = Model(alpha=alpha, beta=beta, gamma=gamma, D=D)
    slowest = min(start, crossover_distance(model)) if alpha > 1 else start
    lifetime = 1 / (D * slowest ** (beta - 2) + gamma * slowest ** (alpha - 1))
    return model, lifetime * 10 ** random.uniform(-1.5, 0.7), start


def survey(count):
    random, results = np.random.default_rng(1), {"alpha ≤ 1": [], "alpha > 1": []}
    for _ in range(count):
        model, tau_max, start = random_ensemble(random)
        prediction, seconds = timed(model, tau_max, start)
        group = "alpha > 1" if model.alpha > 1 else "alpha ≤ 1"
        results[group].append((seconds, prediction.converged))
    for name, rows in results.items():
        if rows:
            seconds, converged = np.array(rows).T
            print(
                f"{name}: {converged.sum():.0f} of {len(rows)} converged, "
                f"{np.sum(seconds <= 1)} within 1 s; "
                f"median {np.median(seconds):.2f} s, longest {seconds.max():.1f} s"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--random", type=int, default=0, metavar="COUNT")
    count = parser.parse_args().random
    table()
    survey(count)
