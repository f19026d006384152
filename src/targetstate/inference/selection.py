"""Which model the data call for: measurement error, true starts, spreads, and a force."""

import math
from dataclasses import dataclass, replace

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.fitting import Fit, maximise
from targetstate.inference.likelihood import Likelihood, Posterior, grid_for, prior
from targetstate.inference.parameters import Theta
from targetstate.inference.significance import Score, half_width, p_no_better, spread_score
from targetstate.inference.starts import estimate_starts, log_likelihood_of_late_records
from targetstate.inference.steps import Steps

# Each of the two spreads is tested at this level.
SPREAD_LEVEL = 0.01
# A spread that is only suspected is fitted too, because ignoring it would bias the exponents.
_SUSPICION_LEVEL = 0.05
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
# A measurement error counts from this share of a step's variance, and this many standard errors.
_LEAST_ERROR, _ERROR_SIGNIFICANCE = 0.01, 3
# It varies with the distance if that is found at this level.
_VARYING_ERROR_LEVEL = 0.001
# Steps are not scored within this many of its standard deviations of the target, or this many
# median distances, as long as this share of the steps remains.
_ERROR_REACH, _LARGEST_REACH, _LEAST_SCORED = 4.0, 0.7, 0.3
# Starts are modelled if more than this share of the tracks is short.
_SHORT_SHARE = 0.02
# The search for a spread's variance begins within these bounds.
_FIRST_SPREAD = (0.05, 0.3)
# The first guess bins this many steps together, in at most this many bins. Its beta and alpha stay
# within these bounds.
_GUESS_STEPS, _GUESS_BINS, _GUESS_BETA, _GUESS_ALPHA = 20, 10, (-2, 1.5), (-3, 1)
# In log-likelihood, between the two explanations of short tracks.
_CLEAR_LEAD = 10.0

_NOISE = ("beta", "log_D", "error")
_FORCE = ("alpha", "log_z")


@dataclass(frozen=True, eq=False)
class Selection:
    """`reason` says why the regime is undetermined. `spreads` has the tests that apply."""

    fit: Fit
    regime: str
    reason: str | None
    spreads: dict[str, Score]
    has_error: bool
    starts_are_ambiguous: bool


def select(steps: Steps) -> Selection:
    guess, step_variance = _first_guess(steps)
    likelihood = Likelihood(steps, grid_for(steps), step_variance)
    noise = maximise(likelihood, guess._replace(log_z=-math.inf), _NOISE)
    force = maximise(likelihood, guess, _NOISE + _FORCE)
    lead = -math.inf
    if steps.is_short.mean() > _SHORT_SHARE:
        started = with_starts(force)
        lead = started.total - force.total - log_likelihood_of_late_records(steps)
        if lead > 0:
            noise, force = with_starts(noise), started
    has_error = _has_error(force if _has_force(force, noise) else noise)
    if has_error:
        noise, force = _clear_of_error(noise, force)
    fit = force if _has_force(force, noise) else noise

    fit, spreads = _with_spreads(fit)
    if has_error:
        varying = _refit(fit, free=(*fit.free, "error_power"))
        if p_no_better(varying, fit) < _VARYING_ERROR_LEVEL:
            fit, spreads = _with_spreads(_without(_without(varying, "D"), "gamma"))

    chosen, regime, reason = _regime(fit, force.theta)
    if chosen.theta.has_force != fit.theta.has_force:
        chosen, spreads = _with_spreads(_without(_without(chosen, "D"), "gamma"))
    return Selection(chosen, regime, reason, spreads, has_error, abs(lead) < _CLEAR_LEAD)


