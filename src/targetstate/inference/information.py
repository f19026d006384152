"""The slope and the expected curvature of the log-likelihood.

A step informs on a parameter through the slopes of its mean and variance. So the curvature needs
no second derivatives, and is never negative.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.likelihood import Likelihood, Terms
from targetstate.inference.mixing import Marginal, integrated, offsets, quadrature, spreads_of
from targetstate.inference.parameters import SPREADS, Theta

# The change of a parameter that gives a slope.
NUDGE = 1e-6
# A smaller chance that a track ends in a step carries no information.
_LEAST_HAZARD = 1e-6


def scores_and_information(
    likelihood: Likelihood,
    law_at: Callable[[FloatArray], Theta],
    here: FloatArray,
    free: Sequence[str],
    marginal: Marginal,
) -> tuple[FloatArray, FloatArray]:
    """Each track's gradient in the `free` parameters, and the Fisher information of all."""
    theta, (value, posterior, terms) = law_at(here), marginal
    shifts = offsets(theta, posterior)
    centre = len(shifts) // 2
    weights = _weights(likelihood, terms, centre)
    scores, slopes = np.empty((len(free), len(value))), np.empty((len(free), *weights.shape))
    for k, nudge in enumerate(NUDGE * np.eye(len(free))):
        other = law_at(here + nudge)
        nudged = terms if free[k].startswith("spread") else likelihood.terms(other, shifts)
        scores[k] = (integrated(other, posterior, nudged)[0] - value) / NUDGE
        _difference(nudged, centre, terms, centre, weights / NUDGE, slopes[k])
    flat = slopes.reshape(len(free), -1)
    information = flat @ flat.T
    if len(shifts) > 1 and np.isfinite(information).all():
        information += _between_tracks(likelihood, theta, free, marginal, slopes, weights)
    scores, information = (np.nan_to_num(x, posinf=0, neginf=0) for x in (scores.T, information))
    return scores, information


def _weights(likelihood: Likelihood, terms: Terms, node: int) -> FloatArray:
    """The inverse standard deviations that go with a step's mean, log variance and hazard."""
    rows = [np.exp(terms.log_variance[node] / -2), np.full(len(likelihood.scored), math.sqrt(0.5))]
    if likelihood.starts is not None:
        rows.append(np.expm1(np.maximum(terms.hazard[node], _LEAST_HAZARD)) ** -0.5)
    return np.array(rows) * likelihood.scored


def _difference(
    one: Terms, node: int, other: Terms, other_node: int, weights: FloatArray, out: FloatArray
) -> None:
    for row, name in zip(out, ("expected", "log_variance", "hazard"), strict=False):
        np.subtract(getattr(one, name)[node], getattr(other, name)[other_node], out=row)
    out *= weights


def _between_tracks(
    likelihood: Likelihood,
    theta: Theta,
    free: Sequence[str],
    marginal: Marginal,
    slopes: FloatArray,
    weights: FloatArray,
) -> FloatArray:
    """The information that the tracks' own factors take from the law, and that on their spread."""
    which, variances = spreads_of(theta)
    nodes, terms = quadrature(len(which))[0], marginal.terms
    own = np.empty((len(which), *weights.shape))
    for axis in range(len(which)):
        down, up = np.flatnonzero((np.count_nonzero(nodes, axis=1) == 1) & (nodes[:, axis] != 0))
        _difference(terms, up, terms, down, weights / (2 * nodes[up, axis]), own[axis])

    # From the nodes' coordinates to the logarithms of the factors.
    unscale = np.linalg.inv(marginal.posterior.root)

    def with_own(rows: FloatArray) -> FloatArray:
        sums = [likelihood.steps.by_track(np.einsum("pkn,kn->np", rows, one)) for one in own]
        return np.asarray(np.stack(sums, axis=-1) @ unscale)

    cross, inner = with_own(slopes), unscale.transpose(0, 2, 1) @ with_own(own)
    covariance = np.linalg.inv(inner + np.diag(1 / variances))
    shrunk = cross @ covariance
    change = -np.einsum("ipk,iqk->pq", shrunk, cross)
    # The inverse covariance of a track's own estimate about the mean, which is -variance / 2.
    precision = inner @ covariance / variances
    names = {axis: f"spread_{SPREADS[index]}" for axis, index in enumerate(which)}
    rows = {axis: free.index(name) for axis, name in names.items() if name in free}
    for axis, row in rows.items():
        with_mean = shrunk[..., axis].sum(axis=0) / variances[axis] / -2
        change[row] += with_mean
        change[:, row] += with_mean
        for other, column in rows.items():
            entry = precision[:, axis, other]
            change[row, column] += np.sum(entry / 4 + entry**2 / 2)
    return change
