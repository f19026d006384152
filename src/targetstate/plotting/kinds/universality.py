"""Unlike laws on logarithmic axes, against the paper's theory of their leading powers."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from targetstate.estimation.curves import EnsembleCurves
from targetstate.model import Law
from targetstate.model.ensemble import model_of, tau_of
from targetstate.plotting import labels, marks
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.labels import TAU
from targetstate.plotting.page import Page
from targetstate.plotting.style import small
from targetstate.plotting.ticks import log_ticks
from targetstate.theory.regimes import regime

_QUANTITIES = {"mean": marks.MEAN, "variance": marks.VARIANCE}
_HEADINGS = {"noise": "Noise drives the arrival", "force": "A force drives the arrival"}
_PAPER: dict[str, Any] = {"color": "#C8C8C8", "linewidth": 4, "solid_capstyle": "butt", "zorder": 0}


def draw(content: Content) -> Figure:
    """Mean and variance for each row of ensembles."""
    page, looks, sources = Page(content.style), content.looks(), set()
    for index, row in enumerate(content.rows):
        # Not thinned, since the first tau are those that matter here.
        ensembles = [one.curves() for one in row]
        settings, laws = (
            [one.settings for one in ensembles],
            [model_of(one.settings) for one in row],
        )
        sources |= {one.source for one in ensembles}
        page.heading(_heading(laws), fontweight="bold")
        page.heading(labels.shared(settings), size=small())
        mark, tau = labels.row_mark(index, len(content.rows)), marks.finite(map(tau_of, settings))
        panels = page.panels([f"a{mark}", f"b{mark}"], 2.1)
        for panel, (quantity, text) in zip(panels, _QUANTITIES.items(), strict=True):
            panel.set(
                xscale="log", xlim=(tau.min() / 1.3, tau.max() * 1.3), xlabel=TAU, ylabel=text
            )
            for place, one in enumerate(ensembles):
                _draw_curves(panel, one, quantity, place / len(row), looks[one.settings["name"]])
            _make_logarithmic(panel)

        entries, names = [], []
        for one, pieces in zip(ensembles, labels.distinctions(settings), strict=True):
            entries.append(marks.entry_for(one, ["exact"], looks[one.settings["name"]]))
            names.append(page.named(one.settings["name"], pieces, _remarks(one)))
        page.legend([*entries, Line2D([], [], **_PAPER)], [*names, [_paper_label(laws)]])
    page.legend(marks.key(["exact"], sources))
    return page.finish()


def _heading(laws: Sequence[Law]) -> list[str]:
    regimes = {regime(law) for law in laws}
    return [text for name, text in _HEADINGS.items() if regimes == {name}]


def _paper_label(laws: Sequence[Law]) -> str:
    """With the leading powers, if all paths have the same. Under noise, the force has no part."""
    found = set()
    for law in laws:
        keys = ("beta", "D") if regime(law) == "noise" else ("alpha", "beta", "gamma", "D")
        for powers in (one.leading_powers() for one in law.representatives()):
            texts = {key: labels.number(float(getattr(powers, key))) for key in keys}
            found.add(", ".join(labels.statement(*pair) for pair in texts.items()))
    return f"paper’s theory: {found.pop() if len(found) == 1 else 'the leading powers of each law'}"


def _remarks(ensemble: EnsembleCurves) -> list[str]:
    found = [text for text in marks.remarks(ensemble, ensemble.theories) if "formula" not in text]
    return found if "paper" in ensemble.theories else [*found, "the paper has no formula"]


def _draw_curves(
    panel: Axes, ensemble: EnsembleCurves, quantity: str, shift: float, look: dict[str, Any]
) -> None:
    exact, paper = {"exact": ensemble.theories["exact"]}, ensemble.theories.get("paper")
    marks.over_tau(panel, ensemble, exact, quantity, look, shift=shift)
    if paper:
        panel.plot(paper.tau, values := getattr(paper, quantity), **_PAPER)
        record(panel, ensemble.settings["name"], "paper", quantity, tau=paper.tau, value=values)


def _make_logarithmic(panel: Axes) -> None:
    log_ticks(panel.xaxis)
    if panel.dataLim.y1 > 0:
        panel.set_yscale("log", nonpositive="mask")
        log_ticks(panel.yaxis)
    else:
        marks.say_empty(panel)
