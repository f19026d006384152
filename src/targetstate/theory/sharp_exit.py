"""The average over gamma where noise is weak and paths leave the ensemble within the range of tau.

A subpopulation then leaves almost at once, and a quadrature in gamma would need a point for every
moment. But stretching L by (gamma / gamma_k)^(1 / (1 - alpha)) turns the solution for gamma_k into
one for gamma, with the right exit time and only a wrong D. That error is smooth in gamma_k and
vanishes at gamma_k = gamma, so interpolation between a few solutions removes it.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.distributions import LogNormal, Parameter
from targetstate.model import Model
from targetstate.theory.averages import (
    bulk,
    is_continuous,
    mean_power,
    partial_quadrature,
    quadrature,
    stretches,
)
from targetstate.theory.fokker_planck import Resolution, Subpopulation
from targetstate.theory.mixture import Moments
from targetstate.theory.presence import presence_for_each_time
from targetstate.theory.regimes import force_exponent
from targetstate.theory.reverse import Reverse

# Exits are sharp if a lifetime is at least this many of its own standard deviations.
_SHARP = 20


def exits_sharply(model: Model, D: float, start: Parameter, tau_max: float) -> bool:
    if model.alpha >= 1 or not is_continuous(model.gamma):
        return False
    if start == math.inf or is_continuous(start):
        return False
    log_start, n = math.log(bulk(start)[0]), force_exponent(model)
    # Lifetimes spread by z^(-1/2) on the way, and by z^(-(1 - alpha) / n) inside the crossover.
    log_z = math.log(2 * mean_power(model.gamma, 1)) - math.log(D)
    log_sharpness = (log_z + n * log_start) / max(2, n / (1 - model.alpha))
    log_shortest = (1 - model.alpha) * log_start - math.log(
        (1 - model.alpha) * bulk(model.gamma)[1]
    )
    return log_sharpness > math.log(_SHARP) and log_shortest < math.log(1.5 * tau_max)


def sharp_exit_moments(
    model: Model, D: float, start: Parameter, tau: FloatArray, resolution: Resolution, size: int
) -> Moments:
    """Moments of the paths with one D, from `size` solutions."""
    total, power = Moments.of_nothing(len(tau)), 1 - model.alpha
    nodes = quadrature(model.gamma, size)[0]
    for node in nodes:
        process = Reverse(force_exponent(model), 1 / (2 - model.beta), node, D)
        farthest = bulk(start)[1] * (node / bulk(model.gamma)[0]) ** (1 / power)
        solved = Subpopulation(process, farthest, tau, resolution)
        parts = []
        for distance, _, probability in stretches(start):
            # With a gamma between these two, the start lies inside the window.
            all_stay, none_stay = node * (distance / solved.distances[:, [-1, 0]].T) ** power
            for low, high in [(np.zeros_like(all_stay), all_stay), (all_stay, none_stay)]:
                gamma, weights = partial_quadrature(model.gamma, low, high, resolution.points)
                weights = probability * weights * _lagrange(model.gamma, nodes, node, gamma)
                stretch = (gamma / node).T ** (1 / power)
                x_start = process.coordinate(distance / stretch)
                counted = presence_for_each_time(process, x_start, solved.frames, solved.basis)
                parts.append((counted, weights.T, stretch))
        total = total.joined(solved.moments(*map(np.concatenate, zip(*parts, strict=True))), 1)
    return total


def _lagrange(parameter: Parameter, nodes: FloatArray, node: float, at: FloatArray) -> FloatArray:
    """The weight of one node in an interpolation, in the variable that the nodes were laid in."""
    variable = np.log if isinstance(parameter, LogNormal) else np.cbrt
    others = variable(nodes[nodes != node])
    return np.prod((variable(at)[..., None] - others) / (variable(node) - others), axis=-1)
