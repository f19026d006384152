"""How far an ensemble's estimated moments lie from a theory, and whether chance explains it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.curves import arrival_chance, arrivals

QUANTITIES = ("mean", "variance", "covariance")

# Fewer paths say too little about their own standard error.
MIN_PATHS = 30
# What the exact solver promises. No number of paths resolves a smaller relative deviation.
RESOLUTION = 2e-4


@dataclass(frozen=True)
class Deviation:
    """The largest |z| and the largest relative deviation of one quantity, or NaN if it has none."""

    z: float
    relative: float


UNTESTED = Deviation(math.nan, math.nan)


@dataclass(frozen=True)
class Agreement:
    """`verdict` is "agrees", "disagrees" or "undecided", and `reason` says why it is undecided.

    `p_value` bounds the chance that a correct theory would lie as far off at any of the points.
    `arrival.relative` is a share of all paths, and `survival.relative` of those that arrive.
    """

    mean: Deviation
    variance: Deviation
    covariance: Deviation
    survival: Deviation
    p_value: float
    verdict: str
    reason: str = ""
    arrival: Deviation = UNTESTED


def compare(
    tables: Mapping[str, Columns],
    theory: str,
    false_alarm: float = 1e-3,
    trajectories: int | None = None,
) -> Agreement:
    """Judge the theory "paper" or "exact". If correct, it disagrees less often than `false_alarm`.

    `tables` holds an ensemble's moments, covariance, theory_moments and theory_covariance.
    Given the number of `trajectories`, the counts of paths are tested too: how many arrive, and
    how many of those are present at each tau.
    """
    from scipy.special import stdtr

    found, predicted = residuals(tables, theory), rows_of(tables["theory_moments"], theory)
    mean, variance, covariance = (
        Deviation(largest(found[name]["z"]), largest(found[name]["relative"]))
        for name in QUANTITIES
    )
    arrival, survival, tails = _counts(tables["moments"], predicted, trajectories)
    for name, rows in found.items():
        # Skew fades only as 1 / sqrt(n). Student's t with sqrt(n) degrees of freedom covers the
        # tails that it gives the second moments, for the most skewed of the paper's ensembles.
        freedom = rows["n"] - 1 if name == "mean" else np.sqrt(rows["n"])
        tails = np.concatenate([tails, stdtr(freedom, -np.abs(rows["z"]))])
    # Bonferroni's bound holds however the points are correlated.
    p_value = min(1.0, 2 * len(tails) * float(tails.min())) if len(tails) else math.nan

    verdict, reason = "undecided", ""
    if not len(predicted["tau"]):
        reason = f"The {theory} theory does not apply."
    elif not np.all(predicted.get("converged", True)):
        reason = f"The {theory} theory did not converge."
    elif p_value < false_alarm:
        verdict = "disagrees"
    elif len(found["mean"]["z"]):
        verdict = "agrees"
    else:
        reason = f"At no tau does the theory have {MIN_PATHS} paths to compare with."
    p_value = math.nan if reason else p_value
    return Agreement(mean, variance, covariance, survival, p_value, verdict, reason, arrival)


def residuals(tables: Mapping[str, Columns], theory: str) -> dict[str, Columns]:
    """For each quantity: tau, tau_prime, n, estimate, theory, error, z and relative.

    There is a row wherever the theory has a value and `MIN_PATHS` paths are present; for the
    covariance, at tau < tau_prime. `z` is the estimate minus the theory, in units of `error`.
    `relative` is the difference over the theory; for a covariance, over both standard deviations.

    A sample that happens to miss a distribution's tail has a low variance, and a standard error
    that is too low as well. So `error` is the estimated one, or the one the theory implies if that
    is larger. Without this, skewed distributions give false alarms.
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
    with np.errstate(divide="ignore", invalid="ignore"):
        rescaled = error * np.where(seen > 0, scale / seen, 0)
        if_normal = np.hypot(scale, covariance) / np.sqrt(pair_n - 1)
    error = np.maximum.reduce([error, rescaled, if_normal])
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


def _counts(
    moments: Columns, predicted: Columns, trajectories: int | None
) -> tuple[Deviation, Deviation, FloatArray]:
    """How far arrival and survival lie from the theory, and the binomial tail beyond each count."""
    if trajectories is None or not len(predicted["tau"]):
        return UNTESTED, UNTESTED, np.empty(0)
    n = np.zeros(len(predicted["tau"]), np.int64)
    n[np.isin(predicted["tau"], moments["tau"])] = moments["n"]
    arrived, chance = arrivals(moments, trajectories), arrival_chance(predicted)
    # The solver's error is a share of the chance of arriving, however small that is.
    margin = RESOLUTION * chance
    if math.isnan(arrived):
        # An empty table says only that no path both arrived and lived to the first frame.
        return UNTESTED, *_binomial(n, trajectories, chance * predicted["survival"], margin)
    arrival, first = _binomial(np.array([int(arrived)]), trajectories, np.array([chance]), margin)
    survival, later = _binomial(n, int(arrived), predicted["survival"], RESOLUTION)
    return arrival, survival, np.concatenate([first, later])


def _binomial(
    counts: IntArray, trials: int, chance: FloatArray, margin: float
) -> tuple[Deviation, FloatArray]:
    """Counts against a chance that is known to within `margin`."""
    from scipy.special import bdtr

    chance = np.clip(chance, 0, 1)
    as_few = bdtr(counts, trials, np.maximum(chance - margin, 0))
    as_many = bdtr(trials - counts, trials, np.maximum(1 - chance - margin, 0))
    excess = counts / trials - chance
    # A count cannot be off by less than one path.
    error = np.maximum(np.sqrt(chance * (1 - chance) / trials), max(1 / trials, margin))
    return Deviation(largest(excess / error), largest(excess)), np.minimum(as_few, as_many)
