"""A sweep's points to a table with a row for each. docs/sweeps.md explains the columns."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from targetstate.agreement import QUANTITIES, Agreement, compare
from targetstate.arrays import Columns
from targetstate.curves import LEAST_CV, Curves
from targetstate.distributions import from_plain
from targetstate.model import model_from_plain
from targetstate.pipeline.ensemble_tables import folders_by_name, read_curves, read_tables
from targetstate.pipeline.job import Job, with_progress
from targetstate.pipeline.storage import write_table
from targetstate.theory.averages import mean_power, power_covariance
from targetstate.theory.regimes import regime

_THEORIES = ("paper", "exact")


def run(job: Job) -> None:
    axes, points = dict(job.settings["axes"]), job.settings["points"]
    folders = folders_by_name(job.inputs)
    settings, rows = zip(
        *(_summary(folders[point]) for point in with_progress(points, len(points))), strict=True
    )
    table: Columns = {}
    for key in axes:
        table |= _axis_columns(key, [one[key] for one in settings])
    table |= {column: np.array([row[column] for row in rows]) for column in rows[0]}
    write_table(job.outputs[0], table, job.settings, job.settings["seed"])


def _axis_columns(key: str, values: list[Any]) -> Columns:
    """Numbers where the type can hold them all, and otherwise JSON, which reads back as YAML."""
    has_spread = any(isinstance(value, dict) for value in values)
    if not has_spread and (key != "seed" or max(values) < 2**63):
        return {key: np.array(values)}
    columns: Columns = {key: np.array([json.dumps(value) for value in values])}
    if has_spread:
        parameters = [from_plain(value) for value in values]
        means = [mean_power(parameter, 1) for parameter in parameters]
        squares = [power_covariance(p, 1, 1, m) for p, m in zip(parameters, means, strict=True)]
        columns |= {f"{key}_mean": np.array(means), f"{key}_cv": np.sqrt(squares)}
    return columns


def _summary(folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """A point's settings, and its row."""
    tables = read_tables(folder)
    ensemble = read_curves(folder, tables)
    settings, simulation = ensemble.settings, ensemble.simulation
    near = max(0, round(len(simulation.tau) / 10) - 1)
    row = {
        "ensemble": folder.name,
        "regime": regime(model_from_plain(settings)),
        "tau": simulation.tau[-1],
        "tau_near": simulation.tau[near],
        "n": round(simulation.survival[-1] * settings["trajectories"]),
    }
    trusted = {name: one for name, one in ensemble.theories.items() if one.converged}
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
    return settings, row


def _quantities(curves: Curves, near: int) -> dict[str, tuple[float, float]]:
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
    columns = {
        "verdict": agreement.verdict,
        "reason": agreement.reason,
        "p_value": agreement.p_value,
        "z": np.fmax.reduce([one.z for one in (*deviations.values(), agreement.survival)]),
        **{f"{name}_deviation": one.relative for name, one in deviations.items()},
    }
    return {f"{theory}_{name}": value for name, value in columns.items()}
