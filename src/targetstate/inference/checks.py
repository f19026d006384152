"""Whether the fitted diffusion describes the steps.

A check fails only if the departure is both beyond chance and large enough to matter. With enough
data the first alone would reject every real experiment.
"""

import math

import numpy as np
from scipy.special import pdtrc

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.fitting import Fit
from targetstate.inference.parameters import HIGHEST, LOWEST
from targetstate.inference.results import Check, Profile, Residuals
from targetstate.inference.significance import averaged

# The thresholds are judgements of what matters. docs/analysis.md lists them, and the calibration
# study counts how often they reject a true diffusion.

# In standard errors. Between the two a check is left open.
_SUSPICIOUS, _SIGNIFICANT = 3.0, 4.0
LARGEST_CORRELATION = 0.08
LARGEST_BIAS = 0.25
LARGEST_VARIANCE_RATIO = 1.4
# A jump is a residual beyond this. Skewed steps near the target put up to the first share that far
# out. The check fails above the second share, if that is beyond chance at this level.
_JUMP = 4.0
_USUAL_JUMP_SHARE, _LARGEST_JUMP_SHARE, _JUMP_LEVEL = 0.002, 0.005, 1e-3
# Values are counts if this share of steps is 0. A change by fewer units than this is no jump.
_TIED_SHARE, _FEW_UNITS = 0.01, 2.5
# A last step is too large beyond _JUMP. So many tracks may have one, as a share and as a number.
_LARGEST_ARRIVAL_SHARE, _FEWEST_ODD_ARRIVALS = 0.1, 3
# Measurement error explains this many of its standard deviations.
_ERROR_REACH = 3
_LARGEST_SHARE_PAST_TARGET = 0.01
# With a larger standard error, a beta on its bound says nothing.
_SURE_BETA = 0.5
# Correlations are shown up to this lag, from at least so many pairs. Residuals are limited to this
# size first, so that a few jumps neither make nor hide a correlation.
_LAGS, _FEWEST_PAIRS, _RESIDUAL_LIMIT = 5, 10, 2.5
_STEPS_PER_BIN = 40


