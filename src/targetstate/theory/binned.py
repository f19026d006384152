"""The exact density and the exact reverse drift, over bins of distance as a simulation has them.

The solver's density R(L, tau) is integrated over each bin, times 1, L or a force of Eq. 2. Unlike
moments, such sums simply add up over the subpopulations (Eq. 9), and a mean is a ratio of two.
`estimation/binned.py` measures the same quantities.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.theory.solver.average import Ensemble, is_joint
from targetstate.theory.solver.fokker_planck import Resolution, Subpopulation
from targetstate.theory.solver.noiseless import noiseless_paths
from targetstate.theory.solver.presence import breaks_with_layers, presence_weights, share_present
from targetstate.theory.solver.refinement import errors_by_time, refine, solvable_start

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


@dataclass(frozen=True, eq=False)
class _Bins:
    """A row of `edges` for each tau. Steps to the next tau are binned by where they begin."""

    edges: FloatArray
    step_edges: FloatArray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class _BinSums:
    """Sums as [quantity, time, bin], per path that arrives. `log_arrival` is ln of their share.

    `samples` sums 1, the distance, the true force and the free-energy force over the paths present.
    `steps` sums 1, the distance and its gain by the next tau, over the paths still present then.
    The first and the last bin hold all that lies outside the edges.
    """

    samples: FloatArray
    steps: FloatArray
    log_arrival: float

    @property
    def survival(self) -> FloatArray:
        return self.samples[0].sum(axis=1)


def exact_density(law: Law, start: Parameter, tau: FloatArray, edges: FloatArray) -> ExactDensity:
    """The density at increasing `tau`, each with its row of increasing `edges`."""
    ensemble = Ensemble(distribution_of(solvable_start(law, start)), tau)

    def density(solved: _BinSums) -> FloatArray:
        return solved.samples[0, :, 1:-1] / solved.survival[:, None] / np.diff(edges)

    def difference(fine: _BinSums, coarse: _BinSums) -> FloatArray:
        """It counts against the peak, or against an even density if the bins miss most paths."""
        peak = np.maximum(density(fine).max(axis=1), 1 / np.ptp(edges, axis=1))
        return errors_by_time(np.abs(density(fine) - density(coarse)).max(axis=1) / peak)

    average = partial(_bin_sums, ensemble, _Bins(edges))
    found = refine(law, average, difference, TOLERANCE)
    with np.errstate(all="ignore"):
        values = np.maximum(density(found.solution), 0)
    values[found.converged_times() :] = np.nan
    return ExactDensity(values, not found.failures)


def exact_drift(
    law: Law,
    start: Parameter,
    frames: IntArray,
    duration: float,
    edges: FloatArray,
    step_edges: FloatArray,
) -> ExactDrift:
    """The drift of the samples at tau = `frames` times `duration`. Steps have their own bins."""
    needed = np.union1d(frames, frames + 1)
    ensemble = Ensemble(
        distribution_of(solvable_start(law, start)), needed.astype(float) * duration
    )
    bins, used = _Bins(np.tile(edges, (len(needed), 1)), step_edges), np.isin(needed, frames)

    def pooled(law: Law, sizes: dict[str, int], resolution: Resolution) -> _BinSums:
        solved = _bin_sums(ensemble, bins, law, sizes, resolution)
        samples, steps = (
            sums[:, used].sum(axis=1, keepdims=True) for sums in (solved.samples, solved.steps)
        )
        return replace(solved, samples=samples, steps=steps)

    def means(sums: FloatArray, like: FloatArray) -> FloatArray:
        is_filled = like[0, 0, 1:-1] > _LEAST_SHARE * max(like[0, 0, 1:-1].max(), _LEAST_SHARE)
        return np.where(is_filled, sums[1:, 0, 1:-1] / sums[0, 0, 1:-1], np.nan)

    def change(fine: FloatArray, coarse: FloatArray) -> float:
        """It counts against the largest value in the same bin, plus a typical one."""
        values, others = means(fine, fine)[1:], means(coarse, fine)[1:]
        if not (has_value := ~np.isnan(values[0])).any():
            return 0.0
        size = np.abs(values[:, has_value]).max(axis=0)
        return float(np.max(np.abs(values - others)[:, has_value] / (size + np.median(size))))

    def difference(fine: _BinSums, coarse: _BinSums) -> FloatArray:
        worst = np.max([change(fine.samples, coarse.samples), change(fine.steps, coarse.steps)])
        return errors_by_time(np.where(np.isnan(fine.survival), np.nan, worst))

    found = refine(law, pooled, difference, TOLERANCE)
    solved, converged = found.solution, not found.failures
    with np.errstate(all="ignore"):
        of_samples, of_steps = (means(sums, sums) for sums in (solved.samples, solved.steps))
    if not converged or found.converged_times() == 0:
        of_samples[:] = of_steps[:] = np.nan
    (distance, force, free), (step_distance, step) = of_samples, of_steps
    return ExactDrift(distance, force, free, step_distance, step / duration, converged)


def shares_in_bins(
    ensemble: Ensemble, edges: FloatArray, law: Law, sizes: dict[str, int], resolution: Resolution
) -> tuple[FloatArray, float]:
    """For each tau the shares below, between and above its `edges`, and ln of the arrival."""
    sums = _bin_sums(ensemble, _Bins(edges), law, sizes, resolution)
    return sums.samples[0], sums.log_arrival


def _bin_sums(
    ensemble: Ensemble, bins: _Bins, law: Law, sizes: dict[str, int], resolution: Resolution
) -> _BinSums:
    """The sums, averaged over the parameters in `sizes`, as in `Ensemble.average`."""
    if is_joint(law):
        joint = ensemble.joint(law, sizes, resolution)
        return _BinSums(*joint.bin_sums(bins.edges, bins.step_edges), joint.log_arrival)
    if len(sizes) <= 1 and not law.has_noise:
        return _without_noise(law, ensemble, bins, resolution.points)
    if not sizes:
        return _with_noise(ensemble.subpopulation(law, resolution), ensemble, bins)
    parts, log_weights = [], []
    for part, inner, weight in ensemble.parts(law, sizes):
        parts.append(_bin_sums(ensemble, bins, part, inner, resolution))
        log_weights.append(np.log(weight) + parts[-1].log_arrival)
    log_arrival = float(np.logaddexp.reduce(log_weights))
    shares = np.exp(np.array(log_weights) - log_arrival)
    return _BinSums(
        np.tensordot(shares, [part.samples for part in parts], 1),
        np.tensordot(shares, [part.steps for part in parts], 1),
        log_arrival,
    )


def _with_noise(solved: Subpopulation, ensemble: Ensemble, bins: _Bins) -> _BinSums:
    process, line, times = solved.process, solved.process.line, len(ensemble.tau)
    points = solved.grids[0].elements.basis.size
    share, breaks, log_arrival = share_present(process, ensemble.start, points)
    counted = presence_weights(process, ensemble.start, solved.grids)[0]
    y_edges, y_steps = line.coordinate(bins.edges), line.coordinate(bins.step_edges)
    samples = np.zeros((4, times, y_edges.shape[1] + 1))
    steps = np.zeros((3, times, len(y_steps) + 1))

    # Column 0 is the probability at each point. For the steps, two sets of columns are carried to
    # the next tau: the part of it that lay in each bin, and that part times its distance.
    columns = solved.first_masses()[:, None]
    for j, (grid, moves) in enumerate(zip(solved.grids, solved.steps(), strict=True)):
        for move in moves:
            columns = move(columns)
        if solved.has_failed(masses := columns[:, 0]):
            samples[:, j:] = steps[:, j:] = np.nan
            break
        if columns.shape[1] > 1:
            weights = counted[j][0] * (grid.y.ravel() <= solved.fronts[j])
            paths, were_at = np.split(columns[:, 1:], 2, axis=1)
            are_at = (weights * np.exp(line.log_distance(grid.y.ravel()))) @ paths
            steps[:, j - 1] = weights @ paths, weights @ were_at, are_at - weights @ were_at

        # A rule whose pieces each lie in one bin, and on one side of each start.
        elements, cuts = grid.elements, grid.coordinate(np.append(y_edges[j], y_steps))
        x, widths = elements.rule(np.append(breaks_with_layers(grid, breaks), cuts))
        y = elements.interpolant(grid.y)(x)
        density = elements.interpolant(masses.reshape(grid.y.shape) / elements.weights)(x)
        amounts, L = widths * density * (y <= solved.fronts[j]), np.exp(line.log_distance(y))
        present, place = amounts * share(y), np.searchsorted(y_edges[j], y)
        for total, value in zip(samples[:, j], (1, L, *process.forces(y)), strict=True):
            total += np.bincount(place, present * value, len(total))
        if len(y_steps):
            place = np.searchsorted(y_steps, y)
            carried = amounts, amounts * L
            parts = [elements.deposit_in(place, steps.shape[2], x, part) for part in carried]
            columns = np.vstack([masses, *parts]).T
    return _BinSums(samples, steps, log_arrival)


def _without_noise(law: Law, ensemble: Ensemble, bins: _Bins, size: int) -> _BinSums:
    drawn, distance, weights = noiseless_paths(law, ensemble.start, ensemble.tau, size)
    force = law.force_and_noise(distance, drawn)[0]
    staying = np.pad(weights[:, 1:], [(0, 0), (0, 1)])
    # A value of a range stands for a cell of paths, which may lie across an edge.
    is_range = any(spread.is_continuous for spread in law.drawn_parameters.values())
    width = np.abs(np.gradient(distance, axis=0)) if is_range else np.zeros_like(distance)

    def summed(values: list[FloatArray], edges: FloatArray) -> FloatArray:
        sums = []
        for j, amounts in enumerate(np.nan_to_num(values).transpose(2, 0, 1)):
            below = np.clip(0.5 + (edges[j] - distance[:, [j]]) / (width[:, [j]] + 1e-300), 0, 1)
            total = amounts.sum(axis=1, keepdims=True)
            sums.append(np.diff(amounts @ np.nan_to_num(below), prepend=0, append=total))
        return np.stack(sums, axis=1)

    # Backwards, a path without noise retraces its way: the free-energy force is -2 f.
    samples = [weights * value for value in (1, distance, force, -2 * force)]
    steps = [staying * value for value in (1, distance, np.diff(distance, append=0))]
    step_edges = np.tile(bins.step_edges, (len(ensemble.tau), 1))
    return _BinSums(summed(samples, bins.edges), summed(steps, step_edges), 0.0)
