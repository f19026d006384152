"""The average over gamma where noise is weak and paths leave the ensemble within the range of tau.

A subpopulation then leaves almost at once, and a quadrature in gamma would need a point for every
moment. But stretching L by (gamma / gamma_k)^(1 / (1 - alpha)) turns the solution for gamma_k into
one for gamma, with the right exit time and only a wrong D. That error is smooth in gamma_k and
vanishes at gamma_k = gamma, so interpolation between a few solutions removes it.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.theory.solver.fokker_planck import Resolution, Subpopulation
from targetstate.theory.solver.line import Line
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.presence import presence_of_starts
from targetstate.theory.solver.window import tabulate

# The method is used if a lifetime is at least this many of its own standard deviations, and if the
# shortest is below this multiple of the last tau. Both methods are exact, so the two only decide
# which converges sooner. Tuned on the rows "past the lifetimes" of benchmarks/exact_solver.py.
_SHARP, _WITHIN_RANGE = 20, 1.5
# Values of gamma in each part of the average, for each point of an element.
_VALUES = 4


def exits_sharply(model: Model, start: Distribution, tau_max: float) -> bool:
    """For a model with one D."""
    gammas, power = distribution_of(model.gamma), 1 - model.alpha
    if power <= 0 or not gammas.is_continuous or start.is_continuous or start.bulk[0] == math.inf:
        return False
    log_start = math.log(start.bulk[0])
    # Lifetimes spread by z^(-1/2) on the way, and by z^(-(1 - alpha) / n) inside the crossover.
    log_z = model.subpopulation(gamma=gammas.mean_power(1)).log_z(np.array(log_start))
    log_sharpness = float(log_z) / max(2, model.z_exponent / power)
    log_shortest = power * log_start - math.log(power * gammas.bulk[1])
    return log_sharpness > math.log(_SHARP) and log_shortest < math.log(_WITHIN_RANGE * tau_max)


def sharp_exit_moments(
    model: Model, start: Distribution, tau: FloatArray, resolution: Resolution, size: int
) -> PopulationMoments:
    """Moments of a model with one D, from `size` solutions."""
    gammas, power = distribution_of(model.gamma), 1 - model.alpha
    total, nodes = PopulationMoments.of_nothing(len(tau)), gammas.quadrature(size)[0]
    for node in nodes:
        # The range of the starts, once they are stretched.
        y_starts = np.log(start.bulk) + np.log(node / np.array(gammas.bulk[::-1])) / power
        process = tabulate(Line(model.subpopulation(gamma=node)), tau, y_starts)
        solved = Subpopulation(process, y_starts[1], tau, resolution)
        parts = []
        for distance, _, probability in start.intervals():
            # With a gamma between these two, the start lies inside the window.
            all_stay, none_stay = node * (distance / solved.distance_ranges().T[::-1]) ** power
            for low, high in [(np.zeros_like(all_stay), all_stay), (all_stay, none_stay)]:
                gamma, weights = gammas.partial_quadrature(low, high, _VALUES * resolution.points)
                weights = probability * weights * _lagrange(gammas, nodes, node, gamma)
                stretch = (gamma / node) ** (1 / power)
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
