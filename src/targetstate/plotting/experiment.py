"""The figure that every experiment has: how often the analysis is right, and how precise."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.keys import axis_keys, curve_name, grid
from targetstate.plotting import labels
from targetstate.plotting.drawing import record
from targetstate.plotting.marks import entry, say_empty
from targetstate.plotting.page import Page
from targetstate.plotting.style import PALETTE, Look, Style, using
from targetstate.plotting.sweep_axis import SweepAxis

# For each panel, the first column that has values. A rate of mistakes stands in where there is
# nothing to be found.
_RATES = [
    {"dynamics_right": "regime right"},
    {"dynamics_spread_found": "spread found", "dynamics_false_spread": "false spread"},
]
_DIFFERENCES = [
    {
        f"{name}_difference_detected": f"{name} found to differ",
        f"false_{name}_difference": f"false difference in {name}",
    }
    for name in ("force", "noise")
]
_WIDTHS = [{f"{name}_width": f"width of the {name}'s band"} for name in ("force", "noise")]
_RATIOS = [
    {f"{name}_ratio_width": f"width of the {name} ratio's interval"} for name in ("force", "noise")
]
_MARKERS = "osD^v"
# An axis is logarithmic if its values span this factor.
_WIDE = 8


def experiment_figure(experiment: Mapping[str, Any], table: Columns, style: Style) -> Figure:
    """The number of tracks, or else the first axis, runs along x. The others give curves."""
    points = grid(experiment["axes"])
    axes = [axis_keys(axis) for axis, values in experiment["axes"] if len(values) > 1]
    along = next((keys for keys in axes if "trajectories" in keys), axes[0] if axes else [])
    by = [key for keys in axes if keys != along for key in keys]
    curves = np.array([curve_name(by, point) for point in points])
    if not along:
        along, points = ["trajectories"], [{"trajectories": n} for n in table["tracks"].tolist()]
    has_versus = "versus" in experiment["points"][0]
    shown = _RATES + _WIDTHS
    if has_versus:
        shown += _DIFFERENCES + _RATIOS
    if np.isfinite(table["spread_difference_found"]).any():
        shown.append({"spread_difference_found": "spread found to differ, at p < 0.05"})
    with using(style):
        page = Page(style)
        replicates = experiment["points"][0]["replicates"]
        page.heading([labels.literal(experiment["label"]), f"{replicates:,} movies at each point"])
        looks: dict[str, Look] = {
            name: {
                "color": PALETTE[n % len(PALETTE)],
                "marker": _MARKERS[n % len(_MARKERS)],
                "mfc": "none",
                "ms": 4,
            }
            for n, name in enumerate(dict.fromkeys(curves))
        }
        if by:
            texts = [[labels.literal(f"{', '.join(by)} = {name}")] for name in looks]
            page.legend([entry(**look) for look in looks.values()], texts)
        panels = page.panels(ascii_lowercase[: len(shown)], 1.4, 2)
        for panel, choices in zip(panels, shown, strict=True):
            x = _places(panel, along, points)
            known = [column for column in choices if np.isfinite(table[column]).any()]
            column = (known or [*choices])[0]
            page.title(panel, choices[column])
            for name, look in looks.items():
                rows = np.flatnonzero(curves == name)
                _draw(panel, column, name, x, table, rows[np.argsort(x[rows])], look)
            _finish(page, panel, column, table)
        if has_versus:
            page.footnote(
                "Panels (a) to (d) are of the first condition.",
                "A true difference counts at p < 0.01, as in the report.",
                "A false one counts at p < 0.05.",
            )
        return page.finish()


def _places(panel: Axes, keys: list[str], points: list[dict[str, Any]]) -> FloatArray:
    """Each point's x, with the axis to suit. There are few, so each value gets a tick."""
    axis = SweepAxis.as_written(keys, points)
    label = ", ".join("tracks" if key == "trajectories" else labels.symbol(key) for key in keys)
    panel.set_xlabel(label if "$" in label else label.replace("_", " "))
    is_number = len(keys) == 1 and all(isinstance(value, int | float) for value in axis.values)
    x = np.array(axis.values if is_number else range(len(axis.steps)), float)
    if is_number and 0 < _WIDE * x.min() <= x.max():
        panel.set_xscale("log")
        panel.minorticks_off()
    ticks = dict(sorted(zip(x.tolist(), axis.texts, strict=True)))
    if len(ticks) <= 8 or not is_number:
        is_long = sum(map(len, ticks.values())) > 40
        look: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_long else {}
        panel.set_xticks([*ticks], [*ticks.values()], **look)
    panel.margins(x=0.08)
    return x[axis.places_of(points)]


def _draw(
    panel: Axes,
    column: str,
    name: str,
    x: FloatArray,
    table: Columns,
    rows: IntArray,
    look: Look,
) -> None:
    value, count = table[column][rows], table["replicates"][rows]
    panel.plot(x[rows], 100 * value, **look)
    if column.endswith("width"):
        record(panel, name, "simulation", column, x=x[rows], value=value)
        return
    # Wilson's interval of one standard error, which has a length at 0 and at 100% too.
    centre = (value * count + 0.5) / (count + 1)
    reach = np.sqrt(value * (1 - value) * count + 0.25) / (count + 1)
    panel.vlines(x[rows], 100 * (centre - reach), 100 * (centre + reach), look["color"], lw=0.7)
    record(panel, name, "simulation", column, x=x[rows], value=value, se=reach)


def _finish(page: Page, panel: Axes, column: str, table: Columns) -> None:
    is_known, is_width = np.isfinite(table[column]), column.endswith("width")
    panel.set_ylabel("% of the movies")
    if not is_known.any():
        text = "no interval, or a true value of 0" if is_width else "has no true answer"
        say_empty(panel, text, with_ticks=False)
        panel.set(xlabel="", ylabel="")
    elif is_width:
        panel.set_ylabel("percentage points" if "ratio" in column else "% of the true value")
        panel.set_ylim(0, 110 * np.nanmax(table[column]))
        page.footnote("A width is that of the 95% interval, in the median movie.")
    else:
        panel.set_ylim(-3, 103)
        page.footnote("Bars are standard errors.")
    if is_known.any() and not is_known.all():
        gap = "most movies give no interval" if is_width else "the rate does not apply"
        page.footnote(f"In ({panel.get_label()}), a point is missing where {gap}.")
