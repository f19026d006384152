"""The solver's density, summed over bins of distance. Unlike moments, such sums simply add up."""

from dataclasses import dataclass, field

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Law
from targetstate.model.distributions import distribution_of
from targetstate.theory.solver.average import Ensemble
from targetstate.theory.solver.fokker_planck import Resolution, Subpopulation
from targetstate.theory.solver.noiseless import noiseless_paths
from targetstate.theory.solver.presence import layered, presence, share_present


@dataclass(frozen=True, eq=False)
class Bins:
    """A row of `edges` for each tau. Steps to the next tau are binned by where they begin."""

    edges: FloatArray
    step_edges: FloatArray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class BinSums:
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


def bin_sums(
    ensemble: Ensemble, bins: Bins, law: Law, sizes: dict[str, int], resolution: Resolution
) -> BinSums:
    """Averaged over the parameters in `sizes`, as in `Ensemble.average`."""
    if len(sizes) <= 1 and not law.has_noise:
        return _without_noise(law, ensemble, bins, resolution.points)
    if not sizes:
        return _with_noise(ensemble.subpopulation(law, resolution), ensemble, bins)
    parts, log_weights = [], []
    for part, inner, weight in ensemble.parts(law, sizes):
        parts.append(bin_sums(ensemble, bins, part, inner, resolution))
        log_weights.append(np.log(weight) + parts[-1].log_arrival)
    log_arrival = float(np.logaddexp.reduce(log_weights))
    shares = np.exp(np.array(log_weights) - log_arrival)
    return BinSums(
        np.tensordot(shares, [part.samples for part in parts], 1),
        np.tensordot(shares, [part.steps for part in parts], 1),
        log_arrival,
    )


def _with_noise(solved: Subpopulation, ensemble: Ensemble, bins: Bins) -> BinSums:
    process, line, times = solved.process, solved.process.line, len(ensemble.tau)
    points = solved.grids[0].elements.basis.size
    share, breaks, log_arrival = share_present(process, ensemble.start, points)
    counted = presence(process, ensemble.start, solved.grids)[0]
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
        x, widths = elements.rule(np.append(layered(grid, breaks), cuts))
        y = elements.interpolant(grid.y)(x)
        density = elements.interpolant(masses.reshape(grid.y.shape) / elements.weights)(x)
        amounts, L = widths * density * (y <= solved.fronts[j]), np.exp(line.log_distance(y))
        present, place = amounts * share(y), np.searchsorted(y_edges[j], y)
        for total, value in zip(samples[:, j], (1, L, *process.forces(y)), strict=True):
            total += np.bincount(place, present * value, len(total))
        if len(y_steps):
            place = np.searchsorted(y_steps, y)
            parts = [elements.deposit_in(place, steps.shape[2], x, amounts * one) for one in (1, L)]
            columns = np.vstack([masses, *parts]).T
    return BinSums(samples, steps, log_arrival)


def _without_noise(law: Law, ensemble: Ensemble, bins: Bins, size: int) -> BinSums:
    drawn, distance, weights = noiseless_paths(law, ensemble.start, ensemble.tau, size)
    force = law.force_and_noise(distance, drawn)[0]
    staying = np.pad(weights[:, 1:], [(0, 0), (0, 1)])
    # A value of a range stands for a cell of paths, which may lie across an edge.
    is_range = any(distribution_of(one).is_continuous for one in law.parameters.values())
    width = np.abs(np.gradient(distance, axis=0)) if is_range else np.zeros_like(distance)

    def summed(values: list[FloatArray], edges: FloatArray) -> FloatArray:
        sums = []
        for j, amounts in enumerate(np.nan_to_num(values).transpose(2, 0, 1)):
            below = np.clip(0.5 + (edges[j] - distance[:, [j]]) / (width[:, [j]] + 1e-300), 0, 1)
            total = amounts.sum(axis=1, keepdims=True)
            sums.append(np.diff(amounts @ np.nan_to_num(below), prepend=0, append=total))
        return np.stack(sums, axis=1)

    # Backwards, a path without noise retraces its way: the free-energy force is -2 f.
    samples = [weights * one for one in (1, distance, force, -2 * force)]
    steps = [staying * one for one in (1, distance, np.diff(distance, append=0))]
    step_edges = np.tile(bins.step_edges, (len(ensemble.tau), 1))
    return BinSums(summed(samples, bins.edges), summed(steps, step_edges), 0.0)
