"""Unlike laws on logarithmic axes, against the paper's theory of their leading powers."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from targetstate.model import Law
from targetstate.model.ensemble import model_of
from targetstate.plotting import labels
from targetstate.plotting.compose import side_by_side
from targetstate.plotting.curves import draw_curves, shown_in
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel
from targetstate.plotting.style import Look
from targetstate.theory.regimes import regime

_HEADINGS = {"noise": "Noise drives the arrival", "force": "A force drives the arrival"}
_PAPER: Look = {"color": "#C8C8C8", "linewidth": 4, "solid_capstyle": "butt", "zorder": 0}


def draw(content: Content) -> Figure:
    return side_by_side(content, draw_panel, 2.0)


def draw_panel(panel: Panel, content: Content) -> None:
    # Not thinned, since the first tau are those that matter here.
    whole = replace(content, style={**content.style, "symbols": "all"})
    shown, quantity = shown_in(panel, whole, ["paper", "exact"]), content.show
    laws = [model_of(ensemble.settings) for ensemble in content.ensembles]
    regimes = {regime(law) for law in laws}
    panel.heading[:0] = [text for name, text in _HEADINGS.items() if regimes == {name}]
    panel.axes.set_xscale("log")
    exact = [
        replace(x, theories={k: v for k, v in x.theories.items() if k == "exact"}) for x in shown
    ]
    draw_curves(panel, exact, quantity)
    for each in shown:
        if paper := each.theories.get("paper"):
            values = getattr(paper, quantity)
            panel.axes.plot(paper.tau, values, **_PAPER)
            each.series.record("paper", quantity, paper.tau, tau=paper.tau, value=values)
    if any("paper" in each.theories for each in shown):
        panel.series("", [_paper_label(laws)], {}).line = _PAPER
    if panel.axes.dataLim.y1 > 0:
        panel.axes.set_yscale("log", nonpositive="mask")
        panel.axes.relim()
        panel.axes.autoscale(axis="y")


def _paper_label(laws: Sequence[Law]) -> str:
    """With the leading powers, if all paths have the same. Under noise, the force has no part."""
    found = set()
    for law in laws:
        keys = ("beta", "D") if regime(law) == "noise" else ("alpha", "beta", "gamma", "D")
        for representative in law.representatives():
            powers = representative.leading_powers()
            texts = {key: labels.number(float(getattr(powers, key))) for key in keys}
            found.add(", ".join(labels.statement(*pair) for pair in texts.items()))
    return f"paper’s theory: {found.pop() if len(found) == 1 else 'the leading powers of each law'}"
