"""Conditions laid over each other: their force and noise, and their aligned mean and variance."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from targetstate.arrays import Columns
from targetstate.plotting import style
from targetstate.plotting.labels import DISTANCE, TAU, literal
from targetstate.plotting.marks import say_empty
from targetstate.plotting.page import Page
from targetstate.plotting.scales import scale_to_suit, signed_scale_to_suit

_DASHES = ("-", "--", ":", "-.")
# Moments from fewer tracks would set the scale with their errors.
_FEWEST_TRACKS = 10
_LONGEST_NAME = 40


def name_in_figure(name: str) -> str:
    printable = "".join(one if one.isprintable() else " " for one in name)
    return literal(textwrap.fill(printable, _LONGEST_NAME, max_lines=2, placeholder="…"))


@style.styled
def conditions_figure(moments: Mapping[str, pd.DataFrame], curves: Mapping[str, Columns]) -> Figure:
    """Without an analysis, there are no `curves`."""
    page = Page()
    page.line(["The conditions, with 95% bands"], fontweight="bold")
    colours = len(style.PALETTE)
    looks: dict[str, dict[str, Any]] = {
        name: {"color": style.PALETTE[n % colours], "linestyle": _DASHES[n // colours]}
        for n, name in enumerate(moments)
    }
    handles = [Line2D([], [], linewidth=1.4, **look) for look in looks.values()]
    page.legend(handles, [[name_in_figure(name)] for name in looks])
    if curves:
        force, noise = page.panels("ab", 1.9)
        force.set(xlabel=DISTANCE, ylabel=r"force $\,f(L)$")
        noise.set(xlabel=DISTANCE, ylabel="noise $D(L)$")
        page.title(force, "below 0: towards the target")
        for quantity, panel in (("force", force), ("noise", noise)):
            if unknown := _draw_curves(panel, quantity, curves, looks):
                page.footnote(f"The {quantity} is not determined for {', '.join(unknown)}.")
    for quantity, panel in zip(
        ("mean", "variance"), page.panels("cd" if curves else "ab", 1.5), strict=True
    ):
        panel.set(xlabel=TAU, ylabel=quantity + " distance" * (quantity == "mean"))
        _draw_moments(panel, quantity, moments, looks)
    return page.finish()


def _band(panel: Axes, x: Any, y: Any, low: Any, high: Any, look: dict[str, Any]) -> None:
    panel.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
    panel.plot(x, y, linewidth=1.4, **look)


def _draw_curves(
    panel: Axes, name: str, curves: Mapping[str, Columns], looks: Mapping[str, dict[str, Any]]
) -> list[str]:
    """It returns the conditions that have no curve."""
    known = {key: table for key, table in curves.items() if np.isfinite(table[name]).any()}
    for key, table in known.items():
        ends = table[f"{name}_low"], table[f"{name}_high"]
        _band(panel, table["distance"], table[name], *ends, looks[key])
    if not known:
        say_empty(panel, f"These tracks do not determine the {name}.")
        panel.set(xticks=[], yticks=[])
        return []
    distance, values = (
        np.concatenate([t[key] for t in known.values()]) for key in ("distance", name)
    )
    scale_to_suit(panel, "x", distance)
    if name == "force":
        panel.axhline(0, color=style.GREY, linewidth=0.6)
        sizes = [np.maximum(-t["force_low"], t["force_high"]) for t in known.values()]
        signed_scale_to_suit(panel, np.concatenate(sizes))
    else:
        scale_to_suit(panel, "y", values, from_zero=True)
    return [name_in_figure(key) for key in curves if key not in known]


def _draw_moments(
    panel: Axes, name: str, moments: Mapping[str, pd.DataFrame], looks: Mapping[str, dict[str, Any]]
) -> None:
    for key, table in moments.items():
        if len(rows := table[table["n"] >= _FEWEST_TRACKS]):
            value, reach = rows[name].to_numpy(), 1.96 * rows[f"{name}_se"].to_numpy()
            _band(panel, rows["tau"].to_numpy(), value, value - reach, value + reach, looks[key])
    if panel.lines:
        panel.set_xlim(left=0)
        panel.set_ylim(bottom=min(0, *(np.min(line.get_ydata()) for line in panel.lines)))
    else:
        say_empty(panel, f"Fewer than {_FEWEST_TRACKS} tracks share a time before arrival.")
        panel.set(xticks=[], yticks=[])
