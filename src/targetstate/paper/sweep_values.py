"""One quantity of a sweep's points at a chosen time, and its mean over seeds.

The stored table and every figure of a sweep take their values from `value_at`. Checking a
configuration imports this module, so it must not import the theory.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.distributions import distribution_of, from_plain
from targetstate.model.ensemble import tau_of

THEORIES = ("paper", "exact")
# The paper's formulas say nothing of these: how many paths are left, and how many arrive.
COUNTS = ("survival", "arrival")
AT_TWO_TIMES = ("covariance", "normalized_covariance", "correlation")
QUANTITIES = ("mean", "variance", "cv", *COUNTS, *AT_TWO_TIMES)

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
        beside = " or ".join(f"{near:g}" for near in (*tau[tau < time][-1:], *tau[tau > time][:1]))
        raise InputError(
            f"{stated} is not among the recorded times, which are {tau[0]:g} apart with tau_max = "
            f"{tau[-1]:g} and tau_points = {len(tau)}. Use {beside}, or change tau_points."
        )
    return places


def value_at(ensemble: EnsembleCurves, quantity: str, at: int, cut: int = 0) -> dict[str, float]:
    """The simulation's `value` and `se`, and each theory's value under its name, or NaN.

    `at` and `cut` are the places of tau and tau' on the grid.
    """
    found = dict.fromkeys(("value", "se", *THEORIES), math.nan)
    found["value"], found["se"] = _value(ensemble.simulation, quantity, at, cut)
    for name, theory in ensemble.theories.items():
        if theory.converged and not (name == "paper" and quantity in COUNTS):
            found[name] = _value(theory, quantity, at, cut)[0]
    return found


def _value(curves: MomentCurves, quantity: str, at: int, cut: int) -> tuple[float, float]:
    if quantity == "arrival":
        return curves.arrival, curves.arrival_se
    if quantity == "correlation":
        values, errors = curves.at(np.sort([at, cut])).correlation()
        return values[0], errors[0]
    if quantity == "normalized_covariance":
        values, errors = curves.at(np.array([at, cut])).normalized()
        return values[1, 0], errors[1, 0]
    values, errors = over_tau(curves, quantity)
    place = (at, cut) if quantity == "covariance" else at
    return values[place], errors[place]


def over_tau(curves: MomentCurves, quantity: str) -> tuple[FloatArray, FloatArray]:
    """A quantity at every tau, and its standard error. A correlation is with the last tau."""
    if quantity == "correlation":
        values, errors = curves.correlation()
        # The last tau's correlation with itself says nothing.
        return np.append(values[:-1], np.nan), errors
    values, errors = curves.values(quantity)
    is_estimate = bool(curves.errors)
    if quantity == "survival" and is_estimate and not curves.arrival > 0:
        # It is a share of the paths that arrive, and none is known to have done so.
        values = np.full_like(values, np.nan)
    return values, errors


def values_at(
    points: Sequence[StoredEnsemble], quantity: str, times: Mapping[str, float | str]
) -> Columns:
    """A row for each point, with the times and what `value_at` gives.

    `n` is the number of paths behind the value, and `present` the share of all that arrive and live
    so long. `paper_failed` and `exact_failed` say that a theory did not converge.
    """
    rows = []
    for point in points:
        ensemble, places = point.curves(), places_on_grid(times, point.settings)
        row = dict(zip(times, ensemble.simulation.tau[places], strict=True))
        # The chance of arriving has no time.
        places = places or [0]
        row |= value_at(ensemble, quantity, *places)
        counted = ensemble.simulation if ensemble.source else ensemble.theories["exact"]
        row["present"] = counted.arrival * counted.survival[max(places)]
        share = {"survival": counted.arrival, "arrival": 1}.get(quantity, row["present"])
        row["n"] = round(np.nan_to_num(share) * point.settings["trajectories"])
        for name in THEORIES:
            theory = ensemble.theories.get(name)
            row[f"{name}_failed"] = theory is not None and not (
                theory.converged or theory.is_absent
            )
        rows.append(row)
    return as_columns(rows)


def as_columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def stored_names(quantity: str) -> dict[str, str]:
    """The column of a sweep's stored table for each number of `value_at`."""
    theories = ["exact"] if quantity in COUNTS else THEORIES
    names = {"value": quantity, "se": f"{quantity}_se"}
    return names | {theory: f"{quantity}_{theory}" for theory in theories}


def stored_values(table: Columns, quantity: str) -> Columns:
    """A quantity of a sweep's stored table, under the names that `values_at` has."""
    names = stored_names(quantity)
    if quantity == "correlation":
        names |= {"tau": "tau_near", "tau_prime": "tau"}
    elif quantity != "arrival":
        names["tau"] = "tau"
    if quantity not in COUNTS:
        names["n"] = "n"
    return {name: table[column] for name, column in names.items() if column in table}


def spreads(values: Sequence[Any]) -> Columns:
    """The `mean`, `sd` and `cv` of an axis's numbers and distributions, given in plain form."""
    parameters = [distribution_of(from_plain(value)) for value in values]
    mean = np.array([parameter.mean_power(1) for parameter in parameters])
    sd = np.sqrt([parameter.power_covariance(1, 1, 1) for parameter in parameters])
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"mean": mean, "sd": sd, "cv": np.where(sd > 0, sd / np.abs(mean), 0)}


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


@np.errstate(divide="ignore", invalid="ignore")  # Without a value there is no mean: NaN.
def over_seeds(values: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean along the first dimension, of the k seeds that have a value, and its standard error.

    The error is the larger of two: sqrt(sum of se²) / k from the seeds' own errors, and
    s.d. / sqrt(k) from their scatter. The scatter of two seeds is below half its true size in 38%
    of cases, and of three in 22%. Their own errors rest on all paths, but are too small if rare
    paths carry the variance.

    The mean has no weights: an estimate that is low by chance tends to have a small error too.
    """
    known = np.isfinite(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0).sum(axis=0) / count
    own = np.where(known, errors**2, 0).sum(axis=0) / count**2
    scatter = np.where(known, (values - mean) ** 2, 0).sum(axis=0) / (count * (count - 1))
    return mean, np.sqrt(np.where(count > 1, np.maximum(own, scatter), own))
