"""Where a power law's average over gamma needs no solution for each value.

Without noise a path is L = ((1 - alpha) gamma tau)^(1 / (1 - alpha)), the first term of Eq. 23, so
changing gamma only rescales it. The average is then a plain quadrature.

Under weak noise a subpopulation leaves the ensemble almost at once, and a quadrature in gamma would
need a point for every moment. But stretching L by (gamma / gamma_k)^(1 / (1 - alpha)) turns the
solution for gamma_k into one for gamma, with the right exit time and only a wrong D. That error is
smooth in gamma_k and vanishes at gamma_k = gamma, so Lagrange interpolation between a few solutions
removes it.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.theory.solver.fokker_planck import Resolution, Subpopulation
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.presence import presence_of_starts
from targetstate.theory.solver.reverse_process import Line
from targetstate.theory.solver.window import tabulate_process

# Solutions are stretched if a lifetime is at least this many of its own standard deviations, and if
# the shortest is below this multiple of the last tau. The plain average is exact too, so these only
# decide which converges sooner. They are tuned on the rows "past the lifetimes" of
# benchmarks/exact_solver.py.
_SHARP, _WITHIN_RANGE = 20, 1.5
# The values of gamma in each part of the average, for each point of an element.
_NOISELESS_VALUES, _STRETCHED_VALUES = 8, 4


def average_by_rescaling(
    model: Model,
    sizes: dict[str, int],
    start: Distribution,
    tau: FloatArray,
    resolution: Resolution,
) -> PopulationMoments | None:
    """The average over the parameters in `sizes`, or None if no shortcut applies."""
    if "D" in sizes:
        return None
    if not model.has_noise:
        return _without_noise(model, start, tau, _NOISELESS_VALUES * resolution.points)
    if sizes and exits_sharply(model, start, tau[-1]):
        return _sharp_exit_moments(model, start, tau, resolution, sizes["gamma"])
    return None


def _without_noise(
    model: Model, start: Distribution, tau: FloatArray, size: int
) -> PopulationMoments:
    """The average over gamma is split where paths leave, and has `size` points in each part."""
    gammas, power, rules = distribution_of(model.gamma), 1 - model.alpha, []
    for low, high, probability in start.intervals():
        # A path that lives exactly tau is still present, whichever way this rounds.
        all_stay, none_stay = (
            np.float64(end) ** power / (power * tau) * (1 + 1e-14) for end in (low, high)
        )
        values, weights = gammas.partial_quadrature(
            np.zeros_like(tau), all_stay, size, of_powers=True
        )
        rules.append((values, probability * weights))
        if low < high:
            values, weights = gammas.partial_quadrature(all_stay, none_stay, size, of_powers=True)
            reached = model.deterministic_distance(values, tau[:, None])
            rules.append((values, weights * start.share_above(reached)))
    values, weights = (np.concatenate(part, axis=1) for part in zip(*rules, strict=True))

    survival = weights.sum(axis=1)
    weights /= np.where(survival > 0, survival, 1)[:, None]
    distance = np.where(weights > 0, model.deterministic_distance(values, tau[:, None]), 0)
    mean = np.sum(weights * distance, axis=1)
    variance = np.sum(weights * (distance - mean[:, None]) ** 2, axis=1)
    # Every path grows by the same factor from one time to another.
    earlier = np.minimum(np.divide.outer(tau, tau), 1) ** (1 / power)
    return PopulationMoments(survival, earlier * mean, np.zeros_like(earlier), earlier * variance)


def exits_sharply(model: Model, start: Distribution, tau_max: float) -> bool:
    """Whether stretched solutions converge sooner than the plain average, for a fixed D."""
    gammas, power = distribution_of(model.gamma), 1 - model.alpha
    if power <= 0 or not gammas.is_continuous or start.is_continuous or start.bulk[0] == math.inf:
        return False
    log_start = math.log(start.bulk[0])
    # Lifetimes spread by z^(-1/2) on the way, and by z^(-(1 - alpha) / n) inside the crossover.
    log_z = model.subpopulation(gamma=gammas.mean_power(1)).log_z(np.array(log_start))
    log_sharpness = float(log_z) / max(2, model.z_exponent / power)
    log_shortest = power * log_start - math.log(power * gammas.bulk[1])
    return log_sharpness > math.log(_SHARP) and log_shortest < math.log(_WITHIN_RANGE * tau_max)


def _sharp_exit_moments(
    model: Model, start: Distribution, tau: FloatArray, resolution: Resolution, size: int
) -> PopulationMoments:
    """Moments of a model with one D, from `size` solutions."""
    gammas, power = distribution_of(model.gamma), 1 - model.alpha
    total, nodes = PopulationMoments.empty(len(tau)), gammas.quadrature(size)[0]
    for node in nodes:
        # The range of the starts, once they are stretched.
        y_starts = np.log(start.bulk) + np.log(node / np.array(gammas.bulk[::-1])) / power
        process = tabulate_process(Line(model.subpopulation(gamma=node)), tau, y_starts)
        solved = Subpopulation(process, y_starts[1], tau, resolution)
        parts = []
        for distance, _, probability in start.intervals():
            # With a gamma between these two, the start lies inside the window.
            all_stay, none_stay = node * (distance / solved.distance_ranges().T[::-1]) ** power
            for low, high in [(np.zeros_like(all_stay), all_stay), (all_stay, none_stay)]:
                gamma, weights = gammas.partial_quadrature(
                    low, high, _STRETCHED_VALUES * resolution.points
                )
                weights = probability * weights * _lagrange(gammas, nodes, node, gamma)
                stretch = (gamma / node) ** (1 / power)
                # Paths that all stay, or have no weight, are given an infinitely far start.
                y_start = np.where(low[:, None] * weights != 0, np.log(distance / stretch), np.inf)
                parts.append((y_start, weights, stretch))
        y_start, weights, stretch = (np.hstack(part) for part in zip(*parts, strict=True))
        counted = list(map(partial(presence_of_starts, process), y_start, solved.grids))
        total = total.joined(solved.moments(counted, weights, stretch), 1)
    # Each solution holds only its part of the same paths.
    return replace(total, survival=len(nodes) * total.survival, log_arrival=0.0)


def _lagrange(gammas: Distribution, nodes: FloatArray, node: float, at: FloatArray) -> FloatArray:
    """The weight of one node in an interpolation, in the variable that the nodes were laid in."""
    variable = gammas.smooth_variable
    others = variable(nodes[nodes != node])
    return np.prod(
        (variable(at)[..., None] - others) / (variable(np.array(node)) - others), axis=-1
    )
