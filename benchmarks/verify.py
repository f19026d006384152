"""Measure the simulator's bias against exact theory, with enough paths to resolve its bounds.

Exits with an error unless, at every tau, the mean is within 0.1% and the variance within 0.3%.
Each case has enough paths for those bounds to be at least five standard errors. The share of
paths that arrive must be within five standard errors too.
"""

import argparse
import logging
import sys
import time

import numpy as np
from cases import LAWS, POWER_LAWS, Case, hardware, power_law, streamed_moments

import targetstate as ts

BOUNDS = {"mean": 1e-3, "variance": 3e-3}
STANDARD_ERRORS = 5


_SPREAD = ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 2.5), D=0.2)
_WASHBOARD = ts.Diffusion(force="-1 + 2 * sin(3 * L)", noise="1 + 0.5 * tanh(L - 1)")

_TIMED = ["force_beta_0", "noise_beta_0", "force_beta_half", "force_beta_minus_half"]
_TIMED += ["spring_beta_0", "constant_force", "steep_force"]

CASES = {
    **{name: POWER_LAWS[name] for name in _TIMED},
    "weak_noise": Case(power_law(-1, 0.5, D=1e-4), 3, 2),
    "steep_noise": Case(power_law(0, 1.5), 2, 0.2, 20),
    "frequent_returns": Case(power_law(-1, -1), 1, 0.2, 2),
    "beta_2": Case(power_law(-1, 2), 3, 0.5, 20),
    # These end sooner than their examples, since each late tau would take many times the paths.
    **{
        name: LAWS[name]._replace(tau_max=tau_max, tau_points=20)
        for name, tau_max in zip(LAWS, (1, 3, 0.2, 4, 1.5), strict=True)
    },
    "short_frames": Case(power_law(0, 0, D=1), 1, 1e-6, 5),
    "washboard": Case(_WASHBOARD, 2, 1, 20),
    "noise_beta_1": Case(power_law(0, 1, gamma=0), 3, 1),
    "noise_beta_minus_1": Case(power_law(0, -1, gamma=0), 3, 1),
    "force_het_gamma_wide": Case(_SPREAD, 20, 10),
}


def verify(case: Case, seed: int, threads: int) -> tuple[str, bool]:
    exact = ts.theory.exact(case.model, case.tau, case.start)
    pilot_paths = 50_000
    pilot, _ = streamed_moments(case, pilot_paths, seed + 1, threads=threads)
    shortfall = max(np.max(pilot[f"{m}_se"] / pilot[m]) / bound for m, bound in BOUNDS.items())
    paths = int(np.ceil(pilot_paths * (STANDARD_ERRORS * shortfall) ** 2 / 1e5) * 1e5)
    table, dropped = streamed_moments(case, paths, seed, threads=threads)

    arrival_error = np.sqrt(max(exact.arrival * (1 - exact.arrival), 0) / paths)
    off = abs(1 - dropped / paths - exact.arrival) - STANDARD_ERRORS * arrival_error
    cells, passed = [f"{paths / 1e6:.1f}"], exact.converged and off < 0.5 / paths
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
    logging.getLogger("targetstate.progress").disabled = True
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
