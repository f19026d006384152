"""Tracks of two kinds, such as some that respond and some that do not.

The fit takes the tracks' own forces as normal or log-normal. If they are not, a force that changes
with distance and time makes up the difference. So such a force must beat steady velocities of any
distribution.
"""

import math
from dataclasses import replace

import numpy as np

from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Effort, no_shifts
from targetstate.inference.fit.scored_steps import Range
from targetstate.inference.fit.spreads import SpreadTest
from targetstate.inference.results import Rival
from targetstate.inference.rivals.own_drifts import with_own_drifts

# The distribution has weights on so many velocities, which are found in so many rounds.
_VELOCITIES, _ROUNDS = 16, 100
# The lead in log-likelihood that it needs. Its free weights gain about 3 by chance.
_LEAD = 10.0
# Kurtosis - skewness² - 1 is 0 for two points, 0.8 for a uniform and 2 for a normal distribution.
_TWO_PEAKS = 0.6
# Below this coefficient of variation, a log-normal factor does for any shape.
_WIDE = 0.45
# A force changes with the distance from this many standard errors.
_BENT = 2.0


def with_two_kinds(steady: Fit, fit_range: Range | None) -> tuple[Fit, SpreadTest] | None:
    """The fit with the tracks' own drifts and their test, if two kinds explain far more."""
    if steady.likelihood.steps.records != "whole" or not _lead_of_kinds(steady) > _LEAD:
        return None
    found = with_own_drifts(steady, fit_range, is_suspected=True)
    return found if found and _lead_of_kinds(found[0]) > _LEAD else None


def _lead_of_kinds(fit: Fit) -> float:
    """The log-likelihood that steady velocities gain, if they have two peaks far apart."""
    likelihood, steps = replace(fit.likelihood, effort=Effort()), fit.likelihood.steps
    own = (steps.last - steps.first) / np.maximum(steps.last_time - steps.first_time, 1)
    # The fit may have taken the differences in velocity for noise.
    left = steps.observed - steps.origin - own[steps.track] * steps.duration
    share = np.mean((left**2 / fit.averaged(np.exp(fit.terms.log_variance)))[likelihood.scored])
    law = fit.theta.unforced.scaled("noise", math.log(min(share + 1e-9, 1)))
    velocities = np.quantile(own, (np.arange(_VELOCITIES) + 0.5) / _VELOCITIES)
    laws = (law.but(added_drift=velocity) for velocity in velocities)
    logs = np.array([likelihood.terms(x, no_shifts(steps)).log_likelihood[0] for x in laws])

    # Expectation maximisation, for the maximum of Kiefer and Wolfowitz.
    chances, weights = np.exp(logs - logs.max(axis=0)), np.full(_VELOCITIES, 1 / _VELOCITIES)
    for _ in range(_ROUNDS):
        weights *= np.mean(chances / (weights @ chances), axis=1)
    lead = np.sum(np.log(weights @ chances) + logs.max(axis=0)) - fit.total
    mean = weights @ velocities
    second, third, fourth = (weights @ (velocities - mean) ** power for power in (2, 3, 4))
    has_two_peaks = fourth / second**2 - third**2 / second**3 - 1 < _TWO_PEAKS
    return float(lead) if has_two_peaks and second > (_WIDE * mean) ** 2 else -math.inf


def kinds_rival(drifting: Fit) -> Rival:
    """Normal drifts describe the kinds, unless the force has had to bend for them."""
    finding = "The tracks are of two kinds, each with a steady velocity of its own."
    L = np.quantile(drifting.likelihood.covered, [0.1, 0.5, 0.9, 0.1])
    change, error = drifting.ungrouped.propagated(lambda law: np.diff(law.force_and_noise(L)[0]))
    if np.all(np.abs(change) < _BENT * error):
        return Rival("kinds", True, finding)
    cure = "So no one force is given. Analyse each kind alone."
    return Rival("kinds", False, f"{finding} {cure}", ("force", "regime"))
