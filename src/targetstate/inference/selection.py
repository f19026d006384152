"""Which power law the data call for: measurement error, true starts, spreads, and a force."""

import math
from dataclasses import dataclass, replace

import numpy as np

from targetstate.inference import scored_steps
from targetstate.inference.fitting import Fit, maximise
from targetstate.inference.guess import power_law_through, sketch
from targetstate.inference.likelihood import Likelihood
from targetstate.inference.parameters import ALWAYS_FREE, Theta, log_z_at, z_exponent
from targetstate.inference.residuals import remembered
from targetstate.inference.significance import half_width, p_no_better
from targetstate.inference.spreads import SpreadTest, with_spreads, without_spreads
from targetstate.inference.starts import estimate_starts, log_likelihood_of_late_records

# At z = 2 the force moves a track its own distance in the time that the noise needs for that.
DOMINANT_Z = 2.0

# The thresholds below are tuned against the rates of the calibration study: the right regime, the
# coverage of the intervals, and false spreads.

# A force is found at this level, or at this gain in log-likelihood. They are strict, because alpha
# is free as well and has no value without a force.
_FORCE_LEVEL, _FORCE_GAIN = 0.002, 8
# z is clearly above DOMINANT_Z by this many standard errors, at the near and the median distance.
_CLEAR_NEAR, _CLEAR_MEDIAN = 6, 4
# Otherwise its likelihood ratio against DOMINANT_Z decides, at this level.
_REGIME_LEVEL = 0.05
# Powers of L in z from which that fit sets out, for each of its two maxima.
_STARTING_POWERS = ((-3, -1.5, -0.5, 0.2), (0.7, 1.2, 2))
# Starts are modelled if more than this share of the tracks is short.
_SHORT_SHARE = 0.02
# One explanation of short tracks is clearly the better if it leads by this much log-likelihood.
CLEAR_LEAD = 10.0
# Successive steps that correlate this much are past doubt.
_CLEAR_MEMORY = 0.15

_FORCE = ("alpha", "log_z")


@dataclass(frozen=True, eq=False)
class Pilot:
    """The power law with a force and nothing else.

    `lead` is the log-likelihood by which true starts explain short tracks better than late records.
    """

    fit: Fit
    lead: float


@dataclass(frozen=True, eq=False)
class Selection:
    """`reason` says why the regime is undetermined. `spreads` has the tests that apply."""

    fit: Fit
    regime: str
    reason: str | None
    spreads: dict[str, SpreadTest]
    has_error: bool
    starts_are_ambiguous: bool
    has_strong_force: bool


def pilot_fit(likelihood: Likelihood) -> Pilot:
    steps = likelihood.steps
    guess = power_law_through(sketch(steps, likelihood.scored))
    fit = maximise(likelihood, guess, ("beta", "log_D", *ALWAYS_FREE, *_FORCE))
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


def select(pilot: Pilot) -> Selection:
    force = pilot.fit
    likelihood = force.likelihood
    seen = power_law_through(sketch(likelihood.steps, likelihood.scored))
    noise = maximise(
        replace(likelihood, starts=None),
        seen.but(log_z=-math.inf),
        force.fixing(*_FORCE),
        rival=force.total if likelihood.starts is None else -math.inf,
    )
    if likelihood.starts is not None:
        noise = with_starts(noise)
    has_error = scored_steps.has_error(force if _has_force(force, noise) else noise)
    if has_error:
        clear = scored_steps.clear_of_error(force)
        noise, force = (
            fit.refit(likelihood=replace(clear, starts=fit.likelihood.starts))
            for fit in (noise, force)
        )
    fit = force if _has_force(force, noise) else noise

    if remembered(fit, beyond_spread=True)[0] > _CLEAR_MEMORY:
        # The checks will reject it, and a spread would only stand in for the memory.
        is_forced = fit.theta.has_force and fit.theta["log_z"] > math.log(DOMINANT_Z)
        memory = "The steps have a memory, which the fit of a power law does not allow for."
        return Selection(fit, "undetermined", memory, {}, has_error, False, is_forced)
    fit, spreads = with_spreads(fit, fit.theta.has_force)
    if has_error and (varying := scored_steps.with_varying_error(fit)) is not fit:
        fit, spreads = with_spreads(without_spreads(varying), fit.theta.has_force)

    chosen, regime, reason = _regime(fit, force.theta)
    if chosen.theta.has_force != fit.theta.has_force:
        chosen, spreads = with_spreads(without_spreads(chosen), chosen.theta.has_force)
    is_ambiguous = abs(pilot.lead) < CLEAR_LEAD
    return Selection(chosen, regime, reason, spreads, has_error, is_ambiguous, regime == "force")


