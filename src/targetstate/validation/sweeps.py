"""A sweep's points to a table with a row for each. docs/sweeps.md explains the columns."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.estimation.curves import LEAST_CV, EnsembleCurves, MomentCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import flattened
from targetstate.model.distributions import distribution_of, from_plain
from targetstate.model.ensemble import model_of
from targetstate.progress import with_progress
from targetstate.theory.regimes import regime
from targetstate.validation.agreement import QUANTITIES, Agreement, compare

_THEORIES = ("paper", "exact")


def sweep_table(varied: Iterable[str], points: Sequence[StoredEnsemble]) -> Columns:
    """A column for each of the `varied` keys, and then those that summarise a point."""
    rows = [_row(point) for point in with_progress(points, len(points))]
    table: Columns = {}
    for key in varied:
        table |= _axis_columns(key, [flattened(point.settings)[key] for point in points])
    return table | {column: np.array([row[column] for row in rows]) for column in rows[0]}


def simulated_survival(ensemble: EnsembleCurves) -> tuple[FloatArray, FloatArray]:
    """At each tau, with its binomial standard error. NaN if no path is known to have arrived."""
    arrived = ensemble.simulation.arrival * ensemble.settings["trajectories"]
    share = np.where(arrived > 0, ensemble.simulation.survival, math.nan)
    return share, np.sqrt(share * (1 - share) / arrived)


def _axis_columns(key: str, values: list[Any]) -> Columns:
    """Numbers where the type can hold them all, and otherwise JSON, which reads back as YAML."""
    has_spread = any(isinstance(value, dict) for value in values)
    if not has_spread and (key != "seed" or max(values) < 2**63):
        return {key: np.array(values)}
    columns: Columns = {key: np.array([json.dumps(value) for value in values])}
    if has_spread:
        parameters = [distribution_of(from_plain(value)) for value in values]
        mean = np.array([parameter.mean_power(1) for parameter in parameters])
        sd = np.sqrt([parameter.power_covariance(1, 1, 1) for parameter in parameters])
        with np.errstate(divide="ignore", invalid="ignore"):
            cv = np.where(sd > 0, sd / np.abs(mean), 0)
        columns |= {f"{key}_mean": mean, f"{key}_sd": sd, f"{key}_cv": cv}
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
        "n": ensemble.n[-1],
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
        for theory in _THEORIES:
            value = predicted[theory][quantity][0] if theory in predicted else math.nan
            row[f"{quantity}_{theory}"] = value
    paper, exact = row["variance_paper"], row["variance_exact"]
    row["paper_variance_error"] = paper / exact - 1 if row["cv_exact"] > LEAST_CV else math.nan
    for theory in _THEORIES:
        # The paper's formulas say nothing of how many paths are left.
        paths = settings["trajectories"] if theory == "exact" else None
        row |= _agreement_columns(theory, compare(tables, theory, trajectories=paths))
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
