"""The exact density and the exact reverse drift, over bins of distance as a simulation has them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.theory.solver.average import Ensemble
from targetstate.theory.solver.bins import Bins, BinSums, bin_sums
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.refinement import refined, solvable_start

# The error that `converged` promises, relative to the size of a curve. It is about a line's width.
TOLERANCE = 3e-3
# A bin with less than this share of the samples of the fullest has no mean.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class ExactDensity:
    """The mean of R(L, tau) over each bin, among the paths present, with a row for each tau.

    A row is NaN where too few paths are left to resolve it, or where it has not converged.
    """

    density: FloatArray
    converged: bool


@dataclass(frozen=True, eq=False)
class ExactDrift:
    """Means over the samples in each bin, at all frames together. NaN where next to none are.

    All are NaN unless they have `converged`.

    `step_drift` is what frames measure: the step to the next frame over its duration, for the
    paths that have one. Those steps begin at the mean distance `step_distance`.
    """

    distance: FloatArray
    force: FloatArray
    free_energy_force: FloatArray
    step_distance: FloatArray
    step_drift: FloatArray
    converged: bool


def exact_density(law: Law, start: Parameter, tau: FloatArray, edges: FloatArray) -> ExactDensity:
    """At increasing `tau`, each with its row of increasing `edges`."""
    ensemble = Ensemble(distribution_of(solvable_start(law, start)), tau)

    def density(solved: BinSums) -> FloatArray:
        return solved.samples[0, :, 1:-1] / solved.survival[:, None] / np.diff(edges)

    def difference(fine: BinSums, coarse: BinSums) -> FloatArray:
        """Against the peak, or against an even density if the bins miss most paths."""
        peak = np.maximum(density(fine).max(axis=1), 1 / np.ptp(edges, axis=1))
        return errors_by_time(np.abs(density(fine) - density(coarse)).max(axis=1) / peak)

    average = partial(bin_sums, ensemble, Bins(edges))
    found = refined(law, average, difference, TOLERANCE)
    with np.errstate(all="ignore"):
        values = np.maximum(density(found.solution), 0)
    values[found.times_held() :] = np.nan
    return ExactDensity(values, not found.failures)


def exact_drift(
    law: Law,
    start: Parameter,
    frames: IntArray,
    duration: float,
    edges: FloatArray,
    step_edges: FloatArray,
) -> ExactDrift:
    """Over the samples at tau = `frames` times `duration`. Their steps have bins of their own."""
    needed = np.union1d(frames, frames + 1)
    ensemble = Ensemble(
        distribution_of(solvable_start(law, start)), needed.astype(float) * duration
    )
    bins, used = Bins(np.tile(edges, (len(needed), 1)), step_edges), np.isin(needed, frames)

    def pooled(law: Law, sizes: dict[str, int], resolution: Resolution) -> BinSums:
        solved = bin_sums(ensemble, bins, law, sizes, resolution)
        samples, steps = (
            sums[:, used].sum(axis=1, keepdims=True) for sums in (solved.samples, solved.steps)
        )
        return replace(solved, samples=samples, steps=steps)

    def means(sums: FloatArray, like: FloatArray) -> FloatArray:
        is_filled = like[0, 0, 1:-1] > _LEAST_SHARE * max(like[0, 0, 1:-1].max(), _LEAST_SHARE)
        return np.where(is_filled, sums[1:, 0, 1:-1] / sums[0, 0, 1:-1], np.nan)

    def change(fine: FloatArray, coarse: FloatArray) -> float:
        """Against the largest value in the same bin, plus a typical one."""
        values, others = means(fine, fine)[1:], means(coarse, fine)[1:]
        if not (has_value := ~np.isnan(values[0])).any():
            return 0.0
        size = np.abs(values[:, has_value]).max(axis=0)
        return float(np.max(np.abs(values - others)[:, has_value] / (size + np.median(size))))

    def difference(fine: BinSums, coarse: BinSums) -> FloatArray:
        worst = np.max([change(fine.samples, coarse.samples), change(fine.steps, coarse.steps)])
        return errors_by_time(np.where(np.isnan(fine.survival), np.nan, worst))

    found = refined(law, pooled, difference, TOLERANCE)
    solved, converged = found.solution, not found.failures
    blank = 1 if converged and found.times_held() else np.nan
    with np.errstate(all="ignore"):
        distance, force, free = means(solved.samples, solved.samples) * blank
        step_distance, step = means(solved.steps, solved.steps) * blank
    return ExactDrift(distance, force, free, step_distance, step / duration, converged)


def errors_by_time(errors: FloatArray) -> FloatArray:
    """As `refined` takes them. The arrival is not reported, and so has no error."""
    return np.nan_to_num(np.append(0, errors), nan=np.inf, posinf=np.inf)[:, None]
