"""The rates of the calibration study, from its trials."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from targetstate.validation.calibration.cells import CELLS
from targetstate.validation.calibration.design import FACTORS, Cell


class Measure(NamedTuple):
    """A column that may have a target. A "success" is a rate that must reach its target, and a
    "mistake" one that must stay within it, as must an "error" and "seconds"."""

    title: str
    kind: str


MEASURES = {
    "right": Measure("regime right", "success"),
    "wrong": Measure("regime wrong", "mistake"),
    "beta_error": Measure("error of β in 95%", "error"),
    "alpha_error": Measure("error of α in 95%", "error"),
    "least_covered": Measure("lowest coverage", "success"),
    "false_spread": Measure("false spread", "mistake"),
    "spread_found": Measure("spread found", "success"),
    "force_claimed": Measure("force claimed", "mistake"),
    "force_given": Measure("force given a value", "mistake"),
    "force_error": Measure("median error of f", "error"),
    "noise_error": Measure("median relative error of D", "error"),
    "force_covered": Measure("band covers f", "success"),
    "noise_covered": Measure("band covers D", "success"),
    "direction_right": Measure("direction right", "success"),
    "law_won": Measure("true law first", "success"),
    "force_within": Measure("relative error of f in 95%", "error"),
    "noise_within": Measure("relative error of D in 95%", "error"),
    "dynamics_spread_found": Measure("spread found, curves", "success"),
    "cv_covered": Measure("CV covered", "success"),
    "dynamics_cv_covered": Measure("CV covered, curves", "success"),
    "any_false_spread": Measure("false spread, any key", "mistake"),
    "beta_honest": Measure("β covered or flagged", "success"),
    "longest_seconds": Measure("longest CPU time (s)", "seconds"),
}
_PARAMETERS = [f"{name}_covered" for name in ("beta", "D", "alpha", "gamma")]
# Columns of the trials that the summary gives as their mean.
_AVERAGED = [*_PARAMETERS, "rejected", "dynamics_fits", "force_claimed", "force_given"]
_AVERAGED += [
    f"{role}_{key}" for role in FACTORS for key in ("covered", "known_covered", "unknown")
]
_AVERAGED += ["law_won", "law_fits", "law_covered", "beta_honest"]


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell. Rates are shares of its replicates, and NaN where they do not apply.

    Each of `MEASURES` comes with a `_target`, and `missed` names those that miss it.
    """
    return pd.DataFrame(
        [_row(str(name), rows) for name, rows in trials.groupby("cell", sort=False)]
    )


def _row(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    cell = CELLS[name]
    means = rows.reindex(columns=_AVERAGED).astype(float).mean()
    row = {
        "cell": name,
        **{key: getattr(cell, key) for key in ("section", "label", "tracks")},
        # Cells of one block have the same kinds of target.
        "block": "ends" if cell.process == "ends" else cell.section,
        "replicates": len(rows),
        **means,
        "least_covered": means[_PARAMETERS].min(),
        **_verdicts(cell, rows),
        **_errors(cell, rows),
        **_spreads(cell, rows),
        "memory_found": rows["memory"].notna().mean(),
        "median_memory": rows["memory"].dropna().median(),
        "median_seconds": rows["seconds"].median(),
        "longest_seconds": rows["seconds"].max(),
    }
    missed = [key for key, target in cell.targets.items() if not _meets(key, row[key], target)]
    targets = {f"{key}_target": cell.targets.get(key, math.nan) for key in MEASURES}
    return {**row, "missed": " ".join(missed), **targets}


def _meets(key: str, value: float, target: float) -> bool:
    return value >= target if MEASURES[key].kind == "success" else value <= target


def _verdicts(cell: Cell, rows: pd.DataFrame) -> dict[str, float]:
    row = {f"as_{kind}": (rows["records"] == kind).mean() for kind in ("whole", "arrivals", "ends")}
    for fit in ("", "scheme_", "dynamics_"):
        said = rows[f"{fit}regime"]
        is_wrong = ~said.isin([cell.regime, "undetermined"])
        row[f"{fit}right"] = (said == cell.regime).mean() if cell.regime else math.nan
        row[f"{fit}wrong"] = is_wrong.mean() if cell.regime else math.nan
    is_right = rows["direction"] == cell.direction
    return row | {"direction_right": is_right.mean() if cell.direction else math.nan}


def _errors(cell: Cell, rows: pd.DataFrame) -> dict[str, float]:
    def within(column: str, share: float) -> float:
        """The error that this share stay within. A value that was withheld counts as a miss."""
        if "alpha" in column and cell.regime != "force":
            return math.nan
        errors = rows.reindex(columns=[column])[column].abs().fillna(math.inf)
        return float(np.quantile(errors, share, method="inverted_cdf"))

    exponents = [f"{fit}{name}_error" for fit in ("", "scheme_") for name in ("beta", "alpha")]
    return {
        **{column: within(column, 0.95) for column in exponents},
        **{f"{role}_error": within(f"{role}_error", 0.5) for role in FACTORS},
        "force_within": within("force_relative_error", 0.95),
        "noise_within": within("noise_error", 0.95),
    }


def _spreads(cell: Cell, rows: pd.DataFrame) -> dict[str, float]:
    """A spread counts as found only if none is reported for the other parameter."""
    alike = [role for role in FACTORS if cell.cv(role) == 0]
    differing = [role for role in FACTORS if cell.cv(role) > 0]
    row, is_any_false = {}, np.zeros(len(rows), dtype=bool)
    for fit, names in {"": FACTORS, "dynamics_": {role: role for role in FACTORS}}.items():
        is_false = rows[[f"{names[role]}_spread" for role in alike]].any(axis=1).to_numpy()
        is_found = rows[[f"{names[role]}_spread" for role in differing]].all(axis=1) & ~is_false
        covered = rows[[f"{names[role]}_cv_covered" for role in differing]]
        is_any_false |= is_false
        row[f"{fit}false_spread"] = is_false.mean()
        row[f"{fit}spread_found"] = is_found.mean() if differing else math.nan
        row[f"{fit}cv_covered"] = covered.mean().min() if differing else math.nan
    return row | {
        "any_false_spread": is_any_false.mean(),
        "scheme_false_spread": math.nan if differing else rows["scheme_spread"].mean(),
        "scheme_spread_found": rows["scheme_spread"].mean() if differing else math.nan,
    }
