"""Lifetimes against covariates. It needs no law of motion.

ln T = a + b x + s e, where x has the terms of a track's covariates and e is logistic. So b x is the
change in the logarithm of the median lifetime. A track that is lost counts for as long as it lasts,
and one that enters late from then on.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, fdtrc

from targetstate.arrays import FloatArray, IntArray
from targetstate.estimation.lifetimes import Survival
from targetstate.inference.covariates.regression import (
    BEND_LEVEL,
    EFFECT_LEVEL,
    Regression,
    along,
    line_or_bend,
    places_for,
    possible_bends,
)
from targetstate.inference.fit.covariate_terms import CovariateTerms
from targetstate.inference.fit.fitting import inverted
from targetstate.inference.forecast_results import Effect

_FEWEST_ARRIVALS = 5
# The prior standard deviation of each coefficient. It only keeps one finite that has no bound.
_PRIOR = 30.0
# A slope whose standard error is above this, for a standard deviation of the covariate, has none.
_UNBOUNDED = 1.5
# Lifetimes of one frame may well be all equal. So s counts as at least this share of a frame.
_LEAST_SCALE = 0.15


class _Logistic(NamedTuple):
    """The parameters are the coefficients of the `chosen` terms, then a, then one for s."""

    chosen: IntArray
    parameters: FloatArray
    log_likelihood: float
    regression: Regression


def _fitted(survival: Survival, terms: FloatArray, chosen: IntArray, frame: float) -> _Logistic:
    # An arrival is seen in the frame after it.
    exit_ = np.maximum(survival.exit - survival.arrives * frame / 2, survival.exit / 2)
    times, is_late = np.log([exit_, np.maximum(survival.entry, 1e-300)]), survival.entry > 0
    design, arrives = np.column_stack([terms[:, chosen], np.ones(len(terms))]), survival.arrives
    least, centre = _LEAST_SCALE * frame / np.median(exit_), np.median(times[0])
    prior = np.append(np.full(design.shape[1], _PRIOR**-2), _PRIOR**-2)

    def by_track(parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        scale = least + np.exp(parameters[-1])
        z, entered = (times - centre - design @ parameters[:-1]) / scale
        value = arrives * (z - np.log(scale)) - (1 + arrives) * np.logaddexp(0, z)
        by_z, by_entry = arrives - (1 + arrives) * expit(z), expit(entered) * is_late
        by_scale = -(by_z * z + by_entry * entered + arrives) * (1 - least / scale)
        scores = np.column_stack([design * (-(by_z + by_entry) / scale)[:, None], by_scale])
        return value + np.logaddexp(0, entered) * is_late, scores

    def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
        value, scores = by_track(parameters)
        return prior @ parameters**2 / 2 - value.sum(), prior * parameters - scores.sum(axis=0)

    start = np.append(np.zeros(design.shape[1]), math.log(times[0].std() + least))
    best = minimize(loss, start, jac=True, method="BFGS").x
    curvature = approx_fprime(best, lambda x: loss(x)[1], 1e-6)
    inverse, scores = inverted((curvature + curvature.T) / 2), by_track(best)[1]
    influence = (scores - scores.mean(axis=0)) @ inverse
    # A track that ends long before it is due to arrive says little.
    weight = expit((times[0] - centre - design @ best[:-1]) / (least + np.exp(best[-1])))
    weight = (weight + arrives) / 2 + 1e-9
    unseen = inverse * prior @ inverse
    regression = Regression(influence, inverse, unseen, survival.unit, design[:, :-1], weight)
    return _Logistic(chosen, best + centre * np.eye(len(best))[-2], -loss(best)[0], regression)


def lifetime_effects(survival: Survival, values: FloatArray, frame: float) -> list[Effect]:
    """For each column of `values`, which has a row for each track of the `survival`."""
    if survival.arrives.sum() < _FEWEST_ARRIVALS * values.shape[1]:
        reason = f"It takes {_FEWEST_ARRIVALS} tracks that arrive for each covariate."
        return [Effect(reason=reason)] * values.shape[1]
    arrived = survival.arrives
    terms = CovariateTerms.of(values, possible_bends(values[arrived], survival.unit[arrived]))
    design, (column, power) = terms.at(values), np.array([terms.column, terms.power])
    lines = np.flatnonzero(power == 0)
    straight, effects = _fitted(survival, design, lines, frame), []
    for k, own in enumerate(values.T):
        without = _fitted(survival, design, np.delete(lines, k), frame)
        of_line, of_bend, best = _p_value(straight, without, [k]), math.nan, straight
        if len(bends := np.flatnonzero((column == k) & (power > 0))):
            bent = _fitted(survival, design, np.append(lines, bends), frame)
            of_bend = _p_value(bent, straight, [*range(len(lines), len(bent.chosen))])
            best = bent if of_bend < BEND_LEVEL else straight
        p_value = line_or_bend(of_line, of_bend)
        effect = Effect(p_value, p_value < EFFECT_LEVEL, bends=best is not straight)
        points = {"covariate": own, "value": survival.exit, "arrived": 1.0 * arrived}
        effects.append(_with_size(replace(effect, curves=points), straight, best, terms, k))
    return effects


def _p_value(fitted: _Logistic, without: _Logistic, terms: list[int]) -> float:
    """A likelihood ratio, which holds where a slope has no bound, scaled to the units' scatter."""
    regression, gradients = fitted.regression, np.eye(len(fitted.parameters))[terms]
    *covariances, freedom = regression.covariance(gradients, terms[-1])
    precision = inverted(regression.model[np.ix_(terms, terms)])
    expected = max(np.trace(precision @ covariance) for covariance in covariances)
    ratio = 2 * max(fitted.log_likelihood - without.log_likelihood, 0)
    return float(fdtrc(len(terms), freedom, ratio / expected))


def _with_size(
    effect: Effect, straight: _Logistic, best: _Logistic, terms: CovariateTerms, column: int
) -> Effect:
    """The slope is that of the `straight` fit, since bends have no bound where no track arrives."""
    if straight.regression.model[column, column] > _UNBOUNDED**2:
        reason = "Too few tracks arrive at one end of its range to bound the change."
        return replace(effect, reason=reason)
    gradient = np.eye(len(straight.parameters))[column] / terms.scale[straight.chosen[column]]
    slope = straight.regression.contrast(float(gradient @ straight.parameters), gradient, column)

    places = places_for(effect.curves["covariate"])
    own = along(terms, column, places)[:, best.chosen]
    gradients = np.column_stack([own, np.ones(len(places)), np.zeros(len(places))])
    band = best.regression.band(gradients @ best.parameters, gradients, column)
    # A median that no track has lived to see would rest on the model alone.
    is_seen = band["value"] <= math.log(effect.curves["value"].max())
    table = {name: np.where(is_seen, np.exp(curve), np.nan) for name, curve in band.items()}
    return replace(effect, slope=slope.estimate, table={"covariate": places, **table})
