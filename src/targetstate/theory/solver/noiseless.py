"""Exact moments of a power law with D = 0, whose paths each leave the ensemble at a sharp time."""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.theory.solver.mixture import PopulationMoments


def noiseless_moments(
    model: Model, start: Distribution, tau: FloatArray, size: int
) -> PopulationMoments:
    """The average over gamma is split where paths leave, and has `size` points in each part."""
    gammas, power, rules = distribution_of(model.gamma), 1 - model.alpha, []
    for low, high, probability in start.intervals():
        # A path that lives exactly tau is still present, whichever way this rounds.
        all_stay, none_stay = (
            np.float64(end) ** power / (power * tau) * (1 + 1e-14) for end in (low, high)
        )
        values, weights = gammas.partial_quadrature(np.zeros_like(tau), all_stay, size)
        rules.append((values, probability * weights))
        if low < high:
            values, weights = gammas.partial_quadrature(all_stay, none_stay, size)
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
