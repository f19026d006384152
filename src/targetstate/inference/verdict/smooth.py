"""Which smooth law the data call for: the curves' form, memory, error, and the rivals.

A memory of one frame is blur, which the filter allows for. A longer one is shortened to that by
taking steps over several frames.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from targetstate.arrays import IntArray
from targetstate.inference.data.steps import thinned, to_steps
from targetstate.inference.fit import scored_steps
from targetstate.inference.fit.fitting import Fit, maximise
from targetstate.inference.fit.guess import Sketch, sketch
from targetstate.inference.fit.likelihood import Effort, Likelihood
from targetstate.inference.fit.parameters import ALWAYS_FREE, STRENGTHS, TRENDS
from targetstate.inference.fit.residuals import between_tracks, remembered, summed_correlation
from targetstate.inference.fit.splines import evidence, fit_curves, priced_evidence
from targetstate.inference.fit.spreads import REMEMBERED_STEPS, SPREAD_LEVEL, with_spread
from targetstate.inference.results import Rival
from targetstate.inference.rivals.kinds import TWO_KINDS, with_two_kinds
from targetstate.inference.rivals.own_drifts import SLOW_TURNS, with_own_drifts
from targetstate.inference.rivals.persistence import fluctuation
from targetstate.inference.rivals.recording import about_recording, as_recorded, uneven_links
from targetstate.inference.rivals.switches import LOST_SWITCH, respond_alike
from targetstate.inference.rivals.trends import (
    has_force_trend,
    has_sharp_switch,
    with_final_trends,
    with_switch_alone,
    with_trends,
    without_chance_trends,
    without_force_trend,
)
from targetstate.inference.rivals.variation import Variation, against_trend, with_variation
from targetstate.inference.verdict.checks import LARGEST_CORRELATION
from targetstate.inference.verdict.pilot import Pilot, with_starts
from targetstate.tracks.sorted_tracks import SortedTracks

# Tuned on the calibration study.

# The frames in a step that are tried in turn, while a typical step's track keeps so many steps.
_STRIDES, _FEWEST_STEPS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64]), 6
# With a correlation of this size left over, the steps' variance is not that of long times.
LONG_MEMORY = 0.25
# The filter is accurate while the error near the target has below this share of a step's variance.
_LARGEST_ERROR = 0.4
# Blur counts from this many standard errors, and an error is chance up to so many.
_BLUR_SIGNIFICANCE, _CHANCE_ERROR = 3.5, 2.0
# An exposure over the whole frame gives a blur of 1/6. At this one, inertia hides 4% of the noise.
_LARGEST_BLUR = 0.19
# If the curves gain this much log-likelihood on the power law, a force near no power is tried too.
_POWER_MISFIT = 10.0
# The powers of L near which a force is sought.
_POWERS = -2.0, 1.0
# Test for a spread in the force only if, at some distance, the force is this many standard errors
# from 0.
_CLEAR_FORCE = 4.0
# Steps turn back for long if their correlations at these lags sum to this much below 0, and to so
# many standard errors. An error of measurement reaches only the first lag.
_LONG_LAGS, _LEAST_TURNING, _CLEAR_TURNING = (2, 8), 0.04, 3.5
# From this correlation between tracks in successive frames, they share a change that is not fitted.
_LEAST_UNSTEADY = 0.04


@dataclass(frozen=True, eq=False)
class Smooth:
    """`memory` counts steps, and is 0 if there is none. A correlation `leftover` may remain.

    The `finest` fit has steps of one frame, and no spreads. `trends` has p-values.
    """

    fit: Fit
    finest: Fit
    variation: Variation
    trends: dict[str, float]
    rivals: tuple[Rival, ...]
    memory: int
    leftover: float


def fit_smooth(
    likelihood: Likelihood, fit_range: scored_steps.Range | None, pilot: Pilot | None
) -> Smooth:
    """`pilot` was fitted to the same steps, if there is one."""
    samples, effort = likelihood.steps.source, Effort()
    stride, has_memory, finest = 1, False, None
    while True:
        bare = as_recorded(_curves(replace(likelihood, effort=effort, starts=None), pilot))
        fit = _imprecise(bare, has_memory, pilot)
        finest, has_error = finest or fit, scored_steps.has_error(fit)
        if stride == 1 and (obstacle := _unsteady(fit) or _turning_back(fit) or uneven_links(fit)):
            return Smooth(without_force_trend(fit), fit, Variation({}, {}), {}, (obstacle,), 0, 0.0)
        longer = _STRIDES[stride < _STRIDES]
        is_remembered = remembered(fit, beyond_spread=True).any() or _is_too_blurred(fit)
        if not is_remembered and has_error and scored_steps.error_ratio(fit) > _LARGEST_ERROR:
            enough = longer >= stride * scored_steps.error_ratio(fit) / _LARGEST_ERROR
            if thinner := _thinned(samples, longer[: np.argmax(enough) + 1][::-1], fit_range):
                stride, likelihood = thinner
                continue
        if not (is_remembered and (thinner := _thinned(samples, longer[:1], fit_range))):
            fit, variation = _varied(fit, finest, pilot, fit_range, has_memory)
            leftover = remembered(fit)
            thinner = _thinned(samples, longer[:1], fit_range) if leftover.any() else None
            if not thinner or effort.is_spent:
                break
        # The filter's approximation of an error leaves small correlations too.
        has_memory |= not has_error or np.abs(remembered(fit)).max() > LARGEST_CORRELATION
        stride, likelihood = thinner
    if _is_too_blurred(fit) or (leftover.any() and "blur" in fit.free and not has_memory):
        # Blur does not describe this memory, and would only bend the curves.
        fit, variation, leftover = bare, Variation({}, variation.persistence), remembered(bare)
    if np.abs(leftover).max() > LONG_MEMORY or SLOW_TURNS in variation.rivals:
        # A long memory looks like a trend. The force is then the mean velocity at each distance.
        fit, trends, in_time = without_force_trend(fit), dict[str, float](), list[Rival]()
    else:
        fit, trends, in_time = with_final_trends(
            without_chance_trends(fit), has_clear_force(fit, pilot)
        )
    if variation.other or TWO_KINDS in variation.rivals:
        fit, trends = without_force_trend(fit), trends | {"force": math.nan}
        in_time = []
    fit = _without_chance_error(fit)
    has_memory |= fit.theta["blur"] > _BLUR_SIGNIFICANCE * fit.standard_error(blur=1)
    memory = int(np.flatnonzero(leftover)[-1]) + 1 if leftover.any() else int(has_memory)
    rivals = (*about_recording(fit, finest), *in_time, *variation.rivals)
    if has_sharp_switch(finest) and not (has_sharp_switch(fit) and respond_alike(fit)):
        rivals += (LOST_SWITCH,)
    return Smooth(fit, finest, variation, trends, rivals, memory, float(max(leftover, key=abs)))


def _unsteady(fit: Fit) -> Rival | None:
    """What all tracks do alike for some frames, beyond any trend, passes for memory and noise."""
    (_, across), (_, error) = between_tracks(fit)
    error = math.hypot(
        error, fit.likelihood.kicks / math.sqrt(fit.likelihood.steps.frame.max() + 1)
    )
    least = max(_LEAST_UNSTEADY, _CLEAR_TURNING * error, remembered(fit)[0] / 2)
    if not (fit.likelihood.steps.is_forward and across > least):
        return None
    finding = (
        "All tracks speed up and slow down together, in a way that no trend describes, as under a "
        "rhythm. So there is no one force and no one noise. Analyse each phase by itself."
    )
    return Rival("unsteady", False, finding, ("force", "noise", "spread", "regime"))


def _turning_back(fit: Fit) -> Rival | None:
    """Steps that undo those of long before look like a spring that holds a track at its start."""
    total, error = summed_correlation(fit, *_LONG_LAGS)
    if remembered(fit)[0] > 0 or not -total > max(_LEAST_TURNING, _CLEAR_TURNING * error):
        return None
    finding = (
        "Steps undo those before them for many frames, as in a crowded or elastic medium. That "
        "looks like a force back to the start, and has no one noise. Longer tracks with fewer "
        "frames may show a diffusion."
    )
    return Rival("anticorrelation", False, finding, ("force", "noise", "spread", "regime"))


def _is_too_blurred(fit: Fit) -> bool:
    """A memory that outlasts the step passes for the largest blur, and hides part of the noise."""
    return fit.theta["blur"] - fit.standard_error(blur=1) > _LARGEST_BLUR


def _without_chance_error(fit: Fit) -> Fit:
    """An error cannot be negative, so one that is fitted where there is none lowers the noise."""
    if not 0 < fit.theta["error"] < _CHANCE_ERROR * fit.standard_error(error=1):
        return fit
    exact = fit.theta.but(error=0.0)
    held = maximise(fit.likelihood, exact, fit.free, fit.posterior, held=["error"])
    return held if held.converged else fit


def _varied(
    plain: Fit,
    finest: Fit,
    pilot: Pilot | None,
    fit_range: scored_steps.Range | None,
    has_memory: bool,
) -> tuple[Fit, Variation]:
    """The fit with the differences between its tracks.

    Time and distance together can mimic tracks with forces of their own, since the slow ones are
    those that are still far out late. So these are sought without a trend, then held against it.
    """
    has_force = has_clear_force(plain, pilot)
    if has_sharp_switch(plain):
        return _varied_beside_switch(plain, finest, has_force, fit_range, has_memory)
    steady = without_force_trend(plain)
    found = with_two_kinds(steady, fit_range)
    if found and not _turns_slowly(found[0], has_memory):
        fit, variation = with_variation(found[0], finest, ("noise",), has_memory)
        variation.tests["drift"] = found[1]
        return fit, variation._replace(rivals=(*variation.rivals, TWO_KINDS))
    fit, variation = _with_factors(steady, finest, has_force, has_memory)
    if "spread_force" in fit.free:
        fit = with_trends(fit, has_force)
    is_trending = steady is not plain if "spread_force" not in fit.free else has_force_trend(fit)
    without_drifts, turns_slowly = (fit, variation), False
    if found := with_own_drifts(fit, fit_range, is_suspected=is_trending):
        if min(remembered(found[0])[0], remembered(plain)[0]) > LONG_MEMORY:
            # Neither drifts nor a trend explain this memory, so they cannot be weighed.
            return steady, Variation({}, variation.persistence)
        turns_slowly = _turns_slowly(found[0], has_memory)
        fit, variation = with_variation(found[0], finest, ("noise",), has_memory)
        variation.tests["drift"] = found[1]
    if not {"spread_force", "spread_drift"} & {*fit.free}:
        if steady is not plain:
            return _with_factors(plain, finest, has_force, has_memory)
    elif plain.likelihood.steps.is_forward and (steady is not plain or _is_claimed(variation)):
        fit, variation = against_trend(fit, variation, has_force, steady is not plain)
    if found and turns_slowly and "spread_drift" in fit.free:
        fit, variation = without_drifts
        if found[1].p_value < SPREAD_LEVEL:
            variation = variation._replace(rivals=(*variation.rivals, SLOW_TURNS))
    return fit, variation


def _varied_beside_switch(
    plain: Fit, finest: Fit, has_force: bool, fit_range: scored_steps.Range | None, has_memory: bool
) -> tuple[Fit, Variation]:
    """The switch stays in the fit. Its form and the trend beside it may change with a spread."""
    fit, variation = _with_factors(plain, finest, has_force, has_memory)
    if "spread_force" in fit.free:
        anew = with_trends(without_force_trend(fit), has_force)
        fit = with_switch_alone(max(fit, anew, key=priced_evidence))
    if found := with_own_drifts(fit, fit_range, is_suspected=False):
        fit, variation = with_variation(found[0], finest, ("noise",), has_memory)
        variation.tests["drift"] = found[1]
    return fit, variation


def _turns_slowly(drifting: Fit, has_memory: bool) -> bool:
    """Whether the tracks' own drifts do not last."""
    is_remembered = has_memory or remembered(drifting)[0] > LARGEST_CORRELATION
    return bool(is_remembered or fluctuation(drifting, "drift", REMEMBERED_STEPS + 1))


