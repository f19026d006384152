"""Our simulator beside Euler loops: CPU time on one thread, paths dropped, and bias.

Prints a table of power laws against a compiled loop, and one of general laws. Unless it is quick,
it also draws error against cost as each method's step is refined.
"""

import argparse
import logging
import os
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import euler
import numpy as np
from cases import EXACT_STEP, LAWS, POWER_LAWS, Case, hardware, streamed_moments

import targetstate as ts
from targetstate.arrays import FloatArray
from targetstate.pipeline.figure_files import write_figure
from targetstate.plotting import style
from targetstate.simulation.simulator import Simulator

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


def our_seconds(case: Case, refinement: float = 1) -> float:
    def simulate() -> Any:
        if refinement != 1:
            ensemble = Simulator(case.model, case.start, PATHS, case.tau, 1, refinement=refinement)
            return list(ensemble.blocks())
        return ts.simulate(
            case.model, start=case.start, trajectories=PATHS, tau_max=case.tau_max, seed=1
        )

    simulate()
    return median(timed(simulate)[0] for _ in range(7))


def run_ours(case: Case, refinement: float) -> Result:
    seconds = our_seconds(case, refinement)
    table, dropped = streamed_moments(case, PATHS_FOR_OUR_BIAS, refinement, refinement)
    truth = ts.theory.exact(case.model, case.tau[:1], case.start).mean[0]
    bias, error = table["mean"][0] / truth - 1, table["mean_se"][0] / truth
    return Result(seconds, dropped / PATHS_FOR_OUR_BIAS, bias, error)


def written_out(case: Case, more: str = "") -> Case:
    """The power law as expressions, with `more` added to its force."""
    law = ts.Diffusion(
        force=f"-gamma * L^alpha {more}", noise="D * L^beta", parameters=vars(case.model)
    )
    return case._replace(model=law)


def print_tables() -> None:
    print("| Ensemble | CPU s | As expressions | In a table | Euler, CPU s | Times ours ", end="")
    print("| Euler drops | Euler's bias |\n" + "|---" * 8 + "|")
    for name, case in POWER_LAWS.items():
        # A term that changes no number hides that it is a power law.
        forms = case, written_out(case), written_out(case, "- 1e-300 * tanh(L)")
        ours, written, tabulated = map(our_seconds, forms)
        loop = run_euler(euler.with_numba, case, PATHS, euler.STEP)
        print(
            f"| `{name}` | {ours:.2f} | {written:.2f} | {tabulated:.2f} | {loop.seconds:.2f} | "
            f"{loop.seconds / ours:.3g} | {loop.dropped:.1%} | "
            f"{loop.bias:+.1%} ± {loop.error:.1%} |",
            flush=True,
        )
    print("\n| Law | CPU s |\n|---|---|")
    for name, case in LAWS.items():
        print(f"| `{name}` | {our_seconds(case):.2f} |", flush=True)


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
    parser.add_argument("--quick", action="store_true", help="only the tables")
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    logging.getLogger("targetstate.progress").disabled = True
    print_tables()
    print(f"\nOn {hardware()}.")
    if arguments.quick:
        return
    baselines = dict(BASELINES)
    if not find_spec("diffrax") and baselines.pop("diffrax Euler"):
        print("diffrax is left out. It comes with the extra of that name.")
    results: dict[str, dict[str, list[Result]]] = {}
    for name, case in EXACT_STEP.items():
        runs = results[name] = {OURS: [run_ours(case, factor) for factor in REFINEMENTS]}
        for method, (simulate, paths) in baselines.items():
            runs[method] = [run_euler(simulate, case, count, h) for h, count in paths.items()]
    write_figure(draw(results), arguments.figure)


if __name__ == "__main__":
    main()
