"""Exact moments of the paths with D = 0, each of which leaves the ensemble at a sharp time."""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.distributions import Parameter
from targetstate.theory.averages import partial_quadrature, share_above, stretches
from targetstate.theory.mixture import Moments


def noiseless_moments(
    alpha: float, gamma: Parameter, start: Parameter, tau: FloatArray, size: int
) -> Moments:
    """The average over gamma is split where paths leave, and has `size` points in each part."""
    rules = []
    for low, high, probability in stretches(start):
        # A path that lives exactly tau is still present, whichever way this rounds.
        all_stay, none_stay = (
            np.float64(end) ** (1 - alpha) / ((1 - alpha) * tau) * (1 + 1e-14)
            for end in (low, high)
        )
        values, weights = partial_quadrature(gamma, np.zeros_like(tau), all_stay, size)
        rules.append((values, probability * weights))
        if low < high:
            values, weights = partial_quadrature(gamma, all_stay, none_stay, size)
            rules.append((values, weights * share_above(start, _distance(alpha, values, tau))))
    values, weights = (np.concatenate(part, axis=1) for part in zip(*rules, strict=True))

    survival = weights.sum(axis=1)
    weights /= np.where(survival > 0, survival, 1)[:, None]
    distance = np.where(weights > 0, _distance(alpha, values, tau), 0)
    mean = np.sum(weights * distance, axis=1)
    variance = np.sum(weights * (distance - mean[:, None]) ** 2, axis=1)
    # Every path grows by the same factor from one time to another.
    earlier = np.minimum(np.divide.outer(tau, tau), 1) ** (1 / (1 - alpha))
    return Moments(survival, earlier * mean, np.zeros_like(earlier), earlier * variance)


def _distance(alpha: float, gamma: FloatArray, tau: FloatArray) -> FloatArray:
    return ((1 - alpha) * gamma * tau[:, None]) ** (1 / (1 - alpha))