def _is_claimed(variation: Variation) -> bool:
    return any(test.p_value < SPREAD_LEVEL for x, test in variation.tests.items() if x != "noise")


def _with_factors(
    plain: Fit, finest: Fit, has_force: bool, has_memory: bool
) -> tuple[Fit, Variation]:
    # Only the tracks' own forces could explain a long memory. If they do not, nothing is tested.
    if remembered(plain)[0] > LONG_MEMORY and not (
        has_force and remembered(with_spread(plain, "force"))[0] <= LONG_MEMORY
    ):
        return plain, Variation({}, {})
    names = STRENGTHS if has_force else STRENGTHS[:1]
    fit, variation = with_variation(plain, finest, names, has_memory)
    can_blur = "blur" not in fit.free and not scored_steps.has_error(fit)
    if can_blur and remembered(fit)[0] > 0 and (blurred := _blurred(plain)) is not plain:
        return with_variation(blurred, finest, names, has_memory=True)
    return fit, variation


def _thinned(
    samples: SortedTracks, strides: IntArray, fit_range: scored_steps.Range | None
) -> tuple[int, Likelihood] | None:
    """The first of these strides that leaves the tracks long enough."""
    for stride in strides.tolist():
        with suppress(scored_steps.TooLittle):
            likelihood = scored_steps.likelihood_for(to_steps(thinned(samples, stride)), fit_range)[
                0
            ]
            lengths = likelihood.steps.by_track(likelihood.scored.astype(float))
            if lengths @ lengths >= _FEWEST_STEPS * lengths.sum():
                return stride, likelihood
    return None


