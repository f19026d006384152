"""Unlike laws on logarithmic axes, against the paper's theory of their leading powers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from targetstate.estimation.curves import EnsembleCurves
from targetstate.model import Law
from targetstate.model.ensemble import model_of, tau_of
from targetstate.plotting import labels, marks
from targetstate.plotting.kind import Content, FigureKind
from targetstate.plotting.page import Page, few_ticks, letter
from targetstate.plotting.style import PAGE, TAU
from targetstate.theory.regimes import regime

_QUANTITIES = {"mean": marks.MEAN, "variance": marks.VARIANCE}
_HEADINGS = {"noise": "Noise drives the arrival", "force": "A force drives the arrival"}
_LEFTS, _WIDTH, _HEIGHT = (0.62, 4.1), 2.8, 2.1
_PAPER: dict[str, Any] = {"color": "#C8C8C8", "linewidth": 4, "solid_capstyle": "butt", "zorder": 0}
_CIRCLES = 14


def draw(content: Content) -> Figure:
    """Mean and variance for each row of ensembles."""
    page, looks = Page(), marks.looks(content.colours)
    for index, row in enumerate(content.rows):
        settings = [one.settings for one in row]
        laws = [model_of(one) for one in settings]
        page.line(_heading(laws), fontweight="bold")
        page.line(labels.shared(settings), size=8)
        page.depth += 0.2
        panels = [page.panel(left, _WIDTH, _HEIGHT) for left in _LEFTS]
        page.depth += _HEIGHT + 0.42

        entries = []
        for place, (one, name) in enumerate(zip(row, labels.distinctions(settings), strict=True)):
            # Not thinned, since the first tau are those that matter here.
            ensemble, look = one.curves(), looks[one.name]
            for panel, quantity in zip(panels, _QUANTITIES, strict=True):
                _draw_curves(panel, ensemble, quantity, place / len(row), look)
            text = page.wrapped([*name, *_remarks(ensemble)], PAGE - 0.8, 8)
            entries.append(marks.entry(text, linestyle=marks.DASHES["exact"], **look))
        page.legend([*entries, Line2D([], [], label=_paper_label(laws), **_PAPER)])
        page.depth += 0.14 * (row is not content.rows[-1])

        tau = marks.finite(map(tau_of, settings))
        for panel, text, character in zip(panels, _QUANTITIES.values(), "ab", strict=True):
            panel.set(xlim=(tau.min() / 1.3, tau.max() * 1.3), xlabel=TAU, ylabel=text)
            _make_logarithmic(panel)
            letter(panel, character + labels.row_mark(index, len(content.rows)), 0.54)
    page.legend(marks.key(["exact"]))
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
    """The circles are evenly spaced in log tau. Different shifts below 1 keep them apart."""
    simulation, theories = ensemble.simulation, ensemble.theories
    tau, values = simulation.tau, getattr(simulation, quantity)
    places = len(tau) ** (1 - (np.arange(_CIRCLES + 1) + shift).clip(max=_CIRCLES) / _CIRCLES)
    kept = np.unique(places.round().astype(int)) - 1
    marks.circles(panel, tau[kept], values[kept], simulation.errors[quantity][kept], **look)
    marks.theory_line(panel, tau, getattr(theories["exact"], quantity), "exact", look["color"])
    if "paper" in theories:
        panel.plot(tau, getattr(theories["paper"], quantity), **_PAPER)


def _make_logarithmic(panel: Axes) -> None:
    panel.set_xscale("log")
    if panel.dataLim.y1 > 0:
        panel.set_yscale("log", nonpositive="mask")
    else:
        marks.say_empty(panel)
    for axis, (low, high) in ((panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim())):
        # Matplotlib's labels between powers of ten are too wide. A short axis gets plain ones.
        axis.set_minor_formatter(NullFormatter())
        if high < 10 * low:
            few_ticks(axis)
            axis.set_minor_locator(NullLocator())
        elif high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter(lambda value, _: labels.number(float(value)))


KIND = FigureKind(
    draw,
    how_to_read=(
        "Circles are simulation, and dashed lines the exact theory. The grey line is the paper's "
        "theory for the powers that lead at the target."
    ),
    has_rows=True,
)
