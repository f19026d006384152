"""CPU time and error of the exact solver, for 100 values of tau.

    python benchmarks/exact_solver.py               # tables of power laws and of other laws
    python benchmarks/exact_solver.py --random 200  # and surveys of random ones

Set OMP_NUM_THREADS=1 to time one core.
"""

import argparse
import math
import time

import numpy as np

from targetstate import Diffusion, LogNormal, Model, Uniform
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

_ENZYME = {"K": Uniform(0.4, 1.6)}
_WELLS = {"k": Uniform(0.5, 1.5), "m": Uniform(0.5, 1.5)}
# Name: force, noise, parameters, escape, start, tau_max.
LAWS = {
    "well": ("1 - L", "1", {}, None, 1, 2),
    "population": ("0.5 * L * (1 - L / 3)", "L", {}, None, 3, 4),
    "decision": ("0.8", "1", {}, 2, 1, 1),
    "allele": ("0.05 * L * (1 - L)", "L * (1 - L) / 20", {}, 1, 0.3, 10),
    "double well": ("-2 * (L - 1) * (L - 2) * (L - 3)", "0.1", {}, None, 3, 300),
    "lifetime 1e12": ("1 - L", "0.035", {}, None, 1, 1e12),
    "well at L = 100": ("100 - L", "1", {}, None, 100, 10),
    "well, D = 1e-12": ("1 - L", "1e-12", {}, None, 1, 30),
    "arrival 1e-29": ("1", "0.03", {}, 2, 1, 1),
    "Gompertz": ("-L * log(L / 2)", "0.5 * L", {}, None, 2, 5),
    "kinks": ("-min(L, 1)", "0.1 + 0.1 * max(L - 1, 0)", {}, None, 3, 5),
    "step": ("-1 - 0.9 * tanh(1e6 * (L - 1))", "0.1", {}, None, 2, 8),
    "beta = 2": ("-1", "0.3 * L^2", {}, None, 2, 3),
    "washboard, 3 periods": ("2 * sin(L) - 1", "1", {}, None, 20, 100),
    "washboard, 48 periods": ("0.5 * sin(10 * L) - 1", "0.1", {}, None, 30, 30),
    "barrier, D = 1e-8": ("-(L - 1) * (L - 2)", "1e-8", {}, None, 2, 30),
    "enzyme, K drawn": ("-1.5 * L / (K + L) - 0.2", "0.1 * (1 + L)", _ENZYME, None, 4, 3),
    "the same, no noise": ("-1.5 * L / (K + L) - 0.2", "0", _ENZYME, None, 4, 6),
    "well, two drawn": ("k * (m - L)", "1", _WELLS, None, 1, 2),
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
    for name, (force, noise, parameters, escape, start, tau_max) in LAWS.items():
        law = Diffusion(force=force, noise=noise, parameters=parameters, escape=escape)
        prediction, seconds = timed(law, tau_max, start)
        converged = "yes" if prediction.converged else "no"
        print(f"{name:28}{seconds:7.2f}{converged:>11}{prediction.error:10.0e}")


def random_law(random):
    """Likewise: a wave, a step, a kink and a bump, and either an escape or a spring."""
    wave, step, kink, bump = random.uniform(-1, 1, 4)
    places, width = random.uniform(0.2, 3, 3), 10 ** random.uniform(-2.3, 0)
    force = (
        f"{2 * wave} * sin({random.uniform(0.5, 6)} * L)"
        f" + {step} * tanh({10 ** random.uniform(0, 2.5)} * (L - {places[0]}))"
        f" + {kink} * min(L, {places[1]})"
        f" + {0.3 * bump / width} * exp(-((L - {places[2]}) / {width})^2)"
    )
    noise = f"{10 ** random.uniform(-1.7, 0.3)} * {random.choice(['1', 'sqrt(L)', '(1 + L)'])}"
    escape = 4 if random.random() < 0.5 else None
    law = Diffusion(force=force if escape else f"{force} - L", noise=noise, escape=escape)
    return law, 10 ** random.uniform(-0.5, 2.5), random.uniform(0.4, 3.8)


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
    results["other laws"] = []
    for _ in range(count):
        prediction, seconds = timed(*random_law(random))
        results["other laws"].append((seconds, prediction.converged))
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