def bins_of(values: FloatArray, most: int = 8) -> IntArray:
    """Bins of about equal counts. Equal values share a bin."""
    count = min(max(len(values) // _STEPS_PER_BIN, 1), most)
    edges = np.quantile(values, np.arange(1, count) / count, method="lower")
    return np.unique(np.searchsorted(edges, values), return_inverse=True)[1]


def profile(bins: IntArray, place: FloatArray, values: FloatArray) -> Profile:
    count = np.bincount(bins)
    mean = np.bincount(bins, values) / count
    scatter = np.bincount(bins, (values - mean[bins]) ** 2) / np.maximum(count - 1, 1)
    error = np.where(count > 1, np.sqrt(scatter / count), np.inf)
    return Profile(np.bincount(bins, place) / count, mean, error)


def residuals_of(fit: Fit) -> Residuals:
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    r, origin, tau = fit.terms.residual[:, scored], steps.origin[scored], steps.tau[scored]
    bins = bins_of(origin)
    bias = profile(bins, origin, averaged(fit, r))
    variance = profile(bins, origin, averaged(fit, r * r))

    centred = np.zeros(fit.terms.residual.shape)
    limited = np.clip(r, -_RESIDUAL_LIMIT, _RESIDUAL_LIMIT)
    centred[:, scored] = limited - profile(bins, origin, averaged(fit, limited)).mean[bins]
    earlier, rows = np.arange(len(scored)), []
    for lag in range(1, _LAGS + 1):
        earlier = np.where(earlier >= 0, steps.previous[earlier], -1)
        pairs = np.flatnonzero(scored & (earlier >= 0) & scored[earlier])
        if len(pairs) >= _FEWEST_PAIRS:
            now, then = centred[:, pairs], centred[:, earlier[pairs]]
            products = averaged(fit, now * then)
            products /= averaged(fit, now**2 + then**2).mean() / 2 + 1e-300
            rows.append([lag, products.mean(), products.std(ddof=1) / math.sqrt(len(pairs))])
    correlation = Profile(*np.reshape(rows, (-1, 3)).T)
    return Residuals(bias, variance, profile(bins_of(tau), tau, averaged(fit, r)), correlation)


def run_checks(fit: Fit, residuals: Residuals) -> tuple[Check, ...]:
    return (
        _memory(residuals.correlation),
        _noise_law(residuals.variance),
        _force_law(residuals.bias),
        _clock(residuals.bias_in_time),
        _jumps(fit),
        _arrival(fit),
        _side(fit),
        _exponent(fit),
    )


def _worst(departure: FloatArray, error: FloatArray, largest: float) -> tuple[int, bool | None]:
    """The bin that speaks most against the model, and the check's outcome."""
    size = np.abs(departure)
    evidence = np.where(size > largest, size / (error + 1e-300), 0)
    if evidence.max() <= _SUSPICIOUS:
        return int(np.argmax(size)), True
    return int(np.argmax(evidence)), False if evidence.max() > _SIGNIFICANT else None


def _ending(passed: bool | None, meaning: str) -> str:
    return {True: ".", None: ", which may or may not be chance.", False: meaning}[passed]


def _memory(correlation: Profile) -> Check:
    question = "Are successive steps independent?"
    if not len(correlation.mean):
        return Check("memory", question, None, "The tracks are too short to show smoothing.")
    rho = correlation.mean[:2]
    lag, passed = _worst(rho, correlation.standard_error[:2], LARGEST_CORRELATION)
    lag *= not passed
    cause = (
        "The tracks were smoothed, or the process has inertia. Use unsmoothed data, or frames "
        "so far apart that the memory has faded."
        if rho[lag] > 0
        else "Steps reverse more than measurement error explains, as in an oscillation."
    )
    finding = (
        f"{'Steps two frames apart' if lag else 'Successive steps'} correlate at {rho[lag]:+.2f}"
    )
    return Check(
        "memory", question, passed, finding + _ending(passed, f", where a diffusion has 0. {cause}")
    )


def _noise_law(variance: Profile) -> Check:
    # A bin that happens to lack large steps also understates its own error.
    ratio = np.maximum(variance.mean, 1e-12)
    error = np.maximum(variance.standard_error / ratio, variance.standard_error)
    worst, passed = _worst(np.log(ratio), error, math.log(LARGEST_VARIANCE_RATIO))
    finding = (
        f"At the worst distance the steps' variance is {ratio[worst]:.2f} times the fitted one"
    )
    finding += _ending(passed, ", so the noise follows no power law.")
    return Check("noise_law", "Does the noise follow a power law?", passed, finding)


def _off_centre(bias: Profile, where: str, meaning: str) -> tuple[bool | None, str]:
    worst, passed = _worst(bias.mean, bias.standard_error, LARGEST_BIAS)
    size = abs(bias.mean[worst])
    finding = f"At the worst {where} the mean step is off by {size:.2f} of its scatter"
    return passed, finding + _ending(passed, f", so {meaning}.")


def _force_law(bias: Profile) -> Check:
    result = _off_centre(bias, "distance", "the force is not a pull that follows a power law")
    return Check("force_law", "Does the force follow a power law?", *result)


def _clock(bias: Profile) -> Check:
    result = _off_centre(bias, "time", "the steps depend on more than the distance")
    return Check("clock", "Does the same law hold at all times?", *result)


def _jumps(fit: Fit) -> Check:
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    size = np.abs(steps.observed - steps.origin)[scored]
    # Where values are counts, a change by one or two is no jump, however rare.
    unit = size[size > 0].min(initial=np.inf) if np.mean(size == 0) > _TIED_SHARE else 0
    far = averaged(fit, np.abs(fit.terms.residual[:, scored]) > _JUMP) * (size > _FEW_UNITS * unit)
    is_real = far.sum() >= 1 and pdtrc(far.sum() - 1, _USUAL_JUMP_SHARE * len(far)) < _JUMP_LEVEL
    passed = not (is_real and far.mean() > _LARGEST_JUMP_SHARE)
    finding = f"{far.mean():.2%} of steps are over {_JUMP:g} times the typical size"
    finding += "." if passed else ". The tracks jump, or hold tracking errors."
    return Check("jumps", "Are the tracks free of jumps?", passed, finding)


def _error_size(fit: Fit) -> float:
    return math.sqrt(fit.theta.error * fit.likelihood.step_variance)


def _arrival(fit: Fit) -> Check:
    """The fit takes each track's nearest sample as given. Could the target be reached from it?"""
    steps = fit.likelihood.steps
    # The target is not where the process ends if it can cross and return between two frames.
    mean, variance, _ = fit.likelihood.forecast(
        fit.theta, fit.shifts, 0 * steps.nearest, steps.nearest_tau + 1
    )
    farthest = mean + _JUMP * np.sqrt(variance) + _ERROR_REACH * _error_size(fit)
    far = averaged(fit, steps.nearest > farthest)
    passed = not (far.mean() > _LARGEST_ARRIVAL_SHARE and far.sum() >= _FEWEST_ODD_ARRIVALS)
    finding = f"{far.mean():.0%} of tracks end with a step far larger than the others allow"
    finding += (
        "." if passed else ". They jump to the target, or stop short of it. Check the target."
    )
    return Check("arrival", "Do the tracks arrive by ordinary steps?", passed, finding)


def _side(fit: Fit) -> Check:
    distance = fit.likelihood.steps.samples()[2]
    beyond = np.mean(distance <= -_ERROR_REACH * _error_size(fit))
    passed = bool(beyond <= _LARGEST_SHARE_PAST_TARGET)
    finding = f"{beyond:.1%} of samples lie at or past the target before their track ends"
    finding += "." if passed else ", so the end is not a first arrival. Check the target."
    return Check("first_arrival", "Is each end a first arrival?", passed, finding)


def _exponent(fit: Fit) -> Check:
    beta = fit.theta.beta
    is_sure = fit.standard_error(beta=1) < _SURE_BETA
    passed = LOWEST.beta < beta < HIGHEST.beta or not is_sure
    finding = f"The model allows beta from {LOWEST.beta:g} to {HIGHEST.beta:g}"
    finding += "." if passed else f", and the data push it to {beta:g}."
    return Check("exponent", "Is the noise exponent in range?", passed, finding)
