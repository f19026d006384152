"""The ratios of moments by which statements are judged, with their standard errors.

Errors are propagated to first order, and add in full:

    error of g(x, y) = |∂g/∂x| error of x + |∂g/∂y| error of y.

This is the delta method at its worst-case correlation, so it bounds the true error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from targetstate import theory
from targetstate.arrays import BoolArray, FloatArray
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.model import Model
from targetstate.paper.agreement import MIN_PATHS
from targetstate.theory import Prediction

# The first part of an ensemble's range of tau is this share of it. Covariance cuts start there.
NEAR = 0.2
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Measured:
    """Values with standard errors."""

    value: FloatArray
    error: FloatArray

    def __getitem__(self, index: Any) -> "Measured":
        return Measured(self.value[index], self.error[index])

    def __add__(self, term: Any) -> "Measured":
        other = as_measured(term)
        return Measured(self.value + other.value, self.error + other.error)

    def __sub__(self, term: Any) -> "Measured":
        return self + as_measured(term) * -1

    def __mul__(self, factor: Any) -> "Measured":
        other = as_measured(factor)
        error = self.error * np.abs(other.value) + other.error * np.abs(self.value)
        return Measured(self.value * other.value, error)

    def __truediv__(self, divisor: Any) -> "Measured":
        return self * as_measured(divisor) ** -1

    def __pow__(self, power: float) -> "Measured":
        return Measured(self.value**power, np.abs(power * self.value ** (power - 1)) * self.error)

    def exp(self) -> "Measured":
        return Measured(np.exp(self.value), np.exp(self.value) * self.error)


@dataclass(frozen=True, eq=False)
class CovarianceGap(Measured):
    """How a covariance departs from the expected ensemble, in two measures.

    The `value` takes the difference relative to both standard deviations, σ(τ) σ(τ′), which is what
    a simulation resolves. `plain` is one covariance over the other, as the eye compares two cuts.
    That is further from 1, by the inverse of the correlation. `times` has the τ and τ′ of each.
    """

    plain: FloatArray
    times: FloatArray


def as_measured(value: Any) -> Measured:
    """A plain number or array gets an error of 0."""
    if isinstance(value, Measured):
        return value
    return Measured(np.asarray(value, float), np.zeros(np.shape(value)))


@dataclass(frozen=True, eq=False)
class MeasuredMoments:
    """Mean and covariance matrix of the named model, from simulation or from a theory."""

    name: str
    model: Model
    tau: FloatArray
    mean: Measured
    covariance: Measured

    @property
    def variance(self) -> Measured:
        return self.covariance[np.diag_indices(len(self.tau))]

    @property
    def cv(self) -> Measured:
        return self.variance**0.5 / self.mean

    def first(self, share: float) -> BoolArray:
        """The fewest times that cover that share of the range, from the target."""
        return np.append(0, self.tau[:-1]) < share * self.tau[-1] * (1 - _ROUNDING)

    def beyond(self, share: float) -> "MeasuredMoments":
        """Without the times that lie below that share of the range."""
        kept = np.flatnonzero(self.tau > share * self.tau[-1] * (1 - _ROUNDING))
        covariance = self.covariance[np.ix_(kept, kept)]
        return MeasuredMoments(self.name, self.model, self.tau[kept], self.mean[kept], covariance)

    def tilt(self, share: float) -> Measured:
        """C(tau_fix, tau_max) / C(tau_fix, tau_fix), with tau_fix at that share of the range."""
        fixed = np.flatnonzero(self.first(share))[-1]
        return self.covariance[fixed, -1] / self.covariance[fixed, fixed]


def from_prediction(
    name: str, model: Model, prediction: Prediction | MomentCurves
) -> MeasuredMoments:
    mean, covariance = as_measured(prediction.mean), as_measured(prediction.covariance)
    return MeasuredMoments(name, model, prediction.tau, mean, covariance)


def from_simulation(name: str, model: Model, ensemble: EnsembleCurves) -> MeasuredMoments:
    """The estimates, without an error where too few paths are present to give one."""
    curves = ensemble.simulation
    gaps = np.where(ensemble.n >= MIN_PATHS, 0, np.nan)
    mean = Measured(curves.mean, curves.errors["mean"] + gaps)
    covariance = Measured(curves.covariance, curves.errors["covariance"] + np.add.outer(gaps, gaps))
    return MeasuredMoments(name, model, curves.tau, mean, covariance)


Measure = Callable[[MeasuredMoments], Measured]
# From a statement's ensembles to its ratios, each under a name that says which case it is.
Ratios = Callable[[Sequence[MeasuredMoments]], dict[str, Measured]]


def each(measure: Measure) -> Ratios:
    """For a measure that is a ratio already."""
    return lambda ensembles: {ensemble.name: measure(ensemble) for ensemble in ensembles}


def over_first(measure: Measure) -> Ratios:
    """The measure of each later ensemble over that of the first."""
    return lambda ensembles: {
        ensemble.name: measure(ensemble) / measure(ensembles[0]) for ensemble in ensembles[1:]
    }


def stepwise(measure: Measure) -> Ratios:
    """The measure of each ensemble over that of the ensemble before."""
    return lambda ensembles: {
        after.name: measure(after) / measure(before) for before, after in pairwise(ensembles)
    }


def _over_last_value(curve: Measured) -> Measured:
    return curve[:-1] / curve[-1]


def formulas(ensemble: MeasuredMoments) -> MeasuredMoments:
    """The paper's formulas for the ensemble's own regime."""
    return from_prediction(
        ensemble.name, ensemble.model, theory.paper(ensemble.model, ensemble.tau)
    )


def noise_formulas(ensemble: MeasuredMoments) -> MeasuredMoments:
    """The paper's formulas for the noise-dominated regime, whatever the ensemble's force."""
    return formulas(replace(ensemble, model=replace(ensemble.model, gamma=0.0)))


def all_moments(
    found: MeasuredMoments, expected: MeasuredMoments, share: float = 1.0
) -> dict[str, Measured]:
    """Mean, variance and covariance against those expected, in the first `share` of the range.

    A covariance is compared in both measures of a `CovarianceGap`. The exponential makes the first
    a ratio, which turns into its inverse if the two covariances are exchanged.
    """
    times = found.first(share)
    pairs = np.nonzero(np.triu(np.outer(times, times), 1))
    variance = (found.variance.value + expected.variance.value) / 2
    difference = (found.covariance - expected.covariance) / np.sqrt(np.outer(variance, variance))
    scaled, plain = difference[pairs].exp(), (found.covariance / expected.covariance)[pairs]
    return {
        f"mean of {found.name}": (found.mean / expected.mean)[times],
        f"variance of {found.name}": (found.variance / expected.variance)[times],
        f"covariance of {found.name}": CovarianceGap(
            scaled.value, scaled.error, plain.value, found.tau[np.transpose(pairs)]
        ),
    }


def against(reference: Callable[[MeasuredMoments], MeasuredMoments], share: float = 1.0) -> Ratios:
    """All moments of each ensemble against a theory."""
    return lambda ensembles: {
        case: ratio
        for ensemble in ensembles
        for case, ratio in all_moments(ensemble, reference(ensemble), share).items()
    }


def alike(share: float = 1.0) -> Ratios:
    """All moments of the later ensembles against those of the first."""
    return lambda ensembles: against(lambda _: ensembles[0], share)(ensembles[1:])


def variance_growth(ensemble: MeasuredMoments) -> Measured:
    """Variance per tau at the last tau, over that at each tau up to half of it. Linear gives 1."""
    slope = ensemble.variance / ensemble.tau
    return slope[-1] / slope[ensemble.first(0.5)]


def bend(ensemble: MeasuredMoments) -> Measured:
    """Above 1 if the variance is convex where beta > 0, or concave where beta < 0."""
    return variance_growth(ensemble) ** float(np.sign(ensemble.model.beta))


def variance_shape(ensemble: MeasuredMoments) -> Measured:
    """How the variance changes against the power of tau that it has without a spread."""
    alpha, beta = ensemble.model.alpha, ensemble.model.beta
    by_noise = theory.regime(ensemble.model) == "noise"
    power = 2 / (2 - beta) if by_noise else 1 + beta / (1 - alpha)
    return _over_last_value(ensemble.variance / ensemble.tau**power)


def mean_shape(ensemble: MeasuredMoments) -> Measured:
    return _over_last_value(ensemble.mean)


def cv_shape(ensemble: MeasuredMoments) -> Measured:
    return _over_last_value(ensemble.cv)


def cv_drift(ensemble: MeasuredMoments) -> Measured:
    return ensemble.cv[-1] / ensemble.cv[0]


def tilt(ensemble: MeasuredMoments) -> Measured:
    return ensemble.tilt(NEAR)
