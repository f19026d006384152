"""Whether chance explains how far an ensemble's counts and moments lie from a theory.

Each mean, variance and covariance gives a standardised residual

    z = (estimate - theory) / error,

which is read against Student's t. Each count of paths gets an exact binomial test. Bonferroni's
correction joins all m of them, however they are correlated: p = min(1, 2 m × the smallest tail).

The test of a mean is fair for any distribution, since its error is at least the one that the
theory's variance gives. So is that of a variance that is too high: the paths that raise it raise
its error. Only a variance that is too low can deceive, since rare paths may be missing from the
sample without a trace. docs/methods/claims.md has the measured rates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.curves import LEAST_CV, arrival_chance, arrivals, caveat_in

QUANTITIES = ("mean", "variance", "covariance")

# Fewer paths say too little about their own standard error.
MIN_PATHS = 30
# The exact solver is right to this share, so no number of paths resolves a smaller deviation.
_RESOLUTION = 2e-4
# With a larger relative error, even an estimate of 0 is within chance, so nothing is tested.
_LARGEST_USEFUL_ERROR = 1 / 4
# A late tau is the last one that has this share of the paths at the first: its errors are doubled.
_WELL_POPULATED = 1 / 4
# Paths have not settled if their mean is below this share of that at a late tau. With 10 tau points
# it holds for any force with alpha > -7.
_ON_THE_WAY = 3 / 4

_TOO_FEW = (
    f"At no tau does the theory have {MIN_PATHS} paths to compare with. Raise trajectories, or "
    "lower tau_max."
)
_NO_VARIANCE = (
    "The variance is infinite, so no sample can test the mean. Give the law an escape, which "
    "bounds the distances."
)
_TOO_WIDE = (
    "The distances spread too widely for these paths to test their mean. Raise trajectories at "
    "least {factor:,.0f}-fold."
)
_TAIL_MISSED = (
    "The means agree, but a variance or covariance is too low, as it is when a sample misses rare "
    "paths. Raise trajectories: if it stays as low, the theory is wrong."
)


@dataclass(frozen=True)
class Deviation:
    """How far one quantity lies from the theory where it is furthest. NaN if it has no values.

    Attributes:
        z: The largest deviation in standard errors. NaN too if it could not be tested.
        relative: The largest relative deviation, sampling error included.
    """

    z: float
    relative: float


UNTESTED = Deviation(math.nan, math.nan)


@dataclass(frozen=True)
class Agreement:
    """What `agreement` returns.

    Attributes:
        mean: The deviation of the mean.
        variance: That of the variance.
        covariance: That of the covariance, relative to the product of both standard deviations.
        survival: That of the share of arriving paths that are present at each time.
        p_value: A bound on the chance that a right theory lies as far off anywhere, or NaN.
        verdict: "agrees", "disagrees" (p < 0.001) or "undecided".
        reason: Why it is undecided and what to do, or what else bears on the verdict.
        arrival: The deviation of the share of all paths that arrive.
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
    *,
    light_tails: bool = False,
) -> Agreement:
    """Judge the theory "paper" or "exact". If correct, it disagrees less often than `false_alarm`.

    `tables` holds an ensemble's moments, covariance, theory_moments and theory_covariance.
    Given the number of `trajectories`, the counts of paths are tested too: how many arrive, and
    how many of those are present at each tau. `light_tails` vouches that no rare paths carry the
    variance, so that any variance that is too low counts against the theory.
    """
    found, predicted = residuals(tables, theory), rows_of(tables["theory_moments"], theory)
    arrival, survival, count_tails = _counts(tables["moments"], predicted, trajectories)
    p_value, fair_p_value = _p_values(found, count_tails)
    mean_error = _least_relative_error(found["mean"])
    tests_mean = mean_error <= _LARGEST_USEFUL_ERROR
    tests_variance = _least_relative_error(found["variance"]) <= _LARGEST_USEFUL_ERROR

    def no_paths_were_missed() -> bool:
        if light_tails or _low_throughout(found["variance"], predicted) < false_alarm:
            return True
        # A sample that has the exact theory's variance has missed nothing.
        return theory != "exact" and compare(tables, "exact", false_alarm).verdict == "agrees"

    verdict, reason = "undecided", ""
    if not len(predicted["tau"]):
        reason = f"The {theory} theory does not apply."
    elif caveat := caveat_in(predicted):
        reason = f"Nothing is tested: {caveat}."
    elif not np.all(predicted.get("converged", True)):
        reason = f"The {theory} theory did not converge."
    elif fair_p_value < false_alarm or (p_value < false_alarm and no_paths_were_missed()):
        verdict, tests_mean, tests_variance = "disagrees", True, True
    elif p_value < false_alarm:
        reason, tests_variance = _TAIL_MISSED, False
    elif not len(found["mean"]["z"]):
        is_infinite = np.isnan(predicted["variance"][0]) and np.isfinite(predicted["mean"][0])
        reason = _NO_VARIANCE if is_infinite else _TOO_FEW
    elif not tests_mean:
        reason = _TOO_WIDE.format(factor=np.ceil((mean_error / _LARGEST_USEFUL_ERROR) ** 2))
    else:
        verdict = "agrees"

    return Agreement(
        mean=_deviation(found["mean"], tests_mean),
        variance=_deviation(found["variance"], tests_variance),
        covariance=_deviation(found["covariance"], tests_variance),
        survival=survival,
        arrival=arrival,
        p_value=math.nan if verdict == "undecided" else p_value,
        verdict=verdict,
        reason=reason,
    )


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
    spread = np.sqrt(np.maximum(variance, (_RESOLUTION * mean) ** 2))
    mean_error = np.maximum(moments["mean_se"], np.sqrt(variance / n))

    # A table of covariances is the full square over the times of its table of moments.
    first, second = np.triu_indices(len(tau))
    own_place = np.flatnonzero(usable)
    own_row = own_place[first] * len(usable) + own_place[second]
    pair_n, estimate, error = (
        tables["covariance"][name][own_row] for name in ("n", "covariance", "covariance_se")
    )
    theories = tables["theory_covariance"]
    theory_row = place[first] * len(predicted["tau"]) + place[second]
    covariance = theories["covariance"][theories["theory"] == theory][theory_row]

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
    pairs = _standardised(tau[first], tau[second], pair_n, estimate, covariance, error, scale)
    is_variance = pairs["tau"] == pairs["tau_prime"]
    return {
        "mean": _standardised(tau, tau, n, moments["mean"], mean, mean_error, mean),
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


def _standardised(
    tau: FloatArray,
    tau_prime: FloatArray,
    n: FloatArray | IntArray,
    estimate: FloatArray,
    theory: FloatArray,
    error: FloatArray,
    scale: FloatArray,
) -> Columns:
    error = np.maximum(error, _RESOLUTION * scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        z, relative = (estimate - theory) / error, (estimate - theory) / scale
    # Enough paths always give a value, so a missing one is a fault and not a gap.
    z[np.isnan(estimate) & np.isfinite(theory)] = np.inf
    columns: Columns = {"tau": tau, "tau_prime": tau_prime, "n": n, "estimate": estimate}
    columns |= {"theory": theory, "error": error, "z": z, "relative": relative}
    kept = (n >= MIN_PATHS) & ~np.isnan(z)
    return {name: column[kept] for name, column in columns.items()}


def _deviation(rows: Columns, is_tested: bool) -> Deviation:
    return Deviation(largest(rows["z"]) if is_tested else math.nan, largest(rows["relative"]))


def _p_values(found: Mapping[str, Columns], count_tails: FloatArray) -> tuple[float, float]:
    """The p-value of all tests, and that of the tests which missed paths cannot deceive."""
    means = found["mean"]
    n, z = (np.append(found["variance"][key], found["covariance"][key]) for key in ("n", "z"))
    tests = len(count_tails) + len(means["z"]) + len(z)
    if not tests:
        return math.nan, math.nan
    is_low = z < 0
    fair_tails = np.concatenate(
        [
            count_tails,
            _tail(means["z"], means["n"] - 1),
            _second_moment_tail(*_furthest(z[~is_low], n[~is_low])),
        ]
    )
    all_tails = np.append(fair_tails, _second_moment_tail(*_furthest(z[is_low], n[is_low])))

    def bonferroni(tails: FloatArray) -> float:
        return float(np.min(2 * tests * tails, initial=1))

    return bonferroni(all_tails), bonferroni(fair_tails)


def _furthest(z: FloatArray, n: IntArray) -> tuple[FloatArray, IntArray]:
    """The largest |z| for each number of paths. Only those can have the smallest tail."""
    counts, group = np.unique(n, return_inverse=True)
    furthest = np.zeros(len(counts))
    np.maximum.at(furthest, group, np.abs(z))
    return furthest, counts


def _tail(z: FloatArray, freedom: FloatArray) -> FloatArray:
    """The chance of a deviation beyond z, on its side, under Student's t."""
    from scipy.special import stdtr

    return stdtr(freedom, -np.abs(z))


def _second_moment_tail(z: FloatArray, n: IntArray) -> FloatArray:
    # Skew fades only as 1 / sqrt(n). Student's t with sqrt(n) degrees of freedom covers the tails
    # that it gives the second moments, for the most skewed of the paper's ensembles.
    return _tail(z, np.sqrt(n))


def _least_relative_error(rows: Columns) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.fmin.reduce(rows["error"] / np.abs(rows["theory"]), initial=math.inf))


def _low_throughout(variances: Columns, predicted: Columns) -> float:
    """The p-value of a variance that is too low in a way that no missed paths explain.

    A rare subpopulation can explain any, so the paths must share their parameters. Rare excursions
    take time, while a wrong noise shows at once. So the variance must be too low both at a late tau
    and at the first, where the paths must still be on their way out from the target.
    """
    n, z = variances["n"], variances["z"]
    ends = [0, np.flatnonzero(n >= _WELL_POPULATED * n[0])[-1]]
    first, late = np.interp(variances["tau"][ends], predicted["tau"], predicted["mean"])
    is_mixed = np.any(predicted["variance_between"] > (LEAST_CV * predicted["mean"]) ** 2)
    if is_mixed or first > _ON_THE_WAY * late or np.any(z[ends] > 0):
        return 1.0
    return 2 * float(_second_moment_tail(z[ends], n[ends]).max())


def _counts(
    moments: Columns, predicted: Columns, trajectories: int | None
) -> tuple[Deviation, Deviation, FloatArray]:
    """How far arrival and survival lie from the theory, and the binomial tail beyond each count."""
    if trajectories is None or not len(predicted["tau"]):
        return UNTESTED, UNTESTED, np.empty(0)
    n = np.zeros(len(predicted["tau"]), np.int64)
    _, in_theory, in_sample = np.intersect1d(predicted["tau"], moments["tau"], return_indices=True)
    n[in_theory] = moments["n"][in_sample]
    is_solved = np.isfinite(predicted["survival"])
    n, share = n[is_solved], predicted["survival"][is_solved]
    arrived, chance = arrivals(moments, trajectories), arrival_chance(predicted)
    # The solver's error is a share of the chance of arriving, however small that is.
    margin = _RESOLUTION * chance
    if math.isnan(arrived):
        # An empty table says only that no path both arrived and lived to the first frame.
        return UNTESTED, *_binomial(n, trajectories, chance * share, margin)
    arrival, first = _binomial(np.array([int(arrived)]), trajectories, np.array([chance]), margin)
    survival, later = _binomial(n, int(arrived), share, _RESOLUTION)
    return arrival, survival, np.concatenate([first, later])


def _binomial(
    counts: IntArray, trials: int, chance: FloatArray, margin: float
) -> tuple[Deviation, FloatArray]:
    """Counts against a chance that is known to within `margin`."""
    from scipy.special import bdtr

    chance = np.clip(chance, 0, 1)
    as_few = bdtr(counts, trials, np.maximum(chance - margin, 0))
    as_many = bdtr(trials - counts, trials, np.maximum(1 - chance - margin, 0))
    share = counts / trials
    # As for the moments, the larger of two errors allows for skew. None is less than one path.
    error = np.sqrt(np.maximum(chance * (1 - chance), share * (1 - share)) / trials)
    error, excess = np.maximum(error, max(1 / trials, margin)), share - chance
    return Deviation(largest(excess / error), largest(excess)), np.minimum(as_few, as_many)
