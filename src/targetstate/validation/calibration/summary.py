"""The rates of the calibration study, from its trials."""

import math
from typing import Any

import numpy as np
import pandas as pd

from targetstate.model.distributions import Distribution
from targetstate.validation.calibration.cells import CELLS


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell. Rates are shares of its replicates."""
    return pd.DataFrame(
        [_rates(str(name), rows) for name, rows in trials.groupby("cell", sort=False)]
    )


def _rates(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    cell = CELLS[name]
    differs = {key: isinstance(getattr(cell.model, key), Distribution) for key in ("D", "gamma")}
    has_spread = any(differs.values())
    false = np.any([rows[f"{key}_spread"] for key in differs if not differs[key]], axis=0)
    found = np.all([rows[f"{key}_spread"] == differs[key] for key in differs], axis=0)

    def error(column: str) -> float:
        """The error that 95% stay within. A value that was withheld counts as a miss."""
        if "alpha" in column and cell.regime == "noise":
            return math.nan
        return float(np.quantile(rows[column].abs().fillna(math.inf), 0.95, method="inverted_cdf"))

    return {
        "cell": name,
        **{key: getattr(cell, key) for key in ("section", "label", "tracks")},
        "replicates": len(rows),
        "right": (rows["regime"] == cell.regime).mean(),
        "wrong": (~rows["regime"].isin([cell.regime, "undetermined"])).mean(),
        "rejected": rows["rejected"].mean(),
        **{f"{key}_error": error(f"{key}_error") for key in ("beta", "alpha")},
        **{
            f"{key}_covered": rows[f"{key}_covered"].mean()
            for key in ("beta", "D", "alpha", "gamma")
        },
        "least_covered": rows.filter(like="_covered").mean().min(),
        "false_spread": false.mean(),
        "spread_found": found.mean() if has_spread else math.nan,
        "scheme_wrong": (~rows["scheme_regime"].isin([cell.regime, "undetermined"])).mean(),
        "scheme_right": (rows["scheme_regime"] == cell.regime).mean(),
        **{f"scheme_{key}_error": error(f"scheme_{key}_error") for key in ("beta", "alpha")},
        "scheme_false_spread": math.nan if has_spread else rows["scheme_spread"].mean(),
        "scheme_spread_found": rows["scheme_spread"].mean() if has_spread else math.nan,
        "median_seconds": rows["seconds"].median(),
        "longest_seconds": rows["seconds"].max(),
    }
