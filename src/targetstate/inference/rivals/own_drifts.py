"""Tracks that each keep a velocity of their own, which may have either sign.

The fast ones get farthest. So without this term, they pass for a force that rises with the
distance, and for noise where they part.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import to_steps
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.guess import Sketch
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.inference.fit.parameters import FORCE_TRENDS, SHARED, SPREADS, Theta
from targetstate.inference.fit.scored_steps import Range, clear_of_arrival
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.splines import evidence, fit_curves, priced_evidence
from targetstate.inference.fit.spreads import SPREAD_LEVEL, SUSPICION_LEVEL, SpreadTest, spread_test
from targetstate.inference.results import Estimate, OwnDrifts, Rival
from targetstate.inference.rivals.trends import has_sharp_switch

# A clear lead in the evidence.
_LEAD = 2.0
# From this variance of its logarithm, a factor on the force may stand in for drifts of either sign.
_WIDE_SPREAD = 0.15
# A force parts the tracks if it rises with the distance by this many standard errors.
_RISING = 2.0
_DRIFT = SPREADS.index("drift")

SLOW_TURNS = Rival(
    "long_memory",
    False,
    "Each track keeps its velocity for a long time, though not for good. That looks like a force, "
    "and has no one noise. Longer tracks may show a diffusion.",
    ("force", "noise", "spread", "regime"),
)


def with_own_drifts(
    fit: Fit, fit_range: Range | None, is_suspected: bool
) -> tuple[Fit, SpreadTest] | None:
    """The fit with drifts in place of its spreads, and their test, if that is clearly better."""
    if fit.likelihood.steps.records != "whole":
        return None
    is_suspected |= fit.theta["spread_force"] > _WIDE_SPREAD or parts_tracks(fit)
    # Shared kicks mislead the likelihood, and not the score test.
    is_suspected &= not fit.likelihood.kicks
    if not (is_suspected or spread_test(fit, "drift", True).p_value < SPREAD_LEVEL):
        return None
    likelihood = _through_target(fit.likelihood, fit_range)
    steps, L = likelihood.steps, np.quantile(likelihood.covered, [0.1, 0.9])
    speed = np.mean((steps.origin - steps.observed) / steps.duration)
    flat = Sketch(L, np.full(2, speed), np.full(2, likelihood.step_variance / 2))
    shared = {name: fit.theta[name] for name in fit.free if name in SHARED}
    in_time = () if has_sharp_switch(fit) else FORCE_TRENDS
    replaced = ("spread_force", "spread_noise", *in_time)
    kept = {name: value for name, value in shared.items() if name not in replaced}
    without = fit_curves(likelihood, flat, None, shared)
    drifting = fit_curves(likelihood, flat, None, kept | {"spread_drift": 0.1})
    best = priced_evidence(drifting)
    if "spread_noise" in shared:
        both = drifting.refit(free=(*drifting.free, "spread_noise"), spread_noise=0.1)
        best = max(best, priced_evidence(both))
    # Against a factor on a force of one sign, drifts must lead. Otherwise a suspicion is enough.
    lead = best - priced_evidence(without)
    has_factor = "spread_force" in shared and not parts_tracks(fit)
    if not drifting.converged or lead < (_LEAD if has_factor else -_LEAD):
        return None
    alike = drifting.refit(free=drifting.fixing("spread_drift"), spread_drift=0.0)
    p_value = float(ndtr(-math.sqrt(2 * max(evidence(drifting) - evidence(alike), 0))))
    variance, error = drifting.theta["spread_drift"], drifting.standard_error(spread_drift=1)
    is_kept = p_value < SUSPICION_LEVEL and variance > error
    return (drifting, SpreadTest(p_value, variance, error)) if is_kept else None


def _through_target(likelihood: Likelihood, fit_range: Range | None) -> Likelihood:
    """If tracks overshoot the target, with a zero far beyond it, and else clear of it.

    A drift is exact for a step that nothing stops. And the fastest tracks may have no other steps
    than those that arrive.
    """
    steps, samples = likelihood.steps, likelihood.steps.source
    if samples.offset or not np.sum(samples.value < 0) > np.sum(samples.value == 0):
        return clear_of_arrival(likelihood)
    shift = 5 * likelihood.drift_unit + 1 - samples.value.min() / steps.length_unit
    offset = shift * steps.length_unit
    of_all = samples.chosen_from
    of_all = of_all and replace(of_all, value=of_all.value + offset, offset=offset)
    samples = replace(samples, value=samples.value + offset, offset=offset, chosen_from=of_all)
    moved = to_steps(samples, like=steps)
    assert moved
    low, high = (
        shift + (fit_range[0] / steps.length_unit if fit_range else 0),
        likelihood.high + shift,
    )
    wall = likelihood.wall + shift
    return replace(likelihood, steps=moved, low=low, high=high, wall=wall, skips_first=False)


def parts_tracks(fit: Fit) -> bool:
    """Whether the force rises with the distance, and points away at the far end."""
    (rise, error), far = fit.force_slope(), np.quantile(fit.likelihood.covered, [0.9])
    return bool(rise > _RISING * error and fit.theta.force_and_noise(far)[0][0] > 0)


def drift_of_arrivals(fit: Fit) -> float:
    """The mean of the drifts of the tracks that arrive, or 0."""
    steps = fit.likelihood.steps
    own = fit.averaged(fit.shifts[..., _DRIFT])[steps.to_user(steps.last) <= 0]
    return float(own.mean()) * fit.likelihood.drift_unit if len(own) else 0.0


def own_drifts(fit: Fit) -> OwnDrifts:
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    L, unit = np.median(steps.first, keepdims=True), steps.length_unit / steps.time_unit

    def values(theta: Theta) -> FloatArray:
        return np.append(theta.force_and_noise(L)[0], math.log(theta["spread_drift"]) / 2)

    (mean, log), errors = fit.propagated(values)
    around = half_width(steps.units) * np.array([0, -1, 1])
    deviation = np.exp(log + around * errors[1]) * likelihood.drift_unit
    of_all, of_arrivals = mean + around * errors[0], None
    if (arrived := steps.to_user(steps.last) <= 0).any():
        own = fit.shifts[:, arrived, _DRIFT]
        doubt = fit.averaged(own**2) - fit.averaged(own) ** 2
        error = math.hypot(errors[0], likelihood.drift_unit * math.sqrt(doubt.sum()) / len(doubt))
        of_arrivals = Estimate(*((mean + drift_of_arrivals(fit) + around * error) * unit).tolist())
    mean_estimate, size = (Estimate(*(x * unit).tolist()) for x in (of_all, deviation))
    return OwnDrifts(mean_estimate, size, of_arrivals)
