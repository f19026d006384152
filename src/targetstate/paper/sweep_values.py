"""The quantities of a sweep's points: their names, their times, and their mean over seeds.

Checking a configuration imports this module, so it must not import the theory.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.keys import SweepAxes, grid
from targetstate.model.distributions import distribution_of, from_plain, is_distribution
from targetstate.model.ensemble import tau_of

THEORIES = ("paper", "exact")
LIFETIMES = ("lifetime", "lifetime_median")
TIMELESS = ("arrival", *LIFETIMES)
# The paper's formulas say nothing of these: how many paths are left, and when they arrive.
COUNTS = ("survival", *TIMELESS)
# Within subpopulations and between them. Their estimates need the paths.
PARTS = ("variance_within", "variance_between", "covariance_within", "covariance_between")
AT_TWO_TIMES = ("covariance", "normalized_covariance", "correlation", *PARTS[2:])
# Those that have a curve over tau.
OVER_TAU = ("mean", "variance", "cv", "survival", *AT_TWO_TIMES[:3])
QUANTITIES = (*OVER_TAU, *PARTS, *TIMELESS)
# Those that a sweep's table has, at the last tau.
STORED = ("arrival", "survival", "mean", "variance", "cv", "correlation", *PARTS[:2], *LIFETIMES)
OF_AGREEMENT = ("p_value", "z", "mean_deviation", "variance_deviation", "covariance_deviation")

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


def as_columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def stored_names(quantity: str) -> dict[str, str]:
    """The column of a sweep's stored table for each number of `value_at`."""
    theories = ["exact"] if quantity in COUNTS else THEORIES
    if quantity == "lifetime_median":
        theories = []
    # The table is the same whether or not the paths are kept.
    names = {} if quantity in PARTS else {"value": quantity, "se": f"{quantity}_se"}
    return names | {theory: f"{quantity}_{theory}" for theory in theories}


def numeric_columns(axes: SweepAxes) -> list[str]:
    """Those of a sweep's table that a figure can show."""
    found = [column for quantity in STORED for column in stored_names(quantity).values()]
    found += ["tau", "tau_near", "n", "paper_variance_error"]
    found += [f"{theory}_{name}" for theory in THEORIES for name in OF_AGREEMENT]
    points = grid(axes)
    for key in points[0]:
        columns = axis_columns(key, [point[key] for point in points])
        found += [name for name, column in columns.items() if column.dtype.kind in "biuf"]
    return found


def axis_columns(key: str, values: list[Any]) -> Columns:
    """Numbers where the type can hold them all, and otherwise JSON, which reads back as YAML."""
    has_spread = any(map(is_distribution, values))
    is_plain = not any(isinstance(value, dict) for value in values)
    if is_plain and (key != "seed" or max(values) < 2**63):
        return {key: np.array(values)}
    columns: Columns = {key: np.array([json.dumps(value, sort_keys=True) for value in values])}
    if has_spread:
        columns |= {f"{key}_{name}": column for name, column in spreads(values).items()}
    return columns


def theory_of_column(column: str) -> str | None:
    """The theory whose values a column of the table has, if it has nothing that is simulated."""
    if column == "paper_variance_error":
        return "paper"
    quantity, _, theory = column.rpartition("_")
    return theory if theory in THEORIES and quantity in STORED else None


def stored_values(table: Columns, column: str) -> Columns:
    """A column of a sweep's stored table, under the names that `values_at` has."""
    if column not in table:
        raise InputError(
            f"The sweep's table has no column {column}. Build it again with snakemake."
        )
    nothing = np.full(len(table[column]), np.nan)
    found = dict.fromkeys(("value", "se", *THEORIES), nothing)
    if column in STORED:
        found |= {name: table.get(own, nothing) for name, own in stored_names(column).items()}
    elif theory := theory_of_column(column):
        found[theory] = table[column]
    else:
        found |= {"value": table[column].astype(float)}
    quantity = column.rpartition("_")[0] if column.endswith(("_se", *THEORIES)) else column
    if quantity == "correlation":
        found |= {"tau": table["tau_near"], "tau_prime": table["tau"]}
    elif quantity in (*STORED, "paper_variance_error", "n") and quantity not in TIMELESS:
        found["tau"] = table["tau"]
    if column in STORED and column not in COUNTS:
        found["n"] = table["n"]
    return found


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
    return mean, np.sqrt(np.where(count > 1, np.fmax(own, scatter), own))
