"""Which smooth law the data call for: the curves' form, memory, measurement error and spreads.

A memory of one frame is blur, which the filter allows for. A longer one is shortened to that by
taking steps over several frames.
"""

from dataclasses import dataclass, replace

import numpy as np

from targetstate.inference import scope
from targetstate.inference.fitting import Fit
from targetstate.inference.guess import Sketch, sketch
from targetstate.inference.likelihood import Effort, Likelihood
from targetstate.inference.parameters import SHARED
from targetstate.inference.residuals import correlations
from targetstate.inference.selection import Selection, always_free, with_starts
from targetstate.inference.splines import evidence, fit_curves, resmoothed
from targetstate.inference.spreads import SpreadTest, with_spreads
from targetstate.inference.steps import Steps, to_steps

# Tuned on the calibration study.

# The frames in a step that are tried in turn, while a typical step's track keeps so many steps.
_STRIDES, _FEWEST_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64), 6
# A correlation counts from this size, and this many standard errors.
_LEAST_CORRELATION, _SIGNIFICANCE = 0.025, 3.5
# Steps this far apart show the correlation that a spread in the force gives at every lag.
_FAR_LAGS = range(4, 9)
# If the curves gain this much log-likelihood on the power law, a force near no power is tried too.
_POWER_MISFIT = 10.0
# The powers of L near which a force is sought.
_POWERS = -2.0, 1.0
# Of a force that is a spread's worth, in standard errors at some distance.
_CLEAR_FORCE = 4.0


@dataclass(frozen=True, eq=False)
class Smooth:
    """A step spans `stride` frames. A correlation `leftover` may remain, up to `leftover_lag`."""

    fit: Fit
    spreads: dict[str, SpreadTest]
    stride: int
    has_blur: bool
    has_error: bool
    leftover: float
    leftover_lag: int


def fit_smooth(
    likelihood: Likelihood, fit_range: scope.Range | None, power_law: Selection | None
) -> Smooth:
    """`power_law` was fitted to the same steps, if there is one."""
    samples, effort = likelihood.steps.source, Effort()
    for stride, longer in zip(_STRIDES, (*_STRIDES[1:], None), strict=True):
        likelihood = replace(likelihood, effort=effort, starts=None)
        fit, has_error = _imprecise(_curves(likelihood, power_law), stride)
        thinner = _thinned(to_steps(samples.thinned(longer)), fit_range) if longer else None
        if thinner and not effort.is_spent and _remembered(fit, beyond_far_lags=True).any():
            likelihood = thinner
            continue
        has_memory = stride > 1 or "blur" in fit.free
        plain = fit
        fit, spreads = with_spreads(plain, _has_force(plain, power_law), has_memory)
        if "blur" not in fit.free and not has_error and _remembered(fit)[0] > 0:
            fit, spreads = with_spreads(_blurred(plain), "force" in spreads, has_memory=True)
        if len(fit.shifts) > 1:
            fit = resmoothed(fit)
        leftover = _remembered(fit)
        if not (thinner and leftover.any()) or effort.is_spent:
            break
        likelihood = thinner
    has_blur = fit.theta["blur"] > _SIGNIFICANCE * fit.standard_error(blur=1)
    lag = int(np.flatnonzero(leftover).max(initial=-1)) + 1
    return Smooth(fit, spreads, stride, has_blur, has_error, float(max(leftover, key=abs)), lag)


def _thinned(steps: Steps | None, fit_range: scope.Range | None) -> Likelihood | None:
    try:
        likelihood = scope.likelihood_for(steps, fit_range)[0]
    except scope.TooLittle:
        return None
    lengths = likelihood.steps.by_track(likelihood.scored.astype(float))
    return likelihood if lengths @ lengths >= _FEWEST_STEPS * lengths.sum() else None


