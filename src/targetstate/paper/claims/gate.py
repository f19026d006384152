"""Whether the simulations agree with the exact theory. If they do not, the build fails.

Each of the ledger's ensembles takes the test of `agreement`, at an even share of one false-alarm
rate (Bonferroni's correction).
"""

import logging
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.paper.agreement import QUANTITIES, compare
from targetstate.paper.claims.setups import SIMULATED

log = logging.getLogger(__name__)

# This is the chance that a correct build fails.
FALSE_ALARM = 1e-3

_COMPARED = (*QUANTITIES, "survival", "arrival")
_COLUMNS: dict[str, type] = {
    "ensemble": str,
    "theory": str,
    "enforced": bool,
    "verdict": str,
    "reason": str,
    "p_value": float,
    **{f"{name}_{unit}": float for name in _COMPARED for unit in ("z", "relative")},
}


def agreement_rows(
    settings: Mapping[str, Any], tables: Mapping[str, Columns], changed: Collection[str]
) -> list[dict[str, Any]]:
    """How one of the ledger's ensembles agrees with each theory, if these keys are `changed`.

    Only the paper's models are known to have light tails, and only they are `enforced`.
    """
    name, share, rows = settings["name"], FALSE_ALARM / len(SIMULATED), []
    is_unchanged = not set(changed) - {"tau_max"}
    # The paper's formulas say nothing of how many paths are present.
    for theory, trajectories in (("exact", settings["trajectories"]), ("paper", None)):
        found = vars(compare(tables, theory, share, trajectories, light_tails=is_unchanged))
        row = {"ensemble": name, "theory": theory, "enforced": is_unchanged and theory == "exact"}
        row |= {key: found[key] for key in ("verdict", "reason", "p_value")}
        for quantity in _COMPARED:
            row |= {f"{quantity}_{unit}": value for unit, value in vars(found[quantity]).items()}
        rows.append(row)
    return rows


def agreement_table(rows: list[dict[str, Any]]) -> Columns:
    return {key: np.array([row[key] for row in rows], kind) for key, kind in _COLUMNS.items()}


def records(table: Columns) -> list[dict[str, Any]]:
    """A table row by row."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def disagreements(table: Columns, *, enforced: bool) -> list[str]:
    """A line for each ensemble that disagrees with the exact theory, which says by how much."""
    lines = []
    for row in records(table):
        if (row["theory"], row["verdict"], row["enforced"]) == ("exact", "disagrees", enforced):
            amounts = (
                f"{name} {row[f'{name}_z']:.1f} standard errors ({row[f'{name}_relative']:.1%})"
                for name in _COMPARED
                if not np.isnan(row[f"{name}_z"])
            )
            lines.append(f"{row['ensemble']} is off by up to: {', '.join(amounts)}.")
    return lines


def enforce(table: Columns, evidence: str) -> dict[str, list[str]]:
    """The paper's ensembles by their verdict, or an error that points to the `evidence`."""
    for line in disagreements(table, enforced=False):
        log.warning("%s Its parameters are not the paper's, so the build goes on.", line)
    if lines := disagreements(table, enforced=True):
        advice = (
            f"The numbers are in {evidence}. Chance does this to fewer than 1 in "
            f"{1 / FALSE_ALARM:,.0f} builds. If it happens with another seed too, the simulator or "
            "the solver is wrong."
        )
        raise InputError("\n".join(["Simulation and exact theory disagree.", *lines, advice]))

    summary: dict[str, list[str]] = {"agrees": [], "undecided": []}
    for row in records(table):
        if row["enforced"]:
            summary[row["verdict"]].append(row["ensemble"])
            if row["reason"]:
                log.warning("%s is not checked. %s", row["ensemble"], row["reason"])
    return summary
