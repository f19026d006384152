"""Which smooth law the data call for: the curves' form, memory, measurement error and spreads.

A memory of one frame is blur, which the filter allows for. A longer one is shortened to that by
taking steps over several frames.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference import scored_steps
from targetstate.inference.checks import LARGEST_CORRELATION
from targetstate.inference.fitting import Fit, maximise
from targetstate.inference.guess import Sketch, sketch
from targetstate.inference.likelihood import Effort, Likelihood
from targetstate.inference.parameters import ALWAYS_FREE
from targetstate.inference.residuals import remembered
from targetstate.inference.selection import Selection, with_starts
from targetstate.inference.splines import evidence, fit_curves
from targetstate.inference.spreads import SpreadTest, with_spread, with_spreads
from targetstate.inference.steps import thinned, to_steps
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


@dataclass(frozen=True, eq=False)
class Smooth:
    """`memory` counts steps, and is 0 if there is none. A correlation `leftover` may remain."""

    fit: Fit
    spreads: dict[str, SpreadTest]
    has_error: bool
    memory: int
    leftover: float


def fit_smooth(
    likelihood: Likelihood, fit_range: scored_steps.Range | None, power_law: Selection | None
) -> Smooth:
    """`power_law` was fitted to the same steps, if there is one."""
    samples, effort = likelihood.steps.source, Effort()
    stride, has_memory = 1, False
    while True:
        likelihood = replace(likelihood, effort=effort, starts=None)
        bare = _curves(likelihood, power_law)
        fit, has_error = _imprecise(bare, has_memory)
        longer = _STRIDES[stride < _STRIDES]
        is_remembered = remembered(fit, beyond_spread=True).any() or _is_too_blurred(fit)
        if not is_remembered and has_error and scored_steps.error_ratio(fit) > _LARGEST_ERROR:
            enough = longer >= stride * scored_steps.error_ratio(fit) / _LARGEST_ERROR
            if thinner := _thinned(samples, longer[: np.argmax(enough) + 1][::-1], fit_range):
                stride, likelihood = thinner
                continue
        if not (is_remembered and (thinner := _thinned(samples, longer[:1], fit_range))):
            fit, spreads, leftover = _with_spreads(fit, power_law, has_memory)
            thinner = _thinned(samples, longer[:1], fit_range) if leftover.any() else None
            if not thinner or effort.is_spent:
                break
        # The filter's approximation of an error leaves small correlations too.
        has_memory |= not has_error or np.abs(remembered(fit)).max() > LARGEST_CORRELATION
        stride, likelihood = thinner
    if _is_too_blurred(fit) or (leftover.any() and "blur" in fit.free and not has_memory):
        # Blur does not describe this memory, and would only bend the curves.
        fit, spreads, leftover = bare, {}, remembered(bare)
    fit = _without_chance_error(fit)
    has_memory |= fit.theta["blur"] > _BLUR_SIGNIFICANCE * fit.standard_error(blur=1)
    memory = int(np.flatnonzero(leftover)[-1]) + 1 if leftover.any() else int(has_memory)
    return Smooth(fit, spreads, has_error, memory, float(max(leftover, key=abs)))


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


def _with_spreads(
    plain: Fit, power_law: Selection | None, has_memory: bool
) -> tuple[Fit, dict[str, SpreadTest], FloatArray]:
    """The fit with its spreads, their tests, and the correlations that are still unexplained."""
    has_force, before = _has_force(plain, power_law), remembered(plain)
    if before[0] > LONG_MEMORY:
        # Only a spread in the force could explain so much. If it does not, nothing can be tested.
        left = remembered(with_spread(plain, "force")) if has_force else before
        if left[0] > LONG_MEMORY:
            return plain, {}, before
    fit, spreads = with_spreads(plain, has_force, has_memory or "blur" in plain.free)
    can_blur = "blur" not in fit.free and not scored_steps.has_error(fit) and remembered(fit)[0] > 0
    if can_blur and (blurred := _blurred(plain)) is not plain:
        fit, spreads = with_spreads(blurred, has_force, has_memory=True)
    return fit, spreads, remembered(fit)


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


def _curves(likelihood: Likelihood, power_law: Selection | None) -> Fit:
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


def _imprecise(fit: Fit, has_memory: bool) -> tuple[Fit, bool]:
    """Allow for error or blur, and leave out the steps that they spoil. True for an error."""
    if scored_steps.has_error(fit):
        return scored_steps.with_varying_error(
            fit.refit(likelihood=scored_steps.clear_of_error(fit))
        ), True
    if has_memory and fit.theta["error"]:
        return fit.refit(likelihood=scored_steps.clear_of_memory(fit.likelihood)), False
    is_blurred = has_memory or remembered(fit, beyond_spread=True)[0] > 0
    return _blurred(fit) if is_blurred else fit, False


def _blurred(fit: Fit) -> Fit:
    """The same fit if blur cannot describe its steps."""
    likelihood, free = scored_steps.clear_of_memory(fit.likelihood), (*fit.fixing("error"), "blur")
    # Steps that correlate by rho have a blur of rho / (1 + 2 rho), and that much more noise.
    rho = float(np.clip(remembered(fit)[0], 0, 0.4))
    start = fit.theta.but(error=0.0, blur=rho / (1 + 2 * rho))
    noise = {name: start[name] + np.log1p(2 * rho) for name in free if name.startswith("noise")}
    blurred = fit.refit(free=free, likelihood=likelihood, theta=start.but(**noise))
    return blurred if blurred.converged else fit


def _has_force(fit: Fit, power_law: Selection | None) -> bool:
    if power_law and fit.likelihood.steps.records != "whole":
        return power_law.fit.theta.has_force and power_law.regime != "noise"
    L = np.quantile(fit.likelihood.covered, np.linspace(0.1, 0.9, 9))
    # Groups that differ in their force are the very case for a spread, so tracks are the units.
    steps = replace(fit.likelihood.steps, group=np.arange(fit.likelihood.steps.tracks))
    by_track = replace(fit, likelihood=replace(fit.likelihood, steps=steps))
    force, error = by_track.propagated(lambda theta: theta.force_and_noise(L)[0])
    return bool(np.any(np.abs(force) > _CLEAR_FORCE * error))
