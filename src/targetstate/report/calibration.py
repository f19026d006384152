"""The summary of the calibration study as Markdown."""

import math

import pandas as pd

from targetstate.validation.calibration.cells import SECTIONS

_LARGE = {
    "Regime right": ["right", "scheme_right"],
    "β error": ["beta_error", "scheme_beta_error"],
    "α error": ["alpha_error", "scheme_alpha_error"],
    "Cover β, D, α, γ": ["beta_covered", "D_covered", "alpha_covered", "gamma_covered"],
    "False spread": ["false_spread", "scheme_false_spread"],
    "Spread found": ["spread_found", "scheme_spread_found"],
}
_SMALL = {"Regime right": _LARGE["Regime right"], "Regime wrong": ["wrong", "scheme_wrong"]}
_SMALL |= {heading: _LARGE[heading] for heading in list(_LARGE)[3:]}


def markdown(summary: pd.DataFrame) -> str:
    """A table for each size of experiment. Rates are percentages, the scheme's in brackets."""
    lines = []
    for tracks, rows in summary.groupby("tracks", sort=False):
        columns = _LARGE if tracks == summary["tracks"].max() else _SMALL
        lines += [_row([f"{tracks} tracks", *columns]), _row(["---"] * (len(columns) + 1))]
        for section, part in rows.groupby("section", sort=False):
            lines.append(_row([f"**{SECTIONS[str(section)]}**", *[""] * len(columns)]))
            for _, row in part.iterrows():
                lines.append(_row([row["label"], *(_entry(row[k]) for k in columns.values())]))
        lines.append("")
    return "\n".join(lines)


def _row(entries: list[str]) -> str:
    return f"| {' | '.join(entries)} |"


def _entry(values: pd.Series) -> str:
    texts = []
    for name, value in values.dropna().items():
        if str(name).endswith("error"):
            text = f"{value:.2f}" if math.isfinite(value) else "none"
        else:
            text = f"{100 * value:.0f}"
        texts.append(f" ({text})" if str(name).startswith("scheme") else f", {text}")
    return "".join(texts).lstrip(", ")
