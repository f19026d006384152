"""Whether the fitted diffusion describes the steps.

A check fails only if the departure is both beyond chance and large enough to matter. With enough
data the first alone would reject every real experiment.
"""

import math

import numpy as np
from scipy.special import pdtrc

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import time_places
from targetstate.inference.fit.parameters import POWER_LAW
from targetstate.inference.fit.residuals import summed_correlation
from targetstate.inference.fit.scored_steps import error_size
from targetstate.inference.fit.spreads import SPREAD_LEVEL, SpreadTest
from targetstate.inference.results import Check, FitCurves, Profile, Residuals
from targetstate.spelling import option

# The thresholds are judgements of what matters. docs/guides/analysis.md lists them. The calibration
# study counts how often they reject a true diffusion.

# A departure between these numbers of standard errors leaves a check open. A larger one fails it.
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
# The variance of a long displacement may miss by this factor.
_LARGEST_VARIANCE_MISS = 1.5
# A law may miss the smooth force or noise by these shares.
_LARGEST_MISS = {"force": 0.15, "noise": 0.2}


def run_checks(fit: Fit, curves: FitCurves, law: str) -> tuple[Check, ...]:
    """`law` completes "Does the noise follow"."""
    residuals = curves.residuals
    return (
        _memory(residuals.correlation, fit.likelihood.steps.time_unit),
        _noise_law(residuals.variance, law),
        _force_law(residuals.bias, law, curves.is_forward),
        _clock(residuals, curves.is_forward),
        _jumps(fit),
        _arrival(fit),
        _side(fit),
        *([_exponent(fit)] if fit.theta.family is POWER_LAW else []),
        _moments(fit),
    )


def _worst(
    departure: FloatArray, error: FloatArray, largest: FloatArray | float
) -> tuple[int, bool | None, BoolArray]:
    """The bin that speaks most against the model, the check's outcome, and the bins at fault."""
    size = np.abs(departure)
    evidence = np.nan_to_num(np.where(size > largest, size / (error + 1e-300), 0))
    if evidence.max() <= _SUSPICIOUS:
        return int(np.argmax(size)), True, evidence > _SUSPICIOUS
    passed = False if evidence.max() > _SIGNIFICANT else None
    return int(np.argmax(evidence)), passed, evidence > _SUSPICIOUS


def _ending(passed: bool | None, meaning: str) -> str:
    return {True: ".", None: ", which may or may not be chance.", False: meaning}[passed]


