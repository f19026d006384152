"""From a fit to numbers with intervals, in the user's units."""

import math

import numpy as np

from targetstate.inference.fitting import Fit
from targetstate.inference.parameters import HIGHEST, LOWEST
from targetstate.inference.results import Balance, Estimate, Extent, Spread
from targetstate.inference.selection import SPREAD_LEVEL, near_distance
from targetstate.inference.significance import Score, averaged, half_width

# An exponent whose interval is wider than this says nothing about the law.
_WIDEST_EXPONENT = 3.0
# The exponential of more would overflow.
_LARGEST_LOG = 700
# A variance of logarithms whose interval reaches this allows a CV of 150, and so says nothing.
_WIDEST_SPREAD = 10


def _estimate(fit: Fit, value: float, **weights: float) -> Estimate:
    reach = half_width(fit.likelihood.steps.units) * fit.standard_error(**weights)
    return Estimate(value, value - reach, value + reach)


def _exp(log: Estimate) -> Estimate | None:
    if max(-log.low, log.high) > _LARGEST_LOG:
        return None
    return Estimate(math.exp(log.estimate), math.exp(log.low), math.exp(log.high))


def _log_parameters(fit: Fit) -> dict[str, Estimate]:
    """beta, ln D and, with a force, alpha and ln gamma."""
    theta, steps = fit.theta, fit.likelihood.steps
    u, log_time = math.log(steps.length_unit), math.log(steps.time_unit)
    found = {
        "beta": _estimate(fit, theta.beta, beta=1),
        "D": _estimate(fit, theta.log_D + (2 - theta.beta) * u - log_time, log_D=1, beta=-u),
    }
    if theta.has_force:
        log_gamma = theta.log_gamma + (1 - theta.alpha) * u - log_time
        found["alpha"] = _estimate(fit, theta.alpha, alpha=1)
        found["gamma"] = _estimate(fit, log_gamma, log_z=1, log_D=1, alpha=-u)
    return found


def point_values(fit: Fit) -> dict[str, float]:
    return {
        name: math.exp(min(value.estimate, _LARGEST_LOG))
        if name in ("D", "gamma")
        else value.estimate
        for name, value in _log_parameters(fit).items()
    }


def parameters(fit: Fit, with_force: bool, rival: Fit | None) -> dict[str, Estimate | None]:
    """The intervals also take in those of a `rival` fit, which the data cannot rule out."""
    found = _log_parameters(fit)
    for name, other in (_log_parameters(rival) if rival else {}).items():
        own = found[name]
        found[name] = Estimate(own.estimate, min(own.low, other.low), max(own.high, other.high))

    result: dict[str, Estimate | None] = {}
    for exponent, factor, wanted in (("beta", "D", True), ("alpha", "gamma", with_force)):
        value = found[exponent] if wanted else None
        inside = value and getattr(LOWEST, exponent) < value.estimate < getattr(HIGHEST, exponent)
        known = value and inside and value.high - value.low < _WIDEST_EXPONENT
        result[exponent], result[factor] = (value, _exp(found[factor])) if known else (None, None)
    return result


def spread(fit: Fit, name: str, test: Score) -> Spread:
    key = f"spread_{name}"
    if key in fit.free:
        variance = _estimate(fit, getattr(fit.theta, key), **{key: 1})
        # The estimate of a variance is skewed, and that of its root much less.
        root = math.sqrt(variance.estimate)
        reach = (variance.high - variance.estimate) / (2 * root)
        ends = (variance.estimate, max(root - reach, 0) ** 2, (root + reach) ** 2)
    else:
        # One Newton step from no spread. The interval is never narrower than the test's power.
        error = 2 / max(test.standard_error, 1e-9)
        value, reach = test.total * error**2 / 2, half_width(test.units) * error
        ends = (max(value, 0), max(value - reach, 0), max(value, 0) + reach)
    cv = (
        Estimate(*(math.sqrt(math.expm1(end)) for end in ends))
        if ends[2] < _WIDEST_SPREAD
        else None
    )
    if cv and key in fit.free:
        # The tracks' own values correct part of the error of taking the spread as log-normal.
        factor = np.exp(fit.shifts[..., ("D", "gamma").index(name)])
        own = math.sqrt(averaged(fit, factor**2).mean() / averaged(fit, factor).mean() ** 2 - 1)
        ratio = own / cv.estimate
        cv = Estimate(own, cv.low * min(ratio, 1), cv.high * max(ratio, 1))
    return Spread(test.p_above, test.p_above < SPREAD_LEVEL, cv)


def measurement_error(fit: Fit) -> Estimate:
    share = _estimate(fit, fit.theta.error, error=1)
    unit = fit.likelihood.steps.length_unit * math.sqrt(fit.likelihood.step_variance)
    return Estimate(*(unit * math.sqrt(max(x, 0)) for x in (share.estimate, share.low, share.high)))


def extent(fit: Fit) -> Extent:
    steps = fit.likelihood.steps
    distance = steps.samples()[2]
    low, high = np.quantile(distance[distance > 0], [0.05, 0.95]).tolist()
    return Extent(
        steps.tracks,
        steps.units,
        int(fit.likelihood.scored.sum()),
        float(steps.tau.max() * steps.time_unit),
        *(steps.length_unit * x for x in (low, near_distance(fit.likelihood), 1, high)),
    )


def balance(fit: Fit, used: Extent) -> Balance:
    theta = fit.theta
    low, near, high = (math.log(x / used.median) for x in (used.nearest, used.near, used.farthest))
    z = [_exp(_estimate(fit, theta.log_z_at(u), log_z=1, alpha=u, beta=-u)) for u in (near, 0.0)]
    crosses = theta.log_z_at(low) * theta.log_z_at(high) < 0
    return Balance(z[0], z[1], used.median * math.exp(-theta.log_z / theta.n) if crosses else None)