def _curves(likelihood: Likelihood, power_law: Pilot | None) -> Fit:
    steps = likelihood.steps
    seen = sketch(steps, likelihood.scored)
    shared = dict.fromkeys(ALWAYS_FREE, 0.0)
    if power_law is None:
        return fit_curves(likelihood, seen, None, shared)

    pilot = power_law.fit
    is_same = pilot.likelihood.steps is steps
    if is_same:
        likelihood = replace(likelihood, starts=pilot.likelihood.starts)
        shared = {name: pilot.theta[name] for name in shared}
    if steps.records != "whole":
        # The steps' own speed is partly that of the selection, which the power law has taken out.
        L = np.geomspace(likelihood.covered[0], likelihood.covered[-1], 30)
        length = steps.length_unit / pilot.likelihood.steps.length_unit
        time = steps.time_unit / pilot.likelihood.steps.time_unit
        L = L[min(np.searchsorted(L, np.quantile(likelihood.covered, 0.02)), len(L) - 1) :]
        force, noise = pilot.theta.force_and_noise(L * length)
        seen = Sketch(L, -force * time / length, noise * time / length**2)

    power = float(np.clip(pilot.theta["alpha"], *_POWERS)) if power_law.has_strong_force else None
    fit = fit_curves(likelihood, seen, power, shared)
    if power is not None and _departs(fit):
        fit = max(fit, fit_curves(likelihood, seen, None, shared), key=evidence)
    return with_starts(fit) if pilot.likelihood.starts is not None and not is_same else fit


