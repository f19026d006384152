"""The calibration study at a glance: a row for each kind of experiment, a panel for each target."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from targetstate.plotting import style

_LARGEST_ERROR = 3.0
_ERROR_TICKS = {0.01: "0.01", 0.1: "0.1", 1: "1"}
# Column, title, target, and the ticks, which also set the range.
_PANELS: list[tuple[str, str, float, dict[float, str]]] = [
    ("right", "regime\nright (%)", 0.95, {0: "0", 0.5: "50", 1: "100"}),
    ("beta_error", "error of β\nin 95%", 0.1, _ERROR_TICKS),
    ("alpha_error", "error of α\nin 95%", 0.15, _ERROR_TICKS),
    ("least_covered", "lowest\ncoverage (%)", 0.9, {0.5: "50", 1: "100"}),
    ("false_spread", "false\nspread (%)", 0.07, {0: "0", 0.5: "50", 1: "100"}),
    ("spread_found", "spread\nfound (%)", 0.9, {0: "0", 0.5: "50", 1: "100"}),
]
_LARGE: dict[str, Any] = {"color": style.PALETTE[0], "marker": "o"}
_SMALL: dict[str, Any] = {"color": style.PALETTE[2], "marker": "s", "mfc": "none", "ms": 4.5}
_SCHEME: dict[str, Any] = {"color": style.PALETTE[1], "marker": "x"}
_TARGET: dict[str, Any] = {"color": style.GREY, "linestyle": "--", "linewidth": 0.7}


@style.styled
def calibration_figure(summary: pd.DataFrame, sections: Mapping[str, str]) -> Figure:
    """Errors beyond the axis, and values that the scheme did not give, lie at the right edge."""
    most, fewest = summary["tracks"].max(), summary["tracks"].min()
    place: dict[tuple[str, str], int] = {}
    for section, rows in summary.groupby("section", sort=False):
        for label in ("", *rows["label"]):
            place.setdefault((str(section), label), len(place))
    y = np.array([place[key] for key in zip(summary["section"], summary["label"], strict=True)])
    is_large = (summary["tracks"] == most).to_numpy()

    figure = style.new_figure(style.PAGE, 1.2 + 0.155 * len(place))
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for panel, (column, title, target, ticks) in zip(panels, _PANELS, strict=True):
        is_error = column.endswith("error")
        series = [(column, ~is_large & (not is_error), _SMALL), (column, is_large, _LARGE)]
        for name, rows, look in [(f"scheme_{column}", is_large, _SCHEME), *series]:
            if name in summary:
                values = summary[name].clip(0.002 if is_error else 0, _LARGEST_ERROR).to_numpy()
                panel.plot(values[rows], y[rows], ls="none", clip_on=False, in_layout=False, **look)
        panel.axvline(target, **_TARGET)
        if is_error:
            panel.set(xscale="log", xlim=(0.002, _LARGEST_ERROR))
        else:
            panel.set_xlim(min(*ticks, summary[column].min()) - 0.06, 1.06)
        panel.set_xticks(list(ticks), list(ticks.values()))
        panel.minorticks_off()
        panel.set_title(title)
        panel.grid(axis="y", color="#ececec", linewidth=0.5)
        panel.tick_params(axis="y", length=0)

    first = panels[0]
    first.set_yticks(range(len(place)), [label or sections[section] for section, label in place])
    first.set_ylim(len(place) - 0.4, -0.6)
    for text, (_, label) in zip(first.get_yticklabels(), place, strict=True):
        text.set_fontweight("normal" if label else "bold")
    handles = [
        Line2D([], [], linestyle="none", label=f"fit, {most} tracks", **_LARGE),
        Line2D([], [], linestyle="none", label=f"fit, {fewest} tracks", **_SMALL),
        Line2D([], [], linestyle="none", label=f"paper's scheme, {most} tracks", **_SCHEME),
        Line2D([], [], label="target", **_TARGET),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure
