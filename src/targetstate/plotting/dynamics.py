"""Force and noise against distance: of one analysis with its fitted laws, and of conditions."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from targetstate.arrays import Columns, FloatArray
from targetstate.inference.results import Findings
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY, PALETTE, Look, styled

_SMOOTH = PALETTE[0]
_RANGE: dict[str, Any] = {"color": "#EEEEEE", "linewidth": 0, "zorder": 0}
_LAW_DASHES = ("-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_LONGEST_LAW = 36
_CONDITION_DASHES = ("-", "--", ":", "-.")
# Moments from fewer tracks would set the scale with their errors.
_FEWEST_TRACKS = 10


def power_law_curves(analysis: Findings) -> Columns:
    """The accepted power law at the distances of the smooth curves, as far as it is known."""
    L = analysis.dynamics.table["distance"]
    curves = {}
    for name, sign, keys in (("force", -1, ("gamma", "alpha")), ("noise", 1, ("D", "beta"))):
        factor, power = (analysis.parameters[key] for key in keys)
        if analysis.model_fits and factor and power:
            curves[name] = sign * factor.estimate * L**power.estimate
    return {"distance": L, **curves} if curves else {}


@styled
def dynamics_figure(analysis: Findings) -> Figure:
    """The lead figure of an analysis."""
    found, laws, page = analysis.dynamics, _laws(analysis), Page()
    page.line(["Force and noise"], fontweight="bold")
    has_curves = len(found.table["distance"]) > 0
    if has_curves:
        band = Patch(label="95% band", color=_SMOOTH, **marks.BAND)
        key = [marks.line_entry("smooth fit", color=_SMOOTH), band]
        if found.power_law_range:
            key.append(Patch(label="range of power laws", **_RANGE))
        page.legend([*key, *(marks.line_entry(**look) for _, look in laws)])

    for name, panel in _force_and_noise_panels(page, 2.1).items():
        if has_curves:
            _draw_estimates(panel, name, [(found.table, {"color": _SMOOTH})])
        else:
            marks.say_empty(panel, "no curves", with_ticks=False)
        # Without an estimate, a law's curve would show as known what the data leave open.
        if has_curves and _is_known(found.table, name):
            _draw_laws(panel, name, laws)
        if found.power_law_range:
            panel.axvspan(*found.power_law_range, **_RANGE)
    return page.finish()


@styled
def conditions_figure(moments: Mapping[str, pd.DataFrame], curves: Mapping[str, Columns]) -> Figure:
    """The conditions over each other. Without an analysis, there are no `curves`."""
    page, looks = Page(), condition_looks(list(moments))
    page.line(["The conditions, with 95% bands"], fontweight="bold")
    entries = [marks.line_entry(linewidth=1.4, **look) for look in looks.values()]
    page.legend(entries, [[labels.name_in_figure(condition)] for condition in looks])
    if curves:
        for name, panel in _force_and_noise_panels(page, 1.9).items():
            _draw_estimates(panel, name, [(table, looks[key]) for key, table in curves.items()])
            unknown = [key for key, table in curves.items() if not _is_known(table, name)]
            if 0 < len(unknown) < len(curves):
                listed = ", ".join(map(labels.name_in_figure, unknown))
                page.footnote(f"The {name} is not determined for {listed}.")
    mean, variance = page.panels("cd" if curves else "ab", 1.5)
    for panel, name, text in ((mean, "mean", "mean distance"), (variance, "variance", "variance")):
        panel.set(xlabel=labels.TAU, ylabel=text)
        _draw_moments(panel, name, moments, looks)
    return page.finish()


def condition_looks(names: Sequence[str]) -> dict[str, Look]:
    laps = (divmod(index, len(PALETTE)) for index in range(len(names)))
    return {
        name: {"color": PALETTE[place], "linestyle": _CONDITION_DASHES[lap]}
        for name, (lap, place) in zip(names, laps, strict=True)
    }


def _force_and_noise_panels(page: Page, height: float) -> dict[str, Axes]:
    force, noise = page.panels("ab", height)
    force.set(xlabel=labels.DISTANCE, ylabel=r"force $\,f(L)$")
    noise.set(xlabel=labels.DISTANCE, ylabel="noise $D(L)$")
    page.title(force, "below 0: towards the target")
    return {"force": force, "noise": noise}


def _is_known(table: Columns, name: str) -> bool:
    return bool(np.isfinite(table[name]).any())


def _draw_band(
    panel: Axes, x: FloatArray, y: FloatArray, low: FloatArray, high: FloatArray, look: Look
) -> None:
    panel.fill_between(x, low, high, color=look["color"], **marks.BAND)
    panel.plot(x, y, linewidth=1.4, **look)


def _draw_estimates(panel: Axes, name: str, curves: Sequence[tuple[Columns, Look]]) -> None:
    """The force or the noise of each table, with its band."""
    # Both panels span all distances, so that a gap at either end shows.
    distances = scales.finite(table["distance"] for table, _ in curves)
    scales.scale_x(panel, distances)
    if not len(distances):
        panel.set_xticks([])
    if not (known := [(table, look) for table, look in curves if _is_known(table, name)]):
        marks.say_empty(panel, f"These tracks do not determine the {name}.")
        panel.set_yticks([])
        return
    for table, look in known:
        low, high = table[f"{name}_low"], table[f"{name}_high"]
        _draw_band(panel, table["distance"], table[name], low, high, look)
    if name == "force":
        panel.axhline(0, color=GREY, linewidth=0.6)
        sizes = [np.maximum(-table["force_low"], table["force_high"]) for table, _ in known]
        scales.scale_signed_y(panel, scales.finite(sizes))
    else:
        scales.scale_y(panel, scales.spans_decades(scales.finite(t[name] for t, _ in known)))


def _laws(analysis: Findings) -> list[tuple[Columns, Look]]:
    """The curves of each law that has any, with the look of its line."""
    look: Look = {"label": "power law", "color": "black", "linestyle": "--"}
    laws = [(power_law_curves(analysis), look)]
    looks = zip(analysis.laws, cycle(PALETTE[1:5]), cycle(_LAW_DASHES))
    for number, (law, colour, dashes) in enumerate(looks, 1):
        text = textwrap.fill(
            " ".join(f"{law.force}; {law.noise}".split()),
            _LONGEST_LAW,
            max_lines=1,
            placeholder="…",
        )
        if law.fits is False:
            text += " (does not fit)"
        look = {"label": f"law {number}: {text}", "color": colour, "linestyle": dashes}
        laws.append((law.table, look))
    return [(curves, look) for curves, look in laws if curves]


def _draw_laws(panel: Axes, name: str, laws: Sequence[tuple[Columns, Look]]) -> None:
    """The axis makes some room for the laws, but one that runs off must not squeeze the band."""
    scale = panel.yaxis.get_transform()
    bottom, top = scale.transform(panel.get_ylim())
    for curves, look in laws:
        if name in curves:
            panel.plot(curves["distance"], curves[name], **look)
    room = 0.3 * (top - bottom)
    ends = scale.transform(panel.dataLim.intervaly)
    ends = np.clip(ends, (bottom - room, top), (bottom, top + room))
    panel.set_ylim(*scale.inverted().transform(ends))


def _draw_moments(
    panel: Axes, name: str, moments: Mapping[str, pd.DataFrame], looks: Mapping[str, Look]
) -> None:
    for condition, table in moments.items():
        if len(rows := table[table["n"] >= _FEWEST_TRACKS]):
            tau, value, error = (rows[key].to_numpy() for key in ("tau", name, f"{name}_se"))
            reach = 1.96 * error
            _draw_band(panel, tau, value, value - reach, value + reach, looks[condition])
    if panel.lines:
        panel.set_xlim(left=0)
        panel.set_ylim(bottom=min(0, *(np.min(line.get_ydata()) for line in panel.lines)))
    else:
        text = f"Fewer than {_FEWEST_TRACKS} tracks share a time before arrival."
        marks.say_empty(panel, text, with_ticks=False)
