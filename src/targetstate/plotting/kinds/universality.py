"""Unlike laws on logarithmic axes, against the paper's theory of their leading powers."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.curves import EnsembleCurves
from targetstate.model import Law
from targetstate.model.ensemble import model_of
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.curves import TauCurve, remarks
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.style import Look, small
from targetstate.theory.regimes import regime

_HEADINGS = {"noise": "Noise drives the arrival", "force": "A force drives the arrival"}
_PAPER: dict[str, Any] = {"color": "#C8C8C8", "linewidth": 4, "solid_capstyle": "butt", "zorder": 0}


def draw(content: Content) -> Figure:
    """Mean and variance for each row of ensembles."""
    page, looks = Page(content.style), content.looks()
    sources: set[str | None] = {"exact"}
    for index, row in enumerate(content.rows):
        # Not thinned, since the first tau are those that matter here.
        ensembles = [ensemble.curves() for ensemble in row]
        settings = [ensemble.settings for ensemble in ensembles]
        laws = list(map(model_of, settings))
        sources |= {ensemble.source for ensemble in ensembles}
        page.heading(_heading(laws), fontweight="bold")
        page.heading(labels.shared(settings), size=small())
        mark = labels.row_mark(index, len(content.rows))
        panels = page.panels([f"a{mark}", f"b{mark}"], 2.1)
        for panel, quantity in zip(panels, ("mean", "variance"), strict=True):
            _draw_panel(panel, ensembles, quantity, looks)

        entries = [
            marks.curve_entry(
                looks[ensemble.settings["name"]],
                bool(ensemble.source),
                None if ensemble.theories["exact"].is_absent else "exact",
            )
            for ensemble in ensembles
        ]
        names = page.names(settings, list(map(_remarks, ensembles)))
        page.legend([*entries, marks.line_entry(**_PAPER)], [*names, [_paper_label(laws)]])
    page.legend(marks.key(sources))
    return page.finish()


def _heading(laws: Sequence[Law]) -> list[str]:
    regimes = {regime(law) for law in laws}
    return [text for name, text in _HEADINGS.items() if regimes == {name}]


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


def _remarks(ensemble: EnsembleCurves) -> list[str]:
    found = remarks(ensemble, ensemble.theories, on_formula=False)
    is_said = "paper" in ensemble.theories or ensemble.theories["exact"].is_absent
    return found if is_said else [*found, "the paper has no formula"]


def _draw_panel(
    panel: Axes, ensembles: Sequence[EnsembleCurves], quantity: str, looks: dict[str, Look]
) -> None:
    tau = scales.finite(ensemble.simulation.tau for ensemble in ensembles)
    panel.set(xscale="log", xlim=(tau.min() / 1.3, tau.max() * 1.3))
    panel.set(xlabel=labels.TAU, ylabel=labels.QUANTITIES[quantity])
    for place, ensemble in enumerate(ensembles):
        curve = TauCurve.of(ensemble, {"exact": ensemble.theories["exact"]}, quantity)
        curve.draw(panel, looks[curve.name], shift=place / len(ensembles))
        if paper := ensemble.theories.get("paper"):
            values = getattr(paper, quantity)
            panel.plot(paper.tau, values, **_PAPER)
            record(panel, curve.name, "paper", quantity, tau=paper.tau, value=values)
    if panel.dataLim.y1 > 0:
        panel.set_yscale("log", nonpositive="mask")
    else:
        marks.say_empty(panel)
