"""Ensembles with different forces, each against the noise-dominated formulas of Fig. 2."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.curves import EnsembleCurves
from targetstate.plotting import labels, marks
from targetstate.plotting.kind import Content, FigureKind
from targetstate.plotting.page import Page
from targetstate.plotting.style import PAGE, TAU
from targetstate.theory import Prediction
from targetstate.validation.views import noise_formulas

# An ensemble and the formulas, if they exist.
Case = tuple[EnsembleCurves, Prediction | None]

_QUANTITIES = {
    "mean": marks.MEAN,
    "variance": marks.VARIANCE,
    "covariance": r"covariance $C(\tau,\tau_\mathrm{middle})$",
}
_LEFT, _GAP, _HEIGHT = 0.58, 0.62, 1.45


def draw(content: Content) -> Figure:
    """A row of panels for each force."""
    cases = [(one, noise_formulas(one)) for one in content.curves().values()]
    groups: dict[str, list[Case]] = {}
    for case in cases:
        alpha, gamma, force = (case[0].settings.get(key) for key in ("alpha", "gamma", "force"))
        groups.setdefault(repr((alpha, gamma, force) if gamma != 0 else 0), []).append(case)

    page, width = Page(), (PAGE - _LEFT - 2 * _GAP - 0.1) / 3
    for character, group in zip(ascii_lowercase, groups.values(), strict=False):
        settings = [ensemble.settings for ensemble, _ in group]
        page.text(0.08, f"({character})", fontweight="bold")
        page.line([page.wrapped(labels.shared(settings), PAGE - 0.8, 9)])
        # Colours go by position, so that each beta has the same one in every row.
        looks = marks.looks({one["name"]: place for place, one in enumerate(settings)})
        entries = []
        for case, name in zip(group, labels.distinctions(settings), strict=True):
            text = page.wrapped([*name, *_remarks(case)], 2.9, 8)
            entries.append(marks.entry(text, **looks[case[0].settings["name"]]))
        page.legend(entries)
        page.depth += 0.08
        for column, (quantity, text) in enumerate(_QUANTITIES.items()):
            panel = page.panel(_LEFT + column * (width + _GAP), width, _HEIGHT)
            _draw_panel(panel, group, quantity, looks)
            panel.set(xlabel=TAU, ylabel=text)
        page.depth += _HEIGHT + 0.5
    key = marks.key(marks.THEORIES)
    key[1].set_label("the paper’s noise-dominated formulas")
    page.legend(key)
    return page.finish()


def _remarks(case: Case) -> list[str]:
    ensemble, formulas = case
    # Whether the paper has formulas for the ensemble's own regime does not matter here.
    found = [text for text in marks.remarks(ensemble, ["exact"]) if "no formula" not in text]
    return found if formulas else [*found, "no noise-dominated formula"]


def _draw_panel(
    panel: Axes, group: Sequence[Case], quantity: str, looks: dict[str, dict[str, Any]]
) -> None:
    for place, (ensemble, formulas) in enumerate(group):
        simulation, look = ensemble.simulation, looks[ensemble.settings["name"]]
        tau = simulation.tau
        part = (len(tau) - 1) // 2 if quantity == "covariance" else ...
        values, errors = getattr(simulation, quantity)[part], simulation.errors[quantity][part]
        kept = marks.thinned(values, place / len(group))
        marks.circles(panel, tau[kept], values[kept], errors[kept], **look)
        for name, curves in (("paper", formulas), ("exact", ensemble.theories["exact"])):
            if curves:
                marks.theory_line(panel, tau, getattr(curves, quantity)[part], name, look["color"])
    marks.scale_tau(panel, [ensemble.simulation.tau for ensemble, _ in group])
    marks.scale_y(panel, logarithmic=False)


KIND = FigureKind(draw, checks_paper=True)
