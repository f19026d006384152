"""The ratios by which statements are judged."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from targetstate import theory
from targetstate.validation.claims.measured import Measured, MeasuredMoments, from_prediction
from targetstate.validation.claims.verdicts import Ratios

Measure = Callable[[MeasuredMoments], Measured]

# "Near the target" is this share of an ensemble's range of tau. Covariance cuts start there too.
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

    A covariance can be near 0, so its difference is taken relative to both standard deviations.
    """
    times = found.first(share)
    pairs = np.nonzero(np.triu(np.outer(times, times), 1))
    spread = np.sqrt(np.outer(expected.variance.value, expected.variance.value))
    return {
        f"mean of {found.name}": (found.mean / expected.mean)[times],
        f"variance of {found.name}": (found.variance / expected.variance)[times],
        f"covariance of {found.name}": ((found.covariance - expected.covariance) / spread + 1)[
            pairs
        ],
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
    """How the variance changes against the power of tau that a force gives it."""
    alpha, beta = ensemble.model.alpha, ensemble.model.beta
    return change(ensemble.variance / ensemble.tau ** (1 + beta / (1 - alpha)))


def tilt(ensemble: MeasuredMoments) -> Measured:
    return ensemble.tilt(NEAR)
