"""One quantity of a sweep's point, from the simulation and from each theory.

The stored table and every figure of a sweep take their values from `value_at`.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import NotApplicable
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.estimation.subpopulations import split_covariance
from targetstate.model import Law
from targetstate.model.distributions import Parameter
from targetstate.model.ensemble import start_of
from targetstate.paper.agreement import MIN_PATHS, rows_of
from targetstate.paper.overlays import drawn_in
from targetstate.paper.sweep_values import (
    COUNTS,
    LIFETIMES,
    PARTS,
    THEORIES,
    as_columns,
    places_on_grid,
)
from targetstate.progress import with_progress
from targetstate.theory import lifetime_quantile, mean_lifetime
from targetstate.theory.tables import law_for_theory


def value_at(
    point: StoredEnsemble,
    curves: EnsembleCurves,
    quantity: str,
    at: int,
    cut: int = 0,
    *,
    solve_median: bool = False,
) -> dict[str, float]:
    """The simulation's `value` and `se`, and each theory's value under its name, or NaN.

    `curves` are those of the point, and `at` and `cut` the places of tau and tau' on its grid. The
    exact median lifetime can take seconds, so it is solved only on request.
    """
    found = dict.fromkeys(("value", "se", *THEORIES), math.nan)
    if quantity in LIFETIMES:
        return found | _lifetime(point, quantity == "lifetime", solve_median)
    if quantity in PARTS:
        total, _, part = quantity.partition("_")
        return found | _part(point, curves, part, at, at if total == "variance" else cut)
    found["value"], found["se"] = _value(curves.simulation, quantity, at, cut)
    for name, theory in curves.theories.items():
        if theory.converged and not (name == "paper" and quantity in COUNTS):
            found[name] = _value(theory, quantity, at, cut)[0]
    return found


def _value(curves: MomentCurves, quantity: str, at: int, cut: int) -> tuple[float, float]:
    if quantity == "arrival":
        return curves.arrival, curves.arrival_se
    values, errors = over_tau(curves.at(np.array([at, cut])), quantity, 1)
    return values[0], errors[0]


def over_tau(curves: MomentCurves, quantity: str, cut: int) -> tuple[FloatArray, FloatArray]:
    """A quantity at every tau, and its standard error. One of two times has tau' = tau[cut]."""
    values, errors = curves.values(quantity)
    if quantity == "survival" and curves.errors and not curves.arrival > 0:
        # It is a share of the paths that arrive, and none is known to have done so.
        values = np.full_like(values, np.nan)
    return (values[cut], errors[cut]) if values.ndim == 2 else (values, errors)


def _part(
    point: StoredEnsemble, curves: EnsembleCurves, part: str, at: int, cut: int
) -> dict[str, float]:
    """Of the covariance, "within" subpopulations or "between" them."""
    tau, table, found = curves.simulation.tau, point.table("theory_covariance"), {}
    for name, theory in curves.theories.items():
        if theory.converged:
            found[name] = rows_of(table, name)[f"covariance_{part}"][at * len(tau) + cut]
    if point.has("aligned"):
        pair, paths = np.array([[at, cut]]), point.blocks("aligned")
        split = split_covariance(paths, tau, pair, drawn_in(point), MIN_PATHS)
        found |= {"value": getattr(split, part)[0], "se": getattr(split, f"{part}_se")[0]}
    return found


# The seeds of a point share it.
@lru_cache(maxsize=16)
def _median_lifetime(law: Law, start: Parameter) -> float:
    return float(lifetime_quantile(law, 0.5, start))


def _lifetime(point: StoredEnsemble, is_mean: bool, solve_median: bool) -> dict[str, float]:
    """The mean or the median, among the paths that arrive. No sample estimates an infinite mean."""
    found = {"exact": math.nan}
    with suppress(NotApplicable):
        law, start = law_for_theory(point.settings), start_of(point.settings)
        if is_mean:
            found["exact"] = float(mean_lifetime(law, start))
        elif solve_median:
            found["exact"] = _median_lifetime(law, start)
    if not point.has("paths") or math.isinf(found["exact"]):
        return found
    # A path that was ended early lives longer than the others, unless it would have escaped.
    unknown = math.nan if point.settings.get("escape") else math.inf
    lifetimes = np.concatenate(
        [
            np.where(block["status"] == "arrived", block["lifetime"], unknown)[
                block["status"] != "escaped"
            ]
            for block in point.blocks("paths")
        ]
    )
    if (n := len(lifetimes)) < 2 or np.isnan(lifetimes).any():
        return found
    if is_mean and np.isfinite(lifetimes).all():
        return found | {"value": lifetimes.mean(), "se": lifetimes.std(ddof=1) / math.sqrt(n)}
    # The median's rank has the standard deviation sqrt(n) / 2. These are two of them to each side.
    ranks = np.clip(np.rint((n - 1) / 2 + math.sqrt(n) * np.array([-1, 1])), 0, n - 1).astype(int)
    low, high = np.partition(lifetimes, ranks)[ranks]
    if is_mean or math.isinf(high):
        return found
    return found | {"value": np.median(lifetimes), "se": (high - low) / 4}


def values_at(
    points: Sequence[StoredEnsemble],
    quantity: str,
    times: Mapping[str, float | str],
    solve_median: bool = False,
) -> Columns:
    """A row for each point, with the times and what `value_at` gives.

    `n` is the number of paths behind the value, and `present` the share of all that arrive and live
    so long. `paper_failed` and `exact_failed` say that a theory did not converge.
    """
    rows = []
    for point in with_progress(points, len(points)):
        ensemble, places = point.curves(), places_on_grid(times, point.settings)
        row = dict(zip(times, ensemble.simulation.tau[places], strict=True))
        # Some quantities have no time.
        places = places or [0]
        row |= value_at(point, ensemble, quantity, *places, solve_median=solve_median)
        counted = ensemble.simulation if ensemble.source else ensemble.theories["exact"]
        row["present"] = counted.arrival * counted.survival[max(places)]
        share = counted.arrival if quantity in COUNTS else row["present"]
        share = 1 if quantity == "arrival" else share
        row["n"] = round(np.nan_to_num(share) * point.settings["trajectories"])
        for name in THEORIES:
            theory = ensemble.theories.get(name)
            row[f"{name}_failed"] = theory is not None and theory.has_failed
        rows.append(row)
    return as_columns(rows)