def _runs(chosen: BoolArray) -> list[tuple[int, int]]:
    """The first and the last index of each run of True."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], chosen, [False]])))
    return [(int(first), int(end) - 1) for first, end in edges.reshape(-1, 2)]


def _where(place: FloatArray, worst: int, faulty: BoolArray, noun: str) -> str:
    """The run of faulty bins around the worst."""
    first, last = next((run for run in _runs(faulty) if run[0] <= worst <= run[1]), (worst, worst))
    if first == last:
        return f"a {noun} of about {place[worst]:.3g}"
    return f"{noun}s of {place[first]:.3g} to {place[last]:.3g}"


def _range_to_try(place: FloatArray, faulty: BoolArray) -> str:
    first, last = max(_runs(~faulty), key=lambda run: run[1] - run[0], default=(0, 0))
    if first == last:
        return f" Try a narrower {option('fit_range')}."
    low, high = place[first] if first else 0, place[last] if last < len(place) - 1 else math.inf
    return f" Try {option('fit_range')} from {low:.3g} to {high:.3g}."


def _memory(correlation: Profile, step: float) -> Check:
    question = "Are successive steps independent?"
    if not len(correlation.mean):
        return Check("memory", question, None, "The tracks are too short to show smoothing.")
    rho = correlation.mean[:2]
    lag, passed, _ = _worst(rho, correlation.standard_error[:2], LARGEST_CORRELATION)
    if passed:
        lag = 0
    cause = (
        "The tracks were smoothed, or the process has inertia. Unsmoothed data or longer tracks "
        "would help."
        if rho[lag] > 0
        else "Steps reverse more than measurement error explains, as in an oscillation or an "
        "outbreak. More frequent frames would tell which."
    )
    finding = f"Steps that are {(lag + 1) * step:.3g} apart in time correlate at {rho[lag]:+.2f}"
    return Check(
        "memory", question, passed, finding + _ending(passed, f", where a diffusion has 0. {cause}")
    )


def _off_scale(variance: Profile, noun: str, after: str = "") -> tuple[bool | None, str, BoolArray]:
    # A bin that happens to lack large steps also understates its own error.
    ratio = np.maximum(variance.mean, 1e-12)
    error = np.maximum(variance.standard_error / ratio, variance.standard_error)
    worst, passed, faulty = _worst(np.log(ratio), error, math.log(LARGEST_VARIANCE_RATIO))
    finding = (
        f"At {_where(variance.place, worst, faulty, noun)}{after}, the steps' variance is "
        f"{ratio[worst]:.2f} times the fitted one"
    )
    return passed, finding, faulty


def _noise_law(variance: Profile, law: str) -> Check:
    passed, finding, faulty = _off_scale(variance, "distance")
    meaning = f", so the noise does not follow {law}.{_range_to_try(variance.place, faulty)}"
    return Check(
        "noise_law", f"Does the noise follow {law}?", passed, finding + _ending(passed, meaning)
    )


def _off_centre(bias: Profile, noun: str, is_forward: bool) -> tuple[bool | None, str, BoolArray]:
    worst, passed, faulty = _worst(bias.mean, bias.standard_error, LARGEST_BIAS)
    pace = "faster" if (bias.mean[worst] < 0) == is_forward else "more slowly"
    where = _where(bias.place, worst, faulty, noun)
    if noun == "time":
        where += _clock_name(is_forward)
    finding = (
        f"{where}, tracks approach {pace} than predicted, "
        f"by {abs(bias.mean[worst]):.2f} of a step's scatter"
    )
    return passed, f"At {finding}", faulty


def _clock_name(is_forward: bool) -> str:
    return " after their start" if is_forward else " before their end"


def _force_law(bias: Profile, law: str, is_forward: bool) -> Check:
    passed, finding, faulty = _off_centre(bias, "distance", is_forward)
    meaning = f", so the force does not follow {law}.{_range_to_try(bias.place, faulty)}"
    return Check(
        "force_law", f"Does the force follow {law}?", passed, finding + _ending(passed, meaning)
    )


def _clock(residuals: Residuals, is_forward: bool) -> Check:
    passed, finding, _ = _off_centre(residuals.bias_in_time, "time", is_forward)
    of_noise, about_noise, _ = _off_scale(
        residuals.variance_in_time, "time", _clock_name(is_forward)
    )
    if passed is not False and of_noise is not True:
        passed, finding = of_noise, about_noise
    cure = (
        f", so the law changes in a way that the fit does not follow. {option('tau_max')} with "
        f"{option('records', 'ends')} fits the last phase alone."
    )
    finding += _ending(passed, cure)
    return Check("clock", "Does the fit hold at all times?", passed, finding)


def _moments(fit: Fit) -> Check:
    """Steps may fit one by one, and whole tracks still not."""
    longest = int(np.bincount(fit.likelihood.steps.track).max())
    spans = np.unique(np.geomspace(min(4, longest), longest, 4).astype(int))
    total, error = np.transpose([summed_correlation(fit, 1, int(span)) for span in spans])
    largest = np.where(total > 0, _LARGEST_VARIANCE_MISS - 1, 1 - 1 / _LARGEST_VARIANCE_MISS)
    worst, passed, _ = _worst(2 * total, 2 * error, largest)
    finding = (
        f"Over {spans[worst] + 1} steps, tracks stray from the fit {1 + 2 * total[worst]:.2f} "
        "times as much as it predicts, in variance"
    )
    cure = ". They have a long memory, or are of distinct kinds. Try each kind alone."
    question = "Does the fit predict how far whole tracks stray?"
    return Check("moments", question, passed, finding + _ending(passed, cure))


def check_kinds(fit: Fit, tests: dict[str, SpreadTest]) -> Check:
    question = "Does one law, with a factor for each track, describe all tracks?"
    for name, test in tests.items():
        if test.p_value < SPREAD_LEVEL and f"spread_{name}" not in fit.free:
            finding = (
                f"The tracks differ in their {name} in a way that no log-normal spread describes. "
                "They may be of distinct kinds. Try each kind alone."
            )
            return Check("kinds", question, False, finding)
    return Check("kinds", question, True, "The fit describes how the tracks differ, if they do.")


def against_curves(own: Columns, smooth: Columns, half_width: float, law: str) -> Check:
    """Whether a law's force and noise are those of the `smooth` curves, where these are known."""
    distance, question = smooth["distance"], f"Do the smooth curves agree with {law}?"
    for name, largest in _LARGEST_MISS.items():
        seen, low, high = (smooth[name + end] for end in ("", "_low", "_high"))
        limit: FloatArray | float
        if name == "noise":
            miss, width, limit = np.log(own[name] / seen), np.log(high / low), math.log1p(largest)
        else:
            miss, width, limit = own[name] - seen, high - low, largest * np.abs(seen)
        # The ends of a curve are its least sure part.
        miss[:3] = miss[-3:] = 0
        worst, passed, faulty = _worst(np.nan_to_num(miss), width / (2 * half_width), limit)
        if passed is False:
            finding = (
                f"At {_where(distance, worst, faulty, 'distance')}, the {name} does not follow "
                f"{law}: at {distance[worst]:.3g} it is {seen[worst]:.3g}, not "
                f"{own[name][worst] + 0.0:.3g}.{_range_to_try(distance, faulty)}"
            )
            return Check("curves", question, False, finding)
    return Check("curves", question, True, "No difference is both large and beyond chance.")


