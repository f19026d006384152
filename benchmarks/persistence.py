"""Time 20,000 paths with a persistence of a tenth of their median lifetime, and without one."""

import time

import numpy as np
from cases import LAWS, Case, hardware

import targetstate as ts
from targetstate.model.ensemble import model_of

SPREAD = ts.Uniform(0.5, 1.5)
CASES = {
    "force_het_gamma_narrow": Case(ts.Model(alpha=-1, beta=0, gamma=SPREAD, D=0.2), 20, 10),
    "the same with β = 0.5": Case(ts.Model(alpha=-1, beta=0.5, gamma=SPREAD, D=0.2), 20, 10),
    "noise_het_D_narrow": Case(ts.Model(beta=1, gamma=0, D=ts.Uniform(0.1, 0.3)), 6, 2),
    "the same with β = 0": Case(ts.Model(beta=0, gamma=0, D=ts.Uniform(0.1, 0.3)), 3, 1),
    "two forces": Case(
        ts.Diffusion(force="-g / (0.5 + L)", noise=0.2, parameters={"g": ts.Choice([0.5, 1.5])}),
        6,
        10,
    ),
    "enzyme": LAWS["enzyme"],
}


def timed(case: Case) -> tuple[float, float]:
    """The median CPU seconds of five simulations, and the median lifetime."""
    seconds = []
    for _ in range(5):
        began = time.process_time()
        paths = ts.simulate(
            case.model, start=case.start, trajectories=20_000, tau_max=case.tau_max, seed=1
        ).paths
        seconds.append(time.process_time() - began)
    return float(np.median(seconds)), float(paths["lifetime"].median())


def main() -> None:
    print("| Case | Without, CPU s | With | Times as long | Exact theory, CPU s |")
    print("|---" * 5 + "|")
    for name, case in CASES.items():
        without, lifetime = timed(case)
        law = model_of(case.model.plain() | {"persistence": lifetime / 10})
        seconds, began = timed(case._replace(model=law))[0], time.process_time()
        assert ts.theory.exact(law, case.tau, case.start).converged
        theory = time.process_time() - began
        print(
            f"| {name} | {without:.2f} | {seconds:.2f} | {seconds / without:.1f} | {theory:.1f} |"
        )
    print(f"\nOn {hardware()}.")


if __name__ == "__main__":
    main()