def _departs(fit: Fit) -> bool:
    """Whether the force is clearly not the power of L near which it was sought."""
    return evidence(fit) - evidence(fit, force_stiffness=1e6) > _POWER_MISFIT


def _imprecise(fit: Fit, has_memory: bool, pilot: Pilot | None) -> Fit:
    """Allow for error or blur, leave out the steps that they spoil, and add what time changes."""
    if scored_steps.has_error(fit):
        fit = fit.refit(likelihood=scored_steps.clear_of_error(fit))
    elif has_memory and fit.theta["error"]:
        fit = fit.refit(likelihood=scored_steps.clear_of_memory(fit.likelihood))
    elif has_memory or remembered(fit, beyond_spread=True)[0] > 0:
        fit = _blurred(fit)
    fit = with_trends(fit, has_clear_force(fit, pilot))
    if fit.theta.vector(TRENDS["error"]).any():
        return fit.refit(likelihood=scored_steps.clear_of_error(fit))
    return fit


def _blurred(fit: Fit) -> Fit:
    """The same fit if blur cannot describe its steps."""
    likelihood, free = scored_steps.clear_of_memory(fit.likelihood), (*fit.fixing("error"), "blur")
    # Steps that correlate by rho have a blur of rho / (1 + 2 rho), and that much more noise.
    rho = float(np.clip(remembered(fit)[0], 0, 0.4))
    start = fit.theta.but(error=0.0, blur=rho / (1 + 2 * rho))
    curve = [name for name in fit.theta.family.bounds if name.startswith("noise")]
    noise = {name: start[name] + np.log1p(2 * rho) for name in free if name in curve}
    blurred = fit.refit(free=free, likelihood=likelihood, theta=start.but(**noise))
    return blurred if blurred.converged else fit


def has_clear_force(fit: Fit, pilot: Pilot | None) -> bool:
    if pilot and fit.likelihood.steps.records != "whole":
        return pilot.has_strong_force
    L = np.quantile(fit.likelihood.covered, np.linspace(0.1, 0.9, 9))
    # Groups that differ in their force are the very case for a spread, so tracks are the units.
    force, error = fit.ungrouped.propagated(lambda theta: theta.force_and_noise(L)[0])
    return bool(np.any(np.abs(force) > _CLEAR_FORCE * error))
