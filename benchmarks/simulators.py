"""Our simulator beside Euler loops: CPU time on one thread, paths dropped, and bias.

Prints a table, and draws error against cost as each method's step is refined.
"""

import argparse
import os
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import euler
import numba
import numpy as np
from cases import PAPER, Case, hardware, streamed_moments

import targetstate as ts
from targetstate.arrays import FloatArray
from targetstate.pipeline.figure_files import write_figure
from targetstate.plotting import style
from targetstate.simulation import kernel, variates
from targetstate.simulation.blocks import Simulator

PATHS = 20_000
OURS, NUMBA = "targetstate", "numba Euler"
# Each Euler method, and the steps that it tries with the number of paths for each. NumPy needs
# them all, since its cost is not in proportion to them.
BASELINES = {
    NUMBA: (euler.with_numba, {euler.STEP: PATHS, 0.01: 5000, 0.002: 5000, 0.001: 5000}),
    "NumPy Euler": (euler.with_numpy, {euler.STEP: PATHS, 0.01: PATHS, 0.0025: PATHS}),
    "diffrax Euler": (euler.with_diffrax, {euler.STEP: 400, 0.01: 200, 0.0025: 200}),
}
REFINEMENTS = (1, 4, 16)
# Our bias is far below what 20,000 paths resolve.
PATHS_FOR_OUR_BIAS = 500_000


class Result(NamedTuple):
    """Seconds for 20,000 paths, the share dropped, and the first mean's bias with its error."""

    seconds: float
    dropped: float
    bias: float
    error: float


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began = time.process_time()
    result = work(*arguments)
    return time.process_time() - began, result


def run_euler(method: Callable[..., FloatArray], case: Case, paths: int, step: float) -> Result:
    if method is not euler.with_numpy:
        method(case, 1, 0, step)  # Compile.
    seconds, frames = timed(method, case, paths, 1, step)
    first = frames[:, 0] / ts.theory.exact(case.model, case.tau[:1], case.start).mean[0]
    error = np.nanstd(first) / np.sqrt(len(first))
    return Result(seconds * PATHS / paths, 1 - len(frames) / paths, np.nanmean(first) - 1, error)


def run_ours(case: Case, refinement: float) -> Result:
    def simulate() -> Any:
        if refinement != 1:
            ensemble = Simulator(case.model, case.start, PATHS, case.tau, 1, refinement=refinement)
            return list(ensemble.blocks())
        return ts.simulate(
            case.model, start=case.start, trajectories=PATHS, tau_max=case.tau_max, seed=1
        )

    simulate()
    seconds = median(timed(simulate)[0] for _ in range(15))
    table, dropped = streamed_moments(case, PATHS_FOR_OUR_BIAS, refinement, refinement)
    truth = ts.theory.exact(case.model, case.tau[:1], case.start).mean[0]
    bias, error = table["mean"][0] / truth - 1, table["mean_se"][0] / truth
    return Result(seconds, dropped / PATHS_FOR_OUR_BIAS, bias, error)


@numba.njit
def _draw_variates(mu: float, count: int) -> float:
    """Two normal variates and a gamma variate: what each step and each frame needs."""
    stream, total = np.uint64(1), 0.0
    for _ in range(count):
        first, stream = variates.normal(stream)
        second, stream = variates.normal(stream)
        third, stream = variates.gamma_variate(mu, stream)
        total += first + second + third
    return total


def random_numbers_alone(case: Case) -> float:
    """For a constant mu and beta = 0, as in both cases."""
    model, knots = case.model, np.empty((10_000, kernel.KNOT_COLUMNS))
    force, Z = model.gamma / model.D, case.start**2 / model.D
    log_force = np.log(force) if force else -np.inf
    steps = sum(
        kernel._run_to_target(Z, 0.5, log_force, 0.0, case.tau[0], 1.0, knots, stream)[0]
        for stream in np.random.default_rng(1).integers(2**64, size=PATHS, dtype=np.uint64)
    )
    count = steps + PATHS * case.tau_points
    return median(timed(_draw_variates, 0.5 + force, count)[0] for _ in range(15))


@style.styled
def draw(results: dict[str, dict[str, list[Result]]]) -> Any:
    figure = style.new_figure(style.PAGE, 2.9)
    panels = figure.subplots(1, len(results), sharey=True, sharex=True)
    for panel, (name, methods) in zip(panels, results.items(), strict=True):
        for method, runs in methods.items():
            seconds, _, bias, error = np.array(sorted(runs)).T
            resolved = np.abs(bias) > 2 * error
            height = np.where(resolved, np.abs(bias), np.abs(bias) + 2 * error)
            (line,) = panel.loglog(seconds, height, label=method)
            panel.plot(seconds[resolved], height[resolved], "o", color=line.get_color())
            panel.plot(seconds[~resolved], height[~resolved], "v", color=line.get_color())
        panel.set(title=name, xlabel=f"CPU seconds for {PATHS:,} paths")
    panels[0].set_ylabel(r"relative bias of the mean at the first $\tau$")
    panels[0].legend(loc="lower right", title="▼ upper bound, within noise", title_fontsize=8)
    style.letter_panels(panels)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default=Path("docs/images/error_against_cost.png"))
    parser.add_argument("--quick", action="store_true", help="only the numba loop, and no figure")
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    baselines = {NUMBA: BASELINES[NUMBA]} if arguments.quick else dict(BASELINES)
    if not find_spec("diffrax") and baselines.pop("diffrax Euler", None):
        print("diffrax is left out. It comes with the extra of that name.\n")

    print("| Ensemble | Method | CPU s | Times ours | Dropped | Bias of the first mean |")
    print("|---" * 6 + "|")
    results: dict[str, dict[str, list[Result]]] = {}
    tried = slice(1 if arguments.quick else None)
    for name, case in PAPER.items():
        runs = results[name] = {OURS: [run_ours(case, factor) for factor in REFINEMENTS[tried]]}
        floor = random_numbers_alone(case)
        for method, (simulate, paths) in baselines.items():
            runs[method] = [run_euler(simulate, case, paths[h], h) for h in list(paths)[tried]]
        ours = runs[OURS][0].seconds
        for method, ((seconds, dropped, bias, error), *_) in runs.items():
            cells = (
                f"{seconds:.3g} | {seconds / ours:,.0f} | {dropped:.2%} | {bias:+.2%} ± {error:.2%}"
            )
            print(f"| `{name}` | {method} | {cells} |")
        print(
            f"| `{name}` | our random numbers alone | {floor:.2g} | {floor / ours:.2f} | | |",
            flush=True,
        )
    print(f"\nOn {hardware()}.")
    if not arguments.quick:
        write_figure(draw(results), arguments.figure)


if __name__ == "__main__":
    main()
