"""An ensemble's estimated moments minus a theory's, in standard errors that allow for skew."""

import math
from collections.abc import Mapping

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray

# Fewer paths say too little about their own standard error.
MIN_PATHS = 30
# What the exact solver promises. No number of paths resolves a smaller relative deviation.
RESOLUTION = 2e-4


def residuals(tables: Mapping[str, Columns], theory: str) -> dict[str, Columns]:
    """For each quantity: tau, tau_prime, n, estimate, theory, error, z and relative.

    There is a row wherever the theory has a value and `MIN_PATHS` paths are present; for the
    covariance, at tau < tau_prime. `z` is the estimate minus the theory, in units of `error`.
    `relative` is the difference over the theory; for a covariance, over both standard deviations.

    A sample that happens to miss a distribution's tail has a low variance, and a standard error
    that is too low as well. So `error` is the estimated one, or the one the theory implies if that
    is larger. The theory has no fourth moments, so its CV stands in for them.
    """
    moments, predicted = tables["moments"], rows_of(tables["theory_moments"], theory)
    usable = (moments["n"] >= MIN_PATHS) & np.isin(moments["tau"], predicted["tau"])
    moments = {name: column[usable] for name, column in moments.items()}
    tau, n = moments["tau"], moments["n"]
    place = np.searchsorted(predicted["tau"], tau)
    mean, variance = predicted["mean"][place], predicted["variance"][place]
    # Without noise or spread the variance is 0 but for rounding, and the mean sets the scale.
    spread = np.sqrt(np.maximum(variance, (RESOLUTION * mean) ** 2))
    mean_error = np.maximum(moments["mean_se"], np.sqrt(variance / n))

    first, second = np.triu_indices(len(tau))
    pair_n, estimate, error = (
        _square(tables["covariance"], name, tau)[first, second]
        for name in ("n", "covariance", "covariance_se")
    )
    predicted = rows_of(tables["theory_covariance"], theory)
    covariance = _square(predicted, "covariance", tau)[first, second]
    scale = spread[first] * spread[second]
    seen = np.sqrt(moments["variance"][first] * moments["variance"][second])
    with np.errstate(all="ignore"):
        rescaled = error * np.where(seen > 0, scale / seen, 0)
        if_normal = np.hypot(scale, covariance) / np.sqrt(pair_n - 1)
        # A log-normal distance has <L⁴> / <L²>² = (1 + CV²)⁴. The error that this gives is right
        # to 5% for noise alone with beta = 0 or 1, and too large for a higher beta.
        width = 1 + variance / mean**2
        if_skewed = np.abs(covariance) * width[first] * width[second] / np.sqrt(pair_n - 1)
    error = np.maximum.reduce([error, rescaled, if_normal, if_skewed])
    pairs = _rows(tau[first], tau[second], pair_n, estimate, covariance, error, scale)
    is_variance = pairs["tau"] == pairs["tau_prime"]
    return {
        "mean": _rows(tau, tau, n, moments["mean"], mean, mean_error, mean),
        "variance": {name: column[is_variance] for name, column in pairs.items()},
        "covariance": {name: column[~is_variance] for name, column in pairs.items()},
    }


def rows_of(table: Columns, theory: str) -> Columns:
    """One theory's rows of a theory table. There are none where it does not apply."""
    chosen = table["theory"] == theory
    return {name: column[chosen] for name, column in table.items()}


def largest(values: FloatArray) -> float:
    """The largest magnitude among the values that are not NaN, or NaN if there is none."""
    return float(np.fmax.reduce(np.abs(values), initial=math.nan))


def _square(table: Columns, name: str, tau: FloatArray) -> FloatArray:
    """A column of a covariance table as a matrix over `tau`, NaN where the table has no row."""
    matrix = np.full((len(tau), len(tau)), np.nan)
    inside = np.isin(table["tau"], tau) & np.isin(table["tau_prime"], tau)
    row, column = (np.searchsorted(tau, table[key][inside]) for key in ("tau", "tau_prime"))
    matrix[row, column] = table[name][inside]
    return matrix


def _rows(
    tau: FloatArray,
    tau_prime: FloatArray,
    n: FloatArray | IntArray,
    estimate: FloatArray,
    theory: FloatArray,
    error: FloatArray,
    scale: FloatArray,
) -> Columns:
    error = np.maximum(error, RESOLUTION * scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        z, relative = (estimate - theory) / error, (estimate - theory) / scale
    # Enough paths always give a value, so a missing one is a fault and not a gap.
    z[np.isnan(estimate) & np.isfinite(theory)] = np.inf
    columns: Columns = {"tau": tau, "tau_prime": tau_prime, "n": n, "estimate": estimate}
    columns |= {"theory": theory, "error": error, "z": z, "relative": relative}
    kept = (n >= MIN_PATHS) & ~np.isnan(z)
    return {name: column[kept] for name, column in columns.items()}
