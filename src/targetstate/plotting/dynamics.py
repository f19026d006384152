"""The lead figure of an analysis: force and noise against distance, with the fitted laws."""

import textwrap
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from targetstate.arrays import Columns
from targetstate.inference.results import Findings
from targetstate.plotting import style
from targetstate.plotting.labels import DISTANCE
from targetstate.plotting.marks import say_empty
from targetstate.plotting.page import Page
from targetstate.plotting.scales import scale_to_suit, signed_scale_to_suit

_SMOOTH = style.PALETTE[0]
_BAND: dict[str, Any] = {"color": _SMOOTH, "alpha": 0.22, "linewidth": 0}
_RANGE: dict[str, Any] = {"color": "#EEEEEE", "linewidth": 0, "zorder": 0}
_LAW_DASHES = ("-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_LONGEST_LAW = 36


def power_law_curves(analysis: Findings) -> Columns:
    """The accepted power law at the distances of the smooth curves, as far as it is known."""
    L = analysis.dynamics.table["distance"]
    curves = {}
    for name, sign, keys in (("force", -1, ("gamma", "alpha")), ("noise", 1, ("D", "beta"))):
        factor, power = (analysis.parameters[key] for key in keys)
        if analysis.model_fits and factor and power:
            curves[name] = sign * factor.estimate * L**power.estimate
    return {"distance": L, **curves} if curves else {}


@style.styled
def dynamics_figure(analysis: Findings) -> Figure:
    found, laws, page = analysis.dynamics, _laws(analysis), Page()
    page.line(["Force and noise"], fontweight="bold")
    if has_curves := len(found.table["distance"]):
        smooth = "smooth fit" + " (fails a check)" * (found.fits is False)
        key = [Line2D([], [], color=_SMOOTH, label=smooth), Patch(label="95% band", **_BAND)]
        if found.power_law_range:
            key.append(Patch(label="range of power laws", **_RANGE))
        page.legend([*key, *(Line2D([], [], **look) for _, look in laws)])

    panels = dict(zip(("force", "noise"), page.panels("ab", 2.1), strict=True))
    panels["force"].set(xlabel=DISTANCE, ylabel=r"force $\,f(L)$")
    panels["noise"].set(xlabel=DISTANCE, ylabel="noise $D(L)$")
    page.title(panels["force"], "below 0: towards the target")
    for name, panel in panels.items():
        if has_curves:
            _draw_panel(panel, name, found.table, laws)
        else:
            say_empty(panel, "no curves")
            panel.set(xticks=[], yticks=[])
        if found.power_law_range:
            panel.axvspan(*found.power_law_range, **_RANGE)
    return page.finish()


def _laws(analysis: Findings) -> list[tuple[Columns, dict[str, Any]]]:
    """The curves of each law that has any, with the look of its line."""
    look: dict[str, Any] = {"label": "power law", "color": "black", "linestyle": "--"}
    laws = [(power_law_curves(analysis), look)]
    looks = zip(analysis.laws, cycle(style.PALETTE[1:5]), cycle(_LAW_DASHES))
    for number, (law, colour, dashes) in enumerate(looks, 1):
        text = " ".join(f"{law.force}; {law.noise}".split())
        text = textwrap.fill(text, _LONGEST_LAW, max_lines=1, placeholder="…")
        label = f"law {number}: {text}" + " (does not fit)" * (law.fits is False)
        laws.append((law.table, {"label": label, "color": colour, "linestyle": dashes}))
    return [(curves, look) for curves, look in laws if curves]


def _draw_panel(
    panel: Axes, name: str, table: Columns, laws: list[tuple[Columns, dict[str, Any]]]
) -> None:
    L, low, high = table["distance"], table[f"{name}_low"], table[f"{name}_high"]
    scale_to_suit(panel, "x", L)
    # Both panels span all distances, so that a gap at either end shows.
    panel.update_datalim([(L[0], 0), (L[-1], 0)], updatey=False)
    panel.autoscale_view(scaley=False)
    if not np.isfinite(table[name]).any():
        # A law's curve would show as known what the data leave open.
        say_empty(panel, f"These tracks do not determine the {name}.")
        panel.set_yticks([])
        return

    panel.fill_between(L, low, high, **_BAND)
    panel.plot(L, table[name], color=_SMOOTH, linewidth=1.4)
    if name == "force":
        panel.axhline(0, color=style.GREY, linewidth=0.6)
        signed_scale_to_suit(panel, np.maximum(np.abs(low), np.abs(high)))
    else:
        scale_to_suit(panel, "y", table[name], from_zero=True)

    # The axis makes some room for the laws, but one that runs off must not squeeze the band.
    scale = panel.yaxis.get_transform()
    bottom, top = scale.transform(panel.get_ylim())
    for curves, look in laws:
        if name in curves:
            panel.plot(curves["distance"], curves[name], **look)
    room = 0.3 * (top - bottom)
    ends = scale.transform(panel.dataLim.intervaly)
    ends = np.clip(ends, (bottom - room, top), (bottom, top + room))
    panel.set_ylim(*scale.inverted().transform(ends))
