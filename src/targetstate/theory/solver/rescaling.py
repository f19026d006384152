"""Where a power law's average over gamma needs no solution for each value.

Changing gamma only rescales a path without noise. Both shortcuts rest on that.
"""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.sharp_exit import exits_sharply, sharp_exit_moments

# Values of gamma in each part of the average without noise, for each point of an element.
_VALUES = 8


def by_rescaling(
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
        return _without_noise(model, start, tau, _VALUES * resolution.points)
    if sizes and exits_sharply(model, start, tau[-1]):
        return sharp_exit_moments(model, start, tau, resolution, sizes["gamma"])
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
