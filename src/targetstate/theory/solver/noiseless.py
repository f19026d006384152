"""Exact moments of any law without noise, whose paths each leave the ensemble at a sharp time.

Such a path passes the distance L at the time

    tau(L) = integral from 0 to L of dL' / |f(L')|

before its arrival, and is present up to tau(start). The integral is tabulated and inverted for some
values of the drawn parameter, and a cubic spline gives the paths between them.
"""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import LARGEST_SCORE, Distribution, Rule, distribution_of
from targetstate.model.expression import FARTHEST
from targetstate.theory.solver.mixture import PopulationMoments

# For each unit of `size`: the values of a parameter that are solved for, those that are
# interpolated between them, the distances where paths are recorded, and those nearer the target.
_SOLVED, _VALUES, _DISTANCES, _NEARER = 16, 800, 400, 100
# The paths' range of ln L is found in steps of this length, and then widened by this much.
_SURVEY_STEP, _MARGIN = 0.5, 1
# The largest `size` reaches the largest normal score of a parameter. Each factor e less reaches
# this much less far, so that refinement shows whether the tails matter.
_LARGEST_SIZE, _REACH_PER_LOG_SIZE = 24, 1.5


def noiseless_moments(
    law: Law, start: Distribution, tau: FloatArray, size: int
) -> PopulationMoments:
    _, distance, weights = noiseless_paths(law, start, tau, size)
    result = PopulationMoments.empty(len(tau), log_arrival=0.0)
    for j in range(len(tau)):
        means = distance[:, : j + 1]
        result.set_column(j, weights[:, j], means, np.broadcast_to(0.0, means.shape))
    return result


def noiseless_paths(
    law: Law, start: Distribution, tau: FloatArray, size: int
) -> tuple[dict[str, FloatArray], FloatArray, FloatArray]:
    """A row for each path: its parameters, and at each tau its distance and its weight.

    The law may have one drawn parameter.
    """
    from scipy.interpolate import CubicSpline

    drawn, weights, is_range = _parameter_rule(law, size, _SOLVED)
    fine_drawn, fine_weights, _ = _parameter_rule(law, size, _VALUES)

    def interpolated(rows: FloatArray) -> FloatArray:
        if not is_range:
            return rows
        return CubicSpline(np.linspace(0, 1, len(rows)), rows)(np.linspace(0, 1, len(fine_weights)))

    log_tau, lowest = np.log(tau), np.log(law.nearest)

    def log_times(u: FloatArray) -> FloatArray:
        """ln tau(L) at u = ln L.

        Each piece of the integral is exact for a power of L, and the first reaches the target.
        """
        pace = np.exp(u) / -law.force_and_noise(np.exp(u), drawn)[0] + np.zeros_like(weights)
        rise = np.diff(np.log(pace))
        means = np.where(
            np.abs(rise) > 1e-6, np.diff(pace) / rise, (pace[:, 1:] + pace[:, :-1]) / 2
        )
        first = pace[:, :1] * (u[1] - u[0]) / rise[:, :1]
        pieces = np.nan_to_num(np.hstack([first, means * np.diff(u)]), nan=0.0)
        return np.log(np.cumsum(pieces, axis=1))

    # Paths are followed a little beyond their start, to be smooth in the parameter there.
    top = np.log(min(start.bulk[1] * np.exp(_MARGIN), law.escape or FARTHEST))
    survey = np.linspace(lowest, top, 2 + int((top - lowest) / _SURVEY_STEP))
    times = log_times(survey)
    if start.bulk[1] > FARTHEST and times[:, -1].min() < log_tau[-1]:
        raise NotApplicable("Paths come in from infinity within the last tau. Give a finite start.")
    top = survey[min(np.searchsorted(times.min(axis=0), log_tau[-1] + _MARGIN), len(survey) - 1)]
    middle = np.interp(log_tau[0], times[len(times) // 2], survey) - _MARGIN
    middle = max(min(middle, top - _MARGIN), lowest + _MARGIN)
    # The steps are even where paths are recorded, and lengthen from there to the target.
    u = np.linspace(middle, top, _DISTANCES * size)
    below = np.sinh(np.linspace(np.arcsinh(middle - lowest), 0, _NEARER * size, endpoint=False))
    u = np.append(middle - below, u)
    times = log_times(u)

    # Closer than the nearest distance, a path follows the leading power.
    slope = np.nan_to_num((u[1] - u[0]) / (times[:, 1:2] - times[:, :1]))
    log_distance = np.array([np.interp(log_tau, row, u) for row in times])
    distance = np.exp(interpolated(log_distance + slope * np.minimum(log_tau - times[:, :1], 0)))
    if (atoms := start.atoms()) is None:
        present = start.share_above(distance)
    else:
        present = np.zeros_like(distance)
        for value, share in zip(*atoms, strict=True):
            lifetime = interpolated(np.array([[np.interp(np.log(value), u, row)] for row in times]))
            # A value of a range stands for a cell, whose paths leave one after the other.
            width = np.abs(np.gradient(lifetime, axis=0)) if is_range else 0
            present += share * np.clip(0.5 + (lifetime - log_tau + 1e-12) / (width + 1e-15), 0, 1)
    return fine_drawn, distance, fine_weights * present


def noiseless_rule(spread: Distribution, size: int, per_size: int = _SOLVED) -> Rule:
    """Values of a continuous parameter, even in its score: by default, those solved for."""
    from scipy.special import ndtr

    reach = LARGEST_SCORE + _REACH_PER_LOG_SIZE * np.log(min(size / _LARGEST_SIZE, 1))
    scores = np.linspace(-reach, reach, per_size * size)
    return spread.quantile(ndtr(scores)), np.exp(-(scores**2) / 2)


def _parameter_rule(
    law: Law, size: int, per_size: int
) -> tuple[dict[str, FloatArray], FloatArray, bool]:
    """Columns of parameters and of probabilities, and whether they sample a continuous range."""
    drawn, weights, is_range = {}, np.ones(1), False
    for name, parameter in law.parameters.items():
        spread = distribution_of(parameter)
        if spread.is_continuous:
            (values, shares), is_range = noiseless_rule(spread, size, per_size), True
        else:
            values, shares = spread.quadrature(1)
        drawn[name], weights = values[:, None], weights * shares / shares.sum()
    return drawn, weights[:, None], is_range
