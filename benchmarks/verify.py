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
from clocks import Clock

import targetstate as ts

BOUNDS = {"mean": 1e-3, "variance": 3e-3}
STANDARD_ERRORS = 5


_SPREAD = ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 2.5), D=0.2)
_WASHBOARD = ts.Diffusion(force="-1 + 2 * sin(3 * L)", noise="1 + 0.5 * tanh(L - 1)")

_NARROW = ts.Uniform(0.5, 1.5)
_WANDERING = ts.Diffusion(
    force="m - L", noise=1, parameters={"m": ts.Normal(0.5, 0.3)}, persistence=0.5
)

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
    "persistent_force": Case(
        ts.Model(alpha=-1, beta=0, gamma=_NARROW, D=0.2, persistence=3), 8, 10, 20
    ),
    "persistent_noise": Case(
        ts.Model(beta=0, gamma=0, D=ts.Uniform(0.1, 0.4), persistence=0.5), 1, 1, 20
    ),
    "persistent_well": Case(_WANDERING, 1, 1, 20),
    "correlated": Case(
        ts.Model(alpha=-1, beta=0, gamma=_NARROW, D=ts.LogNormal(0.2, 0.3), correlation=0.8),
        20,
        10,
        20,
    ),
    "counts": Case(ts.Diffusion(force="-0.1 * L", noise="L", counts=True), 10, 4, 10),
    "many_counts": Case(ts.Model(beta=0, gamma=0, D=1, counts=True), 3, 10, 10),
    # These have the CLOCKS.
    "urgency": Case(power_law(0, 0, D=1), 2, 0.5, 10),
    "oscillation": Case(power_law(-1, 0), 3, 2, 10),
    "worsening": Case(power_law(0, 1), 2, 1, 10),
}
CLOCKS = {
    "urgency": Clock("t", lambda t: t, lambda t: t**2 / 2, 10),
    "oscillation": Clock(
        "1 + 0.8 * sin(3 * t)",
        lambda t: 1 + 0.8 * np.sin(3 * t),
        lambda t: t + 0.8 * (1 - np.cos(3 * t)) / 3,
        150,
    ),
    "worsening": Clock("exp(t / 2)", lambda t: np.exp(t / 2), lambda t: 2 * np.expm1(t / 2), 6),
}


def verify(case: Case, clock: Clock | None, seed: int, threads: int) -> tuple[str, bool]:
    exact = ts.theory.exact(case.model, case.tau, case.start)
    truths = exact.mean, exact.variance
    if clock:
        truths = clock.moments(case.model, case.start, case.tau)
        case = case._replace(model=clock.law(case.model))
    pilot_paths = 50_000
    pilot, _ = streamed_moments(case, pilot_paths, seed + 1, threads=threads)
    shortfall = max(np.max(pilot[f"{m}_se"] / pilot[m]) / bound for m, bound in BOUNDS.items())
    paths = int(np.ceil(pilot_paths * (STANDARD_ERRORS * shortfall) ** 2 / 1e5) * 1e5)
    table, dropped = streamed_moments(case, paths, seed, threads=threads)

    arrival_error = np.sqrt(max(exact.arrival * (1 - exact.arrival), 0) / paths)
    off = abs(1 - dropped / paths - exact.arrival) - STANDARD_ERRORS * arrival_error
    cells, passed = [f"{paths / 1e6:.1f}"], exact.converged and off < 0.5 / paths
    for (moment, bound), truth in zip(BOUNDS.items(), truths, strict=True):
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
        row, passed = verify(CASES[name], CLOCKS.get(name), seed, arguments.threads)
        print(f"| `{name}` | {row} |", flush=True)
        if not passed:
            failed.append(name)
    print(f"\n{time.process_time():.0f} CPU seconds on {hardware()}.")
    sys.exit(f"Outside the bounds: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
