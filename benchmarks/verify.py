"""Measure the simulator's bias against exact theory, with enough paths to resolve its bounds.

Exits with an error unless, at every tau, the mean is within 0.1% and the variance within 0.3%.
Each case has enough paths for those bounds to be at least five standard errors.
"""

import argparse
import sys
import time

import numpy as np
from cases import PAPER, Case, hardware, streamed_moments

import targetstate as ts

BOUNDS = {"mean": 1e-3, "variance": 3e-3}
STANDARD_ERRORS = 5


def _force(alpha: float, beta: float, D: float = 0.2) -> ts.Model:
    return ts.Model(alpha=alpha, beta=beta, gamma=1, D=D)


CASES = PAPER | {
    "noise_beta_1": Case(ts.Model(beta=1, gamma=0, D=0.2), 3, 1),
    "noise_beta_minus_1": Case(ts.Model(beta=-1, gamma=0, D=0.2), 3, 1),
    "force_beta_half": Case(_force(-1, 0.5), 20, 10),
    "force_beta_minus_half": Case(_force(-1, -0.5), 20, 10),
    "force_het_gamma_wide": Case(
        ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 2.5), D=0.2), 20, 10
    ),
    "constant_force": Case(_force(0, 0), 3, 2),
    "steep_force": Case(_force(-3, 0), 3, 1),
    "weak_noise": Case(_force(-1, 0.5, D=1e-4), 3, 2),
    "steep_noise": Case(_force(0, 1.5), 2, 0.2, 20),
    "frequent_returns": Case(_force(-1, -1), 1, 0.2, 2),
}


def verify(case: Case, seed: int, threads: int) -> tuple[str, bool]:
    exact = ts.theory.exact(case.model, case.tau, case.start)
    pilot_paths = 50_000
    pilot, _ = streamed_moments(case, pilot_paths, seed + 1, threads=threads)
    shortfall = max(np.max(pilot[f"{m}_se"] / pilot[m]) / bound for m, bound in BOUNDS.items())
    paths = int(np.ceil(pilot_paths * (STANDARD_ERRORS * shortfall) ** 2 / 1e5) * 1e5)
    table, dropped = streamed_moments(case, paths, seed, threads=threads)

    cells, passed = [f"{paths / 1e6:.1f}"], exact.converged and not dropped
    for moment, bound in BOUNDS.items():
        truth = getattr(exact, moment)
        bias, error = table[moment] / truth - 1, table[f"{moment}_se"] / truth
        worst = np.argmax(np.abs(bias))
        cells += [f"{bias[at]:+.3%} ± {error[at]:.3%}" for at in (0, worst)]
        passed &= bool(abs(bias[worst]) < bound)
    return " | ".join(cells), passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"default: {', '.join(CASES)}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"There is no case {', '.join(unknown)}.")

    print("| Case | Million paths | Mean, first τ | worst τ | Variance, first τ | worst τ |")
    print("|---" * 6 + "|")
    failed = []
    for name in arguments.cases or CASES:
        seed = arguments.seed * 1000 + 2 * list(CASES).index(name)
        row, passed = verify(CASES[name], seed, arguments.threads)
        print(f"| `{name}` | {row} |", flush=True)
        if not passed:
            failed.append(name)
    print(f"\n{time.process_time():.0f} CPU seconds on {hardware()}.")
    sys.exit(f"Outside the bounds: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
