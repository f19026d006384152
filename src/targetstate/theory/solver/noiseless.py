"""Exact moments of any law without noise, whose paths each leave the ensemble at a sharp time."""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distribution_base import LARGEST_SCORE
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.model.expression import FARTHEST
from targetstate.theory.solver.mixture import PopulationMoments

# The rules are of second order. For a `size` of 1, they have this many values of the parameter and
# this many distances. Both grow as its square.
_VALUES, _DISTANCES = 12, 16
# The paths' range of ln L is found in steps of this length, and then widened by this much.
_SURVEY_STEP, _MARGIN = 0.25, 1


def noiseless_moments(
    law: Law, start: Distribution, tau: FloatArray, size: int
) -> PopulationMoments:
    """The law may have one drawn parameter. A path passes L at the integral of 1 / |f|."""
    drawn, weights, is_range = _paths(law, _VALUES * size**2)
    log_tau, lowest = np.log(tau), np.log(law.nearest)

    def log_times(u: FloatArray) -> FloatArray:
        """Each piece is exact for a power of L, and the first reaches down to the target."""
        pace = u - np.log(-law.force_and_noise(np.exp(u), drawn)[0]) + np.zeros_like(weights)
        rise = np.maximum(np.abs(np.diff(pace)), 1e-100)
        pieces = np.maximum(pace[:, 1:], pace[:, :-1]) + np.log(
            np.diff(u) * -np.expm1(-rise) / rise
        )
        first = pace[:, :1] - np.log(rise[:, :1] / (u[1] - u[0]))
        return np.logaddexp.accumulate(
            np.nan_to_num(np.hstack([first, pieces]), nan=np.inf), axis=1
        )

    top = np.log(min(start.bulk[1], FARTHEST))
    survey = np.append(np.arange(lowest, top - _SURVEY_STEP, _SURVEY_STEP), top)
    times = log_times(survey)
    if start.bulk[1] > FARTHEST and times[:, -1].min() < log_tau[-1]:
        raise NotApplicable("Paths come in from infinity within the last tau. Give a finite start.")
    top = survey[min(np.searchsorted(times.min(axis=0), log_tau[-1] + _MARGIN), len(survey) - 1)]
    middle = np.interp(log_tau[0], times[len(times) // 2], survey) - _MARGIN
    middle = max(min(middle, top - _MARGIN), lowest + _MARGIN)
    # The steps are even where paths are recorded, and lengthen from there to the target.
    u = np.linspace(middle, top, _DISTANCES * size**2)
    below = np.sinh(np.linspace(np.arcsinh(middle - lowest), 0, len(u), endpoint=False))
    times = log_times(u := np.append(middle - below, u))

    # Closer than the nearest distance, a path follows the leading power.
    slope = (u[1] - u[0]) / (times[:, 1:2] - times[:, :1])
    log_distance = np.array([np.interp(log_tau, row, u) for row in times])
    distance = np.exp(log_distance + slope * np.minimum(log_tau - times[:, :1], 0))
    if (atoms := start.atoms()) is None:
        present = start.share_above(distance)
    else:
        present = np.zeros_like(distance)
        for value, share in zip(*atoms, strict=True):
            lifetime = np.array([[np.interp(np.log(value), u, row)] for row in times])
            # A value of a range stands for a cell, whose paths leave one after the other.
            width = np.abs(np.gradient(lifetime, axis=0)) if is_range else 0
            present += share * np.clip(0.5 + (lifetime - log_tau + 1e-12) / (width + 1e-15), 0, 1)

    result = PopulationMoments.of_nothing(len(tau), log_arrival=0.0)
    for j in range(len(tau)):
        means = distance[:, : j + 1]
        result.set_column(j, weights[:, 0] * present[:, j], means, np.zeros_like(means))
    return result


def _paths(law: Law, count: int) -> tuple[dict[str, FloatArray], FloatArray, bool]:
    """Columns of parameters and of probabilities, and whether they sample a continuous range."""
    from scipy.special import ndtr

    drawn, weights, is_range = {}, np.ones(1), False
    for name, parameter in law.parameters.items():
        spread = distribution_of(parameter)
        if spread.is_continuous:
            scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, count)
            values, shares, is_range = spread.quantile(ndtr(scores)), np.exp(-(scores**2) / 2), True
        else:
            values, shares = spread.quadrature(1)
        drawn[name], weights = values[:, None], weights * shares / shares.sum()
    return drawn, weights[:, None], is_range
