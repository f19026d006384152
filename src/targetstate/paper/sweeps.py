"""A sweep's points to a table with a row for each. docs/sweeps.md explains the columns."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from targetstate.arrays import Columns
from targetstate.estimation.curves import LEAST_CV, MomentCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import grid
from targetstate.model.distributions import distribution_of, from_plain
from targetstate.model.ensemble import model_of
from targetstate.paper.agreement import QUANTITIES, UNTESTED, Agreement, compare
from targetstate.paper.sweep_values import THEORIES, simulated_survival
from targetstate.progress import with_progress
from targetstate.theory.regimes import regime

_NOT_SIMULATED = Agreement(
    UNTESTED, UNTESTED, UNTESTED, UNTESTED, math.nan, "undecided", "The sweep has simulate: false."
)


def sweep_table(sweep: Mapping[str, Any], ensembles: Iterable[StoredEnsemble]) -> Columns:
    """A column for each key that the sweep's `axes` move, and then those that summarise a point."""
    points = list(ensembles)
    by_name = {point.name: _row(point) for point in with_progress(points, len(points))}
    # Different values can give the same point, as the two orders of a choice do.
    rows, varied = [by_name[name] for name in sweep["points"]], grid(sweep["axes"])
    table: Columns = {}
    for key in varied[0]:
        table |= _axis_columns(key, [one[key] for one in varied])
    return table | {column: np.array([row[column] for row in rows]) for column in rows[0]}


def spreads(values: Sequence[Any]) -> Columns:
    """The `mean`, `sd` and `cv` of numbers and distributions in plain form."""
    parameters = [distribution_of(from_plain(value)) for value in values]
    mean = np.array([parameter.mean_power(1) for parameter in parameters])
    sd = np.sqrt([parameter.power_covariance(1, 1, 1) for parameter in parameters])
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"mean": mean, "sd": sd, "cv": np.where(sd > 0, sd / np.abs(mean), 0)}


def _axis_columns(key: str, values: list[Any]) -> Columns:
    """Numbers where the type can hold them all, and otherwise JSON, which reads back as YAML."""
    has_spread = any(isinstance(value, dict) for value in values)
    if not has_spread and (key != "seed" or max(values) < 2**63):
        return {key: np.array(values)}
    columns: Columns = {key: np.array([json.dumps(value, sort_keys=True) for value in values])}
    if has_spread:
        columns |= {f"{key}_{name}": column for name, column in spreads(values).items()}
    return columns


def _row(point: StoredEnsemble) -> dict[str, Any]:
    tables = point.moment_tables()
    ensemble = point.curves(tables)
    settings, simulation = point.settings, ensemble.simulation
    near = max(0, round(len(simulation.tau) / 10) - 1)
    row = {
        "ensemble": point.name,
        "regime": regime(model_of(settings)),
        "tau": simulation.tau[-1],
        "tau_near": simulation.tau[near],
        "n": ensemble.n[-1] if ensemble.source else 0,
        "arrival": simulation.arrival,
        "arrival_se": simulation.arrival_se,
    }
    trusted = {name: one for name, one in ensemble.theories.items() if one.converged}
    row["arrival_exact"] = trusted["exact"].arrival if "exact" in trusted else math.nan
    row["survival"], row["survival_se"] = (values[-1] for values in simulated_survival(ensemble))
    row["survival_exact"] = trusted["exact"].survival[-1] if "exact" in trusted else math.nan
    predicted = {name: _quantities(one, near) for name, one in trusted.items()}
    for quantity, (value, error) in _quantities(simulation, near).items():
        row |= {quantity: value, f"{quantity}_se": error}
        for theory in THEORIES:
            value = predicted[theory][quantity][0] if theory in predicted else math.nan
            row[f"{quantity}_{theory}"] = value
    paper, exact = row["variance_paper"], row["variance_exact"]
    row["paper_variance_error"] = paper / exact - 1 if row["cv_exact"] > LEAST_CV else math.nan
    for theory in THEORIES:
        # The paper's formulas say nothing of how many paths are left.
        paths = settings["trajectories"] if theory == "exact" else None
        found = compare(tables, theory, trajectories=paths) if ensemble.source else _NOT_SIMULATED
        row |= _agreement_columns(theory, found)
    return row


def _quantities(curves: MomentCurves, near: int) -> dict[str, tuple[float, float]]:
    """Each with its standard error, at the last tau."""
    found = {
        name: (getattr(curves, name)[-1], curves.errors[name][-1] if curves.errors else 0.0)
        for name in ("mean", "variance", "cv")
    }
    # With one tau there is no second time to correlate with.
    pair = [values[near] if len(values) > 1 else math.nan for values in curves.correlation()]
    return found | {"correlation": (pair[0], pair[1])}


def _agreement_columns(theory: str, agreement: Agreement) -> dict[str, Any]:
    deviations = {name: getattr(agreement, name) for name in QUANTITIES}
    counts = (agreement.arrival, agreement.survival)
    columns = {
        "verdict": agreement.verdict,
        "reason": agreement.reason,
        "p_value": agreement.p_value,
        "z": np.fmax.reduce([one.z for one in (*deviations.values(), *counts)]),
        **{f"{name}_deviation": one.relative for name, one in deviations.items()},
    }
    return {f"{theory}_{name}": value for name, value in columns.items()}
