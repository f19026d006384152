"""The slope and the expected curvature of the log-likelihood.

A step informs on a parameter through the slopes of its mean and variance. So the curvature needs
no second derivatives, and is never negative.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.fit.likelihood import LEAST_ENDING, NUDGE, Likelihood, Terms, one_step
from targetstate.inference.fit.mixing import LOWERED, Marginal, offsets, quadrature, spreads_of
from targetstate.inference.fit.parameters import SPREADS, Theta
from targetstate.inference.fit.transition import compiled

# A smaller chance that a track ends in a step carries no information.
_LEAST_HAZARD = 1e-6


def scores_and_information(
    likelihood: Likelihood,
    law_at: Callable[[FloatArray], Theta],
    here: FloatArray,
    free: Sequence[str],
    marginal: Marginal,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each track's gradient in the `free` parameters, and the Fisher information of all.

    The third is the covariance that the kicks which tracks share add to the summed gradient.
    """
    theta, steps = law_at(here), likelihood.steps
    shifts = offsets(theta, marginal.posterior)
    of_law = np.array([not name.startswith("spread") for name in free])
    nudged = [law_at(here + nudge) for nudge in NUDGE * np.eye(len(free))[of_law]]
    tables = likelihood.tables([theta, *nudged], shifts)

    own = np.zeros((steps.tracks, len(nudged)))
    for node, (out, derivatives) in enumerate(likelihood.filtered(tables)):
        weights = marginal.weights[node][steps.track] * likelihood.scored
        _add_scores(out, derivatives, steps.observed, steps.track, weights, own)
        if node == len(shifts) // 2:
            scales = _scales(likelihood, out)
            slopes = derivatives[: len(scales)]
            slopes *= scales[..., None]
    if likelihood.starts is not None:
        last = likelihood.filtered(tables, one_step(steps.last, np.ones(steps.tracks)))
        for share, (out, derivatives) in zip(marginal.weights, last, strict=True):
            by_hazard = np.exp(-out[2]) / (LEAST_ENDING - np.expm1(-out[2]))
            own += (share * likelihood.ended * by_hazard)[:, None] * derivatives[2]

    scores, information = np.zeros((steps.tracks, len(free))), np.zeros((len(free), len(free)))
    flat = slopes.reshape(-1, len(nudged))
    scores[:, of_law], information[np.ix_(of_law, of_law)] = own, flat.T @ flat
    for axis, name in enumerate(SPREADS):
        if (key := f"spread_{name}") in free:
            variance = theta[key]
            deviation = shifts[..., axis] / variance + LOWERED[axis]
            by_variance = (deviation**2 - 1 / variance) / 2 - LOWERED[axis] * deviation
            scores[:, free.index(key)] = np.sum(marginal.weights * by_variance, axis=0)
    if len(shifts) > 1 and np.isfinite(information).all():
        information += _between_tracks(likelihood, theta, free, marginal, slopes, scales)
    kicked = np.zeros(information.shape)
    # Steps that correlate by rho have squares that correlate by rho².
    for power, by_step in enumerate(slopes[:2] if likelihood.kicks else (), 1):
        by_frame = np.array([np.bincount(steps.frame, column) for column in by_step.T])
        kicked[np.ix_(of_law, of_law)] += likelihood.kicks**power * by_frame @ by_frame.T
    scores, information, kicked = (
        np.nan_to_num(x, posinf=0, neginf=0) for x in (scores, information, kicked)
    )
    return scores, information, kicked


@compiled
def _add_scores(
    out: FloatArray,
    derivatives: FloatArray,
    observed: FloatArray,
    track: IntArray,
    weights: FloatArray,
    scores: FloatArray,
) -> None:
    for j in range(len(track)):
        weight, own = weights[j], scores[track[j]]
        by_mean = (observed[j] - out[0, j]) / out[1, j]
        by_variance = (by_mean**2 - 1 / out[1, j]) / 2
        for n in range(len(own) if weight else 0):
            change = by_mean * derivatives[0, j, n] + by_variance * derivatives[1, j, n]
            own[n] += weight * (change - derivatives[2, j, n])


def _scales(likelihood: Likelihood, out: FloatArray) -> FloatArray:
    """The roots of a step's information on its mean, its variance and its hazard."""
    rows = [out[1] ** -0.5, math.sqrt(0.5) / out[1]]
    if likelihood.starts is not None:
        rows.append(np.expm1(np.maximum(out[2], _LEAST_HAZARD)) ** -0.5)
    return np.array(rows) * likelihood.scored


def _difference(terms: Terms, up: int, down: int) -> FloatArray:
    """How a step's mean, variance and hazard differ between the nodes beside the central one."""
    mean, log, hazard = (
        x[up] - x[down] for x in (terms.expected, terms.log_variance, terms.hazard)
    )
    return np.array([mean, log * np.exp(terms.log_variance[(up + down) // 2]), hazard])


def _between_tracks(
    likelihood: Likelihood,
    theta: Theta,
    free: Sequence[str],
    marginal: Marginal,
    slopes: FloatArray,
    scales: FloatArray,
) -> FloatArray:
    """The information that the tracks' own factors take from the law, and that on their spread."""
    which, variances = spreads_of(theta)
    nodes, terms = quadrature(len(which))[0], marginal.terms
    own = np.empty((*scales.shape, len(which)))
    for axis in range(len(which)):
        down, up = np.flatnonzero((np.count_nonzero(nodes, axis=1) == 1) & (nodes[:, axis] != 0))
        own[..., axis] = (
            _difference(terms, int(up), int(down))[: len(scales)] * scales / (2 * nodes[up, axis])
        )

    # This converts from the nodes' coordinates to the logarithms of the factors.
    unscale = np.linalg.inv(marginal.posterior.root)

    def with_own(rows: FloatArray) -> FloatArray:
        sums = [
            likelihood.steps.by_track(np.einsum("knp,kn->np", rows, of_factor))
            for of_factor in np.moveaxis(own, -1, 0)
        ]
        return np.asarray(np.stack(sums, axis=-1) @ unscale)

    cross, inner = with_own(slopes), unscale.transpose(0, 2, 1) @ with_own(own)
    # The spreads come last among the free parameters, and no step depends on them.
    cross = np.pad(cross, ((0, 0), (0, len(free) - cross.shape[1]), (0, 0)))
    covariance = np.linalg.inv(inner + np.diag(1 / variances))
    shrunk = cross @ covariance
    change = -np.einsum("ipk,iqk->pq", shrunk, cross)
    # The inverse covariance of a track's own estimate about the mean.
    precision = inner @ covariance / variances
    names = {axis: f"spread_{SPREADS[index]}" for axis, index in enumerate(which)}
    rows = {axis: free.index(name) for axis, name in names.items() if name in free}
    for axis, row in rows.items():
        with_mean = shrunk[..., axis].sum(axis=0) / variances[axis] * -LOWERED[which[axis]]
        change[row] += with_mean
        change[:, row] += with_mean
        for other, column in rows.items():
            entry = precision[:, axis, other]
            lowered = LOWERED[which[axis]] * LOWERED[which[other]]
            change[row, column] += np.sum(lowered * entry + entry**2 / 2)
    return change
