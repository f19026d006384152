"""Tracks whose steady velocities have any distribution, as when some respond and some do not.

The fit takes the tracks' own forces as normal or log-normal. If they are not, a force that changes
with distance and time makes up the difference. From a common start it does so exactly: drifts of v
and -v are the force v tanh(v (L - start) / D).
"""

import math
from dataclasses import replace

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.mixing import adaptive_gauss_hermite
from targetstate.inference.fit.scored_steps import Range
from targetstate.inference.fit.splines import Splines
from targetstate.inference.fit.spreads import SpreadTest
from targetstate.inference.results import Rival
from targetstate.inference.rivals.own_drifts import parts_tracks, with_own_drifts

# The distribution has weights on so many velocities, which are found in so many rounds.
_VELOCITIES, _ROUNDS = 16, 100
# The leads in log-likelihood that it needs, and that a force needs over it. Its free weights gain
# about 3 by chance, and a free curve up to 9.
_LEAD, _FORCE_LEAD = 10.0, 15.0
# Kurtosis - skewness² - 1 is 0 for two points, 0.8 for a uniform and 2 for a normal distribution.
_TWO_PEAKS = 0.6
# Below this coefficient of variation, a log-normal factor does for any shape.
_WIDE = 0.45
# A force has a slope from this many standard errors.
_SLOPED = 3.0
# A kind goes to the distances between these quantiles of its own.
_VISITED = 0.02, 0.98

TWO_KINDS = Rival(
    "kinds",
    True,
    "The tracks are of two kinds, each with a steady velocity of its own. The force is their mean.",
)

KINDS_APART = Rival(
    "kinds",
    False,
    "Fast and slow tracks keep apart, and their forces need not change alike with the distance. So "
    "the mean force is given only where both go, and no noise. Compare like tracks as conditions.",
    ("noise",),
)


def with_two_kinds(steady: Fit, fit_range: Range | None) -> tuple[Fit, SpreadTest] | None:
    """If two kinds explain far more: the fit with own drifts and a level force, and their test."""
    if steady.likelihood.steps.records != "whole" or not _are_two_kinds(steady):
        return None
    found = with_own_drifts(steady, fit_range, is_suspected=True)
    if not (found and _are_two_kinds(found[0])):
        return None
    drifting, test = found
    assert isinstance(drifting.theta.family, Splines)
    level = replace(drifting.theta, family=replace(drifting.theta.family, is_level=True))
    return drifting.refit(theta=level), test


def _are_two_kinds(fit: Fit) -> bool:
    """Whether steady velocities do far better, and have two peaks far apart."""
    lead, velocities, weights = _steady_velocities(fit)
    return lead > _LEAD and _has_two_peaks(velocities, weights, float(weights @ velocities))


def _has_two_peaks(values: FloatArray, weights: FloatArray, size: float) -> bool:
    """And whether they lie far apart, for values of this size."""
    second, third, fourth = (weights @ (values - weights @ values) ** power for power in (2, 3, 4))
    peaks = fourth / second**2 - third**2 / second**3 - 1
    return bool(peaks < _TWO_PEAKS and second > (_WIDE * size) ** 2)


def _steady_velocities(fit: Fit) -> tuple[float, FloatArray, FloatArray]:
    """The log-likelihood that they gain on the fit, their values and their weights."""
    likelihood, steps = replace(fit.likelihood, effort=Effort()), fit.likelihood.steps
    own = (steps.last - steps.first) / np.maximum(steps.last_time - steps.first_time, 1)
    # The fit may have taken the differences in velocity for noise.
    left = steps.observed - steps.origin - own[steps.track] * steps.duration
    share = np.mean((left**2 / fit.averaged(np.exp(fit.terms.log_variance)))[likelihood.scored])
    # Each track's own velocity has taken one of its steps.
    share /= 1 - len(np.unique(steps.track)) / (len(steps.track) + 1)
    law = fit.theta.unforced.without(("spread_force", "spread_drift"))
    law = law.scaled("noise", math.log(min(share + 1e-9, 1)))
    velocities = np.quantile(own, (np.arange(_VELOCITIES) + 0.5) / _VELOCITIES)
    laws = (law.but(added_drift=velocity) for velocity in velocities)
    logs = np.array([adaptive_gauss_hermite(likelihood, x).value for x in laws])

    # Expectation maximisation, for the maximum of Kiefer and Wolfowitz.
    chances, weights = np.exp(logs - logs.max(axis=0)), np.full(_VELOCITIES, 1 / _VELOCITIES)
    for _ in range(_ROUNDS):
        weights *= np.mean(chances / (weights @ chances), axis=1)
    total = np.sum(np.log(weights @ chances) + logs.max(axis=0))
    return float(total - fit.total), velocities, weights


def parting_rival(fit: Fit) -> list[Rival]:
    """A force that parts the tracks must beat drifts of their own, which give none at the start."""
    covered = fit.likelihood.covered
    start = np.clip(np.median(fit.likelihood.steps.first), covered[0], covered[-1])
    at_start, far = fit.theta.force_and_noise(np.array([start, np.quantile(covered, 0.9)]))[0]
    if at_start > far / 2 or not parts_tracks(fit) or _steady_velocities(fit)[0] < -_FORCE_LEAD:
        return []
    finding = (
        "The tracks that have moved away from their start go on doing so. That is either a force "
        "which parts them, or each keeps a drift of its own. Tracks that start at more different "
        "distances would tell."
    )
    return [Rival("own_drifts", False, finding, ("force", "regime"))]


def where_kinds_meet(fit: Fit, distance: FloatArray) -> BoolArray:
    """Two kinds need not share a force's slope. Their mean is then known only where both go."""
    steps, everywhere = fit.likelihood.steps, np.ones(len(distance), bool)
    if not {"spread_force", "spread_drift"} & {*fit.free}:
        return everywhere
    force = float(np.median(fit.theta.force_and_noise(fit.likelihood.covered)[0]))
    own = force * np.exp(fit.shifts[..., 1]) + fit.shifts[..., 2] * fit.likelihood.drift_unit
    own = fit.averaged(own)
    (rise, error), weights = fit.force_slope(), np.full(steps.tracks, 1 / steps.tracks)
    if not (abs(rise) > _SLOPED * error and _has_two_peaks(own, weights, force)):
        return everywhere
    is_fast = (own < own.mean())[steps.track]
    origin = steps.to_user(steps.origin)
    low, high = np.transpose([np.quantile(origin[kind], _VISITED) for kind in (is_fast, ~is_fast)])
    return np.asarray((low.max() <= distance) & (distance <= high.min()))
