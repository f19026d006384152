"""A sweep's points to a table with a row for each. docs/guides/ensembles.md has the columns."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from targetstate.arrays import Columns
from targetstate.estimation.curves import LEAST_CV
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import grid
from targetstate.model.ensemble import model_of
from targetstate.paper.agreement import QUANTITIES, UNTESTED, Agreement, compare
from targetstate.paper.point_values import value_at
from targetstate.paper.sweep_values import STORED, THEORIES, as_columns, axis_columns, stored_names
from targetstate.progress import with_progress
from targetstate.theory.regimes import regime

_NOT_SIMULATED = Agreement(
    UNTESTED, UNTESTED, UNTESTED, UNTESTED, math.nan, "undecided", "The sweep has simulate: false."
)


def sweep_table(sweep: Mapping[str, Any], ensembles: Iterable[StoredEnsemble]) -> Columns:
    """A column for each key that the sweep's `axes` move, and then those that summarise a point."""
    points = list(ensembles)
    by_name = {point.name: _row(point) for point in with_progress(points, len(points))}
    varied = grid(sweep["axes"])
    table: Columns = {}
    for key in varied[0]:
        table |= axis_columns(key, [point[key] for point in varied])
    # Different values can give the same point, as the two orders of a choice do.
    return table | as_columns([by_name[name] for name in sweep["points"]])


def _row(point: StoredEnsemble) -> dict[str, Any]:
    """Each quantity at the last tau. The correlation is with the tau nearest a tenth of that."""
    tables = point.moment_tables()
    ensemble = point.curves(tables)
    tau = ensemble.simulation.tau
    last, near = len(tau) - 1, max(0, round(len(tau) / 10) - 1)
    row = {
        "ensemble": point.name,
        "regime": regime(model_of(point.settings)),
        "tau": tau[last],
        "tau_near": tau[near],
        "n": ensemble.n[last] if ensemble.source else 0,
    }
    for quantity in STORED:
        values = value_at(point, ensemble, quantity, last, near)
        if quantity == "correlation" and near == last:
            # With one tau there is no second time to correlate with.
            values = dict.fromkeys(values, math.nan)
        row |= {column: values[name] for name, column in stored_names(quantity).items()}
    paper, exact = row["variance_paper"], row["variance_exact"]
    row["paper_variance_error"] = paper / exact - 1 if row["cv_exact"] > LEAST_CV else math.nan
    for theory in THEORIES:
        # The paper's formulas say nothing of how many paths are left.
        paths = point.settings["trajectories"] if theory == "exact" else None
        found = compare(tables, theory, trajectories=paths) if ensemble.source else _NOT_SIMULATED
        row |= _agreement_columns(theory, found)
    return row


def _agreement_columns(theory: str, agreement: Agreement) -> dict[str, Any]:
    deviations = {name: getattr(agreement, name) for name in QUANTITIES}
    counts = (agreement.arrival, agreement.survival)
    columns = {
        "verdict": agreement.verdict,
        "reason": agreement.reason,
        "p_value": agreement.p_value,
        "z": np.fmax.reduce([deviation.z for deviation in (*deviations.values(), *counts)]),
        **{f"{name}_deviation": deviation.relative for name, deviation in deviations.items()},
    }
    return {f"{theory}_{name}": value for name, value in columns.items()}
