"""Whether chance explains how far an ensemble's counts and moments lie from a theory.

Counts have exact tests. A mean is fair for any distribution, since its error is at least the one
that the theory's variance gives. So is a variance that is too high: the paths that raise it raise
its error. Only a variance that is too low can deceive, since rare paths may be missing from the
sample without a trace. docs/claims.md has the measured rates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.curves import LEAST_CV, arrival_chance, arrivals
from targetstate.paper.residuals import MIN_PATHS, RESOLUTION, largest, residuals, rows_of

__all__ = ["MIN_PATHS", "QUANTITIES", "Agreement", "Deviation", "compare", "residuals"]

QUANTITIES = ("mean", "variance", "covariance")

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
    """The largest |z| and the largest relative deviation of one quantity, or NaN if it has none.

    `z` is NaN too if the quantity could not be tested.
    """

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
    arrival, survival, counted = _counts(tables["moments"], predicted, trajectories)
    tails = np.concatenate([counted, *(_tail(name, rows) for name, rows in found.items())])
    # Bonferroni's bound holds however the points are correlated.
    p_values = np.minimum(2 * len(tails) * tails, 1)
    p_value = float(p_values.min()) if len(tails) else math.nan
    is_low = np.concatenate([found[name]["z"] < 0 for name in QUANTITIES[1:]])
    can_deceive = np.append(np.zeros(len(tails) - len(is_low), bool), is_low)

    def is_tail_ruled_out() -> bool:
        if light_tails or _low_throughout(found["variance"], predicted) < false_alarm:
            return True
        # A sample that has the exact theory's variance has missed nothing.
        return theory != "exact" and compare(tables, "exact", false_alarm).verdict == "agrees"

    mean_error, variance_error = (_least_relative_error(found[name]) for name in QUANTITIES[:2])
    verdict, reason = "undecided", ""
    if not len(predicted["tau"]):
        reason = f"The {theory} theory does not apply."
    elif not np.all(predicted.get("converged", True)):
        reason = f"The {theory} theory did not converge."
    elif np.any(p_values[~can_deceive] < false_alarm):
        verdict = "disagrees"
    elif p_value < false_alarm:
        verdict, reason = ("disagrees", "") if is_tail_ruled_out() else (verdict, _TAIL_MISSED)
    elif not len(found["mean"]["z"]):
        is_infinite = np.isnan(predicted["variance"][0]) and np.isfinite(predicted["mean"][0])
        reason = _NO_VARIANCE if is_infinite else _TOO_FEW
    elif mean_error > _LARGEST_USEFUL_ERROR:
        reason = _TOO_WIDE.format(factor=np.ceil((mean_error / _LARGEST_USEFUL_ERROR) ** 2))
    else:
        verdict = "agrees"

    def deviation(name: str) -> Deviation:
        is_blind = (mean_error if name == "mean" else variance_error) > _LARGEST_USEFUL_ERROR
        is_untested = is_blind or (name != "mean" and reason == _TAIL_MISSED)
        z = math.nan if is_untested and verdict != "disagrees" else largest(found[name]["z"])
        return Deviation(z, largest(found[name]["relative"]))

    mean, variance, covariance = map(deviation, QUANTITIES)
    p_value = math.nan if reason else p_value
    return Agreement(mean, variance, covariance, survival, p_value, verdict, reason, arrival)


def _tail(quantity: str, rows: Columns) -> FloatArray:
    """The chance of a deviation beyond each residual, on its side."""
    from scipy.special import stdtr

    # Skew fades only as 1 / sqrt(n). Student's t with sqrt(n) degrees of freedom covers the tails
    # that it gives the second moments, for the most skewed of the paper's ensembles.
    freedom = rows["n"] - 1 if quantity == "mean" else np.sqrt(rows["n"])
    return stdtr(freedom, -np.abs(rows["z"]))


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
    return 2 * float(_tail("variance", variances)[ends].max())


def _counts(
    moments: Columns, predicted: Columns, trajectories: int | None
) -> tuple[Deviation, Deviation, FloatArray]:
    """How far arrival and survival lie from the theory, and the binomial tail beyond each count."""
    if trajectories is None or not len(predicted["tau"]):
        return UNTESTED, UNTESTED, np.empty(0)
    n = np.zeros(len(predicted["tau"]), np.int64)
    n[np.isin(predicted["tau"], moments["tau"])] = moments["n"]
    is_solved = np.isfinite(predicted["survival"])
    n, share = n[is_solved], predicted["survival"][is_solved]
    arrived, chance = arrivals(moments, trajectories), arrival_chance(predicted)
    # The solver's error is a share of the chance of arriving, however small that is.
    margin = RESOLUTION * chance
    if math.isnan(arrived):
        # An empty table says only that no path both arrived and lived to the first frame.
        return UNTESTED, *_binomial(n, trajectories, chance * share, margin)
    arrival, first = _binomial(np.array([int(arrived)]), trajectories, np.array([chance]), margin)
    survival, later = _binomial(n, int(arrived), share, RESOLUTION)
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
