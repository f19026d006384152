"""One quantity of a sweep's points at a chosen time, and its mean over seeds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import tau_of

THEORIES = ("paper", "exact")
AT_TWO_TIMES = ("covariance", "normalized_covariance", "correlation")
QUANTITIES = ("mean", "variance", "cv", "survival", "arrival", *AT_TWO_TIMES)

# A time of the grid can be given by the six digits that a message shows.
_SAME = 1e-5


def time_of(given: float | str, tau_max: float, earliest: float = 0) -> float:
    """A time that is a number, or a share such as "20%". A share is no less than the `earliest`."""
    return max(float(given[:-1]) / 100 * tau_max, earliest) if isinstance(given, str) else given


def places_on_grid(times: Mapping[str, float | str], settings: Mapping[str, Any]) -> list[int]:
    """Where each time lies among a point's tau. It is a number, or a share such as "20%".

    The nearest tau would differ between points with different grids, so none is taken instead.
    """
    tau, places = tau_of(settings), []
    for key, given in times.items():
        time = time_of(given, float(tau[-1]))
        places.append(int(np.argmin(np.abs(tau - time))))
        if math.isclose(tau[places[-1]], time, rel_tol=_SAME):
            continue
        stated = f"{key} = {given if isinstance(given, str) else f'{given:g}'}"
        if time > tau[-1]:
            raise InputError(
                f"{stated} is beyond tau_max = {tau[-1]:g}. Lower it, or raise the sweep's tau_max."
            )
        beside = " or ".join(f"{one:g}" for one in (*tau[tau < time][-1:], *tau[tau > time][:1]))
        raise InputError(
            f"{stated} is not among the recorded times, which are {tau[0]:g} apart with tau_max = "
            f"{tau[-1]:g} and tau_points = {len(tau)}. Use {beside}, or change tau_points."
        )
    return places


def simulated_survival(ensemble: EnsembleCurves) -> tuple[FloatArray, FloatArray]:
    """At each tau, with its binomial standard error. NaN if no path is known to have arrived."""
    share, error = ensemble.simulation.values("survival")
    return np.where(ensemble.simulation.arrival > 0, share, math.nan), error


def values_at(
    points: Sequence[StoredEnsemble], quantity: str, times: Mapping[str, float | str]
) -> Columns:
    """A row for each point: the times, `value`, `se`, and each theory's value under its name.

    `n` is the number of paths behind the value, and `present` the share of all that arrive and live
    so long. `paper_failed` and `exact_failed` say that a theory did not converge.
    """
    rows = []
    for point in points:
        ensemble, places = point.curves(), places_on_grid(times, point.settings)
        row = dict(zip(times, ensemble.simulation.tau[places], strict=True))
        places, counted = places or [0], ensemble.theories["exact"]
        counted = ensemble.simulation if ensemble.source else counted
        row["value"], row["se"] = _value(ensemble.simulation, quantity, *places)
        row["present"] = share = counted.arrival * counted.survival[max(places)]
        if quantity == "survival":
            row["value"], row["se"] = (one[places[0]] for one in simulated_survival(ensemble))
        share = {"survival": counted.arrival, "arrival": 1}.get(quantity, share)
        row["n"] = round(np.nan_to_num(share) * point.settings["trajectories"])
        for name in THEORIES:
            theory = ensemble.theories.get(name)
            row[name], row[f"{name}_failed"] = math.nan, bool(theory and not theory.converged)
            # The paper's formulas say nothing of how many paths arrive or are left.
            is_silent = name == "paper" and quantity in ("survival", "arrival")
            if theory and theory.converged and not is_silent:
                row[name] = _value(theory, quantity, *places)[0]
        rows.append(row)
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def summary(table: Columns, quantity: str) -> Columns:
    """A quantity of a sweep's table, under the names that `values_at` has."""
    names = {"value": quantity, "se": f"{quantity}_se"}
    names |= {theory: f"{quantity}_{theory}" for theory in THEORIES}
    if quantity != "arrival":
        names["tau"] = "tau"
    if quantity == "correlation":
        names |= {"tau": "tau_near", "tau_prime": "tau"}
    if quantity not in ("survival", "arrival"):
        names["n"] = "n"
    return {name: table[column] for name, column in names.items() if column in table}


def pooled(table: Columns, seeds: Sequence[Sequence[int]]) -> Columns:
    """A row for each list of rows that differ only in their seed. `seeds` counts those used."""
    found = {name: column[[rows[0] for rows in seeds]] for name, column in table.items()}
    used = [[row for row in rows if np.isfinite(table["value"][row])] for rows in seeds]
    means = [over_seeds(table["value"][rows], table["se"][rows]) for rows in used]
    found["value"], found["se"] = np.transpose(means)
    found["seeds"] = np.array(list(map(len, used)))
    if "n" in table:
        found["n"] = np.array([table["n"][rows].sum() for rows in used])
    return found


def curves_over_seeds(runs: Sequence[EnsembleCurves], quantities: Iterable[str]) -> Columns:
    """`tau`, and each quantity with its `_se` and `_exact`. A correlation is with the last tau."""

    def over_tau(curves: MomentCurves, quantity: str) -> tuple[FloatArray, FloatArray]:
        if quantity != "correlation":
            return curves.values(quantity)
        # The last tau's correlation with itself says nothing.
        values, errors = curves.correlation()
        return np.append(values[:-1], np.nan), errors

    found = {"tau": runs[0].simulation.tau}
    for name in quantities:
        pairs = [
            simulated_survival(run) if name == "survival" else over_tau(run.simulation, name)
            for run in runs
        ]
        found[name], found[f"{name}_se"] = over_seeds(*np.swapaxes(pairs, 0, 1))
        found[f"{name}_exact"] = over_tau(runs[0].theories["exact"], name)[0]
    return found


def _value(curves: MomentCurves, quantity: str, at: int, cut: int = 0) -> tuple[float, float]:
    """With its standard error, which is 0 for a theory."""
    if quantity == "arrival":
        return curves.arrival, curves.arrival_se
    if quantity == "correlation":
        values, errors = curves.at(np.sort([at, cut])).correlation()
        return values[0], errors[0]
    if quantity == "normalized_covariance":
        values, errors = curves.at(np.array([at, cut])).normalized()
        return values[1, 0], errors[1, 0]
    place = (at, cut) if quantity == "covariance" else at
    error = curves.errors[quantity][place] if quantity in curves.errors else 0.0
    return getattr(curves, quantity)[place], error


@np.errstate(divide="ignore", invalid="ignore")  # Without a value there is no mean: NaN.
def over_seeds(values: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean along the first dimension, of the seeds that have a value, and its standard error.

    The error is the larger of two: that from the seeds' own errors, and that from their scatter.
    The scatter of two seeds is below half its true size in 38% of cases, and of three in 22%. Their
    own errors rest on all paths, but are too small if rare paths carry the variance.

    The mean has no weights: an estimate that is low by chance tends to have a small error too.
    """
    known = np.isfinite(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0).sum(axis=0) / count
    own = np.where(known, errors**2, 0).sum(axis=0) / count**2
    scatter = np.where(known, (values - mean) ** 2, 0).sum(axis=0) / (count * (count - 1))
    return mean, np.sqrt(np.where(count > 1, np.maximum(own, scatter), own))
