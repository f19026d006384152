"""What the benchmarks share: the simulator's cases, and moments of very many paths."""

import platform
from pathlib import Path
from typing import NamedTuple

import numpy as np

import targetstate as ts
from targetstate.arrays import Columns, FloatArray
from targetstate.estimation.sums import MomentSums
from targetstate.model import Law
from targetstate.model.ensemble import tau_grid
from targetstate.simulation.simulator import Simulator


class Case(NamedTuple):
    model: Law
    start: float
    tau_max: float
    tau_points: int = 100

    @property
    def tau(self) -> FloatArray:
        return tau_grid(self.tau_max, self.tau_points)


def power_law(alpha: float, beta: float, gamma: float = 1, D: float = 0.2) -> ts.Model:
    return ts.Model(alpha=alpha, beta=beta, gamma=gamma, D=D)


EXACT_STEP = {
    "force_beta_0": Case(power_law(-1, 0), 20, 10),
    "noise_beta_0": Case(power_law(0, 0, gamma=0), 3, 1),
}
POWER_LAWS = EXACT_STEP | {
    "force_beta_half": Case(power_law(-1, 0.5), 20, 10),
    "force_beta_minus_half": Case(power_law(-1, -0.5), 20, 10),
    "printed_beta_1": Case(power_law(-1, 1), 3, 1),
    "printed_beta_minus_1": Case(power_law(-1, -1), 3, 1),
    "spring_beta_0": Case(power_law(1, 0), 3, 1),
    "spring_beta_1": Case(power_law(1, 1), 3, 1),
    "spring_beta_minus_1": Case(power_law(1, -1), 3, 1),
    "constant_force": Case(power_law(0, 0), 3, 2),
    "steep_force": Case(power_law(-3, 0), 3, 1),
}
_ENZYME = {"force": "-1.5 * L / (K + L) - 0.2", "noise": "0.1 * (1 + L)"}
# Those of examples/laws.yaml.
LAWS = {
    "well": Case(ts.Diffusion(force="1 - L", noise=1), 1, 2),
    "population": Case(ts.Diffusion(force="0.5 * L * (1 - L / 3)", noise="L"), 3, 4),
    "decision": Case(ts.Diffusion(force=0.8, noise=1, escape=2), 1, 1),
    "allele": Case(
        ts.Diffusion(force="0.05 * L * (1 - L)", noise="L * (1 - L) / 20", escape=1), 0.3, 10
    ),
    "enzyme": Case(ts.Diffusion(**_ENZYME, parameters={"K": ts.Uniform(0.4, 1.6)}), 4, 3),
}


def streamed_moments(
    case: Case, paths: int, seed: int, refinement: float = 1, threads: int = 1
) -> tuple[Columns, int]:
    """The moments, and the number of paths that did not arrive."""
    tau, dropped = case.tau, 0
    sums = MomentSums(tau)
    ensemble = Simulator(case.model, case.start, paths, tau, seed, refinement=refinement)
    for block in ensemble.blocks(threads):
        hits = np.flatnonzero(block.samples["value"] == 0)
        before_hit = np.repeat(hits, np.diff(hits, prepend=-1))
        before_hit -= np.arange(len(before_hit))
        sums.add(before_hit[before_hit > 0] - 1, block.samples["value"][before_hit > 0])
        dropped += len(block.paths["track"]) - len(hits)
    return sums.table(), dropped


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = f"{len(names)} cores of {names[0]}" if names else platform.processor()
    return f"{processor}, Python {platform.python_version()}"
