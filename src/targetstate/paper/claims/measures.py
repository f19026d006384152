"""The ratios by which statements are judged."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from targetstate import theory
from targetstate.paper.claims.measured import (
    CovarianceGap,
    Measured,
    MeasuredMoments,
    from_prediction,
)
from targetstate.paper.claims.verdicts import Ratios

Measure = Callable[[MeasuredMoments], Measured]

# The first part of an ensemble's range of tau is this share of it. Covariance cuts start there.
NEAR = 0.2


def each(measure: Measure) -> Ratios:
    return lambda ensembles: {one.name: measure(one) for one in ensembles}


def over_first(measure: Measure) -> Ratios:
    """The measure of each later ensemble over that of the first."""
    return lambda ensembles: {
        one.name: measure(one) / measure(ensembles[0]) for one in ensembles[1:]
    }


def stepwise(measure: Measure) -> Ratios:
    """The measure of each ensemble over that of the one before."""
    return lambda ensembles: {b.name: measure(b) / measure(a) for a, b in pairwise(ensembles)}


def change(curve: Measured) -> Measured:
    """A curve over its last value."""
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
        for one in ensembles
        for case, ratio in all_moments(one, reference(one), share).items()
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
    return change(ensemble.variance / ensemble.tau**power)


def mean_shape(ensemble: MeasuredMoments) -> Measured:
    return change(ensemble.mean)


def cv_shape(ensemble: MeasuredMoments) -> Measured:
    return change(ensemble.cv)


def cv_drift(ensemble: MeasuredMoments) -> Measured:
    return ensemble.cv[-1] / ensemble.cv[0]


def tilt(ensemble: MeasuredMoments) -> Measured:
    return ensemble.tilt(NEAR)
