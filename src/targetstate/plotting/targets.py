"""Experiments beside their targets: a row for each experiment, and a panel for each target."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from targetstate.arrays import IntArray
from targetstate.experiments.measures import MEASURES
from targetstate.plotting import style

_ERRORS = (0.002, 3.0)
_ERROR_TICKS = {0.01: "0.01", 0.1: "", 1: "1"}
_RATE_TICKS = {0: "0", 0.5: "50", 1: "100"}
# The second size of the end sections, which shares its rows with the first.
_FEW = 60
_FIT: dict[str, Any] = {"color": style.PALETTE[0], "marker": "o"}
_SMALL: dict[str, Any] = {"color": style.PALETTE[2], "marker": "s", "mfc": "none", "ms": 4.5}
_SCHEME: dict[str, Any] = {"color": style.PALETTE[1], "marker": "x"}
_TARGET: dict[str, Any] = {"color": style.GREY, "marker": "|", "ms": 11}
_MISS: dict[str, Any] = {"color": "black", "marker": "o", "mfc": "none", "ms": 8.5}
_LEGEND = {"fit": _FIT, f"fit, {_FEW} tracks": _SMALL, "paper's scheme": _SCHEME}
_LEGEND |= {"target": _TARGET, "missed": _MISS}


@style.styled
def targets_figure(summary: pd.DataFrame, headings: Mapping[str, str]) -> Figure:
    """Errors beyond the axis, and values that were not given, lie at the right edge.

    `headings` has one for each section.
    """
    blocks = [rows for _, rows in summary.groupby("block", sort=False)]
    places = [_places(rows) for rows in blocks]
    drawn = [key for key, measure in MEASURES.items() if measure.kind != "seconds"]
    keys = [[key for key in drawn if rows[f"{key}_target"].notna().any()] for rows in blocks]
    heights = [len(place) for place in places]
    figure = style.new_figure(style.PAGE, 0.4 + 0.72 * len(blocks) + 0.155 * sum(heights))
    grid = figure.add_gridspec(len(blocks), max(map(len, keys)), height_ratios=heights)
    for line, (rows, place) in enumerate(zip(blocks, places, strict=True)):
        y = np.array([place[key] for key in zip(rows["section"], rows["label"], strict=True)])
        names = [label or headings[section] for section, label in place]
        for column, key in enumerate(keys[line]):
            panel = figure.add_subplot(grid[line, column])
            _draw(panel, key, rows, y)
            panel.set_yticks(range(len(place)), [] if column else names)
            panel.set_ylim(len(place) - 0.4, -0.6)
            for text in panel.get_yticklabels():
                text.set_fontweight("bold" if text.get_text() in headings.values() else "normal")
    handles = [Line2D([], [], ls="none", label=name, **look) for name, look in _LEGEND.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _places(rows: pd.DataFrame) -> dict[tuple[str, str], int]:
    """The line of each section and label. A section's heading has an empty label."""
    place: dict[tuple[str, str], int] = {}
    for section, part in rows.groupby("section", sort=False):
        for label in ("", *part["label"]):
            place.setdefault((str(section), label), len(place))
    return place


def _draw(panel: Axes, key: str, rows: pd.DataFrame, y: IntArray) -> None:
    title, kind = MEASURES[key]
    is_error, is_small = kind == "error", rows["tracks"] == _FEW
    has_target = rows[f"{key}_target"].notna()
    series = [
        (f"{key}_target", has_target, _TARGET),
        (f"scheme_{key}", has_target & ~is_small & (rows["block"] == "ends"), _SCHEME),
        (key, has_target & is_small, _SMALL),
        (key, has_target & ~is_small, _FIT),
        (key, rows["missed"].map(lambda missed: key in missed.split()), _MISS),
    ]
    for name, chosen, look in series:
        if name in rows and chosen.any():
            values = rows[name].clip(*(_ERRORS if is_error else (0, 1)))[chosen]
            panel.plot(values, y[chosen], ls="none", clip_on=False, in_layout=False, **look)
    if is_error:
        panel.set(xscale="log", xlim=_ERRORS)
    else:
        panel.set_xlim(-0.06, 1.06)
    ticks = _ERROR_TICKS if is_error else _RATE_TICKS
    panel.set_xticks(list(ticks), list(ticks.values()))
    panel.minorticks_off()
    panel.set_title(textwrap.fill(title if is_error else f"{title} (%)", 12), fontsize=8)
    panel.grid(axis="y", color="#ececec", linewidth=0.5)
    panel.set_axisbelow(True)
    panel.tick_params(axis="y", length=0)
