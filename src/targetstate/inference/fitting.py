"""Maximise the likelihood, and say how well the maximum is known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.likelihood import Likelihood, Posterior, Terms, offsets, prior
from targetstate.inference.parameters import HIGHEST, LOWEST, STRIDE, Theta

# A gain this small moves the estimate by a seventh of its standard error.
_TOLERANCE = 0.01
_MAX_ITERATIONS = 40
# The scores of fewer tracks do not show the curvature.
_MANY_TRACKS = 20

# The rest are tuned so that the searches of the calibration study converge in few steps.

# The change of a parameter that gives a gradient.
_GRADIENT_STEP = 1e-6
# The change that gives a curvature: this share of a standard error, and at most the second.
_CURVATURE_STEP, _LARGEST_CURVATURE_STEP = 0.3, 0.02
# The curvature remembers so many moves, and is damped by this much over one stride.
_MOVES_KEPT, _DAMPING = 5, 0.3
# A fit that lies below its rival may stop once it gains less than one part in this many of the gap.
_RIVAL_PARTS = 50
# A search has also converged if it gains next to nothing and expects less than the first, or if it
# cannot gain at all and expects less than the second.
_SLOW_GAIN, _HIDDEN_GAIN = 0.5, 2
# A step that fails is divided by this factor, at most so many times.
_BACKTRACK_FACTOR, _BACKTRACKS = 3, 8


Tie = Callable[[Theta], Theta]


def _untied(theta: Theta) -> Theta:
    return theta


def _vector(theta: Theta, names: Sequence[str]) -> FloatArray:
    return np.array([getattr(theta, name) for name in names])


def _with(theta: Theta, names: Sequence[str], values: FloatArray) -> Theta:
    return theta._replace(**dict(zip(names, values.tolist(), strict=True)))


@dataclass(frozen=True, eq=False)
class Fit:
    """`log_likelihood` and `scores`, its gradient in the `free` parameters, have a row a track."""

    likelihood: Likelihood
    theta: Theta
    free: tuple[str, ...]
    posterior: Posterior
    log_likelihood: FloatArray
    scores: FloatArray
    converged: bool

    @property
    def total(self) -> float:
        return float(self.log_likelihood.sum())

    @cached_property
    def shifts(self) -> FloatArray:
        return offsets(self.theta, self.posterior)

    @cached_property
    def terms(self) -> Terms:
        return self.likelihood.terms(self.theta, self.shifts)

    @cached_property
    def _covariances(self) -> tuple[FloatArray, FloatArray]:
        """The covariance of the estimate that the model implies, and the one the groups show."""
        inverse = np.asarray(np.linalg.inv(self.curvature()), float)
        scores = self.likelihood.steps.by_group(self.scores - self.scores.mean(axis=0))
        return inverse, inverse @ scores.T @ scores @ inverse * len(scores) / (len(scores) - 1)

    def curvature(self, tie: Tie = _untied) -> FloatArray:
        """Minus the second derivatives of the log-likelihood, made positive definite."""
        low, high = _vector(LOWEST, self.free), _vector(HIGHEST, self.free)
        information = np.sum(self.scores**2, axis=0) + 1e-9
        step = np.minimum(_CURVATURE_STEP / np.sqrt(information), _LARGEST_CURVATURE_STEP)
        centre = np.clip(_vector(self.theta, self.free), low + step, high - step)

        def at(shift: FloatArray) -> float:
            theta = tie(_with(self.theta, self.free, centre + shift))
            value, posterior = self.likelihood.marginal(theta, self.posterior)
            if posterior is not self.posterior:
                # Nodes that stay behind are good enough for a slope, but not for a curvature.
                value = self.likelihood.marginal(theta, posterior)[0]
            return float(value.sum())

        moves, middle = np.diag(step), at(0 * step)
        single = [2 * middle - at(move) - at(-move) for move in moves]
        curvature = np.diag(single)
        for i, j in zip(*np.triu_indices(len(step), 1), strict=True):
            both = 2 * middle - at(moves[i] + moves[j]) - at(-moves[i] - moves[j])
            curvature[i, j] = curvature[j, i] = (both - single[i] - single[j]) / 2
        # In a flat direction, as of alpha without a force, only the bounds limit the estimate.
        scale = (high - low) / step
        values, axes = np.linalg.eigh(np.nan_to_num(curvature) * np.outer(scale, scale))
        return (axes * np.maximum(np.abs(values), 1)) @ axes.T / np.outer(high - low, high - low)

    def standard_error(self, **weights: float) -> float:
        """Of a weighted sum of parameters. The larger of two, as few groups can agree by luck."""
        vector = np.array([weights.get(name, 0.0) for name in self.free])
        return math.sqrt(max(vector @ covariance @ vector for covariance in self._covariances))


def maximise(
    likelihood: Likelihood,
    start: Theta,
    free: Sequence[str],
    posterior: Posterior | None = None,
    tie: Tie = _untied,
    rival: float = -math.inf,
) -> Fit:
    """Climb by quasi-Newton steps within the bounds.

    `tie` sets parameters that follow others. A fit that stays far below the log-likelihood of a
    `rival` need not be precise.
    """

    def at(values: FloatArray) -> Theta:
        return tie(_with(start, free, values))

    low, high, stride = (_vector(limit, free) for limit in (LOWEST, HIGHEST, STRIDE))
    here = np.clip(_vector(start, free), low, high)
    theta = at(here)
    value, posterior = likelihood.settled(theta, posterior or prior(theta, likelihood.steps.tracks))
    history: list[tuple[FloatArray, FloatArray]] = []
    converged, gain = False, math.inf
    for iteration in range(_MAX_ITERATIONS + 1):
        nudged = (at(here + nudge) for nudge in _GRADIENT_STEP * np.eye(len(free)))
        scores = np.array([likelihood.marginal(other, posterior)[0] - value for other in nudged])
        scores = np.nan_to_num(scores.T / _GRADIENT_STEP, posinf=0, neginf=0)
        gradient = scores.sum(axis=0)
        history.append((here, gradient))
        fit = Fit(likelihood, theta, tuple(free), posterior, value, scores, False)
        is_many = len(scores) >= _MANY_TRACKS
        curvature = (
            _curvature_guess(scores, history[-_MOVES_KEPT:]) if is_many else fit.curvature(tie)
        )
        curvature += np.diag(_DAMPING / stride**2)
        move = _newton_move(curvature, gradient, here <= low, here >= high)
        expected_gain = gradient @ move / 2
        tolerance = max(_TOLERANCE, (rival - value.sum()) / _RIVAL_PARTS * (iteration > 1))
        converged = expected_gain < tolerance or (gain < tolerance and expected_gain < _SLOW_GAIN)
        if converged or iteration == _MAX_ITERATIONS or likelihood.effort.is_spent:
            break

        move /= max(1, np.max(np.abs(move) / stride))
        for _ in range(_BACKTRACKS):
            there = np.clip(here + move, low, high)
            new_value, new_posterior = likelihood.settled(at(there), posterior)
            if (gain := float(new_value.sum() - value.sum())) > 0:
                break
            move /= _BACKTRACK_FACTOR
            if gradient @ move < tolerance:
                break
        if not gain > 0:
            # The quadrature's own error hides what is left to gain.
            converged = expected_gain < _HIDDEN_GAIN
            break
        here, theta, value, posterior = there, at(there), new_value, new_posterior
    return replace(fit, converged=bool(converged))


def _curvature_guess(
    scores: FloatArray, history: list[tuple[FloatArray, FloatArray]]
) -> FloatArray:
    """The scatter of the scores, which is right if the model is, corrected by the last moves."""
    centred = scores - scores.mean(axis=0)
    curvature = centred.T @ centred
    curvature += np.diag(1e-6 * np.diag(curvature) + 1e-9)
    for (start, before), (end, after) in pairwise(history):
        move, change = end - start, before - after
        expected = curvature @ move
        if move @ change > 0 and move @ expected > 0:
            curvature += np.outer(change, change) / (move @ change)
            curvature -= np.outer(expected, expected) / (move @ expected)
    return curvature


def _newton_move(
    curvature: FloatArray, gradient: FloatArray, at_low: BoolArray, at_high: BoolArray
) -> FloatArray:
    """The Newton step, with each parameter held that it would push through a bound."""
    held = (at_low & (gradient < 0)) | (at_high & (gradient > 0))
    while True:
        move = np.zeros(len(gradient))
        move[~held] = np.linalg.lstsq(curvature[~held][:, ~held], gradient[~held], rcond=1e-14)[0]
        if not (blocked := (at_low & (move < 0)) | (at_high & (move > 0))).any():
            return move
        held |= blocked
