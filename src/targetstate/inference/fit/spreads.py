"""Whether the tracks differ in their noise or their force, and by how much."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from targetstate.arrays import FloatArray
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Terms
from targetstate.inference.fit.parameters import SPREADS, STRENGTHS
from targetstate.inference.fit.residuals import without_kicks
from targetstate.inference.fit.scored_steps import clear_of_arrival
from targetstate.inference.fit.significance import half_width
from targetstate.inference.results import Estimate, Spread

# Each of the two spreads is tested at this level.
SPREAD_LEVEL = 0.01
# A spread that is only suspected is fitted too, because ignoring it would bias the law.
SUSPICION_LEVEL = 0.05
# A step's score is a central difference, over this change in the logarithm of a factor.
_SCORE_STEP = 0.02
# The search for a spread's variance begins within these bounds.
_FIRST_SPREAD = (0.003, 0.5)
# A few tracks cannot tell the scatter of the statistic from the spread that it is to detect. So its
# measured variance counts up to the model's, times 1 + (tracks / this)².
_MANY_TRACKS = 200
# With this skewness, a chi-squared distribution is as good as normal.
_LEAST_SKEW = 0.003
# Where steps have a memory, pairs up to this far apart are left out of the test.
REMEMBERED_STEPS = 2
# A variance of logarithms whose interval reaches this allows a CV of 150, and so says nothing.
_WIDEST_SPREAD = 10


class SpreadTest(NamedTuple):
    """The p-value, and the variance of the logarithms with its error, one Newton step from 0."""

    p_value: float
    variance: float
    standard_error: float


class StepScores(NamedTuple):
    """By node, how each `step` pulls on a parameter, and how each track's `ending` does.

    `slopes` are those of the steps' means and variances, in units in which their squares add up to
    the information.
    """

    step: FloatArray
    ending: FloatArray
    slopes: FloatArray


def step_scores(fit: Fit, name: str, beside: str | None = None) -> StepScores:
    """For one of the `SPREADS`, or for the "error" or the "blur".

    Each track may have its own value of the parameter `beside`, which is projected out.
    """
    likelihood, steps = clear_of_arrival(fit.likelihood), fit.likelihood.steps
    if beside:
        own, other = step_scores(fit, name), step_scores(fit, beside)
        shared, alone = (steps.by_track(np.sum(x.slopes * other.slopes, 0)) for x in (own, other))
        part = (shared / (alone + 1e-300))[steps.track]
        return StepScores(
            own.step - part * other.step, own.ending, own.slopes - part * other.slopes
        )

    def moved(change: float) -> Terms:
        theta, shifts = fit.theta, fit.shifts
        if name in STRENGTHS:
            theta = theta.scaled(name, change)
        elif name == "drift":
            shifts = shifts + np.array([0, 0, change])
        else:
            theta = theta.but(**{name: theta[name] + change})
        return likelihood.terms(theta, shifts)

    up, down = moved(_SCORE_STEP / 2), moved(-_SCORE_STEP / 2)
    deviance = [terms.residual**2 + terms.log_variance + 2 * terms.hazard for terms in (up, down)]
    of_mean = (up.expected - down.expected) * np.exp(-up.log_variance / 2)
    of_variance = (up.log_variance - down.log_variance) / math.sqrt(2)
    slopes = np.array([fit.averaged(of_mean), fit.averaged(of_variance)]) * likelihood.scored
    step = without_kicks(likelihood, (deviance[1] - deviance[0]) / 2)
    return StepScores(*(x / _SCORE_STEP for x in (step, up.ending - down.ending, slopes)))


def spread_test(
    fit: Fit, name: str, has_memory: bool = False, beside: str | None = None
) -> SpreadTest:
    """A score test, where the fit has no such spread.

    Do two steps of one track pull its factor the same way? No step is paired with itself, so heavy
    tails do not pass for spread.
    """
    steps, (score, ending, _) = fit.likelihood.steps, step_scores(fit, name, beside)

    def summed(power: int) -> FloatArray:
        return steps.by_track(score.T**power).T + ending**power

    second, fourth = summed(2), summed(4)
    pairs, variance = summed(1) ** 2 - second, 2 * (second**2 - fourth)
    earlier = steps.previous
    for _ in range(REMEMBERED_STEPS if has_memory else 0):
        products = (score * score[:, earlier] * (earlier >= 0)).T
        pairs -= 2 * steps.by_track(products).T
        variance -= 4 * steps.by_track(products**2).T
        earlier = np.where(earlier >= 0, steps.previous[earlier], -1)
    third = 8 * (second**3 - 3 * second * fourth + 2 * summed(6))
    pairs, variance, third = map(fit.averaged, (pairs, variance, third))

    expected = float(variance.sum())
    if not expected > 0:
        return SpreadTest(math.nan, 0.0, math.inf)
    # Fitting the average track has taken one degree of freedom.
    total = float(pairs.sum() + expected / 2 / fit.averaged(second).sum())
    measured = float(np.sum(steps.by_group(pairs - pairs.mean()) ** 2))
    scatter = min(max(measured, expected), expected * (1 + (steps.units / _MANY_TRACKS) ** 2))
    # The chi-squared distribution with the statistic's skewness.
    freedom = 8 / max((third.sum() / np.float64(expected) ** 1.5) ** 2, _LEAST_SKEW**2)
    p_value = chdtrc(freedom, max(freedom + total * math.sqrt(2 * freedom / scatter), 0))
    return SpreadTest(float(p_value), 2 * total / expected, 2 * math.sqrt(scatter) / expected)


def with_spread(fit: Fit, name: str, test: SpreadTest | None = None) -> Fit:
    test = test or spread_test(fit, name)
    size = float(np.clip(math.log1p(max(test.variance, 0)), *_FIRST_SPREAD))
    key = f"spread_{name}"
    theta, likelihood = fit.theta.but(**{key: size}), clear_of_arrival(fit.likelihood)
    return fit.refit(free=(*fit.free, key), theta=theta, likelihood=likelihood)


def with_spreads(
    plain: Fit, names: Sequence[str], has_memory: bool = False
) -> tuple[Fit, dict[str, SpreadTest]]:
    """Add the spreads that the tracks show. Each is tested with the other allowed for if found.

    That matters because a spread in one also looks a little like one in the other. Tracks of
    distinct kinds may defeat the search. The `plain` fit then stays, with its tests.
    """
    fit, tests = _added(plain, names, has_memory)
    return fit if fit.converged or not plain.converged else plain, tests


def _added(plain: Fit, names: Sequence[str], has_memory: bool) -> tuple[Fit, dict[str, SpreadTest]]:
    tests = {name: spread_test(plain, name, has_memory) for name in names}
    found = [name for name in names if tests[name].p_value < SUSPICION_LEVEL]
    if not found:
        return plain, tests
    single = {name: with_spread(plain, name, tests[name]) for name in found}
    first = max(found, key=lambda name: single[name].total)
    for second in set(names) - {first}:
        tests[second] = spread_test(single[first], second, has_memory)
        if tests[second].p_value < SUSPICION_LEVEL:
            other = single.get(second) or with_spread(plain, second, tests[second])
            again = spread_test(other, first, has_memory)
            if again.p_value < SUSPICION_LEVEL:
                return with_spread(single[first], second, tests[second]), tests | {first: again}
            # Either would do alone, and the first does better.
            return other, tests | {first: again}
    return single[first], tests


def spread_size(fit: Fit, name: str, test: SpreadTest) -> tuple[float, float, float]:
    """The variance of the logarithms, its error, and the variance of the tracks' own estimates."""
    key, root_of_count = f"spread_{name}", math.sqrt(fit.likelihood.steps.tracks / 2)
    if key in fit.free:
        index = fit.free.index(key)
        scatter = math.sqrt(fit.covariances[0][index, index]) * root_of_count
        return fit.theta[key], fit.standard_error(**{key: 1}), scatter
    value, error = max(test.variance, 0), test.standard_error
    scatter = value + error * root_of_count
    return value, error * (scatter / (error * root_of_count)), scatter


def spread(fit: Fit, name: str, test: SpreadTest | None) -> Spread:
    if test is None or math.isnan(test.p_value):
        return Spread()
    key, steps = f"spread_{name}", fit.likelihood.steps
    value, error, scatter = spread_size(fit, name, test)
    # The tracks' own estimates scatter by the spread and by their errors. As for any variance, the
    # interval is symmetric in the logarithm of that sum.
    reach = min(half_width(steps.units) * error / scatter, _WIDEST_SPREAD)
    ends = value, max(value + scatter * math.expm1(-reach), 0), value + scatter * math.expm1(reach)
    cv = None
    if ends[2] < _WIDEST_SPREAD:
        cv = Estimate(*(math.sqrt(math.expm1(end)) for end in ends))
    if cv and key in fit.free:
        # The tracks' own values correct part of the error of taking the spread as log-normal.
        factor = np.exp(fit.shifts[..., SPREADS.index(name)])
        own = math.sqrt(fit.averaged(factor**2).mean() / fit.averaged(factor).mean() ** 2 - 1)
        ratio = own / cv.estimate
        cv = Estimate(own, cv.low * min(ratio, 1), cv.high * max(ratio, 1))
    return Spread(test.p_value, test.p_value < SPREAD_LEVEL, cv)
