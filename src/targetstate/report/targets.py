"""Experiments beside their targets, as Markdown."""

import math
from collections.abc import Mapping

import pandas as pd

from targetstate.experiments.measures import MEASURES

# What stands in brackets beside a measure: its heading, and its columns.
_BESIDE = {
    key: ("scheme", [f"scheme_{key}"])
    for key in ("right", "wrong", "beta_error", "alpha_error", "false_spread", "spread_found")
} | {
    "least_covered": ("β, D, α, γ", [f"{key}_covered" for key in ("beta", "D", "alpha", "gamma")]),
    "law_won": ("fits, covers", ["law_fits", "law_covered"]),
    "force_within": ("unknown", ["force_unknown"]),
    "noise_within": ("unknown", ["noise_unknown"]),
    "false_headline": ("ratios cover", ["force_ratio_covered", "noise_ratio_covered"]),
}
# These are the headings and columns of the tables on the smooth curves.
_CURVES = {
    "taken as whole, arrivals, ends": ["as_whole", "as_arrivals", "as_ends"],
    "regime right, wrong": ["dynamics_right", "dynamics_wrong"],
    "fits": ["dynamics_fits"],
    "false spread": ["dynamics_false_spread"],
    "spread found": ["dynamics_spread_found"],
    "f, D unknown": ["force_unknown", "noise_unknown"],
    "bands cover where known": ["force_known_covered", "noise_known_covered"],
    "tracks' own f, D covered": ["force_factor_covered", "noise_factor_covered"],
    "memory found": ["memory_found"],
    "median memory": ["median_memory"],
    "power law: regime right, spread found": ["right", "spread_found"],
    "median CPU time (s)": ["median_seconds"],
}


def markdown(summary: pd.DataFrame, headings: Mapping[str, str]) -> str:
    """Tables of the targets, with misses in bold, and then of the smooth curves in every cell.

    Rates are percentages. `headings` has one for each section.
    """
    sizes = summary["tracks"].astype(str) + " tracks"
    summary = summary.assign(heading=sizes.where(summary["block"] == "ends", "Movies"))
    summary["section"] = summary["section"].map(headings)
    tables = []
    for (_, heading), rows in summary.groupby(["block", "heading"], sort=False):
        columns = [
            _measure_column(key, rows) for key in MEASURES if rows[f"{key}_target"].notna().any()
        ]
        tables.append(_table(str(heading), rows, dict(columns)))
    for heading, rows in summary.groupby("heading", sort=False):
        entries = {title: _numbers(rows, keys) for title, keys in _CURVES.items()}
        tables.append(_table(f"{heading}: the curves", rows, entries))
    return "\n".join(tables)


def _measure_column(key: str, rows: pd.DataFrame) -> tuple[str, pd.Series]:
    """A column's heading and entries. A target that all rows share stands in the heading."""
    title, kind = MEASURES[key]
    targets = rows[f"{key}_target"]
    sign = " ≥ " if kind == "success" else " ≤ "
    limits = sign + targets.map(lambda target: _number(key, target))
    is_missed = rows["missed"].map(lambda missed: key in missed.split())
    entries = _numbers(rows, [key]).replace("", "none")
    entries = entries.mask(is_missed, "**" + entries + "**")
    if targets.nunique() == 1:
        title += limits[targets.notna()].iloc[0]
    else:
        entries += " [" + limits.str.strip() + "]"
    heading, keys = _BESIDE.get(key, ("", []))
    if rows[keys].notna().any(axis=None):
        title += f" ({heading})"
        entries += (" (" + _numbers(rows, keys) + ")").replace(" ()", "")
    return title, entries.where(targets.notna(), "")


def _numbers(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    return rows[keys].apply(
        lambda row: ", ".join(_number(key, value) for key, value in row.dropna().items()), axis=1
    )


def _number(key: str, value: float) -> str:
    if not math.isfinite(value):
        return "none"
    if key.endswith("seconds"):
        return f"{value:.1f}"
    return f"{value:.3f}" if key.endswith(("error", "within", "memory")) else f"{100 * value:.0f}"


def _table(heading: str, rows: pd.DataFrame, columns: dict[str, pd.Series]) -> str:
    lines = [[heading, *columns], ["---"] * (len(columns) + 1)]
    for section, part in rows.groupby("section", sort=False):
        lines.append([f"**{section}**", *[""] * len(columns)])
        for index, label in part["label"].items():
            lines.append([label, *(entries[index] for entries in columns.values())])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
