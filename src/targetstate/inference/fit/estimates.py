"""From a fit to numbers with intervals, in the user's units."""

import math
from collections.abc import Sequence

import numpy as np

from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.parameters import POWER_LAW, log_gamma, log_z_at, z_exponent
from targetstate.inference.fit.scored_steps import near_distance
from targetstate.inference.fit.significance import half_width
from targetstate.inference.results import Balance, Estimate, Extent

# An exponent whose interval is wider than this says nothing about the law.
_WIDEST_EXPONENT = 3.0
# The exponential of more would overflow.
_LARGEST_LOG = 700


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
    alpha, beta = theta["alpha"], theta["beta"]
    found = {
        "beta": _estimate(fit, beta, beta=1),
        "D": _estimate(fit, theta["log_D"] + (2 - beta) * u - log_time, log_D=1, beta=-u),
    }
    if theta.has_force:
        factor = log_gamma(theta) + (1 - alpha) * u - log_time
        found["alpha"] = _estimate(fit, alpha, alpha=1)
        found["gamma"] = _estimate(fit, factor, log_z=1, log_D=1, alpha=-u)
    return found


def point_values(fit: Fit) -> dict[str, float]:
    return {
        name: math.exp(min(value.estimate, _LARGEST_LOG))
        if name in ("D", "gamma")
        else value.estimate
        for name, value in _log_parameters(fit).items()
    }


def parameters(fit: Fit, with_force: bool, rivals: Sequence[Fit]) -> dict[str, Estimate | None]:
    """The intervals also take in those of `rivals`, fits which the data cannot rule out."""
    found = _log_parameters(fit)
    for name, other in (item for rival in rivals for item in _log_parameters(rival).items()):
        own = found[name]
        found[name] = Estimate(own.estimate, min(own.low, other.low), max(own.high, other.high))

    result: dict[str, Estimate | None] = {}
    for exponent, factor, wanted in (("beta", "D", True), ("alpha", "gamma", with_force)):
        value = found[exponent] if wanted else None
        bounds = POWER_LAW.bounds[exponent]
        inside = value and bounds.low < value.estimate < bounds.high
        known = value and inside and value.high - value.low < _WIDEST_EXPONENT
        result[exponent], result[factor] = (value, _exp(found[factor])) if known else (None, None)
    return result


def measurement_error(fit: Fit) -> Estimate:
    share = _estimate(fit, fit.theta["error"], error=1)
    unit = fit.likelihood.steps.length_unit * math.sqrt(fit.likelihood.step_variance)
    return Estimate(*(unit * math.sqrt(max(x, 0)) for x in (share.estimate, share.low, share.high)))


def extent(fit: Fit) -> Extent:
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    distance = steps.samples()[2]
    distance = distance[steps.to_user(distance) > 0]
    if likelihood.high < math.inf or steps.is_forward:
        distance = likelihood.covered
    low, median, high = np.quantile(distance, [0.05, 0.5, 0.95]).tolist()
    near = near_distance(likelihood)
    return Extent(
        len(np.unique(steps.source.outcome_row)),
        steps.units,
        int(likelihood.scored.sum()),
        float(steps.time.max() * steps.time_unit),
        *(float(steps.to_user(x)) for x in (min(low, near), near, median, high)),
    )


def balance(fit: Fit, used: Extent) -> Balance:
    theta, unit = fit.theta, fit.likelihood.steps.length_unit
    distances = used.nearest, used.near, used.median, used.farthest
    low, near, median, high = (math.log(x / unit) for x in distances)
    z = [
        _exp(_estimate(fit, log_z_at(theta, u), log_z=1, alpha=u, beta=-u)) for u in (near, median)
    ]
    crosses = log_z_at(theta, low) * log_z_at(theta, high) < 0
    crossover = unit * math.exp(-theta["log_z"] / z_exponent(theta)) if crosses else None
    return Balance(z[0], z[1], crossover)