def _first_guess(steps: Steps) -> tuple[Theta, float]:
    """Power laws through the mean and scatter of steps, and the variance of a typical step."""
    advance = (steps.observed - steps.origin) / steps.duration
    usable = np.flatnonzero(steps.origin > 0)
    order = usable[np.argsort(steps.origin[usable], kind="stable")]
    rows = []
    for part in np.array_split(order, min(max(len(order) // _GUESS_STEPS, 2), _GUESS_BINS)):
        drift = np.average(advance[part], weights=steps.duration[part])
        variance = max(float(np.mean((advance[part] - drift) ** 2 * steps.duration[part])), 1e-12)
        middle = np.median(steps.origin[part]) + max(drift, 0) / 2
        rows.append(
            [middle, max(drift - variance / (2 * middle), variance / (4 * middle)), variance]
        )
    u, log_drift, log_variance = np.log(rows).T

    def line(y: FloatArray, low: float, high: float) -> tuple[float, float]:
        slope = np.clip((u - u.mean()) @ y / (np.sum((u - u.mean()) ** 2) + 0.01), low, high)
        return float(slope), float(np.mean(y - slope * u))

    beta, log_D = line(log_variance, *_GUESS_BETA)
    alpha, log_gamma = line(log_drift, *_GUESS_ALPHA)
    return Theta(beta, log_D, alpha, math.log(2) + log_gamma - log_D), math.exp(log_D)


def _refit(fit: Fit, *, free: tuple[str, ...] | None = None, **changes: float) -> Fit:
    theta = fit.theta._replace(**changes)
    same_axes = [bool(x) for x in theta[-2:]] == [bool(x) for x in fit.theta[-2:]]
    posterior: Posterior | None = fit.posterior if same_axes else None
    return maximise(fit.likelihood, theta, free or fit.free, posterior)


def _fixing(fit: Fit, *names: str) -> tuple[str, ...]:
    return tuple(name for name in fit.free if name not in names)


def _has_force(force: Fit, noise: Fit) -> bool:
    return p_no_better(force, noise) < _FORCE_LEVEL or force.total - noise.total > _FORCE_GAIN


def _has_error(fit: Fit) -> bool:
    error = fit.theta.error
    return error > _LEAST_ERROR and error > _ERROR_SIGNIFICANCE * fit.standard_error(error=1)


def _clear_of_error(noise: Fit, force: Fit) -> tuple[Fit, Fit]:
    """Stop scoring the steps that set out within the error's reach of the target.

    There the error also decides where a track seems to end, which the filter does not model.
    """
    error = math.sqrt(force.theta.error * force.likelihood.step_variance)
    reach = min(_ERROR_REACH * error, _LARGEST_REACH)
    if replace(force.likelihood, reach=reach).scored.mean() < _LEAST_SCORED:
        return noise, force
    noise, force = (
        maximise(replace(fit.likelihood, reach=reach), fit.theta, fit.free)
        for fit in (noise, force)
    )
    return noise, force


def with_starts(fit: Fit) -> Fit:
    for _ in range(2):
        starts = estimate_starts(fit.likelihood.steps, fit.likelihood.u, fit.theta)
        fit = maximise(replace(fit.likelihood, starts=starts), fit.theta, fit.free, fit.posterior)
    return fit


def without_starts(fit: Fit) -> Fit:
    return maximise(replace(fit.likelihood, starts=None), fit.theta, fit.free, fit.posterior)


def _with(fit: Fit, name: str, test: Score) -> Fit:
    size = float(np.clip(2 * test.total / test.standard_error**2, *_FIRST_SPREAD))
    return _refit(fit, free=(*fit.free, f"spread_{name}"), **{f"spread_{name}": size})


def _without(fit: Fit, name: str) -> Fit:
    if f"spread_{name}" not in fit.free:
        return fit
    return _refit(fit, free=_fixing(fit, f"spread_{name}"), **{f"spread_{name}": 0.0})


def _with_spreads(plain: Fit) -> tuple[Fit, dict[str, Score]]:
    """Add the spreads that the tracks show. Each is tested with the other allowed for if found.

    That matters because a spread in one parameter also looks a little like one in the other.
    """
    names = ["D", "gamma"] if plain.theta.has_force else ["D"]
    tests = {name: spread_score(plain, name) for name in names}
    found = [name for name in names if tests[name].p_above < _SUSPICION_LEVEL]
    if not found:
        return plain, tests
    single = {name: _with(plain, name, tests[name]) for name in found}
    first = max(found, key=lambda name: single[name].total)
    for second in set(names) - {first}:
        tests[second] = spread_score(single[first], second)
        if tests[second].p_above < _SUSPICION_LEVEL:
            other = single.get(second) or _with(plain, second, tests[second])
            again = spread_score(other, first)
            if again.p_above < _SUSPICION_LEVEL:
                return _with(single[first], second, tests[second]), tests | {first: again}
            # Either would do alone, and the first does better.
            return other, tests | {first: again}
    return single[first], tests


def _regime(fit: Fit, pilot: Theta) -> tuple[Fit, str, str | None]:
    """The force dominates if z passes `DOMINANT_Z` at the near or at the median distance."""
    threshold = math.log(DOMINANT_Z)
    steps = fit.likelihood.steps
    near = math.log(near_distance(fit.likelihood))

    def is_clear(force: Fit, u: float, errors: float) -> bool:
        error = force.standard_error(log_z=1, alpha=u, beta=-u)
        return force.theta.log_z_at(u) - threshold > errors * half_width(steps.units) / 2 * error

    if fit.theta.has_force:
        if is_clear(fit, near, _CLEAR_NEAR) or is_clear(fit, 0, _CLEAR_MEDIAN):
            return fit, "force", None
        without = _fixing(fit, *_FORCE, "spread_gamma")
        force, noise = fit, _refit(fit, free=without, log_z=-math.inf, spread_gamma=0.0)
    else:
        force, noise = (
            _refit(fit, free=fit.free + _FORCE, alpha=pilot.alpha, log_z=pilot.log_z),
            fit,
        )

    # Close to the threshold, and for a weak force, only the likelihood ratio can be trusted.
    balanced = _balanced(force, near, rival=max(force.total, noise.total))
    if balanced.total > force.total:
        force = _refit(balanced, free=force.free)
    has_force = _has_force(force, noise)
    best = force if has_force else noise
    strongest = max(force.theta.log_z_at(near), force.theta.log_z)
    if p_no_better(force if force.total > noise.total else noise, balanced) >= _REGIME_LEVEL:
        reason = "The data do not tell whether force or noise is the stronger."
    elif force.theta.log_z_at(near) > threshold:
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
        return theta._replace(log_z=math.log(DOMINANT_Z) - theta.n * u)

    def value(theta: Theta) -> float:
        return np.nan_to_num(likelihood.marginal(theta, prior(theta, tracks))[0].sum(), nan=-np.inf)

    # There can be two maxima: a force that acts only near the target, and one with n a little
    # above 1, which the alignment hides. Both are sought without spreads, which is quicker.
    tracks, plain = likelihood.steps.tracks, force.theta._replace(spread_D=0.0, spread_gamma=0.0)
    free = _fixing(force, "log_z", "spread_D", "spread_gamma")
    fits = []
    for powers in _STARTING_POWERS:
        start = max((tie(plain._replace(alpha=n + plain.beta - 1)) for n in powers), key=value)
        fits.append(maximise(likelihood, start, free, tie=tie))
    best = max(fits, key=lambda fit: fit.total)
    if plain == force.theta:
        return best
    start = force.theta._replace(
        beta=best.theta.beta, alpha=best.theta.alpha, log_D=best.theta.log_D
    )
    return maximise(likelihood, start, _fixing(force, "log_z"), force.posterior, tie, rival)


def near_distance(likelihood: Likelihood) -> float:
    """A tenth of the samples that are clear of the target lie closer to it than this."""
    distance = likelihood.steps.samples()[2]
    return float(np.quantile(distance[distance > likelihood.reach], 0.1))