def _is_jump(fit: Fit) -> FloatArray:
    """Whether each step is a jump. In counts, a change by one or two is none, however rare."""
    size = np.abs(fit.likelihood.steps.observed - fit.likelihood.steps.origin)
    unit = size[size > 0].min(initial=np.inf) if np.mean(size == 0) > _TIED_SHARE else 0
    return fit.averaged(np.abs(fit.terms.residual) > _JUMP) * (size > _FEW_UNITS * unit)


def _jumps(fit: Fit) -> Check:
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    far = _is_jump(fit)[scored]
    is_real = far.sum() >= 1 and pdtrc(far.sum() - 1, _USUAL_JUMP_SHARE * len(far)) < _JUMP_LEVEL
    passed = not (is_real and far.mean() > _LARGEST_JUMP_SHARE)
    finding = f"{far.mean():.2%} of steps are over {_JUMP:g} times the typical size"
    if not passed:
        low, high = steps.to_user(np.quantile(steps.origin[scored][far > 0], [0.1, 0.9]))
        finding += (
            f", mostly at distances of {low:.3g} to {high:.3g}. The tracks jump, or hold tracking "
            f"errors. Correct those, or leave them out with {option('fit_range')}"
        )
    finding += "."
    return Check("jumps", "Are the tracks free of jumps?", passed, finding)


def _arrival(fit: Fit) -> Check:
    """Could the target be reached from each track's last sample before it?"""
    steps = fit.likelihood.steps
    if steps.is_forward:
        far = _is_jump(fit)[steps.to_user(steps.observed) <= 0]
        # Smoothing cannot reach past a track's end, so its last step may well be larger.
        if fit.theta["blur"] or not len(far):
            far = np.zeros(1)
    else:
        # The target is not where the process ends if it can cross and return between two frames.
        duration = steps.first_time + 1
        times = time_places(duration), time_places(None)
        tables = fit.likelihood.tables([fit.theta], fit.shifts, times)
        predicted = fit.likelihood.step_from(tables, 0 * steps.first, duration)
        mean, variance = predicted[:, 0], predicted[:, 1]
        farthest = mean + _JUMP * np.sqrt(variance) + _ERROR_REACH * error_size(fit)
        far = fit.averaged(steps.first > farthest)
    passed = not (far.mean() > _LARGEST_ARRIVAL_SHARE and far.sum() >= _FEWEST_ODD_ARRIVALS)
    finding = f"{far.mean():.0%} of arrivals end with a step far larger than the others allow"
    cure = f". They jump to the target, or stop short of it. Check {option('target')}."
    finding += "." if passed else cure
    return Check("arrival", "Do the tracks arrive by ordinary steps?", passed, finding)


def _side(fit: Fit) -> Check:
    steps = fit.likelihood.steps
    distance = steps.origin if steps.is_forward else steps.samples()[2]
    beyond = np.mean(distance <= -_ERROR_REACH * error_size(fit))
    passed = bool(beyond <= _LARGEST_SHARE_PAST_TARGET)
    finding = f"{beyond:.1%} of samples lie at or past the target before their track ends"
    cure = f", so the end is not a first arrival. Check {option('target')}."
    finding += "." if passed else cure
    return Check("first_arrival", "Is each end a first arrival?", passed, finding)


def _exponent(fit: Fit) -> Check:
    beta, bounds = fit.theta["beta"], POWER_LAW.bounds["beta"]
    is_sure = fit.standard_error(beta=1) < _SURE_BETA
    passed = bounds.low < beta < bounds.high or not is_sure
    finding = f"The model allows beta from {bounds.low:g} to {bounds.high:g}"
    cure = f", and the data push it to {beta:g}. Try a narrower {option('fit_range')}."
    finding += "." if passed else cure
    return Check("exponent", "Is the noise exponent in range?", passed, finding)
