"""What the benchmarks share: the simulator's cases, and moments of very many paths."""

import platform
from pathlib import Path
from typing import NamedTuple

import numpy as np

import targetstate as ts
from targetstate.arrays import Columns, FloatArray
from targetstate.estimation.sums import MomentSums
from targetstate.model.ensemble import tau_grid
from targetstate.simulation.blocks import Simulator


class Case(NamedTuple):
    model: ts.Model
    start: float
    tau_max: float
    tau_points: int = 100

    @property
    def tau(self) -> FloatArray:
        return tau_grid(self.tau_max, self.tau_points)


PAPER = {
    "force_beta_0": Case(ts.Model(alpha=-1, beta=0, gamma=1, D=0.2), 20, 10),
    "noise_beta_0": Case(ts.Model(beta=0, gamma=0, D=0.2), 3, 1),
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