def _curves(likelihood: Likelihood, power_law: Selection | None) -> Fit:
    steps = likelihood.steps
    seen = sketch(steps, np.flatnonzero(likelihood.scored))
    shared = dict.fromkeys(always_free(likelihood), 0.0)
    if power_law is None:
        return fit_curves(likelihood, seen, None, shared)

    pilot = power_law.fit
    is_same = pilot.likelihood.steps is steps
    if is_same:
        likelihood = replace(likelihood, starts=pilot.likelihood.starts)
        shared = {name: pilot.theta[name] for name in shared}
    if steps.records != "whole":
        # The steps' own speed is partly that of the selection, which the power law has taken out.
        L = np.geomspace(*likelihood.covered[[0, -1]], 30)
        length = steps.length_unit / pilot.likelihood.steps.length_unit
        time = steps.time_unit / pilot.likelihood.steps.time_unit
        L = L[(L >= np.quantile(likelihood.covered, 0.02)) | (L == L[-1])]  # noqa: SIM300
        force, noise = pilot.theta.force_and_noise(L * length)
        seen = Sketch(L, -force * time / length, noise * time / length**2)

    power = float(np.clip(pilot.theta["alpha"], *_POWERS)) if power_law.regime == "force" else None
    fit = fit_curves(likelihood, seen, power, shared)
    if power is not None and _departs(fit):
        fit = max(fit, fit_curves(likelihood, seen, None, shared), key=evidence)
    return with_starts(fit) if pilot.likelihood.starts is not None and not is_same else fit


def _departs(fit: Fit) -> bool:
    """Whether the force is clearly not the power of L near which it was sought."""
    stiff = evidence(fit, (1e6, fit.theta.family.stiffness[1]))  # type: ignore[attr-defined]
    return evidence(fit) - stiff > _POWER_MISFIT


def _imprecise(fit: Fit, stride: int) -> tuple[Fit, bool]:
    """Allow for error or blur, and leave out the steps that they spoil. True for an error."""
    has_error = scope.has_error(fit)
    if has_error:
        clear = scope.clear_of_error(fit)
        clear = scope.clear_of_memory(clear) if stride > 1 else clear
        return scope.with_varying_error(fit.refit(likelihood=clear)), True
    if stride > 1 and fit.theta["error"]:
        return fit.refit(likelihood=scope.clear_of_memory(fit.likelihood)), False
    is_blurred = stride > 1 or _remembered(fit, beyond_far_lags=True)[0] > 0
    return _blurred(fit) if is_blurred else fit, False


def _blurred(fit: Fit) -> Fit:
    likelihood = scope.clear_of_memory(fit.likelihood)
    free = (*fit.fixing("error"), "blur")
    return fit.refit(free=free, likelihood=likelihood, error=0.0, blur=SHARED["blur"].high / 2)


def _remembered(fit: Fit, beyond_far_lags: bool = False) -> np.ndarray:
    """The correlations of residuals one, two and three steps apart, or 0 where they do not count."""
    found = correlations(fit, _FAR_LAGS[-1] if beyond_far_lags else 3)
    near, far = found.place < _FAR_LAGS[0], found.place >= _FAR_LAGS[0]
    rho, error = found.mean[near], found.standard_error[near]
    if beyond_far_lags:
        if not far.any():
            return np.zeros(3)
        weights = (found.standard_error[far] + 1e-12) ** -2
        # Only a positive correlation can come from a spread.
        rho = rho - max(np.average(found.mean[far], weights=weights), 0) * (rho > 0)
        rho *= np.sign(rho) == np.sign(found.mean[near])
        error = np.sqrt(error**2 + 1 / weights.sum())
    counts = np.abs(rho) > np.maximum(_LEAST_CORRELATION, _SIGNIFICANCE * error)
    return np.append(rho * counts, np.zeros(3 - len(rho)))


def _has_force(fit: Fit, power_law: Selection | None) -> bool:
    if power_law and fit.likelihood.steps.records != "whole":
        return power_law.fit.theta.has_force and power_law.regime != "noise"
    L = np.quantile(fit.likelihood.covered, np.linspace(0.1, 0.9, 9))
    force, error = fit.propagated(lambda theta: theta.force_and_noise(L)[0])
    return bool(np.any(np.abs(force) > _CLEAR_FORCE * error))
