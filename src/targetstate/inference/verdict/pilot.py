"""A first fit of a power law. It tells the kind of records, and where the curves set out from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from targetstate.inference.fit import scored_steps
from targetstate.inference.fit.fitting import Fit, maximise
from targetstate.inference.fit.guess import power_law_through, sketch
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.inference.fit.parameters import ALWAYS_FREE, log_z_at
from targetstate.inference.fit.significance import p_no_better
from targetstate.inference.fit.starts import estimate_starts, log_likelihood_of_late_records

# At z = 2 the force moves a track its own distance in the time that the noise needs for that.
DOMINANT_Z = 2.0
# A force is found at this level, or at this gain in log-likelihood. They are strict, because alpha
# is free as well and has no value without a force.
_FORCE_LEVEL, _FORCE_GAIN = 0.002, 8
# Starts are modelled if more than this share of the tracks is short.
_SHORT_SHARE = 0.02
# One explanation of short tracks is clearly the better if it leads by this much log-likelihood.
CLEAR_LEAD = 10.0

FORCE_PARAMETERS = ("alpha", "log_z")


@dataclass(frozen=True, eq=False)
class Pilot:
    """The power law with a force and nothing else.

    `lead` is the log-likelihood by which true starts explain short tracks better than late records.
    """

    forced: Fit
    lead: float

    @cached_property
    def fit(self) -> Fit:
        """The same without the force, unless the likelihood ratio calls for one."""
        forced, likelihood = self.forced, self.forced.likelihood
        seen = power_law_through(sketch(likelihood.steps, likelihood.scored))
        free = maximise(
            replace(likelihood, starts=None),
            seen.but(log_z=-math.inf),
            forced.fixing(*FORCE_PARAMETERS),
            rival=forced.total if likelihood.starts is None else -math.inf,
        )
        if likelihood.starts is not None:
            free = with_starts(free)
        if scored_steps.has_error(forced if _is_better(forced, free) else free):
            clear = scored_steps.clear_of_error(forced)
            free, forced = (
                fit.refit(likelihood=replace(clear, starts=fit.likelihood.starts))
                for fit in (free, forced)
            )
        return forced if _is_better(forced, free) else free

    @property
    def has_strong_force(self) -> bool:
        """Whether it dominates at the near or at the median distance, by two standard errors."""
        places = math.log(scored_steps.near_distance(self.fit.likelihood)), 0.0
        return max(least_log_z(self.fit, u) for u in places) > math.log(DOMINANT_Z)


def least_log_z(fit: Fit, u: float) -> float:
    """A power law's ln z at the distance exp(u), less two standard errors."""
    return log_z_at(fit.theta, u) - 2 * fit.standard_error(log_z=1, alpha=u, beta=-u)


def pilot_fit(likelihood: Likelihood) -> Pilot:
    steps = likelihood.steps
    guess = power_law_through(sketch(steps, likelihood.scored))
    fit = maximise(likelihood, guess, ("beta", "log_D", *ALWAYS_FREE, *FORCE_PARAMETERS))
    if steps.is_short.mean() <= _SHORT_SHARE:
        return Pilot(fit, -math.inf)
    # The two explanations must account for every track, so they are compared at all distances.
    everywhere = replace(likelihood, low=0.0, high=math.inf)
    is_limited = (likelihood.low, likelihood.high) != (0, math.inf)
    plain = fit.refit(likelihood=everywhere) if is_limited else fit
    started = with_starts(plain)
    lead = started.total - plain.total - log_likelihood_of_late_records(steps)
    if lead > 0 and is_limited:
        started = fit.refit(likelihood=replace(likelihood, starts=started.likelihood.starts))
    return Pilot(started if lead > 0 else fit, lead)


def _is_better(forced: Fit, free: Fit) -> bool:
    return p_no_better(forced, free) < _FORCE_LEVEL or forced.total - free.total > _FORCE_GAIN


def with_starts(fit: Fit) -> Fit:
    for _ in range(2):
        likelihood = fit.likelihood
        starts = estimate_starts(likelihood.steps, likelihood.laws([fit.theta], np.zeros(1)))
        fit = fit.refit(likelihood=replace(likelihood, starts=starts))
    return fit
