"""Tracks that differ by log-normal factors or by normal drifts, which are integrated out."""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from targetstate.arrays import FloatArray
from targetstate.inference.fit.likelihood import LARGEST_OFFSET, Likelihood, Terms
from targetstate.inference.fit.parameters import SPREAD_KEYS, SPREADS, Theta

# Each shift's mean is below 0 by this share of its variance, so that factors have a mean of 1.
LOWERED = np.array([0.5, 0.5, 0.0])

# Tuned for the speed and the coverage of the calibration study.

# A track's posterior widens at most to the inverse root of this, in one round.
_LEAST_CURVATURE = 0.25
# The quadratic's integral may exceed the highest node's value by this.
_LARGEST_OVERSHOOT = 1.0
# The nodes have settled once their largest and their mean move are below these shares of their
# spacing, or after this many rounds.
_LARGEST_MOVE, _MEAN_MOVE, _MOST_ROUNDS = 0.3, 0.01, 12


class Posterior(NamedTuple):
    """What each track says of the logarithms of its own factors.

    `mean` and the square `root` of the covariance have an axis for each factor with a spread.
    """

    mean: FloatArray
    root: FloatArray


class Marginal(NamedTuple):
    """Each track's log-likelihood, from the `terms` at the nodes that `posterior` placed.

    `weights` are its derivatives by the log-likelihood at each node.
    """

    value: FloatArray
    posterior: Posterior
    terms: Terms
    weights: FloatArray


@cache
def quadrature(dimensions: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of the three-point Gauss-Hermite rule for a standard normal."""
    index = np.array(list(product(range(3), repeat=dimensions)), dtype=int)
    return math.sqrt(3) * (index - 1.0), np.where(index == 1, 2 / 3, 1 / 6).prod(axis=1)


def spreads_of(theta: Theta) -> tuple[list[int], FloatArray]:
    """Which of the `SPREADS` the law has, and their variances."""
    variances = theta.vector(SPREAD_KEYS)
    return np.flatnonzero(variances).tolist(), variances[variances > 0]


def prior(theta: Theta, tracks: int) -> Posterior:
    which, variances = spreads_of(theta)
    mean, root = -LOWERED[which] * variances, np.diag(np.sqrt(variances))
    return Posterior(np.tile(mean, (tracks, 1)), np.tile(root, (tracks, 1, 1)))


def offsets(theta: Theta, posterior: Posterior) -> FloatArray:
    """The logarithms of the factors on noise and force, and the drift, by node and track."""
    which = spreads_of(theta)[0]
    nodes = quadrature(len(which))[0]
    shifts = np.zeros((len(nodes), len(posterior.mean), len(SPREADS)))
    if which:
        shifts[..., which] = posterior.mean + (posterior.root @ nodes.T).transpose(2, 0, 1)
    return shifts


def integrated(theta: Theta, posterior: Posterior, terms: Terms) -> tuple[Marginal, Posterior]:
    """The integral over nodes placed by `posterior`, and a better posterior."""
    which, variances = spreads_of(theta)
    value = terms.log_likelihood
    if not which or not np.isfinite(value).all():
        return Marginal(value.sum(axis=0), posterior, terms, np.ones(value.shape)), posterior
    deviation = offsets(theta, posterior)[..., which] + LOWERED[which] * variances
    value = value - np.sum(deviation**2 / variances + np.log(variances), axis=-1) / 2

    # Integrate the quadratic through the nodes, which stays right if they are off centre.
    nodes, weights = quadrature(len(which))
    hermite = nodes[:, :, None] * nodes[:, None, :] - np.eye(len(which))
    weighted = value.T * weights
    curvature, axes = np.linalg.eigh(-np.tensordot(weighted, hermite, 1))
    width = np.maximum(curvature, _LEAST_CURVATURE) ** -0.5
    pull = np.einsum("ij,ijk->ik", weighted @ nodes, axes) * width
    total = weighted.sum(axis=1) + np.sum(curvature / 2 + pull**2 / 2 + np.log(width), axis=1)

    # The derivative by a node's value is the posterior mean of its share in the quadratic.
    scaled = axes * width[:, None, :]
    centre = np.einsum("ijk,ik->ij", scaled, pull)
    second = centre[:, :, None] * centre[:, None, :] + scaled @ scaled.transpose(0, 2, 1)
    shares = (
        1 + nodes @ centre.T + np.einsum("njk,ijk->ni", hermite, second - np.eye(len(which))) / 2
    )
    shares *= weights[:, None]
    # Far from a quadratic, that can be any amount too large. The plain rule cannot.
    plain = value + (np.log(weights) + np.sum(nodes**2, axis=1) / 2)[:, None]
    if (is_rough := total > value.max(axis=0) + _LARGEST_OVERSHOOT).any():
        total[is_rough] = logsumexp(plain[:, is_rough], axis=0)
        shares[:, is_rough] = softmax(plain[:, is_rough], axis=0)
    total += np.log(np.diagonal(posterior.root, axis1=1, axis2=2)).sum(axis=1)
    marginal = Marginal(total, posterior, terms, shares)

    root = posterior.root @ scaled
    move = np.einsum("ijk,ik->ij", root, pull)
    mean = posterior.mean + move / np.maximum(1, np.abs(move).max(axis=1, keepdims=True))
    # The triangular root is unique, so the nodes do not turn from one round to the next.
    square = root @ root.transpose(0, 2, 1)
    square += 1e-9 * np.eye(len(which)) * np.trace(square, axis1=1, axis2=2)[:, None, None]
    limit = LARGEST_OFFSET - 1
    return marginal, Posterior(np.clip(mean, -limit, limit), np.linalg.cholesky(square))


def adaptive_gauss_hermite(
    likelihood: Likelihood, theta: Theta, posterior: Posterior | None = None
) -> Marginal:
    """Integrate out each track's factors, and place the nodes anew, until they stay put."""
    posterior = posterior or prior(theta, likelihood.steps.tracks)
    for _ in range(_MOST_ROUNDS):
        used = posterior
        terms = likelihood.terms(theta, offsets(theta, used))
        marginal, posterior = integrated(theta, used, terms)
        if posterior is used or likelihood.effort.is_spent:
            break
        width = np.diagonal(posterior.root, axis1=1, axis2=2)
        change = np.abs(posterior.mean - used.mean) + np.abs(posterior.root - used.root).max(2)
        if np.max(change / width) < _LARGEST_MOVE and np.mean(change / width) < _MEAN_MOVE:
            break
    return marginal
