"""The data beside the fit, as tables for the report's plots. Lengths and times are the user's."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from targetstate.arrays import Columns, FloatArray
from targetstate.inference.checks import bins_of, profile
from targetstate.inference.fitting import Fit
from targetstate.inference.likelihood import offsets, prior
from targetstate.inference.results import FitCurves, Residuals
from targetstate.inference.significance import averaged


def curves_of(fit: Fit, residuals: Residuals) -> FitCurves:
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    r = averaged(fit, fit.terms.residual)[scored]
    normal = np.linspace(-1, 1, 41) * -ndtri(0.5 / len(r))
    places = ndtri((np.arange(len(r)) + 0.5) / len(r))
    length, time = steps.length_unit, steps.time_unit
    return FitCurves(
        _moments(fit),
        _steps(fit),
        Residuals(
            replace(residuals.bias, place=residuals.bias.place * length),
            replace(residuals.variance, place=residuals.variance.place * length),
            replace(residuals.bias_in_time, place=residuals.bias_in_time.place * time),
            residuals.correlation,
        ),
        {"normal": normal, "residual": np.interp(normal, places, np.sort(r))},
    )


def _moments(fit: Fit) -> Columns:
    # Setting out from measured samples needs no assumption on where between frames the hit fell.
    steps = fit.likelihood.steps
    chosen = np.flatnonzero(steps.nearest_tau <= np.median(steps.nearest_tau))
    first = steps.nearest_tau[chosen].max()
    tau = first + np.unique(
        np.rint((steps.farthest_tau.max() - first) * np.linspace(0, 1, 30) ** 2)
    )
    duration = np.maximum((tau[:, None] - steps.nearest_tau[chosen]).ravel(), 1e-4)
    origin = np.tile(steps.nearest[chosen], len(tau))
    shifts = offsets(fit.theta, prior(fit.theta, len(origin)))
    mean, variance, lasting = fit.likelihood.forecast(fit.theta, shifts, origin, duration)

    def over_tracks(values: FloatArray) -> FloatArray:
        sums = (averaged(fit, x).reshape(len(tau), -1).sum(1) for x in (lasting * values, lasting))
        return np.divide(*sums)

    centre = over_tracks(mean)
    spread = over_tracks(variance + (mean - np.repeat(centre, len(chosen))) ** 2)
    length = steps.length_unit
    return {"tau": tau * steps.time_unit, "mean": centre * length, "variance": spread * length**2}


def _steps(fit: Fit) -> Columns:
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    origin, duration = steps.origin[scored], steps.duration[scored]
    variance = np.exp(fit.terms.log_variance[:, scored])
    surprise = fit.terms.residual[:, scored] * np.sqrt(variance)
    advance = steps.observed[scored] - origin
    shifts = averaged(fit, fit.shifts.swapaxes(0, 1))[None, steps.track[scored]]
    without = fit.theta._replace(log_z=-np.inf)
    unforced = fit.likelihood.forecast(without, shifts, origin, duration)[0][0]

    bins, length, time = bins_of(origin, 14), steps.length_unit, steps.time_unit
    table = {}
    for name, values, unit in (
        ("speed", advance, length),
        ("fitted_speed", advance - averaged(fit, surprise), length),
        ("unforced_speed", unforced - origin, length),
        ("scatter", averaged(fit, surprise**2), length**2),
        ("fitted_scatter", averaged(fit, variance), length**2),
    ):
        binned = profile(bins, origin, values / duration)
        table[name] = binned.mean * unit / time
        table[f"{name}_se"] = binned.standard_error * unit / time
    return {"distance": binned.place * length, **table}