def _has_force(force: Fit, noise: Fit) -> bool:
    return p_no_better(force, noise) < _FORCE_LEVEL or force.total - noise.total > _FORCE_GAIN


def with_starts(fit: Fit) -> Fit:
    for _ in range(2):
        likelihood = fit.likelihood
        starts = estimate_starts(likelihood.steps, likelihood.laws([fit.theta], np.zeros(1)))
        fit = fit.refit(likelihood=replace(likelihood, starts=starts))
    return fit


def without_starts(fit: Fit) -> Fit:
    return fit.refit(likelihood=replace(fit.likelihood, starts=None))


def _regime(fit: Fit, pilot: Theta) -> tuple[Fit, str, str | None]:
    """The force dominates if z passes `DOMINANT_Z` at the near or at the median distance."""
    threshold = math.log(DOMINANT_Z)
    steps = fit.likelihood.steps
    near = math.log(scored_steps.near_distance(fit.likelihood))

    def is_clear(force: Fit, u: float, errors: float) -> bool:
        error = force.standard_error(log_z=1, alpha=u, beta=-u)
        return log_z_at(force.theta, u) - threshold > errors * half_width(steps.units) / 2 * error

    if fit.theta.has_force:
        if is_clear(fit, near, _CLEAR_NEAR) or is_clear(fit, 0, _CLEAR_MEDIAN):
            return fit, "force", None
        without = fit.fixing(*_FORCE, "spread_force")
        force, noise = fit, fit.refit(free=without, log_z=-math.inf, spread_force=0.0)
    else:
        force, noise = (
            fit.refit(free=fit.free + _FORCE, alpha=pilot["alpha"], log_z=pilot["log_z"]),
            fit,
        )

    # Close to the threshold, and for a weak force, only the likelihood ratio can be trusted.
    balanced = _balanced(force, near, rival=max(force.total, noise.total))
    if balanced.total > force.total:
        force = balanced.refit(free=force.free)
    has_force = _has_force(force, noise)
    best = force if has_force else noise
    strongest = max(log_z_at(force.theta, near), force.theta["log_z"])
    if p_no_better(force if force.total > noise.total else noise, balanced) >= _REGIME_LEVEL:
        reason = "The data do not tell whether force or noise is the stronger."
    elif log_z_at(force.theta, near) > threshold:
        if has_force:
            return best, "force", None
        reason = "The data hint at a force, but too weakly to be sure of it."
    elif has_force and strongest > 0:
        reason = "Force and noise are about equally strong over the distances that were measured."
    else:
        return best, "noise", None
    return best, "undetermined", reason


def _balanced(force: Fit, u: float, rival: float) -> Fit:
    """The best fit whose z is `DOMINANT_Z` at the distance exp(u)."""
    likelihood = force.likelihood

    def tie(theta: Theta) -> Theta:
        return theta.but(log_z=math.log(DOMINANT_Z) - z_exponent(theta) * u)

    def value(theta: Theta) -> float:
        total = likelihood.terms(theta, np.zeros((1, tracks, 2))).log_likelihood.sum()
        return np.nan_to_num(total, nan=-np.inf)

    # There can be two maxima: a force that acts only near the target, and one with n a little
    # above 1, which the alignment hides. Both are sought without spreads, which is quicker.
    tracks, plain = likelihood.steps.tracks, force.theta.but(spread_noise=0.0, spread_force=0.0)
    free = force.fixing("log_z", "spread_noise", "spread_force")
    fits, plain_rival = [], rival if len(force.shifts) == 1 else -math.inf
    for powers in _STARTING_POWERS:
        start = max((tie(plain.but(alpha=n + plain["beta"] - 1)) for n in powers), key=value)
        fits.append(maximise(likelihood, start, free, tie=tie, rival=plain_rival))
    best = max(fits, key=lambda fit: fit.total)
    if len(force.shifts) == 1:
        return best
    start = force.theta.but(**{name: best.theta[name] for name in ("beta", "alpha", "log_D")})
    return maximise(likelihood, start, force.fixing("log_z"), force.posterior, tie, rival)
