"""Maximise the likelihood, and say how well the maximum is known."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.fit.information import scores_and_information
from targetstate.inference.fit.likelihood import NUDGE, Likelihood, Terms
from targetstate.inference.fit.mixing import (
    Posterior,
    adaptive_gauss_hermite,
    integrated,
    offsets,
    quadrature,
    spreads_of,
)
from targetstate.inference.fit.parameters import Theta

# A gain this small moves the estimate by a seventh of its standard error.
_TOLERANCE = 0.01
_MAX_ITERATIONS = 40
# A penalty is tuned anew in these iterations, and then held so that the search can settle.
_RETUNING = range(4)

# The rest are tuned so that the searches of the calibration study converge in few steps.

# The curvature is raised by this much over one stride.
_DAMPING = 0.3
# A move counts as having met at least this share of the expected curvature.
_LEAST_MET = 0.3
# A fit that lies below its rival may stop once it gains less than one part in this many of the gap.
_RIVAL_PARTS = 15
# A search has also converged if it gains next to nothing and expects less than the first, or if it
# cannot gain at all and expects less than the second.
_SLOW_GAIN, _HIDDEN_GAIN = 0.5, 2
# A step that fails is divided by this factor, at most so many times.
_BACKTRACK_FACTOR, _BACKTRACKS = 3, 8


@dataclass(frozen=True, eq=False)
class Fit:
    """`log_likelihood` and `scores`, its gradient in the `free` parameters, have a row a track.

    `kicked` is what the kicks that all tracks share add to the covariance of the summed scores.
    """

    likelihood: Likelihood
    theta: Theta
    free: tuple[str, ...]
    log_likelihood: FloatArray
    posterior: Posterior
    terms: Terms
    scores: FloatArray
    information: FloatArray
    kicked: FloatArray
    converged: bool

    @property
    def total(self) -> float:
        return float(self.log_likelihood.sum())

    @cached_property
    def shifts(self) -> FloatArray:
        return offsets(self.theta, self.posterior)

    def averaged(self, by_node: FloatArray | BoolArray) -> FloatArray:
        """The mean over what each track's own factors may be."""
        if len(by_node) == 1:
            return np.asarray(by_node[0], float)
        return quadrature(self.posterior.mean.shape[1])[1] @ by_node

    @cached_property
    def prior(self) -> FloatArray:
        """The inverse covariance of the parameters before the data."""
        low, high, _ = self.theta.limits(self.free)
        # In a flat direction, as of alpha without a force, only the bounds limit the estimate.
        return self.theta.family.penalty(self.free) + np.diag((high - low) ** -2)

    @cached_property
    def covariances(self) -> tuple[FloatArray, FloatArray]:
        """The covariance of the estimate that the model implies, and the one the groups show."""
        inverse = inverted(self.information + self.prior)
        scores = self.likelihood.steps.by_group(self.scores - self.scores.mean(axis=0))
        scatter = scores.T @ scores * len(scores) / (len(scores) - 1)
        shared = inverse @ self.kicked @ inverse
        return inverse + shared, inverse @ (scatter + self.prior) @ inverse + shared

    @cached_property
    def ungrouped(self) -> "Fit":
        """With tracks as the units, for what a few groups that differ would hide."""
        steps = self.likelihood.steps
        if steps.units == steps.tracks:
            return self
        alone = replace(steps, group=np.arange(steps.tracks))
        return replace(self, likelihood=replace(self.likelihood, steps=alone))

    @cached_property
    def residual(self) -> FloatArray:
        """Each step's surprise in units of its predicted scatter, or 0 if it is not scored."""
        return np.where(self.likelihood.scored, self.averaged(self.terms.residual), 0)

    def widened(self, names: Sequence[str], likelihood: Likelihood | None = None) -> "Fit":
        """The same law, with the scores and the information of these parameters too."""
        likelihood = likelihood or self.likelihood
        free = _spreads_last([*self.free, *(name for name in names if name not in self.free)])
        marginal = integrated(self.theta, self.posterior, self.terms)[0]
        slopes = scores_and_information(
            likelihood, partial(self.theta.at, free), self.theta.vector(free), free, marginal
        )
        return Fit(likelihood, self.theta, tuple(free), *marginal[:3], *slopes, self.converged)

    def keeping(self, names: Collection[str]) -> "Fit":
        """The same law, as if only these parameters had been free."""
        keep = np.array([name in names for name in self.free])
        return replace(
            self,
            free=tuple(name for name in self.free if name in names),
            scores=self.scores[:, keep],
            information=self.information[np.ix_(keep, keep)],
            kicked=self.kicked[np.ix_(keep, keep)],
        )

    def errors(self, gradients: FloatArray) -> FloatArray:
        """Standard errors for these rows. The larger of two, as few groups can agree by luck."""
        variances = [
            np.sum(gradients @ covariance * gradients, axis=-1) for covariance in self.covariances
        ]
        return np.asarray(np.sqrt(np.maximum(np.maximum(*variances), 0)))

    def standard_error(self, **weights: float) -> float:
        """The standard error of a weighted sum of parameters."""
        return float(self.errors(np.array([weights.get(name, 0.0) for name in self.free])))

    def linearised(self, function: Callable[[Theta], FloatArray]) -> tuple[FloatArray, FloatArray]:
        """A function of the law, and on a last axis its slopes in the free parameters."""
        value = function(self.theta)
        nudged = [function(self.theta.but(**{x: self.theta[x] + NUDGE})) for x in self.free]
        return value, np.moveaxis((np.array(nudged) - value) / NUDGE, 0, -1)

    def propagated(self, function: Callable[[Theta], FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The values of a function of the law, and their standard errors."""
        value, slopes = self.linearised(function)
        return value, self.errors(slopes)

    def force_slope(self) -> tuple[float, float]:
        """The force's rise from near the target to far out, and its error among the tracks."""
        L = np.quantile(self.likelihood.covered, [0.1, 0.9])
        rise, error = self.ungrouped.propagated(lambda theta: np.diff(theta.force_and_noise(L)[0]))
        return float(rise[0]), float(error[0])

    def refit(
        self,
        *,
        free: Sequence[str] | None = None,
        likelihood: Likelihood | None = None,
        theta: Theta | None = None,
        **changes: float,
    ) -> "Fit":
        """Search again from here, with these changes."""
        theta = (theta or self.theta).but(**changes)
        likelihood = likelihood or self.likelihood
        is_alike = spreads_of(theta)[0] == spreads_of(self.theta)[0]
        posterior = (
            self.posterior if is_alike and likelihood.steps is self.likelihood.steps else None
        )
        return maximise(likelihood, theta, free or self.free, posterior)

    def fixing(self, *names: str) -> tuple[str, ...]:
        """The free parameters but these."""
        return tuple(name for name in self.free if name not in names)

    def without(self, *names: str) -> "Fit":
        """The fit with those of these terms taken out that it has."""
        if not (fitted := [name for name in names if name in self.free]):
            return self
        return self.refit(free=self.fixing(*fitted), theta=self.theta.without(fitted))


def inverted(matrix: FloatArray) -> FloatArray:
    """The inverse of a positive matrix whose rows have any scale."""
    scale = np.abs(np.diag(matrix)) ** -0.5
    values, axes = np.linalg.eigh(matrix * np.outer(scale, scale))
    return np.asarray((axes / np.maximum(values, 1e-13)) @ axes.T * np.outer(scale, scale))


def maximise(
    likelihood: Likelihood,
    start: Theta,
    free: Sequence[str],
    posterior: Posterior | None = None,
    rival: float = -math.inf,
    held: Sequence[str] = (),
) -> Fit:
    """Climb by Fisher's scoring within the bounds, under the family's penalty.

    A fit that stays far below the log-likelihood of a `rival` need not be precise. `held`
    parameters keep their values, but count in the intervals.
    """

    def at(values: FloatArray) -> Theta:
        return start.at(free, values)

    free = _spreads_last([name for name in free if likelihood.constrains_parameter(name)])
    low, high, stride = start.limits(free)
    for name in held:
        low[free.index(name)] = high[free.index(name)] = start[name]
    penalty = start.family.penalty(free)
    here = np.clip(start.vector(free), low, high)
    marginal = adaptive_gauss_hermite(likelihood, at(here), posterior)
    converged, gain, last = False, math.inf, None
    for iteration in range(_MAX_ITERATIONS + 1):
        scores, information, kicked = scores_and_information(likelihood, at, here, free, marginal)
        if iteration in _RETUNING:
            family = start.family.retuned(here, scores, information)
            start, penalty = Theta(family, start.values), family.penalty(free)
        gradient = scores.sum(axis=0) - penalty @ here
        slope, curvature = scores.sum(axis=0), information + np.diag(_DAMPING / stride**2)
        if last:
            curvature = _corrected(curvature, here - last[0], last[1] - slope)
        curvature += penalty
        move = _newton_move(curvature, gradient, low - here, high - here)
        expected_gain = gradient @ move - move @ curvature @ move / 2
        total = marginal.value.sum()
        tolerance = max(_TOLERANCE, (rival - total) / _RIVAL_PARTS if iteration else 0)
        converged = expected_gain < tolerance or (gain < tolerance and expected_gain < _SLOW_GAIN)
        if converged or iteration == _MAX_ITERATIONS or likelihood.effort.is_spent:
            break

        move /= max(1, np.max(np.abs(move) / stride))
        for _ in range(_BACKTRACKS):
            there = np.clip(here + move, low, high)
            new = adaptive_gauss_hermite(likelihood, at(there), marginal.posterior)
            gain = new.value.sum() - total - (there @ penalty @ there - here @ penalty @ here) / 2
            move /= _BACKTRACK_FACTOR
            if gain > 0 or gradient @ move < tolerance:
                break
        if not gain > 0:
            # The quadrature's own error hides what is left to gain.
            # Where tracks scatter more than the model implies, so much more does not matter.
            scatter = np.var(scores @ move) * len(scores) / (move @ information @ move + 1e-300)
            converged = expected_gain < _HIDDEN_GAIN * max(scatter, 1)
            if converged or not last:
                break
            # A very short move can leave a curvature that is all rounding.
            gain, last = math.inf, None
            continue
        here, marginal, last = there, new, (here, slope)
    converged = bool(converged and np.isfinite(total)) and not likelihood.effort.is_spent
    slopes = scores, information, kicked
    return Fit(likelihood, at(here), tuple(free), *marginal[:3], *slopes, converged)


def _spreads_last(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: name.startswith("spread"))


def _corrected(curvature: FloatArray, move: FloatArray, change: FloatArray) -> FloatArray:
    """With the curvature that the last move met, which a wrong model does not predict."""
    expected = curvature @ move
    if not move @ change > 0 < move @ expected:
        return curvature
    # Powell's damping. Rounding in the slope could otherwise leave no curvature at all.
    ratio = (move @ change) / (move @ expected)
    if ratio < _LEAST_MET:
        change = expected + (change - expected) * (1 - _LEAST_MET) / (1 - ratio)
    met = np.outer(change, change) / (move @ change)
    return curvature + met - np.outer(expected, expected) / (move @ expected)


def _newton_move(
    curvature: FloatArray, gradient: FloatArray, least: FloatArray, most: FloatArray
) -> FloatArray:
    """The Newton step, with each parameter stopped at a bound that it would push through."""
    move, held = (
        np.zeros(len(gradient)),
        (least >= 0) & (gradient < 0) | (most <= 0) & (gradient > 0),
    )
    while not held.all():
        rest = gradient[~held] - curvature[~held][:, held] @ move[held]
        move[~held] = inverted(curvature[~held][:, ~held]) @ rest
        within, room = np.clip(move, least, most), np.full(len(move), np.inf)
        np.divide(within, move, out=room, where=(move < least) | (move > most))
        if room.min() == np.inf:
            break
        # The first bound on the way. Holding its parameter there may free the others.
        first = np.argmin(room)
        move[first], held[first] = within[first], True
    return move
