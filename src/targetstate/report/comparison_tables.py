"""The tables that a dataset with conditions has beside the others."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from targetstate.inference.analysis import Comparison
from targetstate.inference.results import Estimate

_TEXTS = ("first", "second", "quantity", "units", "reason")


def stacked(tables: Mapping[str, Any]) -> pd.DataFrame:
    """One table for all conditions, with their names in its first column."""
    frames = {name: pd.DataFrame(table) for name, table in tables.items()}
    table = pd.concat(frames, names=["condition"]).reset_index("condition")
    return table.reset_index(drop=True).astype({"condition": "string"})


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    """A row for each pair and quantity."""
    rows = [
        {"first": pair.first, "second": pair.second, "quantity": name}
        | {"p_value": one.p_value, "detected": one.detected}
        | _ends("ratio", one.ratio)
        | _ends("difference", one.difference)
        | dict(
            zip(("distance_low", "distance_high"), one.distances or [float("nan")] * 2, strict=True)
        )
        | {"changes_with_distance": one.changes_with_distance}
        | {"units": pair.units, "reason": one.reason}
        for pair in comparison.pairs
        for name, one in pair.differences.items()
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(_TEXTS, "string"))


def _ends(name: str, value: Estimate | None) -> dict[str, float]:
    numbers = (value.estimate, value.low, value.high) if value else (float("nan"),) * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), numbers, strict=True))
