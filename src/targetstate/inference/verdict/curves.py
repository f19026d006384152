"""The data beside the fit, as tables for the report's plots. Lengths and times are the user's."""

import numpy as np
from scipy.special import ndtri

from targetstate.arrays import Columns
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.residuals import bins_of, profile, residuals_of
from targetstate.inference.results import FitCurves


def curves_of(fit: Fit) -> FitCurves:
    r = fit.averaged(fit.terms.residual)[fit.likelihood.scored]
    normal = np.linspace(-1, 1, 41) * -ndtri(0.5 / len(r))
    places = ndtri((np.arange(len(r)) + 0.5) / len(r))
    return FitCurves(
        fit.likelihood.steps.is_forward,
        _steps(fit),
        residuals_of(fit),
        {"normal": normal, "residual": np.interp(normal, places, np.sort(r))},
    )


def _steps(fit: Fit) -> Columns:
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    origin, duration = steps.origin[scored], steps.duration[scored]
    variance = np.exp(fit.terms.log_variance[:, scored])
    surprise = fit.terms.residual[:, scored] * np.sqrt(variance)
    advance = steps.observed[scored] - origin
    shifts = fit.averaged(fit.shifts.swapaxes(0, 1))[None].copy()
    shifts[..., 1], shifts[..., 2] = shifts[..., 0], 0
    unforced = fit.likelihood.terms(fit.theta.unforced, shifts).expected[0]

    bins, length, time = bins_of(origin, 14), steps.length_unit, steps.time_unit
    towards = -length if steps.is_forward else length
    table = {}
    for name, values, unit in (
        ("speed", advance, towards),
        ("fitted_speed", advance - fit.averaged(surprise), towards),
        ("unforced_speed", unforced[scored] - origin, towards),
        ("scatter", fit.averaged(surprise**2), length**2),
        ("fitted_scatter", fit.averaged(variance), length**2),
    ):
        binned = profile(bins, origin, values / duration)
        table[name] = binned.mean * unit / time
        table[f"{name}_se"] = binned.standard_error * abs(unit) / time
    return {"distance": steps.to_user(binned.place), **table}
